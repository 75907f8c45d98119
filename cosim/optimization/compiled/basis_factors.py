"""The sparse factors of a simplex basis, B = L D U, and solves with them that touch only what is not zero.

Rows and basic columns are numbered by position, which is the order of pivoting. Changes of basis are kept in
product form until the next factorisation.
"""

from typing import NamedTuple

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.jit import highest_bit, inner, lowest_bit, subroutine

MOST_UPDATES = 100
_L, _U, _L_BY_ROW, _U_BY_ROW, _UPDATES = range(5)
_ZERO = 1e-14
_LEAST_PIVOT = 1e-9
_PIVOT_SHARE = 0.1
"""Threshold pivoting: of the largest entry that a column offers."""


class Lines(NamedTuple):
    """A sparse matrix by columns or by rows. Its indices are unsigned, so Numba checks for no negative."""

    starts: Ints
    ends: Ints
    places: Ints
    values: Floats


class Factors(NamedTuple):
    """`starts`, `places` and `values` have a row for each triangle, by column and by row, and for the updates."""

    starts: Ints
    places: Ints
    values: Floats
    reciprocal: Floats
    """Of the diagonal."""
    row_at: Ints
    position_of_row: Ints
    marks: Ints
    """A bit for each position of the vector in hand that may not be zero."""


@inner
def mark(marks: Ints, position: int) -> None:
    marks[np.uint64(position) >> np.uint64(6)] |= 1 << (np.int64(position) & 63)


@inner
def _sweep(factors: Factors, part: int, vector: Floats, is_first: bool, is_downwards: bool) -> None:
    """Solve with one triangle, which has a unit diagonal. The first of the two also divides by D."""
    starts, places, values, marks = (
        factors.starts[part],
        factors.places[part],
        factors.values[part],
        factors.marks,
    )
    for count in range(len(marks)):
        word, seen = np.uint64(len(marks) - 1 - count if is_downwards else count), 0
        while marks[word] & ~seen:
            waiting = marks[word] & ~seen
            bit = highest_bit(waiting) if is_downwards else lowest_bit(waiting)
            position, seen = np.uint32(64 * np.int64(word) + bit), seen | 1 << bit
            value = vector[position]
            if abs(value) > _ZERO:
                for entry in range(starts[position], starts[position + np.uint32(1)]):
                    vector[places[entry]] -= values[entry] * value
                    mark(marks, places[entry])
            if is_first:
                vector[position] = value * factors.reciprocal[position]


@inner
def _gather(marks: Ints, vector: Floats, found: Ints) -> int:
    count = 0
    for word in range(len(marks)):
        waiting, marks[word] = marks[word], 0
        while waiting:
            position, waiting = np.uint32(64 * word + lowest_bit(waiting)), waiting & (waiting - 1)
            is_kept = abs(vector[position]) > _ZERO
            found[np.uint32(count)], vector[position] = position, vector[position] * is_kept
            count += is_kept
    return count


@subroutine
def solve_column(factors: Factors, updates: int, vector: Floats, found: Ints) -> int:
    """FTRAN: replace the marked `vector` by B⁻¹ times it. Lists the positions left in `found`, and counts them."""
    _sweep(factors, _L, vector, True, False)
    _sweep(factors, _U, vector, False, True)
    starts, places, values = factors.starts[_UPDATES], factors.places[_UPDATES], factors.values[_UPDATES]
    for update in range(updates):
        first = starts[update]
        value = vector[places[first]]
        if abs(value) > _ZERO:
            vector[places[first]] = value = value * values[first]
            for entry in range(first + np.uint32(1), starts[update + 1]):
                vector[places[entry]] -= values[entry] * value
                mark(factors.marks, places[entry])
    return _gather(factors.marks, vector, found)


@subroutine
def solve_row(factors: Factors, updates: int, vector: Floats, found: Ints) -> int:
    """BTRAN: the same with the transpose."""
    starts, places, values = factors.starts[_UPDATES], factors.places[_UPDATES], factors.values[_UPDATES]
    for update in range(updates - 1, -1, -1):
        first = starts[update]
        value = vector[places[first]]
        for entry in range(first + np.uint32(1), starts[update + 1]):
            value -= values[entry] * vector[places[entry]]
        vector[places[first]] = value * values[first]
        if value:
            mark(factors.marks, places[first])
    _sweep(factors, _U_BY_ROW, vector, True, False)
    _sweep(factors, _L_BY_ROW, vector, False, True)
    return _gather(factors.marks, vector, found)


