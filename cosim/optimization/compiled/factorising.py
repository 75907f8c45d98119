"""The sparse LU factorisation of a basis. Most of it is triangular, and the rest is eliminated column by column."""

from typing import NamedTuple

from cosim.jit import inner, pasted, subroutine
from cosim.optimization.compiled.basis_solves import ZERO, Factors, Lines, mark
from cosim.optimization.compiled.machine import Pointer, lowest_bit

_LEAST_PIVOT = 1e-9
_PIVOT_SHARE = 0.1
"""Threshold pivoting: of the largest entry that a column offers."""


class Scratch(NamedTuple):
    """Whole numbers by row or by basic column."""

    order: Pointer
    """The variable at each position."""
    in_row: Pointer
    in_column: Pointer
    """Counts of the entries that no pivot has taken."""
    queue: Pointer
    notes: Pointer


@inner
def _pivot_on(factors: Factors, row: int, position: int) -> None:
    factors.row_at[position], factors.position_of_row[row] = row, position


@inner
def _row_singletons(factors: Factors, matrix: Lines, basis: Pointer, rows: int, work: Scratch) -> int:
    """Pivot on each row that has one entry left, and count them. The XOR of its columns then names that one."""
    in_row, sums, queue, queued, done = work.in_row, work.notes, work.queue, 0, 0
    for row in range(rows):
        in_row[row], sums[row], factors.position_of_row[row] = 0, 0, rows
    for column in range(rows):
        work.in_column[column] = matrix.ends[basis[column]] - matrix.starts[basis[column]]
        for entry in range(matrix.starts[basis[column]], matrix.ends[basis[column]]):
            in_row[matrix.places[entry]] += 1
            sums[matrix.places[entry]] ^= column
    for row in range(rows):
        queue[queued], queued = row, queued + (in_row[row] == 1)
    while queued:
        queued -= 1
        if in_row[queue[queued]] == 1:
            column = sums[queue[queued]]
            _pivot_on(factors, queue[queued], done)
            work.order[done], work.in_column[column], done = basis[column], 0, done + 1
            for entry in range(matrix.starts[basis[column]], matrix.ends[basis[column]]):
                row = matrix.places[entry]
                in_row[row], sums[row] = in_row[row] - 1, sums[row] ^ column
                queue[queued], queued = row, queued + (in_row[row] == 1)
    return done


@inner
def _column_singletons(
    factors: Factors, matrix: Lines, basis: Pointer, rows: int, work: Scratch, done: int
) -> int:
    """The same for the columns that are left."""
    in_column, row_ends, queue, queued, total = work.in_column, work.notes, work.queue, 0, 0
    by_row = factors.updates.places  # There are no updates to keep.
    for row in range(rows):
        row_ends[row], total = total, total + work.in_row[row]
    for column in range(rows):
        if in_column[column]:
            queue[queued], queued = column, queued + (in_column[column] == 1)
            for entry in range(matrix.starts[basis[column]], matrix.ends[basis[column]]):
                by_row[row_ends[matrix.places[entry]]] = column
                row_ends[matrix.places[entry]] += 1
    while queued:
        variable, queued = basis[queue[queued - 1]], queued - 1
        for entry in range(matrix.starts[variable], matrix.ends[variable]):
            row = matrix.places[entry]
            if factors.position_of_row[row] == rows:
                _pivot_on(factors, row, done)
                work.order[done], done = variable, done + 1
                for at in range(row_ends[row] - work.in_row[row], row_ends[row]):
                    in_column[by_row[at]] -= 1
                    queue[queued], queued = by_row[at], queued + (in_column[by_row[at]] == 1)
    return done


@inner
def _copy_singleton(factors: Factors, matrix: Lines, variable: int, position: int, is_upper: bool) -> float:
    """Its other entries all lie on one side of its pivot, which is returned."""
    lines, empty = (factors.upper, factors.lower) if is_upper else (factors.lower, factors.upper)
    end, pivot = lines.starts[position], 0.0
    for entry in range(matrix.starts[variable], matrix.ends[variable]):
        row, value = matrix.places[entry], matrix.values[entry]
        if row == factors.row_at[position]:
            pivot = value
        else:
            place = factors.position_of_row[row] if is_upper else row
            lines.places[end] = place
            lines.values[end] = value * factors.reciprocal[place] if is_upper else value
            end += 1
    lines.ends[position], empty.ends[position] = end, empty.starts[position]
    return pivot


