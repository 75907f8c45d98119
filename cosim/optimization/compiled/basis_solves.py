"""Solves with the factors of a simplex basis, B = L D U, that touch only what is not zero.

Rows and basic columns are numbered by position, which is the order of pivoting. Changes of basis are kept in
product form until the next factorisation.
"""

from typing import NamedTuple

from cosim.jit import inner, subroutine
from cosim.optimization.compiled.machine import Pointer, highest_bit, lowest_bit

MOST_UPDATES = 100
ZERO = 1e-14


class Lines(NamedTuple):
    """A sparse matrix by columns or by rows."""

    starts: Pointer
    ends: Pointer
    places: Pointer
    values: Pointer


class Factors(NamedTuple):
    """In each of these matrices, a line ends where the next starts."""

    lower: Lines
    upper: Lines
    lower_by_row: Lines
    upper_by_row: Lines
    updates: Lines
    """Each starts with the position that changed, and the reciprocal of its pivot."""
    room: int
    """For entries, in each."""
    reciprocal: Pointer
    """Of D."""
    row_at: Pointer
    position_of_row: Pointer
    marks: Pointer
    """A bit for each position of the vector in hand that may not be zero."""
    words: int


@inner
def mark(marks: Pointer, position: int) -> None:
    marks[position >> 6] |= 1 << (position & 63)


@inner
def _take_out(lines: Lines, line: int, skipped: int, value: float, vector: Pointer, marks: Pointer) -> None:
    for entry in range(lines.starts[line] + skipped, lines.ends[line]):
        vector[lines.places[entry]] -= lines.values[entry] * value
        mark(marks, lines.places[entry])


@inner
def _solve_triangles(factors: Factors, first: Lines, second: Lines, vector: Pointer) -> None:
    """Up through the positions with one, then D, then down with the other. Both have a unit diagonal."""
    marks = factors.marks
    for word in range(factors.words):
        seen = 0
        while marks[word] & ~seen:
            bit = lowest_bit(marks[word] & ~seen)
            position, seen = 64 * word + bit, seen | 1 << bit
            if abs(vector[position]) > ZERO:
                _take_out(first, position, 0, vector[position], vector, marks)
            vector[position] *= factors.reciprocal[position]
    for word in range(factors.words - 1, -1, -1):
        seen = 0
        while marks[word] & ~seen:
            bit = highest_bit(marks[word] & ~seen)
            position, seen = 64 * word + bit, seen | 1 << bit
            if abs(vector[position]) > ZERO:
                _take_out(second, position, 0, vector[position], vector, marks)


@inner
def _gather(factors: Factors, vector: Pointer, found: Pointer) -> int:
    count = 0
    for word in range(factors.words):
        waiting, factors.marks[word] = factors.marks[word], 0
        while waiting:
            position, waiting = 64 * word + lowest_bit(waiting), waiting ^ 1 << lowest_bit(waiting)
            is_kept = abs(vector[position]) > ZERO
            found[count], vector[position], count = position, vector[position] * is_kept, count + is_kept
    return count


@subroutine
def solve_column(factors: Factors, updates: int, vector: Pointer, found: Pointer) -> int:
    """FTRAN: replace the marked `vector` by B⁻¹ times it. Lists the positions left in `found`, and counts them."""
    _solve_triangles(factors, factors.lower, factors.upper, vector)
    lines = factors.updates
    for update in range(updates):
        position = lines.places[lines.starts[update]]
        if abs(vector[position]) > ZERO:
            vector[position] *= lines.values[lines.starts[update]]
            _take_out(lines, update, 1, vector[position], vector, factors.marks)
    return _gather(factors, vector, found)


@subroutine
def solve_row(factors: Factors, updates: int, vector: Pointer, found: Pointer) -> int:
    """BTRAN: the same with the transpose."""
    lines = factors.updates
    for update in range(updates - 1, -1, -1):
        first = lines.starts[update]
        value = vector[lines.places[first]]
        for entry in range(first + 1, lines.ends[update]):
            value -= lines.values[entry] * vector[lines.places[entry]]
        vector[lines.places[first]] = value * lines.values[first]
        if value:
            mark(factors.marks, lines.places[first])
    _solve_triangles(factors, factors.upper_by_row, factors.lower_by_row, vector)
    return _gather(factors, vector, found)


@inner
def add_update(
    factors: Factors, updates: int, position: int, column: Pointer, found: Pointer, count: int
) -> int:
    """Put a solved column in the basis. Returns how many entries all updates hold, or -1 if no more would fit."""
    lines, end = factors.updates, factors.updates.starts[updates] + 1
    lines.places[end - 1], lines.values[end - 1] = position, 1 / column[position]
    for at in range(count):
        lines.places[end], lines.values[end] = found[at], column[found[at]]
        end += found[at] != position
    lines.ends[updates] = end
    return -1 if updates + 1 == MOST_UPDATES or end + 64 * factors.words + 2 > factors.room else int(end)
