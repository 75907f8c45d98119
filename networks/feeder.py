"""A feeder: a pandapower net in the one shape that the engines take, with its customers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandapower import pandapowerNet

PHASES = ("a", "b", "c", "ab", "ac", "bc", "abc", "a-b", "a-c", "b-c", "a-b-c")
"""The ways to connect a customer: from each phase to neutral or, with hyphens, between phases."""


@dataclass(frozen=True)
class Customer:
    """A home, named after its load, or any other metered connection."""

    name: str
    bus: int
    """Index into `net.bus`."""
    phase: str
    """One of `PHASES`. Power is shared equally between the terminals."""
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
    own_power_factor: float = 1.0
    """Of `own_demand_kw`, lagging."""
    is_phase_assumed: bool = False
    """True where the file gives no phase."""
    shared_load: str = ""
    """The file's load that stands for this customer and others, if there is one."""
    neutral: str = "n"
    """The conductor that its current returns by: "n" (earth, at a bus with no neutral) or "e" for earth."""

    @property
    def phase_count(self) -> int:
        """How many phases it has a fuse on."""
        return len(self.phase.replace("-", ""))

    @property
    def terminals(self) -> tuple[str, ...]:
        """Where it draws current, such as ("a", "c") or ("a-b",)."""
        if self.phase == "a-b-c":
            return "a-b", "b-c", "c-a"
        return (self.phase,) if "-" in self.phase else tuple(self.phase)


@dataclass(frozen=True, eq=False)
class Feeder:
    """A feeder ready to solve. Build one with `networks.load_feeder`.

    Attributes
    ----------
    name : str
    net : pandapowerNet
        Each customer is one row of `net.asymmetric_load`, in the same order. Copy it before changing it.
    customers : tuple of Customer
        Each has a `name`, a `bus`, a `phase`, and what the file says is already connected there, in kW.
    notices : tuple of str
        What was assumed in reading it.

    Examples
    --------
    >>> from networks import load_feeder
    >>> [customer.phase for customer in load_feeder("street-4").customers]
    ['a', 'b', 'c', 'a']
    """

    name: str
    net: pandapowerNet
    customers: tuple[Customer, ...]
    notices: tuple[str, ...] = ()