@inner
def _eliminate(
    factors: Factors, matrix: Lines, rows: int, position: int, vector: Pointer, work: Scratch
) -> float:
    """One step of left-looking elimination, which finds this position's row. Returns the pivot, or 0 for none."""
    marks, lower, upper, touched, count = factors.marks, factors.lower, factors.upper, work.queue, 0
    source, line, value, word, end = matrix, work.order[position], -1.0, 0, upper.starts[position]
    while True:
        for entry in range(source.starts[line], source.ends[line] if value else 0):
            row = source.places[entry]
            vector[row] -= source.values[entry] * value
            if factors.position_of_row[row] < rows:
                mark(marks, factors.position_of_row[row])
            elif work.notes[row] != -1 - position:
                touched[count], work.notes[row], count = row, -1 - position, count + 1
        while word < factors.words and not marks[word]:
            word += 1
        if word == factors.words:
            break
        bit = lowest_bit(marks[word])
        source, line, marks[word] = lower, 64 * word + bit, marks[word] ^ 1 << bit
        value, vector[factors.row_at[line]] = vector[factors.row_at[line]], 0
        value *= abs(value) > ZERO
        upper.places[end], upper.values[end], end = line, value * factors.reciprocal[line], end + (value != 0)
    largest, best, pivot, upper.ends[position] = 0.0, 0, 0.0, end
    for at in range(count):
        largest = max(largest, abs(vector[touched[at]]))
    for at in range(count):
        row = touched[at]
        if abs(vector[row]) >= _PIVOT_SHARE * largest and (not pivot or work.in_row[row] < work.in_row[best]):
            best, pivot = row, vector[row]
    end = lower.starts[position]
    for at in range(count):
        row = touched[at]
        lower.places[end], lower.values[end], vector[row] = row, vector[row], 0
        end += row != best and abs(lower.values[end]) > ZERO
    lower.ends[position] = end
    _pivot_on(factors, best, position)
    return pivot


@subroutine
def _transpose(lines: Lines, turned: Lines, rows: int) -> None:
    for position in range(rows + 1):
        turned.starts[position] = 0
    for entry in range(lines.starts[rows]):
        turned.starts[lines.places[entry]] += 1
    for position in range(rows):
        turned.starts[position + 1] += turned.starts[position]
    for position in range(rows):
        for entry in range(lines.starts[position], lines.ends[position]):
            at = turned.starts[lines.places[entry]] - 1
            turned.starts[lines.places[entry]] = at
            turned.places[at], turned.values[at] = position, lines.values[entry]


@pasted
def factorise(
    factors: Factors, matrix: Lines, basis: Pointer, rows: int, vector: Pointer, work: Scratch
) -> int:
    """Put `basis` in the order of its positions. Returns the entries held, or -1 if it is singular or too dense.

    `vector` is zero before and after.
    """
    lower, upper = factors.lower, factors.upper
    in_lower = _row_singletons(factors, matrix, basis, rows, work)
    singletons = done = _column_singletons(factors, matrix, basis, rows, work, in_lower)
    most = 2
    while done < rows and most <= 2 * rows:  # The rest, roughly from the shortest.
        for column in range(rows):
            if most // 2 < work.in_column[column] <= most:
                work.order[done], done = basis[column], done + 1
        most *= 2
    lower.starts[0] = upper.starts[0] = factors.updates.starts[0] = 0
    for position in range(rows):
        if done < rows or max(lower.starts[position], upper.starts[position]) + rows >= factors.room:
            return -1
        if position < singletons:
            pivot = _copy_singleton(factors, matrix, work.order[position], position, position >= in_lower)
        else:
            pivot = _eliminate(factors, matrix, rows, position, vector, work)
        if not abs(pivot) > _LEAST_PIVOT:
            return -1
        basis[position], factors.reciprocal[position] = work.order[position], 1 / pivot
        for entry in range(lower.starts[position], lower.ends[position]):
            lower.values[entry] *= factors.reciprocal[position]
    for entry in range(lower.starts[rows]):
        lower.places[entry] = factors.position_of_row[lower.places[entry]]
    _transpose(lower, factors.lower_by_row, rows)
    _transpose(upper, factors.upper_by_row, rows)
    return int(lower.starts[rows] + upper.starts[rows] + rows)
