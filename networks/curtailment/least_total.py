"""The smallest total of cuts that meets some linearised limits."""

import highspy
import numpy as np
from scipy import sparse

from cosim.arrays import Floats, ratio
from cosim.optimization.solver import LinearProgram, load_program, new_solver, solve
from networks.curtailment.cut_problem import NEGLIGIBLE_RELIEF, CutProblem

_BYSTANDER_COST = 100.0
"""Per kW cut at a home that contributes to no limit, against 1 at a home that does."""
_SHORTFALL_COST = 1e6
_LOYALTY = 0.02
"""Discount on homes already cut, or equally placed homes would swap at every linearisation."""


def least_total_cut(problem: CutProblem) -> Floats:
    """[steps, homes] the smallest total of cuts that meets the rows: one linear programme a step."""
    problem = problem.conceding(problem.hopeless_rows())
    solver = new_solver()
    solver.setOptionValue("presolve", "off")
    cut_kw = problem.least_kw.copy()
    steps = np.flatnonzero((problem.shortfall_kw(cut_kw) > 0).any(axis=1))
    problem = problem[steps]
    while steps.size:
        cuts_kw = np.array([_solve_step(solver, problem, step) for step in range(len(steps))])
        cut_kw[steps] = cuts_kw
        # Rows that could each be met alone may still conflict.
        is_lost = problem.shortfall_kw(cuts_kw) > problem.margin_kw
        again = np.flatnonzero(is_lost.any(axis=1))
        steps, problem = steps[again], problem.conceding(is_lost)[again]
    return cut_kw


def _solve_step(solver: highspy.Highs, problem: CutProblem, step: int) -> Floats:
    rows = np.isfinite(problem.need_kw[step])
    relief, least_kw, room_kw = problem.relief[step, rows], problem.least_kw[step], problem.room_kw[step]
    count = len(relief)
    cost = np.where(problem.contributes[step, rows].any(axis=0), 1.0, _BYSTANDER_COST)
    cost *= 1 - _LOYALTY * ratio(problem.present_kw[step], room_kw)
    helps = (relief > NEGLIGIBLE_RELIEF).any(axis=0)
    program = LinearProgram(
        cost=np.concatenate([cost, np.full(count, _SHORTFALL_COST)]),
        lower=np.concatenate([least_kw, np.zeros(count)]),
        upper=np.concatenate([np.where(helps, room_kw, least_kw), np.full(count, np.inf)]),
        matrix=sparse.csc_array(np.hstack([relief, np.eye(count)])),
        row_lower=problem.need_kw[step, rows],
        row_upper=np.full(count, np.inf),
    )
    return solve(load_program(program, solver), "the least curtailment of a step")[: len(room_kw)]
