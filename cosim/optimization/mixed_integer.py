"""A mixed-integer programme whose binaries are added lazily, where the linear relaxation needs them."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from cosim.arrays import Bools, Floats, Ints
from cosim.optimization.solver import LinearProgram, load_program, new_solver, require_integer, solve

_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Discreteness:
    """The conditions that a linear relaxation leaves out."""

    exclusive: Ints
    """[pairs, 2] columns that may not both be positive. Each needs a finite upper bound."""
    integer: Ints
    """Columns that must be integers."""

    def clashes(self, columns: Floats) -> Bools:
        return np.minimum(columns[self.exclusive[:, 0]], columns[self.exclusive[:, 1]]) > _TOLERANCE

    def fractional(self, columns: Floats) -> Bools:
        counts = columns[self.integer]
        return np.abs(counts - counts.round()) > _TOLERANCE

    def is_met_by(self, columns: Floats) -> bool:
        return not (self.clashes(columns).any() or self.fractional(columns).any())


def solve_mixed_integer(
    program: LinearProgram,
    discreteness: Discreteness,
    relaxed: Floats,
    subject: str,
    *,
    gap: float = 1e-6,
    max_nodes: int = 2000,
    all_at_once: bool = False,
) -> tuple[Floats, float]:
    """The optimum that meets `discreteness`, given the optimum `relaxed` that ignores it, and any gap left open.

    The search is limited by nodes, not time, so that it is repeatable. The gap returned is 0 if it got within
    `gap` of the optimum, and otherwise the most that it may be off. Both are in the units of the cost.
    `all_at_once` gives every pair its binary from the start, which halves the time where many pairs clash.
    """
    columns, open_gap = relaxed, 0.0
    enforced = (program.upper[discreteness.exclusive] > 0).all(axis=1) & all_at_once
    while not discreteness.is_met_by(columns):
        enforced |= discreteness.clashes(columns)
        switched = _with_switches(program, discreteness.exclusive[enforced])
        solver = new_solver()
        options = {
            "mip_rel_gap": 0.0,
            "mip_abs_gap": gap,
            "mip_max_nodes": max_nodes,
            "mip_feasibility_tolerance": 1e-8,
            # These cost more than the whole search on programmes of this kind.
            "mip_heuristic_run_feasibility_jump": False,
            "mip_heuristic_run_rins": False,
            "mip_heuristic_run_rens": False,
            "mip_heuristic_run_root_reduced_cost": False,
            "mip_allow_restart": False,
        }
        if all_at_once:
            options |= {"mip_allow_cut_separation_at_nodes": False, "mip_pscost_minreliable": 2}
        for option, value in options.items():
            solver.setOptionValue(option, value)
        load_program(switched, solver)
        switches = np.arange(len(program.cost), len(switched.cost))
        require_integer(solver, np.concatenate([discreteness.integer, switches]))
        columns = solve(solver, subject)[: len(program.cost)]
        open_gap = _open_gap(solver)
        if not (discreteness.clashes(columns) & ~enforced).any():
            break
    return columns, open_gap


def _open_gap(solver: highspy.Highs) -> float:
    if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        return 0.0
    return float(solver.getObjectiveValue() - solver.getInfo().mip_dual_bound)


def _with_switches(program: LinearProgram, pairs: Ints) -> LinearProgram:
    """One binary `on` for each pair: first <= its bound * on, and second <= its bound * (1 - on)."""
    count = len(pairs)
    first_bound, second_bound = program.upper[pairs[:, 0]], program.upper[pairs[:, 1]]
    known = program.matrix.tocoo()
    row_count, column_count = known.shape
    new_rows, switches = row_count + np.arange(2 * count), column_count + np.arange(count)
    values = np.concatenate([known.data, np.ones(2 * count), -first_bound, second_bound])
    rows = np.concatenate([known.row, new_rows, new_rows])
    columns = np.concatenate([known.col, pairs[:, 0], pairs[:, 1], switches, switches])
    matrix = sparse.csc_array((values, (rows, columns)), shape=(row_count + 2 * count, column_count + count))
    return LinearProgram(
        cost=np.concatenate([program.cost, np.zeros(count)]),
        lower=np.concatenate([program.lower, np.zeros(count)]),
        upper=np.concatenate([program.upper, np.ones(count)]),
        matrix=matrix,
        row_lower=np.concatenate([program.row_lower, np.full(2 * count, -np.inf)]),
        row_upper=np.concatenate([program.row_upper, np.zeros(count), second_bound]),
    )
