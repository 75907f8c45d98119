"""The search for the edge of the limits, on a line from a safe point to an unsafe one."""

import numpy as np

from cosim.arrays import Floats, ratio
from cosim.protocols import Grid
from cosim.schedule import Schedule
from networks.curtailment.screening import margins_past

CLOSE_ENOUGH_MARGINS = -3.0
"""A limit this near its bound, or nearer, binds."""
_MOST_TRIALS = 30


def furthest_safe_kw(grid: Grid, schedule: Schedule, safe_kw: Floats, unsafe_kw: Floats) -> Floats:
    """[steps, homes] a net power between the two that passes an AC power flow, just inside a limit.

    Each limit is interpolated between the ends of a shrinking bracket. Every third trial bisects instead, as
    does any trial next to a point with no solution.
    """
    safe_kw, unsafe_kw = safe_kw.copy(), unsafe_kw.copy()
    at_safe = margins_past(grid.check(schedule.curtailed_to(safe_kw)))
    at_unsafe = margins_past(grid.check(schedule.curtailed_to(unsafe_kw)))
    for trial in range(_MOST_TRIALS):
        binds = (at_safe >= CLOSE_ENOUGH_MARGINS) & (at_unsafe > 0) & np.isfinite(at_unsafe)
        steps = np.flatnonzero(~binds.any(axis=1) & (at_unsafe > 0).any(axis=1))
        if steps.size == 0:
            break
        inside, outside = at_safe[steps], at_unsafe[steps]
        share = np.where(outside > 0, ratio(-1 - inside, outside - inside), 1).min(axis=1)
        share = np.where((share <= 0) | (trial % 3 == 2), 0.5, share)
        trial_kw = safe_kw[steps] + share[:, None] * (unsafe_kw[steps] - safe_kw[steps])
        state = grid.check(schedule[steps].curtailed_to(trial_kw))
        passes, past = state.within_limits, margins_past(state)
        safe_kw[steps[passes]], at_safe[steps[passes]] = trial_kw[passes], past[passes]
        unsafe_kw[steps[~passes]], at_unsafe[steps[~passes]] = trial_kw[~passes], past[~passes]
    return safe_kw