@inner
def add_update(factors: Factors, updates: int, position: int, column: Floats, found: Ints) -> int:
    """Put a solved column in the basis. Returns how many entries all updates hold, or -1 if no more would fit."""
    places, values, entry = (
        factors.places[_UPDATES],
        factors.values[_UPDATES],
        factors.starts[_UPDATES, updates],
    )
    places[entry], values[entry] = position, 1 / column[position]
    end = entry + 1
    for other in found:
        places[np.uint32(end)], values[np.uint32(end)] = other, column[other]
        end += other != position
    factors.starts[_UPDATES, updates + 1] = end
    return -1 if updates + 1 == MOST_UPDATES or end + len(column) >= len(places) else int(end)


@inner
def _choose_order(factors: Factors, matrix: Lines, basis: Ints, work: Ints) -> tuple[int, int]:
    """Fill `work[0]` with the basic columns in the order of pivoting: row singletons, column singletons, the rest.

    Returns where the last two groups begin. Only the singletons are given their rows.
    """
    rows, position_of_row = len(basis), factors.position_of_row
    order, in_row, sums, in_column, queue, row_ends = work[0], work[1], work[2], work[3], work[4], work[5]
    for row in range(rows):
        in_row[row], sums[row], position_of_row[row] = 0, 0, rows
    for old in range(rows):
        in_column[old] = matrix.ends[basis[old]] - matrix.starts[basis[old]]
        for entry in range(matrix.starts[basis[old]], matrix.ends[basis[old]]):
            in_row[matrix.places[entry]] += 1
            sums[matrix.places[entry]] += old
    queued = done = 0
    for row in range(rows):
        queue[queued], queued = row, queued + (in_row[row] == 1)
    while queued:
        row, queued = queue[queued - 1], queued - 1
        if in_row[row] == 1:
            old = sums[row]
            order[done], factors.row_at[done], position_of_row[row] = basis[old], row, done
            in_column[old], done = 0, done + 1
            for entry in range(matrix.starts[basis[old]], matrix.ends[basis[old]]):
                other = matrix.places[entry]
                in_row[other], sums[other] = in_row[other] - 1, sums[other] - old
                queue[queued], queued = other, queued + (in_row[other] == 1)
    first_by_column, by_row, total = done, factors.places[_L_BY_ROW], 0
    for row in range(rows):
        row_ends[row], total = total, total + in_row[row]
    for old in range(rows):
        if in_column[old]:
            queue[queued], queued = old, queued + (in_column[old] == 1)
            for entry in range(matrix.starts[basis[old]], matrix.ends[basis[old]]):
                by_row[row_ends[matrix.places[entry]]] = old
                row_ends[matrix.places[entry]] += 1
    while queued:
        old, queued = queue[queued - 1], queued - 1
        for entry in range(matrix.starts[basis[old]], matrix.ends[basis[old]]):
            row = matrix.places[entry]
            if position_of_row[row] == rows:
                order[done], factors.row_at[done], position_of_row[row], done = (
                    basis[old],
                    row,
                    done,
                    done + 1,
                )
                for other in by_row[row_ends[row] - in_row[row] : row_ends[row]]:
                    in_column[other] -= 1
                    queue[queued], queued = other, queued + (in_column[other] == 1)
    first_of_rest, most = done, 2
    while done < rows and most <= 2 * rows:
        for old in range(rows):
            if most // 2 < in_column[old] <= most:
                order[done], done = basis[old], done + 1
        most *= 2
    return first_by_column, first_of_rest if done == rows else -1


