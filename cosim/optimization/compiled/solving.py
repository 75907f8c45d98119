"""Solve a programme from a basis: leave out what is fixed, pivot, search, and check the answer."""

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.jit import entry_point, inner, subroutine
from cosim.optimization.compiled.basis_factors import MOST_UPDATES, Factors, Lines, mark
from cosim.optimization.compiled.branch_and_cut import INTEGER, search
from cosim.optimization.compiled.cuts import LONGEST_CUT, MOST_PARTNERS, Root, append
from cosim.optimization.compiled.simplex import (
    FEASIBLE,
    OPTIMAL,
    ROWS,
    VARIABLES,
    Tableau,
    optimise,
    renew_factors,
    reprice,
    settle,
)
from cosim.optimization.solver import BASIC

_FAR = 1e5
"""Stands in for a missing bound."""
_FIXED = 2**32 - 1
_MOST_REPRICINGS = 3
_CUTS_A_PAIR, _CUTS_A_VARIABLE = 2, 10


@inner
def _lay_out(lines: Lines, count: int, spare: int, extra: int) -> None:
    """`ends` holds the size of each line. Make them empty, with `extra` room, and add `spare` lines for one entry."""
    start = 0
    for line in range(count + spare + 1):
        size = lines.ends[line] + extra if line < count else 1
        lines.starts[line], lines.ends[line], start = start, start, start + size


@subroutine
def _load(
    lp: Tableau,
    entries: tuple[Ints, Ints, Floats],
    cost: Floats,
    given: Floats,
    status: Ints,
    number: Ints,
) -> bool:
    """Give a `number` to each variable that is basic or can move. Says whether there are enough basic ones.

    `given` has their lower and upper bounds, and gets what the others add to each row. Row i has a slack, variable
    `columns + i`, that equals the row's value.
    """
    (entry_rows, entry_columns, entry_values), by_column, by_row = entries, lp.by_column, lp.by_row
    columns, rows, count, basic, fixed = len(cost), lp.counts[ROWS], 0, 0, given[2]
    for variable in range(columns + rows):
        lower, upper, at = given[0, variable], given[1, variable], np.uint32(count)
        if not lower <= upper + INTEGER:
            return False
        lp.lower[at], lp.upper[at], lp.status[at] = min(lower, upper), upper, status[variable]
        lp.cost[at], lp.basis[np.uint32(min(basic, rows))] = cost[variable] if variable < columns else 0.0, at
        is_kept = (lower < upper) | (status[variable] == BASIC)
        number[variable] = at if is_kept else _FIXED
        count, basic = count + is_kept, basic + (status[variable] == BASIC)
    lp.counts[VARIABLES], cuts = count, len(lp.basis) - rows - 1
    for is_filling in range(2):
        for entry in range(len(entry_values) + rows):
            if entry < len(entry_values):
                row, variable, value = entry_rows[entry], entry_columns[entry], entry_values[entry]
            else:
                row = np.uint32(entry - len(entry_values))
                variable, value = np.uint32(columns + row), -1.0
            at = number[variable]
            if at == _FIXED:
                fixed[row] += value * given[1, variable] * is_filling
            elif is_filling:
                append(by_column, at, row, value)
                append(by_row, row, at, value)
            else:
                by_column.ends[at] += 1
                by_row.ends[row] += 1
        if not is_filling:
            _lay_out(by_column, count, cuts, _CUTS_A_VARIABLE * (cuts > 0))
            _lay_out(by_row, rows, 0 * cuts, 0 * cuts)
    return bool(basic == rows)


@inner
def _is_sound(lp: Tableau, values: Floats, fixed: Floats, rows: int) -> bool:
    """Rounding builds up in the factors, so an answer is checked against the matrix itself."""
    entries, is_sound = lp.by_row, True
    for row in range(rows):
        total = fixed[row]
        for entry in range(entries.starts[row], entries.ends[row]):
            total += entries.values[entry] * values[entries.places[entry]]
            is_sound &= abs(values[entries.places[entry]]) < _FAR
        is_sound &= abs(total) < 100 * FEASIBLE
    return is_sound


