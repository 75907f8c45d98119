"""A diving heuristic: fix the relaxation's integer variables a few at a time, and re-solve warm."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.errors import SolverError
from cosim.optimization.mixed_integer import Discreteness
from cosim.optimization.program import Terms
from markets.optimization.community_programme import Coupling

_SHARE_ROUNDED_AT_ONCE = 0.25
_NEGLIGIBLE_KW = 1e-7
_MOST_TIGHTENINGS = 4
_MOST_SWAPS = 4
_WORTH_A_SWAP = 1e-4
"""Per kWh: more than any tie-break."""


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats
    cost: float


@dataclass(frozen=True, eq=False)
class Integrality:
    """What the community's linear relaxation leaves out. The arrays run over its columns."""

    discreteness: Discreteness
    lower: Floats
    upper: Floats
    owner: Ints
    """The flexible home of each column, or -1."""
    family: Ints
    """For each exclusive pair, a number that it shares with the same pair of that home in the other steps."""

    def pairs_like(self, is_picked: Bools) -> Bools:
        """These pairs, and those of their families in which either column may be positive."""
        is_free = (self.upper[self.discreteness.exclusive] > 0).all(axis=1)
        return is_picked | (is_free & np.isin(self.family, self.family[is_picked]))


class HullCuts:
    """Convex-hull cuts on pairs of columns that exclude each other, added only where a solution uses both."""

    def __init__(self, coupling: Coupling) -> None:
        self.coupling = coupling
        self._rows, self._pairs = np.zeros(0, int), np.zeros((0, 2), int)
        self._upper: Floats = np.zeros((0, 2))

    def relaxed(self, integrality: Integrality) -> Solution:
        """The optimum of the linear relaxation, tightened by these cuts."""
        coupling = self.coupling
        # A cut rests on bounds that other caps may have moved since.
        holds = (integrality.upper[self._pairs] == self._upper).all(axis=1)
        coupling.program.row_upper[self._rows[~holds]] = np.inf
        self._rows, self._pairs, self._upper = self._rows[holds], self._pairs[holds], self._upper[holds]
        for _ in range(_MOST_TIGHTENINGS):
            solution = coupling.solve()
            pairs = integrality.discreteness.exclusive
            is_cut_off = integrality.discreteness.clashes(solution)
            clashing = pairs[is_cut_off]
            is_cut_off[is_cut_off] = (solution[clashing] / integrality.upper[clashing]).sum(axis=1) > 1 + 1e-6
            if not is_cut_off.any():
                return Solution(solution, coupling.cost)
            # A clash that is cut off in one step moves to the next, so its whole family is cut at once.
            pairs = pairs[integrality.pairs_like(is_cut_off)]
            # Either choice keeps the two columns' shares of their bounds to 1 between them.
            most_kw = integrality.upper[pairs].min(axis=1)
            shares = most_kw[:, None] / integrality.upper[pairs]
            terms = Terms(np.arange(len(pairs)).repeat(2), pairs.ravel(), shares.ravel())
            rows = coupling.program.add_rows(np.full(len(pairs), -np.inf), most_kw, terms)
            self._rows, self._pairs = np.append(self._rows, rows), np.concatenate([self._pairs, pairs])
            self._upper = integrality.upper[self._pairs]
        return Solution(coupling.solve(), coupling.cost)


Guide = Callable[[int], Floats]
"""For a home, the values of its own columns in a day that it could run."""


def dive(
    coupling: Coupling, integrality: Integrality, guide: Guide | None = None, solution: Floats | None = None
) -> Solution | None:
    """A solution that meets `integrality`, or None at a dead end.

    Of two columns that clash, the smaller goes, unless a guide settles that and the home's appliances too.
    `solution` is the coupling's last one, if nothing has changed since.
    """
    touched: list[Ints] = []

    def fix(columns: Ints, values: Floats | float) -> None:
        touched.append(columns)
        coupling.bound(columns, values, values)

    rules, best, swaps = integrality.discreteness, None, 0
    # Each pair whose first column is held at 0 for the sake of the second.
    settled = np.zeros((0, 2), dtype=int)
    is_guided, guided = np.zeros(len(integrality.owner), dtype=bool), np.zeros(len(integrality.owner))
    try:
        while True:
            if touched or solution is None:
                solution = coupling.solve()
            is_clash = rules.clashes(solution)
            pairs = rules.exclusive[is_clash]
            unguided = np.unique(integrality.owner[pairs[~is_guided[pairs[:, 0]], 0]])
            if guide and (unguided >= 0).any():
                for home in unguided[unguided >= 0].tolist():
                    columns = np.flatnonzero(integrality.owner == home)
                    is_guided[columns], guided[columns] = True, guide(home)
                    integer = np.intersect1d(columns, rules.integer)
                    fix(integer, guided[integer].round())
            elif (fractional := rules.integer[rules.fractional(solution)]).size:
                fix(_surest(fractional, solution, integrality.owner), 1.0)
            elif pairs.size:
                if not guide:
                    # Settling the rest of each family as it stands keeps the clash from moving to another step.
                    is_used = solution[rules.exclusive].max(axis=1) > _NEGLIGIBLE_KW
                    pairs = rules.exclusive[is_clash | (integrality.pairs_like(is_clash) & is_used)]
                # A passive home's columns tie no steps together, so what each gains is known.
                worth = solution[pairs] * np.where(integrality.owner[pairs] < 0, _gains(coupling)[pairs], 1)
                first, second = np.where(is_guided[pairs], guided[pairs], worth).T
                keeps_first = (first > second + _NEGLIGIBLE_KW) | (integrality.lower[pairs[:, 0]] > 0)
                pairs = np.where(keeps_first[:, None], pairs[:, ::-1], pairs)
                settled = np.concatenate([settled, pairs])
                fix(np.unique(pairs[:, 0]), 0.0)
            else:
                if best is None or coupling.cost < best.cost:
                    best = Solution(solution, coupling.cost)
                # A column held back for a partner that has since fallen idle may take its turn.
                gain = _gains(coupling)[settled[:, 0]]
                turns = (solution[settled[:, 1]] <= 0) & (gain > _WORTH_A_SWAP)
                if not turns.any() or (swaps := swaps + 1) > _MOST_SWAPS:
                    return best
                freed = np.unique(settled[turns, 0])
                coupling.bound(freed, integrality.lower[freed], integrality.upper[freed])
                settled[turns] = settled[turns, ::-1]
                fix(np.unique(settled[turns, 0]), 0.0)
    except SolverError:
        return best
    finally:
        if touched:
            columns = np.unique(np.concatenate(touched))
            coupling.bound(columns, integrality.lower[columns], integrality.upper[columns])


def _gains(coupling: Coupling) -> Floats:
    """How much the cost of the last solution falls for each unit more of each column."""
    return -coupling.program.reduced_costs


def _surest(fractional: Ints, solution: Floats, owner: Ints) -> Ints:
    """The columns nearest to 1, and no more than one in a home."""
    ranked = fractional[np.argsort(-solution[fractional], kind="stable")]
    ranked = ranked[np.sort(np.unique(owner[ranked], return_index=True)[1])]
    return ranked[: int(np.ceil(_SHARE_ROUNDED_AT_ONCE * len(ranked)))]
