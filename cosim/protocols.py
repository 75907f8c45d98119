"""What the loop needs of a grid, an operator and a market."""

from typing import Literal, Protocol, TypeVar

from cosim.arrays import Floats, Ints
from cosim.grid_state import GridState, Limits
from cosim.schedule import Reach, Schedule
from cosim.signals import Curtailment, Signal


class Grid(Protocol):
    """A feeder with its limits. Steps are independent, so any set of them can be checked at once."""

    @property
    def limits(self) -> Limits: ...

    def check(self, schedule: Schedule) -> GridState:
        """Solve the AC power flow of every step, with any inverter curves."""
        ...

    def sensitivity(self, schedule: Schedule, steps: Ints, limits: Ints) -> Floats:
        """[pairs, homes] the rise in `GridState.excess` per kW more drawn, for pairs of step and limit.

        A step with no solution is answered at no load, so the result is always finite.
        """
        ...


class Operator(Protocol):
    """A way of keeping a feeder within its limits. It keeps no state: the signal carries that.

    Examples
    --------
    An operator that does nothing. It may declare what it sends in a `signals` attribute, as `Control` does.

    >>> import numpy as np
    >>> class Idle:
    ...     def open_day(self, grid, reach):
    ...         return Signal.silent(reach)
    ...
    ...     def respond(self, grid, schedule, state, signal):
    ...         return None
    ...
    ...     def curtail(self, grid, schedule, connection_order):
    ...         return Curtailment(schedule.net_kw, np.full(schedule.net_kw.shape, -1))
    >>> import studies
    >>> study = {"time": {"days": 1}, "feeder": {"source": "street-4", "no_load_v": 240}}
    >>> studies.run(study, control=Idle())["retail-constrained"].summary["curtailed_kwh"]
    0.0
    """

    def open_day(self, grid: Grid, reach: Reach) -> Signal:
        """The signal under which the market first clears."""
        ...

    def respond(self, grid: Grid, schedule: Schedule, state: GridState, signal: Signal) -> Signal | None:
        """The signal that replaces `signal` after a violation, or None if another round cannot help."""
        ...

    def curtail(self, grid: Grid, schedule: Schedule, connection_order: Ints) -> Curtailment:
        """Real-time curtailment: cut the homes that contribute to a violation, and no more than it takes.

        Steps within limits come back unchanged. A violation that no cut removes is left as small as can be.
        """
        ...


SignalKind = Literal["caps", "envelopes", "prices", "tenders", "other"]
"""What an operator sends. Envelopes go out before the market opens; caps, prices and tenders only answer a
violation. Nothing is presumed of "other"."""


def signals_of(operator: Operator | type[Operator]) -> SignalKind:
    """What an operator declares in its `signals` attribute, which it need not have."""
    return getattr(operator, "signals", "other")


class Plan(Protocol):
    """What the homes mean to do for one market day."""

    @property
    def schedule(self) -> Schedule: ...


class Delivery(Protocol):
    """A plan being carried out, period by period, with stored energy following what happens."""

    @property
    def done(self) -> int:
        """How many periods have been carried out."""
        ...

    def accept(self, net_kw: Floats) -> None:
        """Carry out the next periods at this net power, up to the first whose cut changes what is stored."""
        ...

    def adjust_inverters(self, pv_change_kw: Floats, kvar_change: Floats) -> None:
        """Change the whole day's PV output and reactive power, which touches no stored energy."""
        ...

    @property
    def schedule(self) -> Schedule:
        """Every period of the day: as delivered, and from `done` on as homes want it if nothing more is cut."""
        ...


PlanT = TypeVar("PlanT", bound=Plan)
DeliveryT_co = TypeVar("DeliveryT_co", bound=Delivery, covariant=True)


class MarketDay(Protocol[PlanT, DeliveryT_co]):
    """A market, open for one day."""

    @property
    def reach(self) -> Reach: ...

    def clear(self, signal: Signal) -> PlanT: ...

    def deliver(self, plan: PlanT, caps: Signal | None) -> DeliveryT_co:
        """Begin the real day, in which homes keep to these caps."""
        ...
