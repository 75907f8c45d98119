"""Lay a programme out for the solver, without the variables that are fixed."""

from typing import NamedTuple

from cosim.arrays import Floats, Ints
from cosim.jit import inner, subroutine
from cosim.optimization.compiled.basis_solves import Factors, Lines
from cosim.optimization.compiled.branch_and_cut import INTEGER, Choices
from cosim.optimization.compiled.cuts import MOST_PARTNERS, Root, append
from cosim.optimization.compiled.factorising import Scratch
from cosim.optimization.compiled.machine import Pointer, address, ahead
from cosim.optimization.compiled.simplex import ROWS, VARIABLES, Tableau
from cosim.optimization.solver import BASIC

FAR = 1e5
"""Stands in for a missing bound."""
CUTS_A_VARIABLE = 10
REAL_ARRAYS, WHOLE_ARRAYS, MATRICES = 21, 28 + MOST_PARTNERS, 7
"""How many of each the solver takes from its `Memory`."""


class Memory(NamedTuple):
    """Rows of `size` numbers, and rows of `room` entries. The rows that are taken so far are counted in `used`."""

    reals: Pointer
    wholes: Pointer
    places: Pointer
    values: Pointer
    size: int
    room: int
    used: Pointer


class Given(NamedTuple):
    """By the caller's columns and then its rows. Row i has a slack, variable `columns + i`, that equals its value."""

    columns: int
    rows: int
    lower: Pointer
    upper: Pointer
    number: Pointer
    """In the tableau, or -1 for a variable that is fixed and not basic."""


@subroutine
def reals(memory: Memory) -> Pointer:
    memory.used[0] += 1
    return ahead(memory.reals, (memory.used[0] - 1) * memory.size)


@subroutine
def wholes(memory: Memory) -> Pointer:
    memory.used[1] += 1
    return ahead(memory.wholes, (memory.used[1] - 1) * memory.size)


@subroutine
def zeroed(numbers: Pointer, count: int) -> Pointer:
    for at in range(count):
        numbers[at] = 0
    return numbers


@subroutine
def _lines(memory: Memory, starts: Pointer, ends: Pointer) -> Lines:
    first, memory.used[2] = memory.used[2] * memory.room, memory.used[2] + 1
    return Lines(starts, ends, ahead(memory.places, first), ahead(memory.values, first))


@subroutine
def _packed_lines(memory: Memory) -> Lines:
    starts = wholes(memory)
    return _lines(memory, starts, ahead(starts, 1))


@inner
def new_tableau(memory: Memory, counts: Pointer, marks: Pointer, most_rows: int) -> Tableau:
    size = memory.size
    factors = Factors(
        _packed_lines(memory),
        _packed_lines(memory),
        _packed_lines(memory),
        _packed_lines(memory),
        _packed_lines(memory),
        room=memory.room,
        reciprocal=reals(memory),
        row_at=wholes(memory),
        position_of_row=wholes(memory),
        marks=marks,
        words=most_rows // 64 + 1,
    )
    return Tableau(
        by_column=_lines(memory, wholes(memory), zeroed(wholes(memory), size)),
        by_row=_lines(memory, wholes(memory), zeroed(wholes(memory), most_rows + 1)),
        cost=reals(memory),
        lower=reals(memory),
        upper=reals(memory),
        counts=counts,
        factors=factors,
        basis=wholes(memory),
        position=wholes(memory),
        status=wholes(memory),
        values=reals(memory),
        total=zeroed(reals(memory), 1),
        reduced_cost=reals(memory),
        weight=reals(memory),
        infeasible=wholes(memory),
        is_listed=wholes(memory),
        pivot_row=zeroed(reals(memory), size),
        vector=zeroed(reals(memory), most_rows),
        found=wholes(memory),
        ratios=reals(memory),
        work=Scratch(wholes(memory), wholes(memory), wholes(memory), wholes(memory), wholes(memory)),
    )


