"""A home and its devices, over a whole study or one market day of it."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal, TypeVar

import numpy as np

from cosim.arrays import Bools, Floats, Ints

StoreKind = Literal["battery", "water_heater", "heat_pump", "ev"]
STORE_KINDS: tuple[StoreKind, ...] = ("battery", "water_heater", "heat_pump", "ev")
"""The order of the kind axis in every table of stores, and the order in which their import is curtailed."""
BATTERY, WATER_HEATER, HEAT_PUMP, EV = range(len(STORE_KINDS))

Timing = Literal["earliest", "latest", "spread"]

COMMUNITY_BATTERY = "community battery"
"""The name of the one customer that is no home, but is planned and delivered like one."""

T = TypeVar("T", "Store", "Appliance", "Home")


@dataclass(frozen=True, eq=False)
class Store:
    """Anything that moves energy in time. Each array has a value for each step.

    Over a step, what is stored rises by charging and falls by discharging and by `draw_kwh`. The device's
    power at the meter is `base_kw` plus charging less discharging.
    """

    initial_kwh: float
    max_kwh: float
    min_kwh: Floats
    """The least that may be stored at the end of each step."""
    ready_kwh: Floats
    """What should be stored if the market day ends with this step."""
    max_charge_kw: Floats
    max_discharge_kw: Floats
    draw_kwh: Floats
    """Energy that leaves by another way than the meter: driving, or hot water."""
    base_kw: Floats
    """What the device draws when it is not shifted. Discharging then means drawing less than this."""
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    follows_prices: bool = True
    """False for a charger that simply runs as soon as it can."""
    may_export: bool = True
    reserve_kwh: float = 0.0
    """A car never discharges below this."""
    exact_reserve: bool = False
    """True lets a car stay below its reserve after a trip, which takes binaries (Hutty 2021, eq. 24)."""
    is_initial_given: bool = False
    """True where the user set `initial_kwh`, so that a settled start leaves it alone."""
    direct_gain: float = 0.0
    """Added to `charge_efficiency` for charging up to the home's PV output, where the two share an inverter."""
    self_discharge_per_day: float = 0.0
    """The share of what is stored that is lost in a day. It acts in delivery, and plans do not foresee it."""

    @property
    def has_floor(self) -> bool:
        """Whether a car has to charge back to its reserve, whatever the price."""
        return bool(not self.exact_reserve and self.reserve_kwh > self.min_kwh.max())


@dataclass(frozen=True, eq=False)
class Appliance:
    """A task that runs at full power or not at all, in blocks that cannot be interrupted."""

    name: str
    power_kw: float
    block_steps: int
    may_start: Bools
    """The steps in which a block may begin. No block runs past the end of its market day."""
    blocks_due: Ints
    """Summed over a market day: how many blocks must run on it."""


@dataclass(frozen=True, eq=False)
class Home:
    """One customer's demand and devices. Each array has a value for each step.

    Parameters
    ----------
    name : str
        Its name in the feeder.
    demand_kw, pv_kw : numpy.ndarray
        Inflexible demand and available PV, in kW.
    stores : dict, optional
        Its ``"battery"``, ``"water_heater"``, ``"heat_pump"`` and ``"ev"``.
    appliances : tuple, optional
        Tasks that can be moved in time.
    inverter_kw, fuse_kw : float, optional
        The rating of the PV inverter, and the most that may pass the meter either way, in kW.
    power_factor, trades, connection_rank, timing, demand_by_period_kw, pv_by_period_kw, export_limit_kw : optional
        As each attribute says.

    Examples
    --------
    >>> import numpy as np
    >>> home = Home("No. 1", demand_kw=np.array([0.4, 1.5]), pv_kw=np.array([2.0, 0.0]))
    >>> home.during(slice(1, 2)).unshifted_kw
    array([1.5])
    """

    name: str
    demand_kw: Floats
    """Inflexible demand."""
    pv_kw: Floats
    """PV available, after the inverter's limit."""
    stores: dict[StoreKind, Store] = field(default_factory=dict)
    appliances: tuple[Appliance, ...] = ()
    inverter_kw: float = 0.0
    fuse_kw: float = 23.0
    power_factor: float = 0.95
    """Lagging, of inflexible demand. Inverters and chargers run at unity."""
    trades: bool = True
    """False for a home that stays with its supplier when there is a local market."""
    connection_rank: float = 0.0
    """Lower for homes whose devices were connected earlier."""
    timing: Timing = "earliest"
    """When a device runs, among equally cheap times."""
    demand_by_period_kw: Floats | None = None
    """[steps, periods] demand in each checked period of a step, whose mean is `demand_kw`; None if steady."""
    pv_by_period_kw: Floats | None = None
    """The same for `pv_kw`."""
    export_limit_kw: float = np.inf
    """What its own limiter lets out at the meter, from PV and storage together."""

    def during(self, steps: slice, stored_kwh: Floats | None = None) -> "Home":
        """This home over some of its steps, starting with `stored_kwh` in each kind of store."""
        stores = {}
        for kind, store in self.stores.items():
            kwh = store.initial_kwh if stored_kwh is None else float(stored_kwh[STORE_KINDS.index(kind)])
            stores[kind] = _sliced(store, steps, initial_kwh=kwh)
        appliances = tuple(_sliced(appliance, steps) for appliance in self.appliances)
        return _sliced(self, steps, stores=stores, appliances=appliances)

    @property
    def most_export_kw(self) -> float:
        """What both the fuse and any export limiter allow."""
        return min(self.fuse_kw, self.export_limit_kw)

    @property
    def unshifted_kw(self) -> Floats:
        """Demand and the heat pump as they would run if left alone."""
        total_kw = self.demand_kw
        for store in self.stores.values():
            total_kw = total_kw + store.base_kw
        return total_kw


def _sliced(device: T, steps: slice, **changes: Any) -> T:
    """Like `dataclasses.replace`, in a fifth of its time, for classes that keep nothing but their fields."""
    part = object.__new__(type(device))
    values = vars(part)
    for name, value in vars(device).items():
        values[name] = value[steps] if isinstance(value, np.ndarray) else value
    values.update(changes)
    return part


@lru_cache(maxsize=64)
def constant(value: float, steps: int) -> Floats:
    """One value for every step, taking no memory."""
    return np.broadcast_to(float(value), steps)
