"""A dual simplex method, and branch and cut around it, for the small programmes of homes with several devices.

It keeps the dense inverse of the basis, so a pivot takes microseconds and nothing is set up between solves.
Every variable has two finite bounds, which makes any basis dual feasible: a change of costs, of bounds or of
node is met by moving variables to their other bound and pivoting on. Row i has a slack, column `columns + i`,
that equals the row's value. Whatever is not proved here is left to HiGHS.
"""

from typing import NamedTuple

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.jit import entry_point, inner

_FEASIBLE = 1e-9
_INTEGER = 1e-6
_LEAST_PIVOT = 1e-7
_ZERO = 1e-13
_FAR = 1e5
"""Stands in for a missing bound."""
_EXACT_NODES = 30
"""No gap is allowed until this many nodes have been searched, so that tie-breaks decide wherever that is quick."""
_OPTIMAL, _CUT_OFF, _STALLED = range(3)


class _Tableau(NamedTuple):
    entry_rows: Ints
    """[columns, entries] with `entry_values` and `entries`, the matrix by column."""
    entry_values: Floats
    entries: Ints
    lower: Floats
    upper: Floats
    values: Floats
    reduced_cost: Floats
    is_basic: Ints
    basis: Ints
    inverse: Floats
    movable: Ints
    """The columns that are not fixed at the root."""
    pivot_row: Floats
    pivot_column: Floats
    candidates: Ints


@inner
def _move(lp: _Tableau, rows: int, column: int, value: float) -> float:
    """Give a column that is not basic a new value, which the basic ones follow. Returns the rise in cost."""
    change, through = value - lp.values[column], lp.pivot_column
    for row in range(rows):
        through[row] = 0
    for entry in range(lp.entries[column]):
        at, weight = lp.entry_rows[column, entry], lp.entry_values[column, entry]
        for row in range(rows):
            through[row] += lp.inverse[row, at] * weight
    for row in range(rows):
        lp.values[lp.basis[row]] -= through[row] * change
    lp.values[column] = value
    return float(change * lp.reduced_cost[column])


@inner
def _times_column(lp: _Tableau, by_row: Floats, column: int) -> float:
    total = 0.0
    for entry in range(lp.entries[column]):
        total += by_row[lp.entry_rows[column, entry]] * lp.entry_values[column, entry]
    return total


@inner
def _subtract(target: Floats, weight: float, source: Floats, count: int) -> None:
    for at in range(count):
        target[at] -= weight * source[at]


@inner
def _optimise(
    lp: _Tableau, rows: int, columns: int, movable: int, cost: Floats, cut_off: float
) -> tuple[int, float]:
    """Pivot until the basis is feasible, or its cost, which only rises, reaches `cut_off`."""
    values, lower, upper, reduced_cost, alpha = lp.values, lp.lower, lp.upper, lp.reduced_cost, lp.pivot_row
    for column in range(columns + rows):
        if not lp.is_basic[column]:
            is_tied = abs(reduced_cost[column]) <= _ZERO
            is_high = values[column] == upper[column] if is_tied else reduced_cost[column] < 0
            bound = upper[column] if is_high else lower[column]
            if bound != values[column]:
                _move(lp, rows, column, bound)
    total = 0.0
    for column in range(columns):
        total += cost[column] * values[column]

    for _ in range(20 * rows):
        row, excess = -1, _FEASIBLE
        for other in range(rows):
            basic = lp.basis[other]
            outside = max(lower[basic] - values[basic], values[basic] - upper[basic])
            if outside > excess:
                row, excess = other, outside
        if total >= cut_off or row < 0:
            return _CUT_OFF if total >= cut_off else _OPTIMAL, total
        leaving, inverse_row, count = lp.basis[row], lp.inverse[row], 0
        sign = 1.0 if values[leaving] > upper[leaving] else -1.0
        for column in lp.movable[:movable]:
            alpha[column] = 0.0 if lp.is_basic[column] else _times_column(lp, inverse_row, column)
            target = upper[column] if sign * alpha[column] > 0 else lower[column]
            if abs(alpha[column]) > _LEAST_PIVOT and values[column] != target:
                lp.candidates[count], count = column, count + 1

        # The bound-flipping ratio test: cheaper columns go to their other bound until one can finish the move.
        while True:
            if not count:
                return _CUT_OFF, np.inf
            best, least = 0, np.inf
            for at in range(count):
                ratio = (abs(reduced_cost[lp.candidates[at]]) + _ZERO) / abs(alpha[lp.candidates[at]])
                if ratio < least:
                    best, least = at, ratio
            entering, count = lp.candidates[best], count - 1
            lp.candidates[best] = lp.candidates[count]
            reach = abs(alpha[entering]) * (upper[entering] - lower[entering])
            if reach >= excess - _FEASIBLE:
                break
            total += _move(
                lp, rows, entering, upper[entering] if sign * alpha[entering] > 0 else lower[entering]
            )
            excess -= reach
        total += _move(lp, rows, entering, values[entering] + sign * excess / alpha[entering])
        values[leaving] = upper[leaving] if sign > 0 else lower[leaving]

        dual_step = reduced_cost[entering] / alpha[entering]
        for column in lp.movable[:movable]:
            reduced_cost[column] -= dual_step * alpha[column]
        reduced_cost[entering], reduced_cost[leaving] = 0.0, -dual_step
        scale = 1 / lp.pivot_column[row]
        for at in range(rows):
            inverse_row[at] *= scale
        for other in range(rows):
            if other != row and abs(lp.pivot_column[other]) > _ZERO:
                _subtract(lp.inverse[other], lp.pivot_column[other], inverse_row, rows)
        lp.basis[row], lp.is_basic[entering], lp.is_basic[leaving] = entering, 1, 0
    return _STALLED, total


