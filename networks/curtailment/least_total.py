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
        cuts_kw = np.array([_solve_step(problem, step) for step in range(len(steps))])
        cut_kw[steps] = cuts_kw
        # Constraints that could each be met alone may still conflict.
        is_lost = problem.shortfall_kw(cuts_kw) > problem.margin_kw
        again = np.flatnonzero(is_lost.any(axis=1))
        steps, problem = steps[again], problem.conceding(is_lost)[again]
    return cut_kw


def _solve_step(problem: CutProblem, step: int) -> Floats:
    rows = np.isfinite(problem.need_kw[step])
    relief, least_kw, room_kw = problem.relief[step, rows], problem.least_kw[step], problem.room_kw[step]
    count = len(relief)
    cost = np.where(problem.contributes[step, rows].any(axis=0), 1.0, _BYSTANDER_COST)
    cost *= 1 - _ALREADY_CUT_DISCOUNT * ratio(problem.present_kw[step], room_kw)
    helps = (relief > NEGLIGIBLE_RELIEF).any(axis=0)
    return solve_dense(
        cost=np.concatenate([cost, np.full(count, _SHORTFALL_COST)]),
        lower=np.concatenate([least_kw, np.zeros(count)]),
        upper=np.concatenate([np.where(helps, room_kw, least_kw), np.full(count, np.inf)]),
        matrix=np.hstack([relief, np.eye(count)]),
        row_lower=problem.need_kw[step, rows],
        subject="the least curtailment of a step",
    )[: len(room_kw)]
