"""Cutting planes for pairs of variables that may not both be positive. They hold within the root's bounds."""

from typing import NamedTuple

from cosim.jit import inner, subroutine
from cosim.optimization.compiled.basis_solves import Lines
from cosim.optimization.compiled.machine import Pointer, ahead
from cosim.optimization.compiled.simplex import ROWS, VARIABLES, Tableau
from cosim.optimization.solver import BASIC

LONGEST_CUT = 16
MOST_PARTNERS = 3
_WORTH_A_CUT = 1e-4
_LEAST_WEIGHT = 1e-5


class Root(NamedTuple):
    """The programme before any branch or cut."""

    rows: int
    most_rows: int
    """With all the cuts that there is room for."""
    lower: Pointer
    upper: Pointer
    fixed: Pointer
    """What fixed variables add to each row."""
    partners: Pointer
    """[variables * MOST_PARTNERS] one more than each variable that this one excludes, or 0."""


@inner
def append(lines: Lines, line: int, place: int, value: float) -> None:
    lines.places[lines.ends[line]], lines.values[lines.ends[line]] = place, value
    lines.ends[line] += 1


@inner
def _excludes(root: Root, variable: int, other: int) -> bool:
    found = False
    for at in range(MOST_PARTNERS):
        found |= root.partners[MOST_PARTNERS * variable + at] == other + 1
    return found


@subroutine
def _add_if_broken(lp: Tableau, root: Root, count: int, most: float) -> bool:
    """A new last row, of the first `count` variables in `found` with the weights in `ratios`, where there is room."""
    row, slack, variables, weights = lp.counts[ROWS], lp.counts[VARIABLES], lp.found, lp.ratios
    total, least, fits = 0.0, 0.0, row < root.most_rows
    for at in range(count):
        variable = variables[at]
        total += weights[at] * lp.values[variable]
        least += min(weights[at] * root.lower[variable], weights[at] * root.upper[variable])
        fits &= lp.by_column.ends[variable] < lp.by_column.starts[variable + 1]
    if not fits or total < most + _WORTH_A_CUT:
        return False
    lp.counts[ROWS], lp.counts[VARIABLES], variables[count], weights[count] = row + 1, slack + 1, slack, -1
    lp.by_row.starts[row] = lp.by_row.ends[row] = lp.by_row.ends[row - 1]
    for at in range(count + 1):
        append(lp.by_column, variables[at], row, weights[at])
        append(lp.by_row, row, variables[at], weights[at])
    lp.basis[row], lp.status[slack], lp.values[slack], lp.weight[slack] = slack, BASIC, total, 1
    lp.is_listed[slack], lp.reduced_cost[slack] = 0, 0
    lp.lower[slack], lp.upper[slack], lp.cost[slack] = min(least, most), most, 0
    return True


@inner
def _envelope(lp: Tableau, root: Root, variable: int, row: int, own: float) -> tuple[int, float]:
    """While its partners are 0, the row makes a variable a linear function of the others; otherwise it is 0.

    So it lies under the concave envelope of that function's positive part, over the others' bounds. The facet
    above the present values comes of raising each to its better bound in turn, the one nearest to it first.
    """
    entries, variables, weights, shares = lp.by_row, lp.found, lp.ratios, ahead(lp.ratios, LONGEST_CUT)
    variables[0], weights[0], count, level = variable, 1, 1, -root.fixed[row] / own
    for entry in range(entries.starts[row], entries.ends[row]):
        other, slope = entries.places[entry], -entries.values[entry] / own
        if other == variable or _excludes(root, variable, other):
            continue
        worse = root.lower[other] if slope > 0 else root.upper[other]
        room = root.upper[other] - root.lower[other]
        level += slope * worse
        if room > 0:
            at, share, count = count, abs(lp.values[other] - worse) / room, count + 1
            while at > 1 and shares[at - 1] < share:
                variables[at], weights[at], shares[at] = variables[at - 1], weights[at - 1], shares[at - 1]
                at -= 1
            variables[at], weights[at], shares[at] = other, slope, share
    most, kept = max(level, 0.0), 1
    for at in range(1, count):
        other, slope = variables[at], weights[at]
        room = root.upper[other] - root.lower[other]
        gain, level = max(level + abs(slope) * room, 0.0) - max(level, 0.0), level + abs(slope) * room
        if gain < _LEAST_WEIGHT * room:
            most += gain
        else:
            weight = -gain / room if slope > 0 else gain / room
            most += weight * (root.lower[other] if slope > 0 else root.upper[other])
            variables[kept], weights[kept], kept = other, weight, kept + 1
    return kept, most


@inner
def cut_off_clash(lp: Tableau, root: Root, first: int, second: int) -> None:
    """Add a cut that these two positive values break, if one is found. The factors then need renewing."""
    # Either choice keeps the two shares of their bounds to 1 between them. That cut is the cheaper to hold.
    least = min(root.upper[first], root.upper[second])
    lp.found[0], lp.found[1] = first, second
    lp.ratios[0], lp.ratios[1] = least / root.upper[first], least / root.upper[second]
    if _add_if_broken(lp, root, 2, least):
        return
    entries = lp.by_column
    for side in range(2):
        variable, partner = (second, first) if side == 0 else (first, second)
        for entry in range(entries.starts[variable], entries.ends[variable]):
            row, is_shared = entries.places[entry], False
            for other in range(entries.starts[partner], entries.ends[partner]):
                is_shared |= entries.places[other] == row
            if is_shared and row < root.rows and lp.by_row.ends[row] < lp.by_row.starts[row] + LONGEST_CUT:
                count, most = _envelope(lp, root, variable, row, entries.values[entry])
                if _add_if_broken(lp, root, count, most):
                    return
