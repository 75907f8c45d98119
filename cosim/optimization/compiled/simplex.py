"""The dual simplex method, with Devex pricing and the bound-flipping ratio test.

Every variable has two finite bounds, which makes any basis dual feasible: a change of costs, bounds or rows is met
by moving variables to their other bound and pivoting on.
"""

from math import inf
from typing import NamedTuple

from cosim.jit import inner, pasted, subroutine
from cosim.optimization.compiled.basis_solves import Factors, Lines, add_update, mark, solve_column, solve_row
from cosim.optimization.compiled.factorising import Scratch, factorise
from cosim.optimization.compiled.machine import Pointer
from cosim.optimization.solver import AT_LOWER, AT_UPPER, BASIC

FEASIBLE = 1e-9
_LEAST_PIVOT = 1e-7
_TIE = 1e-12
"""Reduced costs that differ by less are equal, and the larger pivot is taken."""
_FACTORISING_COST = 12
"""For each entry of the factors, against reading an entry of an update."""
_MOST_PIVOTS_A_ROW = 20
OPTIMAL, CUT_OFF, STALLED = range(3)
COUNTS = 5
ROWS, VARIABLES, _UPDATES, _CREDIT, _LISTED = range(COUNTS)
"""The counts. The last three: updates of the factors, work left before they are renewed, and `infeasible`."""


class Tableau(NamedTuple):
    """The programme `matrix @ values = constant`, and a basis of it. Slacks are variables like any other."""

    by_column: Lines
    by_row: Lines
    cost: Pointer
    lower: Pointer
    upper: Pointer
    counts: Pointer
    factors: Factors
    basis: Pointer
    position: Pointer
    status: Pointer
    values: Pointer
    total: Pointer
    """One entry: the cost of `values`, less a constant."""
    reduced_cost: Pointer
    weight: Pointer
    """Devex weights of the basic variables."""
    infeasible: Pointer
    """Lists every basic variable that is outside its bounds, and some that no longer are."""
    is_listed: Pointer
    pivot_row: Pointer
    vector: Pointer
    """This and `pivot_row` are all zero between pivots."""
    found: Pointer
    ratios: Pointer
    work: Scratch


@inner
def _excess(lp: Tableau, variable: int) -> float:
    return float(max(lp.lower[variable] - lp.values[variable], lp.values[variable] - lp.upper[variable]))


@inner
def _watch(lp: Tableau, variable: int) -> None:
    if _excess(lp, variable) > FEASIBLE and not lp.is_listed[variable]:
        lp.infeasible[lp.counts[_LISTED]], lp.is_listed[variable] = variable, 1
        lp.counts[_LISTED] += 1


@inner
def _scatter(lp: Tableau, variable: int, weight: float) -> None:
    entries = lp.by_column
    for entry in range(entries.starts[variable], entries.ends[variable]):
        position = lp.factors.position_of_row[entries.places[entry]]
        lp.vector[position] += entries.values[entry] * weight
        mark(lp.factors.marks, position)


@inner
def _to_bound(lp: Tableau, variable: int, is_high: bool) -> None:
    """Move a variable that is not basic, for `_follow` to make good."""
    value = lp.upper[variable] if is_high else lp.lower[variable]
    change, lp.values[variable] = value - lp.values[variable], value
    lp.status[variable] = AT_UPPER if is_high else AT_LOWER
    if change:
        _scatter(lp, variable, change)
        lp.total[0] += change * lp.reduced_cost[variable]


@inner
def _follow(lp: Tableau, count: int, change: float) -> None:
    """Move the basic variables against the solved `vector`, and clear it."""
    for at in range(count):
        position = lp.found[at]
        lp.values[lp.basis[position]] -= lp.vector[position] * change
        lp.vector[position] = 0
        _watch(lp, lp.basis[position])


@subroutine
def _flip(lp: Tableau, variables: Pointer, count: int) -> None:
    """Send these to their other bound, and follow them and any other move that is waiting."""
    for at in range(count):
        _to_bound(lp, variables[at], lp.status[variables[at]] == AT_LOWER)
    _follow(lp, solve_column(lp.factors, lp.counts[_UPDATES], lp.vector, lp.found), 1.0)


@subroutine
def renew_factors(lp: Tableau) -> bool:
    entries = factorise(lp.factors, lp.by_column, lp.basis, lp.counts[ROWS], lp.vector, lp.work)
    lp.counts[_UPDATES], lp.counts[_CREDIT] = 0, _FACTORISING_COST * entries
    for position in range(lp.counts[ROWS]):
        lp.position[lp.basis[position]] = position
    return entries >= 0


