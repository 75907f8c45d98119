"""Turn the community's relaxed optimum into whole choices, by fixing a few at a time and re-solving warm."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.errors import SolverError
from cosim.mixed_integer import Discreteness
from markets.coupling import Coupling

_SHARE_ROUNDED_AT_ONCE = 0.25
_MOST_SWAPS = 4
_WORTH_A_SWAP = 1e-4
"""Per kWh: more than any tie-break."""


@dataclass(frozen=True, eq=False)
class Answer:
    solution: Floats
    cost: float


@dataclass(frozen=True, eq=False)
class Choices:
    """What the community's programme leaves out. The arrays run over its columns."""

    discreteness: Discreteness
    lower: Floats
    upper: Floats
    owner: Ints
    """The home of each column."""


def dive(coupling: Coupling, choices: Choices, start: tuple[Ints, Floats] | None = None) -> Answer | None:
    """An answer that meets the choices, or None at a dead end. `start` fixes some columns at values first."""
    touched: list[Ints] = []

    def fix(columns: Ints, values: Floats | float) -> None:
        touched.append(columns)
        coupling.bound(columns, values, values)

    rules, best, swaps = choices.discreteness, None, 0
    # Each pair whose first column is held at 0 for the sake of the second.
    settled = np.zeros((0, 2), dtype=int)
    try:
        if start:
            fix(*start)
        while True:
            solution = coupling.solve()
            if (fractional := rules.whole[rules.fractional(solution)]).size:
                fix(_surest(fractional, solution, choices.owner), 1.0)
            elif (pairs := rules.exclusive[rules.clashes(solution)]).size:
                is_second = (solution[pairs[:, 1]] < solution[pairs[:, 0]]) | (choices.lower[pairs[:, 0]] > 0)
                pairs = np.where(is_second[:, None], pairs[:, ::-1], pairs)
                settled = np.concatenate([settled, pairs])
                fix(np.unique(pairs[:, 0]), 0.0)
            else:
                if best is None or coupling.cost < best.cost:
                    best = Answer(solution, coupling.cost)
                # A column held back for a partner that has since fallen idle may take its turn.
                gain = -np.array(coupling.solver.getSolution().col_dual)[settled[:, 0]]
                turns = (solution[settled[:, 1]] <= 0) & (gain > _WORTH_A_SWAP)
                if not turns.any() or (swaps := swaps + 1) > _MOST_SWAPS:
                    return best
                freed = np.unique(settled[turns, 0])
                coupling.bound(freed, choices.lower[freed], choices.upper[freed])
                settled[turns] = settled[turns, ::-1]
                fix(np.unique(settled[turns, 0]), 0.0)
    except SolverError:
        return best
    finally:
        if touched:
            columns = np.unique(np.concatenate(touched))
            coupling.bound(columns, choices.lower[columns], choices.upper[columns])


def _surest(fractional: Ints, solution: Floats, owner: Ints) -> Ints:
    """The columns nearest to 1, and no more than one in a home."""
    ranked = fractional[np.argsort(-solution[fractional], kind="stable")]
    ranked = ranked[np.sort(np.unique(owner[ranked], return_index=True)[1])]
    return ranked[: int(np.ceil(_SHARE_ROUNDED_AT_ONCE * len(ranked)))]
