"""Depth-first branch and cut on exclusive pairs and binary variables, from the optimum of the relaxation."""

from math import inf
from typing import NamedTuple

from cosim.jit import inner, pasted
from cosim.optimization.compiled.cuts import Root, cut_off_clash
from cosim.optimization.compiled.machine import Pointer
from cosim.optimization.compiled.simplex import (
    FEASIBLE,
    OPTIMAL,
    ROWS,
    STALLED,
    VARIABLES,
    Tableau,
    optimise,
    renew_factors,
    settle,
)

INTEGER = 1e-6
_UNTRIED_PSEUDO_COST = 1.0
_EXACT_NODES = 30
"""No gap is allowed until this many nodes have been searched, so that tie-breaks decide wherever that is quick."""


class Choices(NamedTuple):
    pairs: int
    firsts: Pointer
    seconds: Pointer
    binary_count: int
    binaries: Pointer


class Path(NamedTuple):
    """By depth. A branch fixes a variable that no other has, so there is room if there is for each variable."""

    fixed: Pointer
    other: Pointer
    """What the other branch will hold at 0, or -1 once that is taken."""
    cost: Pointer
    """Before branching."""
    other_value: Pointer
    """Of `other`, before branching."""


class PseudoCosts(NamedTuple):
    """By variable: the sum of the rises in cost for each unit that a branch took from it, and how many there were."""

    total: Pointer
    count: Pointer


@inner
def _likely_rise(lp: Tableau, seen: PseudoCosts, variable: int) -> float:
    """If the variable is dropped. One that never was looks dear, so that it is tried early."""
    each = seen.total[variable] / seen.count[variable] if seen.count[variable] else _UNTRIED_PSEUDO_COST
    return float(max(each * lp.values[variable], FEASIBLE))


@inner
def _choose_pair(lp: Tableau, root: Root, choices: Choices, seen: PseudoCosts) -> tuple[int, int]:
    """The pair that looks dearest to part, with the one to drop first; or -1. Adds any cuts that it finds."""
    dropped, kept, most = -1, -1, 0.0
    for pair in range(choices.pairs):
        first, second = choices.firsts[pair], choices.seconds[pair]
        if min(lp.values[first], lp.values[second]) > INTEGER:
            if lp.counts[ROWS] < root.most_rows:
                cut_off_clash(lp, root, first, second)
            first_rise, second_rise = _likely_rise(lp, seen, first), _likely_rise(lp, seen, second)
            if first_rise * second_rise > most:
                dropped, kept = (first, second) if first_rise < second_rise else (second, first)
                most = first_rise * second_rise
    return dropped, kept


@inner
def _choose_binary(lp: Tableau, choices: Choices) -> int:
    """The fractional one that is nearest to 1, or -1."""
    chosen, nearest = -1, INTEGER
    for at in range(choices.binary_count):
        if nearest < lp.values[choices.binaries[at]] < 1 - INTEGER:
            chosen, nearest = choices.binaries[at], lp.values[choices.binaries[at]]
    return chosen


@inner
def _bound(lp: Tableau, variable: int, lower: float, upper: float) -> None:
    lp.lower[variable], lp.upper[variable] = lower, upper
    settle(lp, variable)


@pasted
def search(
    lp: Tableau,
    root: Root,
    choices: Choices,
    path: Path,
    seen: PseudoCosts,
    gap: float,
    max_nodes: int,
    best: Pointer,
) -> float:
    """Returns 0 if the `best` values are within `gap` of the optimum, inf if none were found, or else their gap."""
    depth, best_cost, variables = 0, inf, lp.counts[VARIABLES]
    # What the last branch took from the variable that it fixed, until the rise in cost is noted.
    taken = 0.0
    for node in range(max_nodes):
        cut_off = best_cost - (gap if node > _EXACT_NODES else FEASIBLE)
        status = optimise(lp, cut_off) if node else OPTIMAL
        if status == STALLED or depth > variables:
            return inf
        if taken:
            seen.total[path.fixed[depth - 1]] += (min(lp.total[0], cut_off) - path.cost[depth - 1]) / taken
            seen.count[path.fixed[depth - 1]] += 1
        variable, other, value, taken = -1, -1, 0.0, 0.0
        if status == OPTIMAL:
            first_slack = lp.counts[VARIABLES]
            variable, other = _choose_pair(lp, root, choices, seen)
            if lp.counts[VARIABLES] > first_slack:
                if not renew_factors(lp):
                    return inf
                for slack in range(first_slack, lp.counts[VARIABLES]):
                    settle(lp, slack)
                continue
            binary, path.cost[depth] = _choose_binary(lp, choices), lp.total[0]
            if binary >= 0:
                variable, other, value = binary, binary, 1.0
            if variable < 0:
                best_cost = lp.total[0]
                for at in range(variables):
                    best[at] = lp.values[at]
            else:
                taken, path.other_value[depth] = lp.values[variable] - value, lp.values[other]
        while variable < 0:
            if not depth:
                return 0.0 if best_cost < inf else inf
            depth -= 1
            _bound(lp, path.fixed[depth], root.lower[path.fixed[depth]], root.upper[path.fixed[depth]])
            if path.cost[depth] < min(cut_off, best_cost - FEASIBLE):
                variable, other, taken = path.other[depth], -1, path.other_value[depth]
        path.fixed[depth], path.other[depth], depth = variable, other, depth + 1
        _bound(lp, variable, value, value)
    return max(best_cost - path.cost[0], 0.0) if depth else inf