@pasted
def reprice(lp: Tableau, duals: Pointer) -> bool:
    """Work out the duals and reduced costs afresh, and say whether they show the basis to be dual feasible."""
    entries, is_wrong = lp.by_column, False
    for position in range(lp.counts[ROWS]):
        duals[position], lp.vector[position] = 0, lp.cost[lp.basis[position]]
        mark(lp.factors.marks, position)
    for at in range(solve_row(lp.factors, lp.counts[_UPDATES], lp.vector, lp.found)):
        duals[lp.factors.row_at[lp.found[at]]], lp.vector[lp.found[at]] = lp.vector[lp.found[at]], 0
    for variable in range(lp.counts[VARIABLES]):
        reduced, status = lp.cost[variable], lp.status[variable]
        for entry in range(entries.starts[variable], entries.ends[variable]):
            reduced -= duals[entries.places[entry]] * entries.values[entry]
        lp.reduced_cost[variable] = reduced * (status != BASIC)
        holds = ((reduced >= -FEASIBLE) | (status == AT_UPPER)) & (
            (reduced <= FEASIBLE) | (status == AT_LOWER)
        )
        is_wrong |= (not holds) & (lp.lower[variable] < lp.upper[variable])
    return not is_wrong


@inner
def settle(lp: Tableau, variable: int) -> None:
    """After a change to a variable's cost or bounds. Nothing but more of these may come before `optimise`."""
    status, reduced = lp.status[variable], lp.reduced_cost[variable]
    if status == BASIC:
        _watch(lp, variable)
    else:
        _to_bound(lp, variable, status == AT_UPPER if abs(reduced) <= 10 * _TIE else reduced < 0)


@inner
def _choose_leaving(lp: Tableau) -> int:
    leaving, best, kept = -1, 0.0, 0
    for at in range(lp.counts[_LISTED]):
        variable = lp.infeasible[at]
        excess = _excess(lp, variable)
        if excess > FEASIBLE:
            lp.infeasible[kept], kept = variable, kept + 1
            if leaving < 0 or excess * excess > best * lp.weight[variable]:
                leaving, best = variable, excess * excess / lp.weight[variable]
        else:
            lp.is_listed[variable] = 0
    lp.counts[_LISTED] = kept
    return leaving


@inner
def _price(lp: Tableau, position: int, touched: Pointer) -> int:
    """Fill in the pivot row, list the variables that are in it and not basic as `touched`, and count them."""
    alpha, entries, count, kept = lp.pivot_row, lp.by_row, 0, 0
    lp.vector[position] = 1
    mark(lp.factors.marks, position)
    for at in range(solve_row(lp.factors, lp.counts[_UPDATES], lp.vector, lp.found)):
        row, weight, lp.vector[lp.found[at]] = lp.factors.row_at[lp.found[at]], lp.vector[lp.found[at]], 0
        for entry in range(entries.starts[row], entries.ends[row]):
            variable = entries.places[entry]
            touched[count], count = variable, count + (alpha[variable] == 0)
            # A sum that cancels must not look untouched.
            alpha[variable] = (alpha[variable] + weight * entries.values[entry]) or _TIE**3
    for at in range(count):
        variable, is_kept = touched[at], lp.status[touched[at]] != BASIC
        touched[kept], alpha[variable], kept = variable, alpha[variable] * is_kept, kept + is_kept
    return kept


@inner
def _sink(ratios: Pointer, candidates: Pointer, at: int, count: int) -> None:
    """Restore a binary heap with the least ratio first."""
    ratio, candidate = ratios[at], candidates[at]
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += child + 1 < count and ratios[child + 1] < ratios[child]
        if ratios[child] >= ratio:
            break
        ratios[at], candidates[at], at = ratios[child], candidates[child], child
    ratios[at], candidates[at] = ratio, candidate


