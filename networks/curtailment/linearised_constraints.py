"""The limits that a day's plans break or come near, as linear constraints that a market can plan within."""

from dataclasses import fields, replace

import numpy as np

from cosim.arrays import Bools, Floats, Ints, ratio
from cosim.grid_state import TRANSFORMER, UNBALANCE, GridState
from cosim.protocols import Grid
from cosim.schedule import Reach, Schedule
from cosim.signals import LinearLimits
from networks.curtailment.screening import margins_past, worst_of_each_family

_NEAR_MARGINS = 100
"""2 V, or a tenth of a rating."""
_FAR_PAST_MARGINS = 50
"""A step further past a limit than this is linearised nearer to it."""
_CONSTRAINTS_OF_A_FAMILY = 3
_MOST_HALVINGS = 6
_BINDING_KW = 0.01
_TRUE_MARGINS = (-4.0, -0.5)
"""A binding constraint is left alone while the AC flow finds its limit in this range. A new one aims at -1."""
_CORRECTED_AIM_MARGINS = -2.0
_NEGLIGIBLE_COEFFICIENT = 0.02
"""Homes with less effect are left out of a constraint, which makes a large programme several times quicker."""
_MOST_BRANCHES = 12
_SAME_BRANCH = 0.5
"""A home is on a limit's branch if its kW counts this much, against the best placed home's."""


def revised_constraints(
    grid: Grid, schedule: Schedule, state: GridState, reach: Reach, constraints: LinearLimits | None
) -> LinearLimits | None:
    """`constraints` with what this power flow adds to them, or None if they foresaw all that went wrong."""
    none = np.zeros(0, dtype=int)
    constraints = constraints or LinearLimits(none, none, schedule.net_kw[:0], np.zeros(0))
    # For each step and limit, the room that its tightest constraint leaves.
    room_kw = np.full(state.values.shape, np.inf)
    planned_kw = np.einsum("rh,rh->r", constraints.coefficients, schedule.net_kw[constraints.step])
    np.minimum.at(room_kw, (constraints.step, constraints.limit), constraints.bound - planned_kw)
    has_constraint, was_kept = np.isfinite(room_kw), room_kw >= -_BINDING_KW

    point, at_point = _nearer_the_limits(grid, schedule, state)
    # A step with no solution is judged by the limits nearest to a point that has one.
    past = np.where(state.solved[:, None], margins_past(state), margins_past(at_point))
    past[~at_point.solved] = -np.inf
    is_broken = past > np.where(state.solved, 0, past.max(axis=1) - _NEAR_MARGINS)[:, None]
    worst = worst_of_each_family(grid.limits, np.where(is_broken, past, -np.inf), 1)
    if not (worst & was_kept).any():
        return None

    is_loose = has_constraint & was_kept & (is_broken | (past > _TRUE_MARGINS[1]))
    is_tight = (np.abs(room_kw) <= _BINDING_KW) & (past < _TRUE_MARGINS[0]) & state.solved[:, None]
    # Neighbouring limits move together, so a few stand for all.
    is_near = (past > -_NEAR_MARGINS) & ~has_constraint
    is_new = worst_of_each_family(grid.limits, np.where(is_near, past, -np.inf), _CONSTRAINTS_OF_A_FAMILY)
    is_new |= _worst_on_other_branches(grid, schedule, state) & ~has_constraint
    # Energy that is priced out of one step moves to the next best, and would break the same limit there.
    is_new |= worst.any(axis=0) & ~has_constraint
    step, limit = np.nonzero((is_new | is_loose | is_tight) & at_point.solved[:, None])
    fresh, margin_kw = _linearised(grid, point, at_point, step, limit)

    # Where a constraint is nearly right, only its bound moves. A new slope would send the plans to another
    # vertex, where it would be just as wrong.
    error_kw = room_kw[step, limit] + (past[step, limit] - _CORRECTED_AIM_MARGINS) * margin_kw
    is_moved = (np.abs(error_kw) < _FAR_PAST_MARGINS * margin_kw) & state.solved[step]
    move_kw = np.zeros_like(room_kw)
    move_kw[step[is_moved], limit[is_moved]] = error_kw[is_moved]
    is_tight[step[is_moved], limit[is_moved]] = False
    moved = replace(constraints, bound=constraints.bound - move_kw[constraints.step, constraints.limit])
    return _joined(
        _only(moved, ~is_tight[constraints.step, constraints.limit]),
        _only(fresh, ~is_moved & _can_break(fresh, reach)),
    )


def _worst_on_other_branches(grid: Grid, schedule: Schedule, state: GridState) -> Bools:
    """[steps, limits] curtail the homes around the worst limits, see which are worst then, and repeat."""
    found = np.zeros(state.values.shape, dtype=bool)
    is_local = ~np.isin(grid.limits.kind, (TRANSFORMER, UNBALANCE))
    steps = np.flatnonzero(state.solved)
    schedule, past = schedule[steps], margins_past(state)[steps]
    for _ in range(_MOST_BRANCHES):
        is_broken = (past > 0) & np.isfinite(past) & is_local & ~found[steps]
        step, limit = np.nonzero(worst_of_each_family(grid.limits, np.where(is_broken, past, -np.inf), 1))
        if step.size == 0:
            break
        found[steps[step], limit] = True
        rise = grid.sensitivity(schedule, step, limit)
        relief = rise * np.sign(schedule.net_kw - schedule.firm_kw)[step]
        is_cut = np.zeros(schedule.net_kw.shape, dtype=bool)
        np.logical_or.at(is_cut, step, relief > _SAME_BRANCH * np.abs(rise).max(axis=1, keepdims=True))
        goes_on = np.flatnonzero(is_cut.any(axis=1))
        if goes_on.size == 0:
            break
        schedule = schedule.curtailed_to(np.where(is_cut, schedule.firm_kw, schedule.net_kw))[goes_on]
        steps, past = steps[goes_on], margins_past(grid.check(schedule))
    return found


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
    grid: Grid, point: Schedule, state: GridState, step: Ints, limit: Ints
) -> tuple[LinearLimits, Floats]:
    """Constraints that aim a margin inside each limit, and that margin in kW."""
    limits = grid.limits
    rise = grid.sensitivity(point, step, limit)
    room = -state.excess[step, limit] - limits.margin[limit]
    # Power goes as V (V - V0), so a volt takes more kW the higher the voltage is.
    bend = ratio(room**2, state.values[step, limit]) * limits.direction[limit] * limits.is_voltage[limit]
    strongest = np.abs(rise).max(axis=1)
    coefficients = ratio(rise, strongest[:, None])
    coefficients[np.abs(coefficients) < _NEGLIGIBLE_COEFFICIENT] = 0
    bound = ratio(room + bend, strongest, np.inf) + (coefficients * point.net_kw[step]).sum(axis=1)
    return LinearLimits(step, limit, coefficients, bound), ratio(limits.margin[limit], strongest, 1.0)


def _can_break(constraints: LinearLimits, reach: Reach) -> Bools:
    worst_kw = np.where(
        constraints.coefficients > 0, reach.highest_kw[constraints.step], reach.lowest_kw[constraints.step]
    )
    return (constraints.coefficients * worst_kw).sum(axis=1) > constraints.bound


def _only(constraints: LinearLimits, is_kept: Bools) -> LinearLimits:
    return LinearLimits(*(getattr(constraints, field.name)[is_kept] for field in fields(constraints)))


def _joined(*parts: LinearLimits) -> LinearLimits:
    return LinearLimits(
        *(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(LinearLimits))
    )