@inner
def _add_entry(lp: _Tableau, column: int, row: int, value: float) -> None:
    lp.entry_rows[column, lp.entries[column]], lp.entry_values[column, lp.entries[column]] = row, value
    lp.entries[column] += 1


@inner
def _add_cut(lp: _Tableau, row: int, columns: int, pair: Ints, bounds: Floats) -> None:
    """A new last row, first / its bound + second / its bound <= 1: the tightest that either choice meets."""
    slack, least = columns + row, min(bounds[pair[0]], bounds[pair[1]])
    for other in range(row):
        lp.inverse[row, other] = lp.inverse[other, row] = 0
    lp.inverse[row, row], lp.basis[row], lp.is_basic[slack], lp.entries[slack] = -1, slack, 1, 0
    lp.lower[slack], lp.upper[slack], lp.values[slack], lp.reduced_cost[slack] = 0, least, 0, 0
    _add_entry(lp, slack, row, -1.0)
    for column in pair:
        weight = least / bounds[column]
        _add_entry(lp, column, row, weight)
        lp.values[slack] += weight * lp.values[column]
        for other in range(row):
            if lp.basis[other] == column:
                _subtract(lp.inverse[row], -weight, lp.inverse[other], row)


@inner
def _search(
    lp: _Tableau,
    sizes: tuple[int, int, int],
    cost: Floats,
    discreteness: tuple[Ints, Ints],
    root_upper: Floats,
    gap: float,
    max_nodes: int,
    path: Floats,
    best: Floats,
) -> float:
    """Depth first. A row of `path` has a column, its old bounds, the column of the other branch, and the cost."""
    (rows, columns, movable), (pairs, integers), values = sizes, discreteness, lp.values
    depth, best_cost = 0, np.inf
    for node in range(max_nodes):
        cut_off = best_cost - (gap if node > _EXACT_NODES else _FEASIBLE)
        status, total = _optimise(lp, rows, columns, movable, cost, cut_off)
        if status == _STALLED or depth == len(path):
            return np.inf
        if status == _OPTIMAL:
            column, other, score, rows_before = -1, -1, _INTEGER, rows
            for pair in pairs:
                overlap = min(values[pair[0]], values[pair[1]])
                if overlap > _INTEGER:
                    first, second = (
                        values[pair[0]] / root_upper[pair[0]],
                        values[pair[1]] / root_upper[pair[1]],
                    )
                    if (first + second - 1) * overlap > _INTEGER and rows < len(lp.basis):
                        _add_cut(lp, rows, columns, pair, root_upper)
                        lp.movable[movable], rows, movable = columns + rows, rows + 1, movable + 1
                    if overlap > score:
                        score = overlap
                        column, other = (pair[0], pair[1]) if first < second else (pair[1], pair[0])
            if rows > rows_before:
                continue
            score, is_integer = _INTEGER, False
            for candidate in integers:
                if score < values[candidate] < 1 - _INTEGER:
                    column, other, score, is_integer = candidate, candidate, values[candidate], True
            if column >= 0:
                path[depth, 0], path[depth, 1], path[depth, 2] = column, lp.lower[column], lp.upper[column]
                path[depth, 3], path[depth, 4], depth = other, total, depth + 1
                lp.lower[column] = lp.upper[column] = 1.0 if is_integer else 0.0
                continue
            best_cost = total
            for column in range(len(best)):
                best[column] = values[column]
        while True:
            if not depth:
                return 0.0 if best_cost < np.inf else np.inf
            turn = path[depth - 1]
            column, other = int(turn[0]), int(turn[3])
            lp.lower[column], lp.upper[column] = turn[1], turn[2]
            if other >= 0 and turn[4] < min(cut_off, best_cost - _FEASIBLE):
                turn[0], turn[1], turn[2], turn[3] = other, lp.lower[other], lp.upper[other], -1
                lp.lower[other] = lp.upper[other] = 0.0
                break
            depth -= 1
    return max(best_cost - path[0, 4], 0.0) if depth else np.inf


