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


@inner
def _choose_pair(lp: Tableau, root: Root, choices: Choices) -> tuple[int, int]:
    """The pair that overlaps most, with the one to drop first; or -1. Adds any cuts that it finds."""
    dropped, kept, most = -1, -1, INTEGER
    for pair in range(choices.pairs):
        first, second = choices.firsts[pair], choices.seconds[pair]
        overlap = min(lp.values[first], lp.values[second])
        if overlap > INTEGER:
            if lp.counts[ROWS] < root.most_rows:
                cut_off_clash(lp, root, first, second)
            if overlap > most:
                drops_first = lp.values[first] / root.upper[first] < lp.values[second] / root.upper[second]
                dropped, kept = (first, second) if drops_first else (second, first)
                most = overlap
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
    lp: Tableau, root: Root, choices: Choices, path: Path, gap: float, max_nodes: int, best: Pointer
) -> float:
    """Returns 0 if the `best` values are within `gap` of the optimum, inf if none were found, or else their gap."""
    depth, best_cost, variables = 0, inf, lp.counts[VARIABLES]
    for node in range(max_nodes):
        cut_off = best_cost - (gap if node > _EXACT_NODES else FEASIBLE)
        status = optimise(lp, cut_off) if node else OPTIMAL
        if status == STALLED or depth > variables:
            return inf
        variable, other, value = -1, -1, 0.0
        if status == OPTIMAL:
            first_slack = lp.counts[VARIABLES]
            variable, other = _choose_pair(lp, root, choices)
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
        while variable < 0:
            if not depth:
                return 0.0 if best_cost < inf else inf
            depth -= 1
            _bound(lp, path.fixed[depth], root.lower[path.fixed[depth]], root.upper[path.fixed[depth]])
            if path.cost[depth] < min(cut_off, best_cost - FEASIBLE):
                variable, other = path.other[depth], -1
        path.fixed[depth], path.other[depth], depth = variable, other, depth + 1
        _bound(lp, variable, value, value)
    return max(best_cost - path.cost[0], 0.0) if depth else inf
