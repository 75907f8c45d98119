"""What a home is told before it plans, and the plan that it answers with."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cosim.arrays import Bools, Floats
from households.home import BATTERY, EV, STORE_KINDS

Band = tuple[Floats | float, Floats | float]


@dataclass(frozen=True)
class Valuation:
    """Prices per kWh of the energy that does not pass the meter today."""

    rapid_price: float
    """Of energy that a car has to get elsewhere."""
    stored_value: float
    """Of energy left in store when the day ends."""


@dataclass(frozen=True, eq=False)
class Caps:
    """The network's bounds on one home's net power, for each step."""

    min_kw: Floats
    max_kw: Floats
    may_spill: Bools
    """Steps in which a network price may turn PV down. Otherwise only `min_kw` does, never a price."""

    @staticmethod
    @lru_cache(maxsize=16)
    def none(steps: int) -> "Caps":
        """Shared between homes, so its arrays cannot be written to."""
        return Caps(*(np.broadcast_to(value, steps) for value in (-np.inf, np.inf, False)))

    def is_same_as(self, other: "Caps") -> bool:
        return all(own.tobytes() == vars(other)[name].tobytes() for name, own in vars(self).items())

    def is_within(self, other: "Caps") -> bool:
        """Whether these caps are nowhere looser than the others."""
        return self is other or bool(
            (self.min_kw >= other.min_kw).all() and (self.max_kw <= other.max_kw).all()
        )


@dataclass(frozen=True, eq=False)
class Offer:
    """Prices per kWh for each step, and any limit that the market puts on a change of bid.

    Parameters
    ----------
    buy, sell : numpy.ndarray
        What the home pays for a kWh imported, and earns for one exported.
    band_kw : tuple of numpy.ndarray, optional
        The lowest and highest net power, in kW.
    gross : bool, optional
        Whether all generation and load are priced, in place of net power.

    Examples
    --------
    >>> Offer(buy=np.array([0.08, 0.18]), sell=np.full(2, 0.05)).gross
    False
    """

    buy: Floats
    sell: Floats
    band_kw: tuple[Floats, Floats] | None = None
    """The lowest and highest net power. It must hold a schedule that the home can run."""
    gross: bool = False
    """True prices all generation at `sell` and all load at `buy`, in place of net power at the meter."""


@dataclass(frozen=True, eq=False)
class HomePlan:
    """One home's day. Each array has a value for each step.

    Parameters
    ----------
    net_kw : numpy.ndarray
        Power at the meter in kW, positive when drawn.
    pv_kw, appliance_kw : numpy.ndarray
        PV that is not spilled, and the appliances' power, in kW.
    store_kw : numpy.ndarray
        [steps, 4] kW into the battery, water heater, heat pump and car.
    top_up_kwh : numpy.ndarray
        Energy that the car gets elsewhere, in kWh.
    private_cost, gap : float, optional
        Money for the day, as each attribute says.

    Examples
    --------
    >>> none = np.zeros(2)
    >>> HomePlan(np.array([0.4, 1.5]), none, none, np.zeros((2, 4)), none).private_cost
    0.0
    """

    net_kw: Floats
    pv_kw: Floats
    appliance_kw: Floats
    store_kw: Floats
    """[steps, kinds] charging less discharging, on top of each store's `base_kw`."""
    top_up_kwh: Floats
    """Energy that the car gets from a rapid charger."""
    private_cost: float = 0.0
    """The home's cost apart from its bill: rapid charging and broken caps, less the value it stores."""
    gap: float = 0.0
    """The most that the plan may cost above the home's best, where a node limit cut the search short."""


def keeps_within(net_kw: Floats, min_kw: Floats, max_kw: Floats) -> Bools | np.bool_:
    """Over the last axis, which is steps."""
    return ((net_kw >= min_kw - 1e-9) & (net_kw <= max_kw + 1e-9)).all(axis=-1)


def offer_table(shape: tuple[int, ...], buy: Floats, sell: Floats, band_kw: Band | None) -> Floats:
    """[homes, 4, steps] the two prices and the two ends of the band, from arrays that fit `shape` [homes, steps]."""
    table = np.empty((shape[0], 4, shape[1]))
    table[:, 0], table[:, 1] = buy, sell
    table[:, 2], table[:, 3] = (-np.inf, np.inf) if band_kw is None else band_kw
    return table


@dataclass(frozen=True, eq=False)
class PlanTables:
    """The plans of many homes, with no object for each. Homes come first in every array."""

    rows: Floats
    """[homes, rows, steps] net power, PV, appliances, rapid charging, and then each kind of store."""
    private_cost: Floats
    gap: Floats

    @classmethod
    def zeros(cls, homes: int, steps: int) -> "PlanTables":
        return cls(np.zeros((homes, 4 + len(STORE_KINDS), steps)), np.zeros(homes), np.zeros(homes))

    @classmethod
    def of(cls, plans: Sequence[HomePlan]) -> "PlanTables":
        tables = cls.zeros(len(plans), len(plans[0].net_kw))
        for row, name in enumerate(("net_kw", "pv_kw", "appliance_kw", "top_up_kwh")):
            tables.rows[:, row] = [getattr(plan, name) for plan in plans]
        tables.rows[:, 4:] = [plan.store_kw.T for plan in plans]
        tables.private_cost[:], tables.gap[:] = (
            [plan.private_cost for plan in plans],
            [plan.gap for plan in plans],
        )
        return tables

    @property
    def net_kw(self) -> Floats:
        return self.rows[:, 0]

    @property
    def generation_kw(self) -> Floats:
        """PV, and the discharge of batteries and cars."""
        return (
            self.rows[:, 1] - np.minimum(self.rows[:, 4 + BATTERY], 0) - np.minimum(self.rows[:, 4 + EV], 0)
        )

    def plan(self, home: int) -> HomePlan:
        """One home's plan, as a view of the tables."""
        rows = self.rows[home]
        return HomePlan(
            rows[0], rows[1], rows[2], rows[4:].T, rows[3], self.private_cost.item(home), self.gap.item(home)
        )

    def plans(self) -> tuple[HomePlan, ...]:
        rows, plans = self.rows, []
        arrays = rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 4:].swapaxes(1, 2), rows[:, 3]
        for values in zip(*arrays, self.private_cost.tolist(), self.gap.tolist(), strict=True):
            # A frozen dataclass's own constructor would take a quarter as long as planning the home.
            plans.append(plan := object.__new__(HomePlan))
            own = vars(plan)
            (own["net_kw"], own["pv_kw"], own["appliance_kw"], own["store_kw"], own["top_up_kwh"],
             own["private_cost"], own["gap"]) = values  # fmt: skip
        return tuple(plans)

    def put(self, home: int, plan: HomePlan) -> None:
        rows = self.rows[home]
        rows[0], rows[1], rows[2], rows[3] = plan.net_kw, plan.pv_kw, plan.appliance_kw, plan.top_up_kwh
        rows[4:], self.private_cost[home], self.gap[home] = plan.store_kw.T, plan.private_cost, plan.gap

    def copy(self) -> "PlanTables":
        return PlanTables(self.rows.copy(), self.private_cost.copy(), self.gap.copy())
