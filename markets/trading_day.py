"""What a dispatch is given, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from cosim.arrays import Floats
from cosim.notices import Notice
from cosim.settings import Settings
from cosim.signals import LinearLimits
from households.scheduling.planner import HomePlanner
from households.scheduling.street_planner import StreetPlanner
from households.scheduling.terms import Band, HomePlan, Offer, PlanTables, offer_table
from markets.settlement import Pricing, Readings
from markets.tariff import Tariff


@dataclass(frozen=True, eq=False)
class Bids:
    """A plan for each home that trades, and how the dispatch came to them.

    Parameters
    ----------
    plans : tuple of HomePlan
        In the order of `TradingDay.planners`.
    converged : bool, optional
        False is counted, and reported in a notice.
    rounds : int, optional
        How many rounds the dispatch took.
    energy_price, network_price : numpy.ndarray, optional
        Per kWh.
    gap, memory, notices : optional
        As each attribute says.

    Examples
    --------
    >>> none = np.zeros(2)
    >>> Bids((HomePlan(np.array([0.4, 1.5]), none, none, np.zeros((2, 4)), none),)).net_kw.shape
    (2, 1)
    """

    plans: tuple[HomePlan, ...]
    converged: bool = True
    rounds: int = 1
    energy_price: Floats | None = None
    """[steps] the community's marginal price, where the dispatch finds one."""
    network_price: Floats | None = None
    """[steps, homes] per kWh drawn, where the network's limits were priced."""
    gap: float | None = None
    """The most by which the day's cost can exceed the optimum, where that is certified."""
    memory: object = None
    """Whatever the dispatch wants back in `TradingDay.previous`, to carry on from."""
    notices: tuple[Notice, ...] = ()
    """Where a bound on effort cut the search short."""

    @property
    def net_kw(self) -> Floats:
        return np.array([plan.net_kw for plan in self.plans]).T.copy()


@dataclass(frozen=True, eq=False)
class TradingDay:
    """The homes that trade, on one market day, under the operator's latest signal.

    Parameters
    ----------
    planners : tuple of HomePlanner
        One for each home.
    tariff : Tariff
        The retailer's prices per kWh on this day.
    pricing : Pricing
        The rule by which the homes will be billed.
    step_hours : float
        The length of a step, in hours.
    seed : int
        For any random choice.
    rows, network_charge, previous, yesterday_kw : optional
        As each attribute says.

    Examples
    --------
    >>> from households import Home
    >>> from households.scheduling.terms import Valuation
    >>> from markets.pricing.retail import Retail
    >>> tariff = Tariff(np.full(2, 0.15), np.full(2, 0.05), Valuation(0.3, 0.06))
    >>> home = Home("No. 1", np.array([0.5, 1.5]), np.array([2.0, 0.0]))
    >>> day = TradingDay((HomePlanner(home, 0.5, tariff.valuation, 1),), tariff, Retail(), 0.5, 1)
    >>> day.readings(day.answers(tariff.import_price, tariff.export_price)).supply_kwh
    array([0.75, 0.  ])
    """

    planners: tuple[HomePlanner, ...]
    """Each already holds its home's caps."""
    tariff: Tariff
    pricing: Pricing
    step_hours: float
    seed: int
    """Differs from day to day."""
    rows: LinearLimits | None = None
    """Network limits on these homes, given only to a dispatch that `takes_limits`."""
    network_charge: Floats | None = None
    """[steps, homes] per kWh drawn: how any other dispatch feels those limits. `offer` adds it."""
    previous: Bids | None = None
    """This day's last clearing, unless a cap has been loosened or the network charge has changed since."""
    yesterday_kw: Floats | None = None
    """[steps, homes] unshifted demand less PV on the previous market day, which may differ in length."""

    def offer(
        self, home: int, buy: Floats, sell: Floats, band_kw: tuple[Floats, Floats] | None = None
    ) -> Offer:
        """The community's prices as one home meets them."""
        charge = 0 if self.network_charge is None else self.network_charge[:, home]
        return Offer(buy + charge, sell + charge, band_kw, self.pricing.is_gross)

    def answers(self, buy: Floats, sell: Floats) -> tuple[HomePlan, ...]:
        """Each home's cheapest plan at these prices."""
        return self.street_planner.plan(self.offers(buy, sell), self.pricing.is_gross).plans()

    def readings(self, plans: Sequence[HomePlan]) -> Readings:
        """What the meters would read under these plans."""
        return self.readings_of(PlanTables.of(plans))

    @cached_property
    def street_planner(self) -> StreetPlanner:
        """Plans all the homes at once, as arrays."""
        return StreetPlanner(self.planners)

    def offers(self, buy: Floats, sell: Floats, band_kw: Band | None = None) -> Floats:
        """`offer` for every home, as `street_planner` takes them. Arrays are [steps] or [homes, steps]."""
        table = offer_table((len(self.planners), len(self.tariff.import_price)), buy, sell, band_kw)
        if self.network_charge is not None:
            table[:, :2] += self.network_charge.T[:, None]
        return table

    def readings_of(self, plans: PlanTables) -> Readings:
        """`readings`, for plans held as arrays."""
        net_kw, generation_kw = plans.net_kw.T.copy(), plans.generation_kw.T
        return Readings(self._names, net_kw, generation_kw, self.step_hours, self.tariff, self.seed)

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(planner.home.name for planner in self.planners)


class Dispatch(Settings):
    """A way of deciding the homes' schedules. Its fields are its options.

    Subclass it, define `plan`, which takes a `TradingDay` and returns `Bids`, and set the class attributes that
    say what it needs and does.

    Examples
    --------
    >>> class AtMidPrice(Dispatch):
    ...     def plan(self, day):
    ...         price = (day.tariff.import_price + day.tariff.export_price) / 2
    ...         return Bids(day.answers(price, price))
    >>> AtMidPrice().needs_market
    True
    """

    name: ClassVar[str] = "custom"
    takes_limits: ClassVar[bool] = False
    """Whether it plans within `TradingDay.rows` itself."""
    needs_market: ClassVar[bool] = True
    """False if homes decide alone, in which case the retail cases use this dispatch too."""
    answers_prices: ClassVar[bool] = True
    """False if homes follow rules, so that no network price or tender can move them."""
    needs_pooling: ClassVar[bool] = False
    """Whether it schedules homes to share energy, which takes a pricing that `pools`."""
    needs_common_price: ClassVar[bool] = False
    """Whether it iterates on one buying and one selling price for all homes."""
    finds_marginal_prices: ClassVar[bool] = False
    """Whether its `Bids` hold an `energy_price`."""
    leaves_passive_homes_alone: ClassVar[bool] = False
    """Whether a home with nothing to shift always does as it would at retail. Hosting then need not run it."""

    def plan(self, day: TradingDay) -> Bids:
        raise NotImplementedError(f"{type(self).__name__} must define plan(day)")
