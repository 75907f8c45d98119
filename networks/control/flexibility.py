"""Control `flexibility`."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from cosim.arrays import Floats, ratio
from cosim.grid_state import GridState
from cosim.protocols import Grid, SignalKind
from cosim.schedule import Schedule
from cosim.signals import LinearLimits, Signal, Tender
from networks.control.pro_rata import ProRata
from networks.curtailment.boundary import CLOSE_ENOUGH_MARGINS
from networks.curtailment.caps import tighter_caps
from networks.curtailment.screening import margins_past, worst_of_each_family

_LIMITS_OF_A_FAMILY = 2
_WORTH_A_ROUND = 0.05
"""Buying stops once a tender changes the needs by less than this share."""


class Flexibility(ProRata):
    """The operator buys turn-up and turn-down where limits are broken. What it cannot buy is cut pro rata."""

    name: ClassVar[str] = "flexibility"
    signals: ClassVar[SignalKind] = "tenders"

    price: float = Field(default=0.2, ge=0, le=1000)
    """Paid per kWh of change from a home's plan."""
    least_effect: float = Field(default=0.3, gt=0, le=1)
    """A home may bid if its kW does at least this share of what the best placed home's does for a limit."""

    def respond(self, grid: Grid, schedule: Schedule, state: GridState, signal: Signal) -> Signal | None:
        cut = self.curtail(grid, schedule, signal.reach.connection_order)
        needs = _needs(grid, schedule, state, schedule.curtailed_to(cut.net_kw))
        need_kw = _by_step_kw(needs, len(schedule))
        before_kw = _by_step_kw(signal.tenders[-1].needs, len(schedule)) if signal.tenders else 0
        if not need_kw.any() or np.abs(need_kw - before_kw).sum() < _WORTH_A_ROUND * np.sum(before_kw):
            return None
        # Import lifts the voltage of other phases a little, but only the direct remedy is bought.
        strongest = np.take_along_axis(
            needs.coefficients, np.abs(needs.coefficients).argmax(axis=1)[:, None], 1
        )
        invited = needs.coefficients * strongest >= self.least_effect
        # Energy moved out of one step must not break a limit in another, so the spare room is shared out.
        room = tighter_caps(grid, schedule, cut, signal) or signal
        price = np.full(len(schedule), self.price)
        tender = Tender(needs, invited, price, may_spill=True, bounds_kw=(room.min_kw, room.max_kw))
        return replace(signal, tenders=(*signal.tenders, tender))


def _needs(grid: Grid, schedule: Schedule, state: GridState, curtailed: Schedule) -> LinearLimits:
    """Constraints on the change in net power, for the limits that bind once the plan is curtailed.

    That point is near where the homes will end up, and has a power flow even if the plan has none.
    """
    limits, there = grid.limits, grid.check(curtailed)
    past = margins_past(there)
    is_needed = (past > CLOSE_ENOUGH_MARGINS) | (state.excess > 0)
    is_needed &= (there.solved & ~state.within_limits)[:, None]
    step, limit = np.nonzero(
        worst_of_each_family(limits, np.where(is_needed, past, -np.inf), _LIMITS_OF_A_FAMILY)
    )
    rise = grid.sensitivity(curtailed, step, limit) if step.size else schedule.net_kw[:0]
    room = (rise * (curtailed.net_kw - schedule.net_kw)[step]).sum(axis=1) - there.excess[step, limit]
    strongest = np.abs(rise).max(axis=1)
    return LinearLimits(
        step, limit, ratio(rise, strongest[:, None]), ratio(room - limits.margin[limit], strongest)
    )


def _by_step_kw(needs: LinearLimits, steps: int) -> Floats:
    return np.bincount(needs.step, np.maximum(-needs.bound, 0), steps).astype(float)
