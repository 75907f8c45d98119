"""The dual simplex method, with Devex pricing and the bound-flipping ratio test.

Every variable has two finite bounds, which makes any basis dual feasible: a change of costs, bounds or rows is met
by moving variables to their other bound and pivoting on.
"""

from typing import NamedTuple

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.jit import inner, subroutine
from cosim.optimization.compiled.basis_factors import (
    Factors,
    Lines,
    add_update,
    factorise,
    mark,
    solve_column,
    solve_row,
)
from cosim.optimization.solver import AT_LOWER, AT_UPPER, BASIC

FEASIBLE = 1e-9
_LEAST_PIVOT = 1e-7
_TIE = 1e-12
"""Reduced costs that differ by less are equal, and the larger pivot is taken."""
_FACTORISING_COST = 12
"""For each entry of the factors, against reading an entry of an update."""
OPTIMAL, CUT_OFF, STALLED = range(3)
ROWS, VARIABLES, _UPDATES, _CREDIT, _LISTED = range(5)
"""The counts. The last three: updates of the factors, work left before they are renewed, and `infeasible`."""


class Tableau(NamedTuple):
    """The programme `matrix @ values = constant`, and a basis of it. Slacks are variables like any other."""

    by_column: Lines
    by_row: Lines
    cost: Floats
    lower: Floats
    upper: Floats
    values: Floats
    reduced_cost: Floats
    weight: Floats
    """Devex weights of the basic variables."""
    pivot_row: Floats
    vector: Floats
    """This and `pivot_row` are all zero between pivots."""
    status: Ints
    basis: Ints
    position: Ints
    found: Ints
    infeasible: Ints
    """Lists every basic variable that is outside its bounds, and some that no longer are."""
    is_listed: Ints
    counts: Ints
    total: Floats
    """The cost of `values`, as its first entry."""
    ratios: Floats
    work: Ints


@inner
def _excess(lp: Tableau, variable: int) -> float:
    return float(max(lp.lower[variable] - lp.values[variable], lp.values[variable] - lp.upper[variable]))


@inner
def _watch(lp: Tableau, variable: int) -> None:
    if _excess(lp, variable) > FEASIBLE and not lp.is_listed[variable]:
        lp.infeasible[lp.counts[_LISTED]], lp.is_listed[variable] = variable, 1
        lp.counts[_LISTED] += 1


@inner
def _scatter(lp: Tableau, factors: Factors, variable: int, weight: float) -> None:
    entries = lp.by_column
    for entry in range(entries.starts[variable], entries.ends[variable]):
        position = factors.position_of_row[entries.places[entry]]
        lp.vector[position] += entries.values[entry] * weight
        mark(factors.marks, position)


@inner
def _to_bound(lp: Tableau, factors: Factors, variable: int, is_high: bool) -> None:
    """Move a variable that is not basic, for `_follow` to make good."""
    value = lp.upper[variable] if is_high else lp.lower[variable]
    change, lp.values[variable] = value - lp.values[variable], value
    lp.status[variable] = AT_UPPER if is_high else AT_LOWER
    if change:
        _scatter(lp, factors, variable, change)
        lp.total[0] += change * lp.reduced_cost[variable]


@inner
def _follow(lp: Tableau, count: int, change: float) -> None:
    """Move the basic variables against the solved `vector`, and clear it."""
    for position in lp.found[:count]:
        lp.values[lp.basis[position]] -= lp.vector[position] * change
        lp.vector[position] = 0
        _watch(lp, lp.basis[position])


@subroutine
def renew_factors(lp: Tableau, factors: Factors) -> bool:
    rows = lp.counts[ROWS]
    entries = factorise(factors, lp.by_column, lp.basis[:rows], lp.vector, lp.work)
    lp.counts[_UPDATES], lp.counts[_CREDIT] = 0, _FACTORISING_COST * entries
    for position in range(rows):
        lp.position[lp.basis[position]] = position
    return entries >= 0


