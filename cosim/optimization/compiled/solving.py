"""Solve a programme from a basis: pivot, search, and check the answer."""

from math import inf

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.jit import entry_point, inner, pasted
from cosim.optimization.compiled import loading
from cosim.optimization.compiled.basis_solves import MOST_UPDATES, mark
from cosim.optimization.compiled.branch_and_cut import Path, PseudoCosts, search
from cosim.optimization.compiled.cuts import LONGEST_CUT, MOST_PARTNERS, Root
from cosim.optimization.compiled.loading import (
    FAR,
    Given,
    Memory,
    load_bounds,
    load_choices,
    load_matrix,
    load_variables,
    new_tableau,
    reals,
    wholes,
    zeroed,
)
from cosim.optimization.compiled.machine import Pointer, address, ahead
from cosim.optimization.compiled.simplex import (
    COUNTS,
    FEASIBLE,
    OPTIMAL,
    VARIABLES,
    Tableau,
    optimise,
    renew_factors,
    reprice,
    settle,
)

_MOST_REPRICINGS = 3
_CUTS_A_PAIR = 2
_FILL_IN = 4
"""A basis whose factors are this many times the size of the matrix is left to HiGHS."""
_CONTINUOUS = np.zeros((0, 2), np.int64), np.zeros(0, np.int64)


def solve_from(
    status: Ints,
    entries: tuple[Ints, Ints, Floats],
    cost: Floats,
    bounds: tuple[Floats, Floats, Floats, Floats],
    discreteness: tuple[Ints, Ints] = _CONTINUOUS,
    gap: float = 0.0,
    max_nodes: int = 1,
) -> tuple[Floats, Floats, float]:
    """The columns, the relaxation's row duals, and 0 if they are within `gap` of the optimum, or else their gap.

    That is inf where nothing is proved, and the arrays then mean nothing. `status` is a basis, by columns and then
    rows, and is replaced by that of the relaxation. `entries` are the matrix's rows, columns and values. `bounds`
    are the columns' lower and upper, then the rows'. `discreteness` holds the exclusive pairs and the binaries.
    """
    columns, rows = len(cost), len(bounds[2])
    most_rows = rows + _CUTS_A_PAIR * len(discreteness[0]) * (rows > 0)
    size = columns + most_rows + len(discreteness[0]) + MOST_UPDATES
    room = _FILL_IN * len(entries[2]) + 2 * LONGEST_CUT * (most_rows + 3) + loading.CUTS_A_VARIABLE * size
    memory = (
        np.empty((loading.REAL_ARRAYS, size)),
        np.empty((loading.WHOLE_ARRAYS, size), np.int32),
        np.empty((loading.MATRICES, room), np.int32),
        np.empty((loading.MATRICES, room)),
        np.zeros(3 + COUNTS + most_rows // 64 + 1, np.int64),
    )
    # The solver reads these as plain memory.
    given = np.ascontiguousarray
    entries = given(entries[0], np.int32), given(entries[1], np.int32), given(entries[2], float)
    bounds = (
        given(bounds[0], float),
        given(bounds[1], float),
        given(bounds[2], float),
        given(bounds[3], float),
    )
    discreteness = given(discreteness[0], np.int64), given(discreteness[1], np.int64)
    cost, answer = given(cost, float), np.empty(columns + rows)
    open_gap = _solve(status, entries, cost, bounds, discreteness, gap, max_nodes, most_rows, memory, answer)
    return answer[:columns], answer[columns:], open_gap


@pasted
def _relax(lp: Tableau, root: Root, duals: Pointer) -> bool:
    """Pivot until freshly worked duals prove the optimum, and say whether they did."""
    for attempt in range(_MOST_REPRICINGS + 1):
        if reprice(lp, duals) and attempt:
            return True
        # Every value starts at 0, so the basic ones first have to make up for the fixed variables.
        for row in range(0 if attempt else root.rows):
            lp.vector[lp.factors.position_of_row[row]] = root.fixed[row]
            mark(lp.factors.marks, row)
        for variable in range(lp.counts[VARIABLES]):
            settle(lp, variable)
        if optimise(lp, inf) != OPTIMAL:
            break
    return False


@inner
def _is_sound(lp: Tableau, root: Root, values: Pointer) -> bool:
    """Rounding builds up in the factors, so an answer is checked against the matrix itself."""
    entries, is_sound = lp.by_row, True
    for row in range(root.rows):
        total = root.fixed[row]
        for entry in range(entries.starts[row], entries.ends[row]):
            total += entries.values[entry] * values[entries.places[entry]]
            is_sound &= abs(values[entries.places[entry]]) < FAR
        is_sound &= abs(total) < 100 * FEASIBLE
    return is_sound


@entry_point
def _solve(
    status: Ints,
    entries: tuple[Ints, Ints, Floats],
    cost: Floats,
    bounds: tuple[Floats, Floats, Floats, Floats],
    discreteness: tuple[Ints, Ints],
    gap: float,
    max_nodes: int,
    most_rows: int,
    tables: tuple[Floats, Ints, Ints, Floats, Ints],
    answer: Floats,
) -> float:
    (pairs, binaries), columns, rows, used = discreteness, len(cost), len(bounds[2]), address(tables[4])
    if not (
        len(status) == columns + rows
        and len(bounds[0]) == len(bounds[1]) == columns
        and len(bounds[3]) == rows
    ):
        raise ValueError("the basis or the bounds are of another programme")
    size, room = tables[0].shape[1], tables[2].shape[1]
    memory = Memory(
        address(tables[0]), address(tables[1]), address(tables[2]), address(tables[3]), size, room, used
    )
    lp = new_tableau(memory, ahead(used, 3), ahead(used, 3 + COUNTS), most_rows)
    given = Given(columns, rows, reals(memory), reals(memory), wholes(memory))
    path, best = Path(wholes(memory), wholes(memory), reals(memory), reals(memory)), reals(memory)
    searched = size * (len(pairs) + len(binaries) > 0)
    seen = PseudoCosts(zeroed(reals(memory), searched), zeroed(reals(memory), searched))
    partners = zeroed(wholes(memory), MOST_PARTNERS * size * (len(pairs) > 0))
    used[1] += MOST_PARTNERS - 1
    root = Root(rows, most_rows, reals(memory), reals(memory), zeroed(reals(memory), rows), partners)
    basis, found = address(status), address(answer)

    load_bounds(given, bounds, pairs)
    if not load_variables(lp, root, given, address(cost), basis):
        return inf
    load_matrix(lp, root, given, entries)
    choices = load_choices(memory, root, given, pairs, binaries)
    if used[0] > len(tables[0]) or used[1] > len(tables[1]) or used[2] > len(tables[2]):
        raise ValueError("the solver took more arrays than it was given")
    if not (renew_factors(lp) and _relax(lp, root, ahead(found, columns))):
        return inf
    for variable in range(columns + rows):
        if given.number[variable] >= 0:
            basis[variable] = lp.status[given.number[variable]]
    open_gap = search(lp, root, choices, path, seen, gap, max_nodes, best)
    if open_gap == inf or not _is_sound(lp, root, best):
        return inf
    for column in range(columns):
        found[column] = given.upper[column] if given.number[column] < 0 else best[given.number[column]]
    return open_gap
