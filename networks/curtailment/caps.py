"""Turning a curtailment of the plan into caps, under which the homes plan again."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Floats
from cosim.protocols import Grid
from cosim.schedule import Schedule
from cosim.signals import Curtailment, Signal
from networks.curtailment.in_turn import cut_in_turn
from networks.curtailment.real_time import curtail_by_rule

_WORTH_A_ROUND_KW = 0.001
"""Small, since this much at each of fifty homes is already the margin that control keeps inside a limit."""


def tighter_caps(grid: Grid, schedule: Schedule, cut: Curtailment, signal: Signal) -> Signal | None:
    """`signal` with caps at what `cut` leaves of the plan, or None if they would hardly change.

    Energy that is capped in one step tends to move to the next best, and would break the limit there a round
    later. So the room that is left in every step is shared out as well. Those caps never go below the plan,
    and are always pro rata: a queue would reserve every step for its first homes and leave the rest none.
    """
    capped = _with_caps(signal, schedule, cut)
    is_tighter = (capped.min_kw > signal.min_kw + _WORTH_A_ROUND_KW) | (
        capped.max_kw < signal.max_kw - _WORTH_A_ROUND_KW
    )
    if not is_tighter.any():
        return None
    kept = schedule.curtailed_to(cut.net_kw)
    reach = signal.reach
    for direction, furthest_kw in (
        (1, np.minimum(reach.highest_kw, capped.max_kw)),
        (-1, np.maximum(reach.lowest_kw, capped.min_kw)),
    ):
        displaced_kw = np.maximum(direction * (schedule.net_kw - cut.net_kw), 0)
        if displaced_kw.any():
            spare_kw = np.maximum(direction * (furthest_kw - cut.net_kw), 0)
            # Any home may move into a step that was just relieved; elsewhere, only what was displaced.
            moved_kw = np.where(displaced_kw.any(axis=1, keepdims=True), np.inf, displaced_kw.sum(axis=0))
            crowded = _with_more(kept, direction * np.minimum(spare_kw, moved_kw))
            capped = _with_caps(capped, crowded, curtail_by_rule(grid, crowded, cut_in_turn))
    return capped


def _with_more(schedule: Schedule, extra_kw: Floats) -> Schedule:
    """The schedule with extra power from storage or flexible load, which is all that may be cut."""
    return replace(
        schedule,
        net_kw=schedule.net_kw + extra_kw,
        firm_kw=schedule.net_kw,
        other_generation_kw=schedule.other_generation_kw + np.maximum(-extra_kw, 0),
    )


def _with_caps(signal: Signal, schedule: Schedule, cut: Curtailment) -> Signal:
    min_kw = np.where(cut.net_kw > schedule.net_kw, np.minimum(cut.net_kw, 0), -np.inf)
    max_kw = np.where(cut.net_kw < schedule.net_kw, np.maximum(cut.net_kw, 0), np.inf)
    return replace(
        signal,
        min_kw=np.maximum(signal.min_kw, min_kw),
        max_kw=np.minimum(signal.max_kw, max_kw),
        limit_behind_min=np.where(min_kw > signal.min_kw, cut.limit, signal.limit_behind_min),
        limit_behind_max=np.where(max_kw < signal.max_kw, cut.limit, signal.limit_behind_max),
    )