@subroutine
def reprice(lp: Tableau, factors: Factors, duals: Floats) -> bool:
    """Work out the duals and reduced costs afresh, and say whether they show the basis to be dual feasible."""
    entries = lp.by_column
    for position in range(lp.counts[ROWS]):
        duals[position], lp.vector[position] = 0, lp.cost[lp.basis[position]]
        mark(factors.marks, position)
    for position in lp.found[: solve_row(factors, lp.counts[_UPDATES], lp.vector, lp.found)]:
        duals[factors.row_at[position]], lp.vector[position] = lp.vector[position], 0
    is_wrong = False
    for variable in range(lp.counts[VARIABLES]):
        reduced, status = lp.cost[variable], lp.status[variable]
        for entry in range(entries.starts[variable], entries.ends[variable]):
            reduced -= duals[entries.places[entry]] * entries.values[entry]
        lp.reduced_cost[variable] = reduced * (status != BASIC)
        gains = ((reduced < -FEASIBLE) & (status != AT_UPPER)) | ((reduced > FEASIBLE) & (status != AT_LOWER))
        is_wrong |= gains & (lp.lower[variable] < lp.upper[variable])
    return not is_wrong


@inner
def settle(lp: Tableau, factors: Factors, variable: int) -> None:
    """After a change to a variable's cost or bounds. Nothing but more of these may come before `optimise`."""
    status, reduced = lp.status[variable], lp.reduced_cost[variable]
    if status == BASIC:
        _watch(lp, variable)
    else:
        is_high = status == AT_UPPER if abs(reduced) <= 10 * _TIE else reduced < 0
        _to_bound(lp, factors, variable, is_high)


@inner
def _choose_leaving(lp: Tableau) -> int:
    leaving, best, kept = -1, 0.0, 0
    for variable in lp.infeasible[: lp.counts[_LISTED]]:
        excess = _excess(lp, variable)
        if excess > FEASIBLE:
            lp.infeasible[kept], kept = variable, kept + 1
            if excess * excess > best * lp.weight[variable]:
                leaving, best = np.int64(variable), excess * excess / lp.weight[variable]
        else:
            lp.is_listed[variable] = 0
    lp.counts[_LISTED] = kept
    return leaving


@inner
def _price(lp: Tableau, factors: Factors, position: int, touched: Ints) -> int:
    """Fill in the pivot row, list the variables that are in it as `touched`, and count them."""
    alpha, entries, count = lp.pivot_row, lp.by_row, 0
    lp.vector[position] = 1
    mark(factors.marks, position)
    for at in lp.found[: solve_row(factors, lp.counts[_UPDATES], lp.vector, lp.found)]:
        row, weight, lp.vector[at] = factors.row_at[at], lp.vector[at], 0
        for entry in range(entries.starts[row], entries.ends[row]):
            variable = entries.places[entry]
            touched[np.uint32(count)] = variable
            count += alpha[variable] == 0
            # A sum that cancels must not look untouched.
            alpha[variable] = (alpha[variable] + weight * entries.values[entry]) or _TIE**3
    return count