@entry_point
def solve_small(
    matrix: tuple[Ints, Ints, Floats],
    cost: Floats,
    lower: Floats,
    upper: Floats,
    discreteness: tuple[Ints, Ints],
    gap: float,
    max_nodes: int,
    warm: tuple[Ints, Floats, Floats],
    solution: Floats,
) -> float:
    """Fill in `solution`. Returns 0 if it is within `gap` of the optimum, inf if there is none, or else its gap.

    `matrix` is in compressed columns. The bounds and `solution` cover the columns and then the rows.
    `discreteness` holds the exclusive pairs and the binary columns. `warm` is a basis, its inverse and its
    values, and is replaced by those of this relaxation.
    """
    (starts, entry_rows, entry_values), (basis, inverse, values) = matrix, warm
    columns, rows = len(cost), len(basis)
    most_rows, width = 2 * rows, 0
    for column in range(columns):
        width = max(width, starts[column + 1] - starts[column])
    # A column is in at most three exclusive pairs, and each pair gets one cut.
    size, width = columns + most_rows, width + 3
    reals, whole = np.empty((7, size)), np.empty((5, size), np.int64)
    lp = _Tableau(
        np.empty((size, width), np.int64), np.empty((size, width)), whole[0],
        reals[0], reals[1], reals[2], reals[3], whole[1], whole[2, :most_rows], np.empty((most_rows, most_rows)),
        whole[3], reals[4], reals[5], whole[4],
    )  # fmt: skip
    prices, movable = reals[6], 0
    for column in range(columns + rows):
        lp.lower[column], lp.upper[column] = max(lower[column], -_FAR), min(upper[column], _FAR)
        lp.values[column], lp.is_basic[column], lp.entries[column], prices[column] = values[column], 0, 0, 0
        if column < columns:
            for entry in range(starts[column], starts[column + 1]):
                _add_entry(lp, column, entry_rows[entry], entry_values[entry])
        else:
            _add_entry(lp, column, column - columns, -1.0)
        if lower[column] < upper[column]:
            lp.movable[movable], movable = column, movable + 1
    for pair in discreteness[0]:
        for side in range(2):
            if lower[pair[side]] > _INTEGER >= lower[pair[1 - side]]:
                lp.upper[pair[1 - side]] = 0
    for row in range(rows):
        lp.basis[row], lp.is_basic[basis[row]] = basis[row], 1
        for at in range(rows):
            lp.inverse[row, at] = inverse[row, at]
        if basis[row] < columns:
            _subtract(prices, cost[basis[row]], inverse[row], rows)
    for column in range(columns + rows):
        lp.reduced_cost[column] = _times_column(lp, prices, column) + (
            cost[column] if column < columns else 0
        )
        if lp.is_basic[column] and abs(lp.reduced_cost[column]) > _FEASIBLE:
            return np.inf

    if _optimise(lp, rows, columns, movable, cost, np.inf)[0] != _OPTIMAL:
        return np.inf
    for row in range(rows):
        basis[row], prices[row] = lp.basis[row], 0
        for at in range(rows):
            inverse[row, at] = lp.inverse[row, at]
    for column in range(columns + rows):
        values[column] = lp.values[column]
    path = np.empty((columns, 5))
    open_gap = _search(
        lp, (rows, columns, movable), cost, discreteness, upper, gap, max_nodes, path, solution
    )
    if open_gap == np.inf:
        return np.inf

    # Rounding builds up in the inverse, so the answer is checked against the matrix itself.
    for column in range(columns + rows):
        if abs(solution[column]) >= _FAR:
            return np.inf
        for entry in range(lp.entries[column]):
            prices[lp.entry_rows[column, entry]] += lp.entry_values[column, entry] * solution[column]
    worst = 0.0
    for row in range(rows):
        worst = max(worst, abs(prices[row]))
    return open_gap if worst < 100 * _FEASIBLE else np.inf