@inner
def load_bounds(given: Given, bounds: tuple[Floats, Floats, Floats, Floats], pairs: Ints) -> None:
    """A column that must be positive rules its partner out."""
    for side in range(2):
        lower, upper, first = address(bounds[2 * side]), address(bounds[2 * side + 1]), side * given.columns
        for at in range(given.rows if side else given.columns):
            given.lower[first + at], given.upper[first + at] = max(lower[at], -FAR), min(upper[at], FAR)
    members = address(pairs)
    for at in range(2 * len(pairs)):
        if given.lower[members[at]] > INTEGER:
            given.upper[members[at ^ 1]] = 0


@inner
def load_variables(lp: Tableau, root: Root, given: Given, cost: Pointer, status: Pointer) -> bool:
    """Says whether the bounds can be met, and the basis is of the right size."""
    count, basic, is_sound = 0, 0, True
    for variable in range(given.columns + given.rows):
        lower, upper, is_basic = given.lower[variable], given.upper[variable], status[variable] == BASIC
        is_sound, is_kept = is_sound & (lower <= upper + INTEGER), (lower < upper) | is_basic
        lp.lower[count], lp.upper[count], lp.status[count] = min(lower, upper), upper, status[variable]
        lp.cost[count] = cost[variable] if variable < given.columns else 0.0
        lp.basis[min(basic, given.rows)], given.number[variable] = count, count if is_kept else -1
        count, basic = count + is_kept, basic + is_basic
    for at in range(count):
        root.lower[at], root.upper[at] = lp.lower[at], lp.upper[at]
        lp.values[at], lp.weight[at], lp.is_listed[at] = 0, 1, 0
    lp.counts[ROWS], lp.counts[VARIABLES] = given.rows, count
    return is_sound and basic == given.rows


@subroutine
def _lay_out(lines: Lines, count: int, extra: int, spare: int) -> None:
    """`ends` holds the size of each line. Make them empty, with `extra` room, and add `spare` lines for one entry."""
    start = 0
    for line in range(count + spare + 1):
        size = lines.ends[line] + extra if line < count else 1
        lines.starts[line], lines.ends[line], start = start, start, start + size


@inner
def load_matrix(lp: Tableau, root: Root, given: Given, entries: tuple[Ints, Ints, Floats]) -> None:
    rows, columns, values = address(entries[0]), address(entries[1]), address(entries[2])
    count, cuts = len(entries[2]), root.most_rows - root.rows
    for is_filling in range(2):
        for entry in range(count + given.rows):
            is_slack = entry >= count
            row = entry - count if is_slack else rows[entry]
            variable, value = (
                (given.columns + row, -1.0) if is_slack else (int(columns[entry]), values[entry])
            )
            at = given.number[variable]
            if at < 0:
                root.fixed[row] += value * given.upper[variable] * is_filling
            elif is_filling:
                append(lp.by_column, at, row, value)
                append(lp.by_row, row, at, value)
            else:
                lp.by_column.ends[at] += 1
                lp.by_row.ends[row] += 1
        if not is_filling:
            _lay_out(lp.by_column, lp.counts[VARIABLES], CUTS_A_VARIABLE * (cuts > 0), cuts)
            _lay_out(lp.by_row, given.rows, 0, 0)


@inner
def load_choices(memory: Memory, root: Root, given: Given, pairs: Ints, binaries: Ints) -> Choices:
    """Those that are still open."""
    firsts, seconds, kept = wholes(memory), wholes(memory), wholes(memory)
    members, count, binary_count = address(pairs), 0, 0
    for pair in range(len(pairs)):
        first, second = members[2 * pair], members[2 * pair + 1]
        if min(given.upper[first], given.upper[second]) > INTEGER:
            firsts[count], seconds[count], count = given.number[first], given.number[second], count + 1
            for at in range(2 * pair, 2 * pair + 2):
                slots = ahead(root.partners, MOST_PARTNERS * given.number[members[at]])
                for slot in range(MOST_PARTNERS - 1, 0, -1):
                    slots[slot] = slots[slot - 1]
                slots[0] = given.number[members[at ^ 1]] + 1
    for at in range(len(binaries)):
        kept[binary_count] = given.number[address(binaries)[at]]
        binary_count += kept[binary_count] >= 0
    return Choices(count, firsts, seconds, binary_count, kept)