@entry_point
def solve_from(
    entries: tuple[Ints, Ints, Floats],
    cost: Floats,
    bounds: tuple[Floats, Floats, Floats, Floats],
    discreteness: tuple[Ints, Ints],
    gap: float,
    max_nodes: int,
    status: Ints,
    answer: Floats,
) -> float:
    """Fill in `answer`. Returns 0 if it is within `gap` of the optimum, inf if there is none, or else its gap.

    `entries` are the matrix's rows, columns and values. `bounds` are the columns' lower and upper, then the rows'.
    `discreteness` holds the exclusive pairs and the binary columns. `status` is a basis, by columns and then rows,
    and is replaced by that of the relaxation. `answer` is the columns' values and then the relaxation's row duals.
    """
    (pairs, binaries), columns, rows = discreteness, len(cost), len(bounds[2])
    if not len(status) == len(answer) == columns + rows:
        raise ValueError("the basis is of another programme")
    most_rows = rows + _CUTS_A_PAIR * len(pairs) + 1
    size, room = (
        columns + most_rows + MOST_UPDATES,
        4 * len(entries[2]) + 2 * LONGEST_CUT * most_rows + _CUTS_A_VARIABLE * columns,
    )
    reals, whole = np.zeros((11, size)), np.zeros((13, size), np.uint32)
    places, values = np.empty((7, room), np.uint32), np.empty((7, room))
    work, space = np.empty((13, size), np.uint32), np.empty((11, size))
    counts = np.zeros((2, most_rows // 64 + 6), np.int64)
    marks = counts[1][: most_rows // 64 + 1]
    factors = Factors(work[6:11], places, values, space[7], work[11], work[12], marks)
    lp = Tableau(
        Lines(whole[0], whole[1], places[5], values[5]), Lines(whole[2], whole[3], places[6], values[6]),
        reals[3], reals[4], reals[5], reals[6], reals[7], space[8], reals[8], reals[9],
        whole[4], whole[5][:most_rows], whole[6], whole[7], whole[8], whole[9], counts[0], reals[10], space[9], work,
    )  # fmt: skip
    lower, upper, fixed, number = reals[0], reals[1], reals[2], whole[10]
    for column in range(columns):
        lower[column], upper[column] = max(bounds[0][column], -_FAR), min(bounds[1][column], _FAR)
    for row in range(rows):
        lower[columns + row], upper[columns + row] = max(bounds[2][row], -_FAR), min(bounds[3][row], _FAR)
    for pair in range(len(pairs)):
        for side in range(2):
            if lower[pairs[pair, side]] > INTEGER:
                upper[pairs[pair, 1 - side]] = 0
    lp.counts[ROWS] = rows
    if not _load(lp, entries, cost, reals, status, number) or not renew_factors(lp, factors):
        return np.inf

    variables = lp.counts[VARIABLES]
    for variable in range(variables):
        lp.weight[variable], space[10, variable], space[6, variable] = (
            1,
            lp.lower[variable],
            lp.upper[variable],
        )
    for attempt in range(_MOST_REPRICINGS + 1):
        if reprice(lp, factors, answer[columns:]) and attempt:
            break
        for row in range(0 if attempt else rows):
            lp.vector[factors.position_of_row[row]] = fixed[row]
            mark(marks, row)
        for variable in range(variables):
            settle(lp, factors, variable)
        if attempt == _MOST_REPRICINGS or optimise(lp, factors, np.inf) != OPTIMAL:
            return np.inf
    for variable in range(columns + rows):
        if number[variable] != _FIXED:
            status[variable] = lp.status[number[variable]]

    firsts, seconds, kept_pairs, kept_binaries = whole[11], whole[12], 0, 0
    for pair in range(len(pairs)):
        firsts[kept_pairs], seconds[kept_pairs] = number[pairs[pair, 0]], number[pairs[pair, 1]]
        kept_pairs += min(upper[pairs[pair, 0]], upper[pairs[pair, 1]]) > INTEGER
    for column in binaries:
        firsts[kept_pairs + kept_binaries] = number[column]
        kept_binaries += number[column] != _FIXED
    rules = firsts[:kept_pairs], seconds[:kept_pairs], firsts[kept_pairs : kept_pairs + kept_binaries]
    root = Root(
        rows,
        space[10],
        space[6],
        fixed,
        np.zeros((1, MOST_PARTNERS * variables * (kept_pairs > 0)), np.uint32)[0],
    )
    for pair in range(kept_pairs):
        for side in range(2):
            at = MOST_PARTNERS * whole[11 + side, pair]
            for free in range(at, at + MOST_PARTNERS):
                if not root.partners[free]:
                    root.partners[free] = whole[12 - side, pair] + 1
                    break
    open_gap = search(lp, factors, root, rules, gap, max_nodes, space)
    if open_gap == np.inf or not _is_sound(lp, space[5], fixed, rows):
        return np.inf
    for column in range(columns):
        answer[column] = upper[column] if number[column] == _FIXED else space[5, number[column]]
    return open_gap