@inner
def _ratio_test(
    lp: Tableau, touched: Pointer, count: int, sign: float, excess: float, flipped: Pointer
) -> tuple[int, int]:
    """Cheaper variables go to their other bound until one can finish the move.

    Returns that one, or -1, and how many are `flipped`.
    """
    alpha, ratios, candidates, eligible, kept, enough = lp.pivot_row, lp.ratios, lp.work.queue, 0, 0, inf
    for at in range(count):
        variable = touched[at]
        way = 1 - 2 * (lp.status[variable] == AT_UPPER)
        is_eligible = (sign * way * alpha[variable] > _LEAST_PIVOT) & (
            lp.lower[variable] < lp.upper[variable]
        )
        candidates[eligible], eligible = variable, eligible + is_eligible
    for at in range(eligible):
        variable = candidates[at]
        size, way = abs(alpha[variable]), 1 - 2 * (lp.status[variable] == AT_UPPER)
        ratios[at] = (max(way * lp.reduced_cost[variable], 0.0) + _TIE) / size
        enough = min(
            enough, ratios[at] if size * (lp.upper[variable] - lp.lower[variable]) >= excess else inf
        )
    for at in range(eligible):
        ratios[kept], candidates[kept], kept = ratios[at], candidates[at], kept + (ratios[at] <= enough)
    for at in range(kept // 2 - 1, -1, -1):
        _sink(ratios, candidates, at, kept)
    for flips in range(kept):
        variable, left = candidates[0], kept - flips - 1
        excess -= abs(alpha[variable]) * (lp.upper[variable] - lp.lower[variable])
        if excess <= FEASIBLE:
            return variable, flips
        flipped[flips], ratios[0], candidates[0] = variable, ratios[left], candidates[left]
        _sink(ratios, candidates, 0, left)
    return -1, 0


@inner
def _exchange(lp: Tableau, entering: int, leaving: int, is_high: bool, count: int) -> None:
    """With the entering column solved in `vector`, take the leaving variable to the bound that it is past."""
    position, counts = lp.position[leaving], lp.counts
    bound = lp.upper[leaving] if is_high else lp.lower[leaving]
    change = (lp.values[leaving] - bound) / lp.vector[position]
    lp.total[0] += change * lp.reduced_cost[entering]
    lp.weight[entering] = weight = max(lp.weight[leaving] / lp.vector[position] ** 2, 1.0)
    for at in range(count):
        variable = lp.basis[lp.found[at]]
        lp.weight[variable] = max(lp.weight[variable], weight * lp.vector[lp.found[at]] ** 2)
    held = add_update(lp.factors, counts[_UPDATES], position, lp.vector, lp.found, count)
    counts[_UPDATES], counts[_CREDIT] = counts[_UPDATES] + 1, counts[_CREDIT] - held if held > 0 else -1
    _follow(lp, count, change)
    lp.values[leaving], lp.status[leaving] = bound, AT_UPPER if is_high else AT_LOWER
    lp.values[entering], lp.status[entering] = lp.values[entering] + change, BASIC
    lp.basis[position], lp.position[entering] = entering, position
    _watch(lp, entering)


@subroutine
def optimise(lp: Tableau, cut_off: float) -> int:
    """Pivot until the basis is feasible, or its cost, which only rises, reaches `cut_off` or has no bound."""
    alpha, counts, touched, flipped = lp.pivot_row, lp.counts, lp.work.order, lp.work.notes
    _flip(lp, flipped, 0)
    for _ in range(_MOST_PIVOTS_A_ROW * counts[ROWS]):
        leaving = _choose_leaving(lp)
        if lp.total[0] >= cut_off or leaving < 0:
            return CUT_OFF if lp.total[0] >= cut_off else OPTIMAL
        if counts[_CREDIT] < 0 and not renew_factors(lp):
            break
        sign = 1.0 if lp.values[leaving] > lp.upper[leaving] else -1.0
        in_row = _price(lp, lp.position[leaving], touched)
        entering, flips = _ratio_test(lp, touched, in_row, sign, _excess(lp, leaving), flipped)
        dual_step, is_sound = 0.0, False
        if entering >= 0:
            if flips:
                _flip(lp, flipped, flips)
            _scatter(lp, entering, 1.0)
            in_column = solve_column(lp.factors, counts[_UPDATES], lp.vector, lp.found)
            pivot = lp.vector[lp.position[leaving]]
            is_sound = abs(pivot - alpha[entering]) <= 1e-6 * abs(pivot)
            if is_sound:
                dual_step = sign * max(sign * lp.reduced_cost[entering] / pivot, 0.0)
                _exchange(lp, entering, leaving, sign > 0, in_column)
            else:
                _follow(lp, in_column, 0.0)
                _flip(lp, flipped, flips)
        for at in range(in_row):
            lp.reduced_cost[touched[at]] -= dual_step * alpha[touched[at]]
            alpha[touched[at]] = 0
        if entering < 0:
            return CUT_OFF
        if is_sound:
            lp.reduced_cost[entering], lp.reduced_cost[leaving] = 0.0, -dual_step
        elif counts[_UPDATES]:
            counts[_CREDIT] = -1  # Rounding has built up, so try again with fresh factors.
        else:
            break
    return STALLED
