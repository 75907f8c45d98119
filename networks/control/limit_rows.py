"""The limits that a day's plans break or come near, as linear rows that a market can plan within."""

from dataclasses import fields

import numpy as np

from cosim.arrays import Bools, Floats, Ints, ratio
from cosim.grid_state import GridState
from cosim.protocols import Grid
from cosim.schedule import Reach, Schedule
from cosim.signals import LinearLimits
from networks.control.screening import margins_past, worst_of_each_family

_NEAR_MARGINS = 100
"""2 V, or a tenth of a rating."""
_FAR_PAST_MARGINS = 50
"""A step further past a limit than this is linearised nearer to it."""
_ROWS_OF_A_FAMILY = 3
_MOST_HALVINGS = 6
_BINDING_KW = 0.01
_STALE_MARGINS = 3.0
"""A row that binds with its limit further off than this is made afresh."""


def revised_rows(
    grid: Grid, schedule: Schedule, state: GridState, reach: Reach, rows: LinearLimits | None
) -> LinearLimits | None:
    """`rows` with what this power flow adds to them, or None if they foresaw all that went wrong."""
    none = np.zeros(0, dtype=int)
    rows = rows or LinearLimits(none, none, schedule.net_kw[:0], np.zeros(0))
    room_kw = rows.bound - np.einsum("rh,rh->r", rows.coefficients, schedule.net_kw[rows.step])
    has_row, was_foreseen, is_stale = np.zeros((3, *state.values.shape), dtype=bool)
    has_row[rows.step, rows.limit] = True
    was_foreseen[rows.step[room_kw < -_BINDING_KW], rows.limit[room_kw < -_BINDING_KW]] = True
    past = margins_past(state)
    is_dropped = (np.abs(room_kw) <= _BINDING_KW) & (past[rows.step, rows.limit] < -_STALE_MARGINS)
    is_stale[rows.step[is_dropped], rows.limit[is_dropped]] = True

    was_unsolved = ~state.solved
    point, state = _nearer_the_limits(grid, schedule, state)
    # A step with no solution is judged by the limits nearest to a point that has one.
    past[was_unsolved] = np.where(state.solved[:, None], margins_past(state), -np.inf)[was_unsolved]
    is_broken = (past > 0) | (was_unsolved[:, None] & (past > -_NEAR_MARGINS))
    worst = worst_of_each_family(grid.limits, np.where(is_broken, past, -np.inf), 1)
    if not (worst & ~was_foreseen).any():
        return None

    # Neighbouring limits move together, so a few stand for all.
    is_near = (past > -_NEAR_MARGINS) & ~has_row
    is_new = worst_of_each_family(grid.limits, np.where(is_near, past, -np.inf), _ROWS_OF_A_FAMILY)
    is_missed = is_broken & has_row & ~was_foreseen
    # Energy that is priced out of one step moves to the next best, and would break the same limit there.
    is_next = worst.any(axis=0) & ~has_row
    step, limit = np.nonzero((is_new | is_missed | is_stale | is_next) & state.solved[:, None])
    # Where a row has just proved too loose, its successor aims a little deeper.
    margins = 1 + np.where(is_missed[step, limit], np.clip(past[step, limit] + 1, 0, 1.5), 0)
    added = _linearised(grid, point, state, step, limit, margins)
    return _joined(_only(rows, ~is_dropped), _only(added, _can_break(added, reach)))


def _nearer_the_limits(grid: Grid, schedule: Schedule, state: GridState) -> tuple[Schedule, GridState]:
    """The schedule with its worst steps curtailed evenly, until they are solved and not far past a limit."""
    past = margins_past(state).max(axis=1)
    if not (past > _FAR_PAST_MARGINS).any():
        return schedule, state
    firm_past = margins_past(grid.check(schedule.curtailed_to(schedule.firm_kw))).max(axis=1)
    kept = np.ones(len(past))
    for _ in range(_MOST_HALVINGS):
        is_unsolved = np.isinf(past)
        is_far = ~is_unsolved & (past > _FAR_PAST_MARGINS) & (firm_past < 0)
        # Aiming a little past the limit keeps the step among the broken ones.
        kept[is_far] *= (_FAR_PAST_MARGINS / 2 - firm_past[is_far]) / (past[is_far] - firm_past[is_far])
        kept[is_unsolved] /= 2
        point = schedule.curtailed_to(schedule.firm_kw + kept[:, None] * (schedule.net_kw - schedule.firm_kw))
        state = grid.check(point)
        past = margins_past(state).max(axis=1)
        if not (is_unsolved.any() and np.isfinite(firm_past[is_unsolved]).any()):
            break
    return point, state


def _linearised(
    grid: Grid, point: Schedule, state: GridState, step: Ints, limit: Ints, margins: Floats
) -> LinearLimits:
    limits = grid.limits
    rise = grid.sensitivity(point, step, limit)
    room = -state.excess[step, limit] - margins * limits.margin[limit]
    # Power goes as V (V - V0), so a volt takes more kW the higher the voltage is.
    bend = ratio(room**2, state.values[step, limit]) * limits.direction[limit] * limits.is_voltage[limit]
    strongest = np.abs(rise).max(axis=1)
    coefficients = ratio(rise, strongest[:, None])
    bound = ratio(room + bend, strongest, np.inf) + (coefficients * point.net_kw[step]).sum(axis=1)
    return LinearLimits(step, limit, coefficients, bound)


def _can_break(rows: LinearLimits, reach: Reach) -> Bools:
    worst_kw = np.where(rows.coefficients > 0, reach.highest_kw[rows.step], reach.lowest_kw[rows.step])
    return (rows.coefficients * worst_kw).sum(axis=1) > rows.bound


def _only(rows: LinearLimits, is_kept: Bools) -> LinearLimits:
    return LinearLimits(*(getattr(rows, field.name)[is_kept] for field in fields(rows)))


def _joined(*parts: LinearLimits) -> LinearLimits:
    return LinearLimits(
        *(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(LinearLimits))
    )
