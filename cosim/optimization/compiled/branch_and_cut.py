"""Depth-first branch and cut on exclusive pairs and binary columns, from the optimum of the relaxation."""

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.jit import inner, subroutine
from cosim.optimization.compiled.basis_factors import Factors
from cosim.optimization.compiled.cuts import Root, cut_off_clash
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
_VARIABLE, _OTHER, _LOWER, _UPPER, _COST = range(5)
"""The rows of the path: what was fixed, what the other branch will fix, the old bounds, and the cost before."""


@inner
def _choose_pair(lp: Tableau, root: Root, firsts: Ints, seconds: Ints) -> tuple[int, int]:
    """The pair that overlaps most, with the one to drop first; or -1. Adds any cuts that it finds."""
    dropped, kept, most = -1, -1, INTEGER
    for pair in range(len(firsts)):
        first, second = firsts[pair], seconds[pair]
        overlap = min(lp.values[first], lp.values[second])
        if overlap > INTEGER:
            share, other_share = lp.values[first] / root.upper[first], lp.values[second] / root.upper[second]
            if lp.counts[ROWS] < len(lp.basis):
                cut_off_clash(lp, root, first, second)
            if overlap > most:
                dropped, most = np.int64(first if share < other_share else second), overlap
                kept = np.int64(first) + np.int64(second) - dropped
    return dropped, kept


@inner
def _bound(lp: Tableau, factors: Factors, variable: int, lower: float, upper: float) -> None:
    lp.lower[variable], lp.upper[variable] = lower, upper
    settle(lp, factors, variable)


@subroutine
def search(
    lp: Tableau,
    factors: Factors,
    root: Root,
    discreteness: tuple[Ints, Ints, Ints],
    gap: float,
    max_nodes: int,
    space: Floats,
) -> float:
    """Returns 0 if the best values are within `gap` of the optimum, inf if none were found, or else their gap.

    `discreteness` has the two variables of each pair, and the binaries. `space` has five rows for the path, and
    then one for the best values.
    """
    (firsts, seconds, binaries), best = discreteness, space[5]
    depth, best_cost, variables = 0, np.inf, lp.counts[VARIABLES]
    for node in range(max_nodes):
        cut_off = best_cost - (gap if node > _EXACT_NODES else FEASIBLE)
        status = optimise(lp, factors, cut_off) if node else OPTIMAL
        if status == STALLED or depth == len(best):
            return np.inf
        variable, other, value = -1, -1, 0.0
        if status == OPTIMAL:
            rows, slack = lp.counts[ROWS], lp.counts[VARIABLES]
            variable, other = _choose_pair(lp, root, firsts, seconds)
            if lp.counts[ROWS] > rows:
                if not renew_factors(lp, factors):
                    return np.inf
                for added in range(slack, lp.counts[VARIABLES]):
                    settle(lp, factors, added)
                continue
            nearest = INTEGER
            for binary in binaries:
                if nearest < lp.values[binary] < 1 - INTEGER:
                    variable, other, nearest, value = (
                        np.int64(binary),
                        np.int64(binary),
                        lp.values[binary],
                        1.0,
                    )
            if variable >= 0:
                space[_COST, depth] = lp.total[0]
            else:
                best_cost = lp.total[0]
                for at in range(variables):
                    best[at] = lp.values[at]
        while variable < 0:
            if not depth:
                return 0.0 if best_cost < np.inf else np.inf
            depth -= 1
            _bound(lp, factors, int(space[_VARIABLE, depth]), space[_LOWER, depth], space[_UPPER, depth])
            if space[_COST, depth] < min(cut_off, best_cost - FEASIBLE):
                variable, other = int(space[_OTHER, depth]), -1
        space[_VARIABLE, depth], space[_OTHER, depth] = variable, other
        space[_LOWER, depth], space[_UPPER, depth], depth = lp.lower[variable], lp.upper[variable], depth + 1
        _bound(lp, factors, variable, value, value)
    return max(best_cost - space[_COST, 0], 0.0) if depth else np.inf