@inner
def _eliminate(
    factors: Factors, matrix: Lines, rows: int, position: int, vector: Floats, work: Ints
) -> float:
    """One step of left-looking elimination, which finds this position's row. Returns the pivot, or 0 for none."""
    column, marks, position_of_row = work[0, position], factors.marks, factors.position_of_row
    in_row, touched, stamp, count = work[1], work[2], work[3], 0
    starts, places, values = factors.starts, factors.places, factors.values
    source_places, source_values = matrix.places, matrix.values
    first, end, value, word, upper_end = (
        matrix.starts[column],
        matrix.ends[column],
        -1.0,
        0,
        starts[_U, position] + 0,
    )
    while True:
        for entry in range(first, end):
            row = source_places[entry]
            vector[row] -= source_values[entry] * value
            if position_of_row[row] < rows:
                mark(marks, position_of_row[row])
            elif stamp[row] != rows + 1 + position:
                touched[count], stamp[row], count = row, rows + 1 + position, count + 1
        while word < len(marks) and not marks[word]:
            word += 1
        if word == len(marks):
            break
        earlier, marks[word] = 64 * word + lowest_bit(marks[word]), marks[word] & (marks[word] - 1)
        value, vector[factors.row_at[earlier]] = vector[factors.row_at[earlier]], 0
        source_places, source_values, first, end = (
            places[_L],
            values[_L],
            starts[_L, earlier],
            starts[_L, earlier],
        )
        if abs(value) > _ZERO:
            places[_U, upper_end], values[_U, upper_end] = earlier, value * factors.reciprocal[earlier]
            upper_end, end = upper_end + 1, starts[_L, earlier + 1]
    largest, best, pivot = 0.0, 0, 0.0
    for row in touched[:count]:
        largest = max(largest, abs(vector[row]))
    for row in touched[:count]:
        if abs(vector[row]) >= _PIVOT_SHARE * largest and (not pivot or in_row[row] < in_row[best]):
            best, pivot = row, vector[row]
    lower_end = starts[_L, position] + 0
    for row in touched[:count]:
        places[_L, lower_end], values[_L, lower_end] = row, vector[row] / pivot
        lower_end += row != best and abs(vector[row]) > _ZERO
        vector[row] = 0
    starts[_L, position + 1], starts[_U, position + 1] = lower_end, upper_end
    factors.row_at[position], position_of_row[best] = best, position
    return pivot


@inner
def _transpose(factors: Factors, part: int, rows: int) -> None:
    starts, places, values, ends = (
        factors.starts[part],
        factors.places,
        factors.values,
        factors.starts[part + 2],
    )
    for position in range(rows + 1):
        ends[position] = 0
    for entry in range(starts[rows]):
        ends[places[part, entry]] += 1
    for position in range(rows):
        ends[position + 1] += ends[position]
    for position in range(rows):
        for entry in range(starts[position], starts[position + 1]):
            ends[places[part, entry]] -= 1
            place = ends[places[part, entry]]
            places[part + 2, place], values[part + 2, place] = position, values[part, entry]


@subroutine
def factorise(factors: Factors, matrix: Lines, basis: Ints, vector: Floats, work: Ints) -> int:
    """Put `basis` in the order of its positions. Returns the entries held, or -1 if it is singular or too dense.

    `vector` is zero before and after.
    """
    rows, starts, places, values = len(basis), factors.starts, factors.places, factors.values
    first_by_column, first_of_rest = _choose_order(factors, matrix, basis, work)
    if first_of_rest < 0:
        return -1
    starts[_L, 0] = starts[_U, 0] = starts[_UPDATES, 0] = 0
    for position in range(rows):
        column, pivot = work[0, position], 0.0
        if max(starts[_L, position], starts[_U, position]) + rows >= places.shape[1]:
            return -1
        if position < first_of_rest:
            part = _L if position < first_by_column else _U
            end = starts[part, position] + 0
            for entry in range(matrix.starts[column], matrix.ends[column]):
                row, value = matrix.places[entry], matrix.values[entry]
                if row == factors.row_at[position]:
                    pivot = value
                    continue
                if part == _U:
                    row = factors.position_of_row[row]
                    value *= factors.reciprocal[row]
                places[part, end], values[part, end], end = row, value, end + 1
            starts[part, position + 1], starts[1 - part, position + 1] = end, starts[1 - part, position]
            for entry in range(starts[_L, position], starts[_L, position + 1]):
                values[_L, entry] /= pivot
        else:
            pivot = _eliminate(factors, matrix, rows, position, vector, work)
        if not abs(pivot) > _LEAST_PIVOT:
            return -1
        basis[position], factors.reciprocal[position] = column, 1 / pivot
    for entry in range(starts[_L, rows]):
        places[_L, entry] = factors.position_of_row[places[_L, entry]]
    for part in (_L, _U):
        _transpose(factors, part, rows)
    return int(starts[_L, rows] + starts[_U, rows] + rows)
