"""Control `prices`."""

from dataclasses import replace
from typing import ClassVar

from cosim.grid_state import GridState
from cosim.notices import Notice
from cosim.protocols import Grid, SignalKind
from cosim.schedule import Schedule
from cosim.signals import Signal
from networks.control.least_curtailment import LeastCurtailment
from networks.curtailment.linearised_constraints import revised_constraints

_MOST_COEFFICIENTS = 4_000_000
"""Constraints times homes. Beyond this a round is slow and moves little but PV, which is curtailed anyway."""
_TOO_MANY = Notice(
    "too-many-constraints",
    "caution",
    "On at least one day so many limits were broken that control `prices` stopped adding constraints. What "
    "they did not prevent was left to real-time curtailment.",
)


class Prices(LeastCurtailment):
    """The market gets linearised network constraints, whose duals are congestion prices by home and step.

    Whatever prices do not prevent is curtailed on delivery, by the fewest kW in total.
    """

    name: ClassVar[str] = "prices"
    signals: ClassVar[SignalKind] = "prices"

    def respond(self, grid: Grid, schedule: Schedule, state: GridState, signal: Signal) -> Signal | None:
        # Pricing a limit that is broken at no load would pay stores to waste energy all day.
        if not grid.check(Schedule.of_net_power(0 * schedule.net_kw[:1])).within_limits[0]:
            return super().respond(grid, schedule, state, signal)
        if signal.rows and signal.rows.coefficients.size >= _MOST_COEFFICIENTS:
            return None
        rows = revised_constraints(grid, schedule, state, signal.reach, signal.rows)
        if rows is None:
            return None
        is_full = rows.coefficients.size >= _MOST_COEFFICIENTS
        return replace(signal, rows=rows, notices=(_TOO_MANY,) if is_full else ())
