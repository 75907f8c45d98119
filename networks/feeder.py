"""A feeder: a pandapower net in the one shape that the engines take, with its customers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandapower import pandapowerNet


@dataclass(frozen=True)
class Customer:
    """A home, named after its load, or any other metered connection."""

    name: str
    bus: int
    """Index into `net.bus`."""
    phase: str
    """"a", "b" or "c"; or "abc" where power is shared equally between the three."""
    is_home: bool = True
    """False for a large load, and for a generator or store on a connection of its own."""
    own_demand_kw: tuple[float, ...] = ()
    """Where it is no home: the file's demand over a day, at equal intervals from local midnight."""
    pv_kw: float = 0.0
    """PV that the file says is already connected here."""
    generator_kw: float = 0.0
    """Any other generation, which may run at any hour."""
    battery_kw: float = 0.0
    battery_kwh: float = 0.0


@dataclass(frozen=True, eq=False)
class Feeder:
    """A feeder ready to solve. Build one with `networks.load_feeder`.

    Each customer is one row of `net.asymmetric_load`, in the same order.
    """

    name: str
    net: pandapowerNet
    customers: tuple[Customer, ...]
    notices: tuple[str, ...] = ()