@inner
def _sink(ratios: Floats, candidates: Ints, at: int, count: int) -> None:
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
def _ratio_test(lp: Tableau, factors: Factors, touched: Ints, sign: float, excess: float) -> tuple[int, int]:
    """The bound-flipping ratio test: cheaper variables go to their other bound until one can finish the move.

    Returns that one, or -1, and how many flip. They are listed in `work[2]`.
    """
    alpha, ratios, candidates, count, enough = lp.pivot_row, lp.ratios, lp.work[1], 0, np.inf
    for variable in touched:
        way = 1.0 if lp.status[variable] == AT_LOWER else -1.0
        size, room = sign * way * alpha[variable], lp.upper[variable] - lp.lower[variable]
        if (size > _LEAST_PIVOT) & (lp.status[variable] != BASIC) & (room > 0):
            ratio = (max(way * lp.reduced_cost[variable], 0.0) + _TIE) / size
            if ratio < enough:
                ratios[count], candidates[count], count = ratio, variable, count + 1
                enough = ratio if size * room >= excess else enough
    kept = 0
    for at in range(count):
        ratios[kept], candidates[kept], kept = ratios[at], candidates[at], kept + (ratios[at] <= enough)
    for at in range(kept // 2 - 1, -1, -1):
        _sink(ratios, candidates, at, kept)
    for flips in range(kept):
        variable, left = candidates[0], kept - flips - 1
        excess -= abs(alpha[variable]) * (lp.upper[variable] - lp.lower[variable])
        if excess <= FEASIBLE:
            return np.int64(variable), flips
        lp.work[2, flips], ratios[0], candidates[0] = variable, ratios[left], candidates[left]
        _sink(ratios, candidates, 0, left)
    return -1, 0


@subroutine
def optimise(lp: Tableau, factors: Factors, cut_off: float) -> int:
    """Pivot until the basis is feasible, or its cost, which only rises, reaches `cut_off` or has no bound."""
    values, reduced_cost, alpha, counts = lp.values, lp.reduced_cost, lp.pivot_row, lp.counts
    _follow(lp, solve_column(factors, counts[_UPDATES], lp.vector, lp.found), 1.0)
    for _ in range(20 * counts[ROWS]):
        leaving = _choose_leaving(lp)
        if lp.total[0] >= cut_off or leaving < 0:
            return CUT_OFF if lp.total[0] >= cut_off else OPTIMAL
        if counts[_CREDIT] < 0 and not renew_factors(lp, factors):
            break
        position, sign = lp.position[leaving], 1.0 if values[leaving] > lp.upper[leaving] else -1.0
        touched = lp.work[0][: _price(lp, factors, position, lp.work[0])]
        entering, flips = _ratio_test(lp, factors, touched, sign, _excess(lp, leaving))
        if entering < 0:
            for variable in touched:
                alpha[variable] = 0
            return CUT_OFF
        for variable in lp.work[2][:flips]:
            _to_bound(lp, factors, variable, lp.status[variable] == AT_LOWER)
        if flips:
            _follow(lp, solve_column(factors, counts[_UPDATES], lp.vector, lp.found), 1.0)

        _scatter(lp, factors, entering, 1.0)
        count = solve_column(factors, counts[_UPDATES], lp.vector, lp.found)
        pivot, bound = lp.vector[position], lp.upper[leaving] if sign > 0 else lp.lower[leaving]
        if not abs(pivot - alpha[entering]) <= 1e-6 * abs(pivot):
            if not counts[_UPDATES]:
                break
            # Rounding has built up, so take the flips back and try again with fresh factors.
            for variable in touched:
                alpha[variable] = 0
            _follow(lp, count, 0.0)
            for variable in lp.work[2][:flips]:
                _to_bound(lp, factors, variable, lp.status[variable] == AT_LOWER)
            _follow(lp, solve_column(factors, counts[_UPDATES], lp.vector, lp.found), 1.0)
            counts[_CREDIT] = -1
            continue
        change, dual_step = (values[leaving] - bound) / pivot, reduced_cost[entering] / pivot
        lp.total[0] += change * reduced_cost[entering]
        dual_step = sign * max(sign * dual_step, 0.0)
        for variable in touched:
            reduced_cost[variable] -= dual_step * alpha[variable] * (lp.status[variable] != BASIC)
            alpha[variable] = 0
        reduced_cost[entering], reduced_cost[leaving] = 0.0, -dual_step
        lp.weight[entering] = weight = max(lp.weight[leaving] / pivot**2, 1.0)
        for other in lp.found[:count]:
            lp.weight[lp.basis[other]] = max(lp.weight[lp.basis[other]], weight * lp.vector[other] ** 2)
        held = add_update(factors, counts[_UPDATES], position, lp.vector, lp.found[:count])
        counts[_UPDATES], counts[_CREDIT] = counts[_UPDATES] + 1, counts[_CREDIT] - held if held > 0 else -1
        _follow(lp, count, change)
        values[leaving], lp.status[leaving] = bound, AT_UPPER if sign > 0 else AT_LOWER
        values[entering], lp.status[entering] = values[entering] + change, BASIC
        lp.basis[position], lp.position[entering] = entering, position
        _watch(lp, entering)
    return STALLED
