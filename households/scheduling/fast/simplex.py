"""A dual simplex method, and branch and cut around it, for the small programmes of homes with several devices.

It keeps the dense inverse of the basis, transposed, so a pivot takes microseconds and nothing is set up between solves.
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


class _Lines(NamedTuple):
    """A sparse matrix by columns or by rows, with room to add entries."""

    places: Ints
    """[lines, entries] unsigned, like every index here that can be, since Numba then checks for no negative."""
    values: Floats
    counts: Ints


class _Tableau(NamedTuple):
    by_column: _Lines
    by_row: _Lines
    """Without the columns that are fixed at the root."""
    lower: Floats
    upper: Floats
    values: Floats
    reduced_cost: Floats
    is_basic: Ints
    basis: Ints
    pivot_row: Floats
    """All zero between pivots."""
    pivot_column: Floats
    touched: Ints
    candidates: Ints


@inner
def _add(target: Floats, weight: float, source: Floats, count: int) -> None:
    for at in range(count):
        target[at] += weight * source[at]


@inner
def _move(lp: _Tableau, inverse: Floats, rows: int, column: int, value: float) -> float:
    """Give a column that is not basic a new value, which the basic ones follow. Returns the rise in cost."""
    change, through, entries = value - lp.values[column], lp.pivot_column, lp.by_column
    for row in range(rows):
        through[row] = 0
    for entry in range(entries.counts[column]):
        _add(through, entries.values[column, entry], inverse[entries.places[column, entry]], rows)
    for row in range(rows):
        lp.values[lp.basis[row]] -= through[row] * change
    lp.values[column] = value
    return float(change * lp.reduced_cost[column])


@inner
def _to_cheaper_bounds(lp: _Tableau, inverse: Floats, rows: int, columns: int) -> None:
    """Make the basis dual feasible, by moves that the basic columns follow."""
    values, entries, sums, basic = lp.values, lp.by_column, lp.pivot_row, lp.pivot_column
    for column in range(columns + rows):
        if not lp.is_basic[column]:
            cost = lp.reduced_cost[column]
            is_high = values[column] == lp.upper[column] if abs(cost) <= _ZERO else cost < 0
            change = (lp.upper[column] if is_high else lp.lower[column]) - values[column]
            if change:
                values[column] = lp.upper[column] if is_high else lp.lower[column]
                for entry in range(entries.counts[column]):
                    sums[entries.places[column, entry]] += entries.values[column, entry] * change
    for row in range(rows):
        basic[row] = 0
    for row in range(rows):
        if sums[row]:
            _add(basic, sums[row], inverse[row], rows)
            sums[row] = 0
    for row in range(rows):
        values[lp.basis[row]] -= basic[row]


@inner
def _price(lp: _Tableau, inverse: Floats, rows: int, row: int) -> int:
    """Fill in the pivot row, list the columns that are in it as `touched`, and count them."""
    alpha, entries, count = lp.pivot_row, lp.by_row, 0
    for at in range(rows):
        weight = inverse[at, np.uint64(row)]
        if abs(weight) > _ZERO:
            for entry in range(entries.counts[at]):
                column = entries.places[at, entry]
                if not lp.is_basic[column]:
                    lp.touched[count] = column
                    count += alpha[column] == 0
                    # A sum that cancels must not look untouched.
                    alpha[column] = (alpha[column] + weight * entries.values[at, entry]) or _ZERO**2
    return count


@inner
def _optimise(
    lp: _Tableau, inverse: Floats, rows: int, columns: int, cost: Floats, cut_off: float
) -> tuple[int, float]:
    """Pivot until the basis is feasible, or its cost, which only rises, reaches `cut_off`."""
    values, lower, upper, reduced_cost, alpha = lp.values, lp.lower, lp.upper, lp.reduced_cost, lp.pivot_row
    _to_cheaper_bounds(lp, inverse, rows, columns)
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
            return (_CUT_OFF if total >= cut_off else _OPTIMAL), total
        leaving, touched, count = lp.basis[row], lp.touched[: _price(lp, inverse, rows, row)], 0
        sign = 1.0 if values[leaving] > upper[leaving] else -1.0
        for moved in touched:
            target = upper[moved] if sign * alpha[moved] > 0 else lower[moved]
            if abs(alpha[moved]) > _LEAST_PIVOT and values[moved] != target:
                lp.candidates[count], count = moved, count + 1

        # The bound-flipping ratio test: cheaper columns go to their other bound until one can finish the move.
        entering, is_last = leaving, False
        while count > 0 and not is_last:
            best, least = 0, np.inf
            for at in range(count):
                ratio = (abs(reduced_cost[lp.candidates[at]]) + _ZERO) / abs(alpha[lp.candidates[at]])
                if ratio < least:
                    best, least = at, ratio
            entering, count = lp.candidates[best], count - 1
            lp.candidates[best] = lp.candidates[count]
            reach = abs(alpha[entering]) * (upper[entering] - lower[entering])
            target = upper[entering] if sign * alpha[entering] > 0 else lower[entering]
            is_last = reach >= excess - _FEASIBLE
            if is_last:
                target = values[entering] + sign * excess / alpha[entering]
            total, excess = total + _move(lp, inverse, rows, entering, target), excess - reach

        dual_step = reduced_cost[entering] / alpha[entering] if is_last else 0.0
        for moved in touched:
            reduced_cost[moved], alpha[moved] = reduced_cost[moved] - dual_step * alpha[moved], 0
        if not is_last:
            return _CUT_OFF, np.inf
        values[leaving] = upper[leaving] if sign > 0 else lower[leaving]
        reduced_cost[entering], reduced_cost[leaving] = 0.0, -dual_step
        for at in range(rows):
            if abs(inverse[at, row]) > _ZERO:
                weight = inverse[at, row] / lp.pivot_column[row]
                _add(inverse[at], -weight, lp.pivot_column, rows)
                inverse[at, row] = weight
        lp.basis[row], lp.is_basic[entering], lp.is_basic[leaving] = entering, 1, 0
    return _STALLED, total


@inner
def _append(lines: _Lines, line: int, place: int, value: float) -> None:
    lines.places[line, lines.counts[line]], lines.values[line, lines.counts[line]] = place, value
    lines.counts[line] += 1


@inner
def _add_entry(lp: _Tableau, column: int, row: int, value: float, may_move: bool) -> None:
    _append(lp.by_column, column, row, value)
    if may_move:
        _append(lp.by_row, row, column, value)


@inner
def _add_cut(lp: _Tableau, inverse: Floats, row: int, columns: int, pair: Ints, bounds: Floats) -> None:
    """A new last row, first / its bound + second / its bound <= 1: the tightest that either choice meets."""
    slack, least = columns + row, min(bounds[pair[0]], bounds[pair[1]])
    for other in range(row):
        inverse[row, other] = inverse[other, row] = 0
    inverse[row, row], lp.basis[row], lp.is_basic[slack] = -1, slack, 1
    lp.lower[slack], lp.upper[slack], lp.values[slack], lp.reduced_cost[slack] = 0, least, 0, 0
    _add_entry(lp, slack, row, -1.0, least > 0)
    for column in pair:
        weight = least / bounds[column]
        _add_entry(lp, column, row, weight, least > 0)
        lp.values[slack] += weight * lp.values[column]
        for other in range(row):
            if lp.basis[other] == column:
                for at in range(row):
                    inverse[at, row] += weight * inverse[at, other]


@inner
def _search(
    lp: _Tableau,
    inverse: Floats,
    sizes: tuple[int, int],
    cost: Floats,
    discreteness: tuple[Ints, Ints],
    root_upper: Floats,
    gap: float,
    max_nodes: int,
    path: Floats,
    best: Floats,
) -> float:
    """Depth first. A row of `path` has a column, its old bounds, the column of the other branch, and the cost."""
    (rows, columns), (pairs, integers), values = sizes, discreteness, lp.values
    depth, best_cost = 0, np.inf
    for node in range(max_nodes):
        cut_off = best_cost - (gap if node > _EXACT_NODES else _FEASIBLE)
        status, total = _optimise(lp, inverse, rows, columns, cost, cut_off)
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
                        _add_cut(lp, inverse, rows, columns, pair, root_upper)
                        rows += 1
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


@inner
def _is_discrete(values: Floats, discreteness: tuple[Ints, Ints]) -> bool:
    is_met = True
    for pair in discreteness[0]:
        is_met &= min(values[pair[0]], values[pair[1]]) <= _INTEGER
    for column in discreteness[1]:
        is_met &= not _INTEGER < values[column] < 1 - _INTEGER
    return is_met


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
    `discreteness` holds the exclusive pairs and the binary columns. `warm` is a basis, its transposed inverse
    and its values, and is replaced by those of this relaxation.
    """
    (starts, entry_rows, entry_values), (basis, inverse, values) = matrix, warm
    columns, rows = len(cost), len(basis)
    if inverse.shape != (rows, rows) or len(values) != len(lower) or len(lower) != columns + rows:
        raise ValueError("the warm start is of another programme")
    size = columns + 2 * rows
    reals, whole, counts = np.zeros((8, size)), np.zeros((4, size), np.uint64), np.zeros((3, size), np.int64)
    height, width = 0, 0
    for column in range(columns):
        height = max(height, starts[column + 1] - starts[column])
    for row in entry_rows:
        counts[2, row] += 1
        width = max(width, counts[2, row])
    # A column is in at most three exclusive pairs, each pair gets one cut, and each row has a slack.
    lp = _Tableau(
        _Lines(np.empty((size, height + 3), np.uint64), np.empty((size, height + 3)), counts[0]),
        _Lines(np.empty((2 * rows, width + 1), np.uint64), np.empty((2 * rows, width + 1)), counts[1]),
        reals[0], reals[1], reals[2], reals[3], whole[0], whole[1, : 2 * rows], reals[4], reals[5], whole[2], whole[3],
    )  # fmt: skip
    prices, sums, entries = reals[6], reals[7], lp.by_column
    for column in range(columns + rows):
        lp.lower[column], lp.upper[column] = max(lower[column], -_FAR), min(upper[column], _FAR)
        lp.values[column], may_move = values[column], lower[column] < upper[column]
        if column < columns:
            lp.reduced_cost[column] = cost[column]
            for entry in range(starts[column], starts[column + 1]):
                _add_entry(lp, column, entry_rows[entry], entry_values[entry], may_move)
        else:
            _add_entry(lp, column, column - columns, -1.0, may_move)
    for pair in discreteness[0]:
        for side in range(2):
            if lower[pair[side]] > _INTEGER >= lower[pair[1 - side]]:
                lp.upper[pair[1 - side]] = 0
    for row in range(rows):
        lp.basis[row], lp.is_basic[basis[row]], basic_cost = basis[row], 1, lp.reduced_cost[basis[row]]
        if basic_cost:
            for at in range(rows):
                prices[at] += basic_cost * inverse[at, row]
    for column in range(columns + rows):
        for entry in range(entries.counts[column]):
            lp.reduced_cost[column] -= prices[entries.places[column, entry]] * entries.values[column, entry]
        if lp.is_basic[column] and abs(lp.reduced_cost[column]) > _FEASIBLE:
            return np.inf

    if _optimise(lp, inverse, rows, columns, cost, np.inf)[0] != _OPTIMAL:
        return np.inf
    for row in range(rows):
        basis[row] = lp.basis[row]
    for column in range(columns + rows):
        solution[column] = values[column] = lp.values[column]
    open_gap = 0.0
    if not _is_discrete(values, discreteness):
        with_cuts, path = np.empty((2 * rows, 2 * rows)), np.empty((columns, 5))
        for row in range(rows):
            for at in range(rows):
                with_cuts[row, at] = inverse[row, at]
        sizes = rows, columns
        open_gap = _search(lp, with_cuts, sizes, cost, discreteness, upper, gap, max_nodes, path, solution)
        if open_gap == np.inf:
            return np.inf

    # Rounding builds up in the inverse, so the answer is checked against the matrix itself.
    for column in range(columns + rows):
        if abs(solution[column]) >= _FAR:
            return np.inf
        for entry in range(entries.counts[column]):
            sums[entries.places[column, entry]] += entries.values[column, entry] * solution[column]
    worst = 0.0
    for row in range(rows):
        worst = max(worst, abs(sums[row]))
    return open_gap if worst < 100 * _FEASIBLE else np.inf
