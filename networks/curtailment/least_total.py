"""The smallest total of cuts that meets some linearised limits."""

import numpy as np

from cosim.arrays import Floats, ratio
from cosim.optimization.program import solve_dense
from networks.curtailment.cut_problem import NEGLIGIBLE_RELIEF, CutProblem

_BYSTANDER_COST = 100.0
"""Per kW cut at a home that contributes to no limit, against 1 at a home that does."""
_SHORTFALL_COST = 1e6
_ALREADY_CUT_DISCOUNT = 0.02
"""Discount on homes already cut, or equally placed homes would swap at every linearisation."""


def least_total_cut(problem: CutProblem) -> Floats:
    """[steps, homes] the smallest total of cuts that meets the constraints: one linear programme a step."""
    problem = problem.without_hopeless()
    cut_kw = problem.least_kw.copy()
    steps = np.flatnonzero((problem.shortfall_kw(cut_kw) > 0).any(axis=1))
    problem = problem[steps]
    while steps.size:
        cuts_kw = _solve_steps(problem)
        cut_kw[steps] = cuts_kw
        # Constraints that could each be met alone may still conflict.
        is_lost = problem.shortfall_kw(cuts_kw) > problem.margin_kw
        again = np.flatnonzero(is_lost.any(axis=1))
        steps, problem = steps[again], problem.conceding(is_lost)[again]
    return cut_kw


def _solve_steps(problem: CutProblem) -> Floats:
    """The columns are the cuts, and then the shortfall of each constraint."""
    is_needed, (steps, rows, homes) = np.isfinite(problem.need_kw), problem.relief.shape
    relief = problem.relief * is_needed[..., None]
    cost = np.where((problem.contributes & is_needed[..., None]).any(axis=1), 1.0, _BYSTANDER_COST)
    cost *= 1 - _ALREADY_CUT_DISCOUNT * ratio(problem.present_kw, problem.room_kw)
    most_kw = np.where((relief > NEGLIGIBLE_RELIEF).any(axis=1), problem.room_kw, problem.least_kw)
    programmes = zip(
        np.hstack([cost, np.full((steps, rows), _SHORTFALL_COST)]),
        np.hstack([problem.least_kw, np.zeros((steps, rows))]),
        np.hstack([most_kw, np.where(is_needed, np.inf, 0)]),
        np.concatenate([relief, np.broadcast_to(np.eye(rows), (steps, rows, rows))], axis=2),
        problem.need_kw,
        strict=True,
    )
    return np.array([solve_dense(*each, "the least curtailment of a step")[:homes] for each in programmes])
