"""Depth-first branch and bound on a linear programme that HiGHS already holds.

A home's integer variables mostly take a few nodes, which cost less than starting HiGHS's own MILP solver. Over
80 homes this search was 2.7 times as fast. The MILP solver takes the cases that need more nodes.
"""

import highspy
import numpy as np

from cosim.arrays import Floats, Ints
from cosim.optimization.mixed_integer import Discreteness
from cosim.optimization.solver import LinearProgram, run

_Bounds = tuple[Floats, Floats]
_POSITIVE = 1e-6
"""A lower bound under this is rounding, and does not rule out the column's partner."""


def branch_and_bound(
    solver: highspy.Highs, program: LinearProgram, discreteness: Discreteness, gap: float, max_nodes: int
) -> Floats | None:
    """The optimum that meets `discreteness`, or None if proving it takes more than `max_nodes`.

    `solver` holds `program`, and holds it again on return. `gap` is in the units of the solver's costs.
    """
    pairs = discreteness.exclusive[(program.upper[discreteness.exclusive] > 0).all(axis=1)]
    columns = np.union1d(pairs, discreteness.integer).astype(np.int32)
    local = Discreteness(columns.searchsorted(pairs), columns.searchsorted(discreteness.integer))
    lower, upper = program.lower[columns], program.upper[columns]
    _add_hull_cuts(solver, pairs, program.upper)
    try:
        return _search(
            solver, columns, local, (lower, _without_ruled_out(local, lower, upper)), gap, max_nodes
        )
    finally:
        solver.changeColsBounds(len(columns), columns, lower, upper)
        solver.deleteRows(len(pairs), np.arange(len(pairs), dtype=np.int32) + len(program.row_lower))


def _search(
    solver: highspy.Highs,
    columns: Ints,
    discreteness: Discreteness,
    root: _Bounds,
    gap: float,
    max_nodes: int,
) -> Floats | None:
    best, best_cost = None, np.inf
    open_nodes = [(-np.inf, root)]
    nodes = 0
    while open_nodes:
        parent_cost, bounds = open_nodes.pop()
        if parent_cost >= best_cost - gap:
            continue
        if (nodes := nodes + 1) > max_nodes:
            return None
        solver.changeColsBounds(len(columns), columns, *bounds)
        run(solver)
        status = solver.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            continue
        if status != highspy.HighsModelStatus.kOptimal:
            return None
        if (cost := solver.getObjectiveValue()) >= best_cost - gap:
            continue
        solution = np.array(solver.getSolution().col_value)
        if discreteness.is_met_by(solution[columns]):
            best, best_cost = solution, cost
        else:
            open_nodes += [(cost, child) for child in _children(discreteness, solution[columns], bounds)]
    return best


def _children(discreteness: Discreteness, values: Floats, bounds: _Bounds) -> list[_Bounds]:
    """Two narrower nodes that both rule `values` out, the more promising one last."""
    lower, upper = bounds

    def changed(bound: Floats, column: int, value: float) -> Floats:
        bound = bound.copy()
        bound[column] = value
        return bound

    fractions = np.where(discreteness.fractional(values), values[discreteness.integer] % 1, 0)
    if fractions.any():
        column = discreteness.integer[fractions.argmax()]
        below = np.floor(values[column])
        return [(lower, changed(upper, column, below)), (changed(lower, column, below + 1), upper)]
    clashing = discreteness.exclusive[discreteness.clashes(values)]
    pair = clashing[values[clashing].min(axis=1).argmax()]
    larger_first = pair[np.argsort(-values[pair] / upper[pair])]
    return [(lower, changed(upper, column, 0)) for column in larger_first if lower[column] <= _POSITIVE]


def _without_ruled_out(discreteness: Discreteness, lower: Floats, upper: Floats) -> Floats:
    """Upper bounds, with 0 for a column whose partner has to be positive."""
    pairs, upper = discreteness.exclusive, upper.copy()
    upper[pairs[(lower[pairs[:, ::-1]] > _POSITIVE) & (lower[pairs] <= _POSITIVE)]] = 0
    return upper


def _add_hull_cuts(solver: highspy.Highs, pairs: Ints, upper: Floats) -> None:
    """first / its bound + second / its bound <= 1: the convex hull of the two choices."""
    count, bounds = len(pairs), upper[pairs]
    least = bounds.min(axis=1)
    solver.addRows(
        count,
        np.full(count, -np.inf),
        least,
        2 * count,
        np.arange(0, 2 * count, 2, dtype=np.int32),
        pairs.ravel().astype(np.int32),
        (least[:, None] / bounds).ravel(),
    )
