"""HiGHS, set up the one way that is safe and repeatable, for every programme in lvcosim."""

from collections.abc import Mapping
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from cosim.arrays import Floats, Ints
from cosim.errors import SolverError

AT_LOWER, AT_UPPER, BASIC = range(3)
"""The status of a column or a row in a basis."""

_CAREFUL = {"presolve": "on", "simplex_scale_strategy": 2, "simplex_dual_edge_weight_strategy": 2}
_RETRIES = (_CAREFUL, _CAREFUL | {"solver": "ipm"})
"""A warm start, or options chosen for speed, can stall among costs as close as the homes' tie-breaks."""


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Minimise `cost @ x` with `lower <= x <= upper` and `row_lower <= matrix @ x <= row_upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats


def new_solver() -> highspy.Highs:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    # One thread gives the same result on every machine.
    solver.setOptionValue("threads", 1)
    return solver


def run(solver: highspy.Highs) -> None:
    """Every solve goes through here, so that a user's own HiGHS solves work before and after it.

    HiGHS starts a pool of threads at its first solve, and refuses any later solve that asks for another number.
    With the pool closed, the next solve starts the one that it needs. That takes under a microsecond.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        solver.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def load_program(program: LinearProgram, solver: highspy.Highs | None = None) -> highspy.Highs:
    """A solver that holds `program`, ready to be solved, changed and solved again from a warm start."""
    solver = solver or new_solver()
    matrix = sparse.csc_array(program.matrix)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_, model.row_lower_, model.row_upper_ = (
        np.asarray(values, np.float64)
        for values in (program.cost, program.lower, program.upper, program.row_lower, program.row_upper)
    )
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    if solver.passModel(model) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the programme: it holds a value that is not a number.")
    return solver


def small_solver() -> highspy.Highs:
    """A solver for programmes that take a few pivots, where each of these options costs more than it saves."""
    solver = new_solver()
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("simplex_scale_strategy", 0)
    solver.setOptionValue("simplex_dual_edge_weight_strategy", 0)
    return solver


class WarmSolver:
    """Programmes that share one matrix, solved in turn. HiGHS is told only what changed since the last."""

    def __init__(self, program: LinearProgram) -> None:
        self.highs = load_program(program, small_solver())
        self._held = program

    def solve(self, program: LinearProgram, subject: str) -> Floats:
        held, self._held = self._held, program
        moved = np.flatnonzero((program.lower != held.lower) | (program.upper != held.upper))
        if moved.size:
            self.highs.changeColsBounds(moved.size, moved, program.lower[moved], program.upper[moved])
        repriced = np.flatnonzero(program.cost != held.cost)
        if repriced.size:
            self.highs.changeColsCost(repriced.size, repriced, program.cost[repriced])
        return solve(self.highs, subject)


def require_integer(solver: highspy.Highs, columns: Ints) -> None:
    """Make these columns integers."""
    kinds = np.full(len(columns), int(highspy.HighsVarType.kInteger), dtype=np.uint8)
    solver.changeColsIntegrality(len(columns), columns.astype(np.int32), kinds)


def solve(solver: highspy.Highs, subject: str) -> Floats:
    """The optimal columns, or the best found within a node limit. `subject` names the problem in an error."""
    run(solver)
    for options in _RETRIES:
        if _has_solution(solver):
            break
        usual = {name: solver.getOptionValue(name)[1] for name in options}
        _set_options(solver, options)
        solver.clearSolver()
        run(solver)
        _set_options(solver, usual)
    if not _has_solution(solver):
        status = solver.modelStatusToString(solver.getModelStatus())
        raise SolverError(f"HiGHS found no solution for {subject}: {status}.")
    return np.array(solver.getSolution().col_value)


def _set_options(solver: highspy.Highs, options: Mapping[str, object]) -> None:
    for name, value in options.items():
        solver.setOptionValue(name, value)


def _has_solution(solver: highspy.Highs) -> bool:
    status = solver.getModelStatus()
    if status == highspy.HighsModelStatus.kSolutionLimit:
        return bool(solver.getSolution().value_valid)
    return bool(status == highspy.HighsModelStatus.kOptimal)
