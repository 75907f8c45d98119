"""What a home is told before it plans, and the plan that it answers with."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Bools, Floats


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

    @classmethod
    def none(cls, steps: int) -> "Caps":
        return cls(np.full(steps, -np.inf), np.full(steps, np.inf), np.zeros(steps, dtype=bool))

    def is_within(self, other: "Caps") -> bool:
        """Whether these caps are nowhere looser than the others."""
        return bool((self.min_kw >= other.min_kw).all() and (self.max_kw <= other.max_kw).all())


@dataclass(frozen=True, eq=False)
class Offer:
    """Prices per kWh for each step, and any limit that the market puts on a change of bid."""

    buy: Floats
    sell: Floats
    band_kw: tuple[Floats, Floats] | None = None
    """The lowest and highest net power. It must hold a schedule that the home can run."""
    gross: bool = False
    """True prices all generation at `sell` and all load at `buy`, in place of net power at the meter."""


@dataclass(frozen=True, eq=False)
class HomePlan:
    """One home's day. Each array has a value for each step."""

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
