"""One home's programmes, solved in turn from a warm start."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from hashlib import blake2b

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.optimization.branching import branch_and_bound
from cosim.optimization.mixed_integer import Discreteness, solve_mixed_integer
from cosim.optimization.program import Terms, slack_basis
from cosim.optimization.solver import AT_LOWER, BASIC, LinearProgram, WarmSolver
from households.home import Home
from households.scheduling.compiled import compile_model
from households.scheduling.model import HomeShape

COST_GAP = 5e-5
"""How far above its optimum a home's day may cost where it has integer variables: a two-hundredth of a penny."""
_MAX_WARM_NODES = 60
_QUICK_NODES = 80
_MAX_COMPILED_NODES = 20_000
_MANY_CLASHES = 20
"""More come of negative prices, where the search is long."""


class ProgramSolver:
    """The programmes must share one matrix."""

    def __init__(self, home: Home, step_hours: float) -> None:
        self._home, self._step_hours = home, step_hours
        self._highs: WarmSolver | None = None
        self._warm: tuple[Terms, Ints] | None = None

    def solve(self, program: LinearProgram, discreteness: Discreteness, quick: bool) -> tuple[Floats, float]:
        """The optimum, and how far above it the answer may cost if a node limit cut the search short.

        A `quick` search settles for the best of its first nodes, where any other goes on.
        """
        # Random tie-breaks can be closer than the tolerance of HiGHS, so only it repeats a "spread" schedule.
        if self._home.timing == "spread":
            return self._solve_in_highs(program, discreteness)
        solution, gap = self.solve_compiled(program, discreteness, _QUICK_NODES)
        if gap <= COST_GAP:
            return solution, 0.0
        if quick and gap < np.inf:
            return solution, gap
        # From a cold start the answer depends on nothing but what is in the key.
        cold = ProgramSolver(self._home, self._step_hours)
        key = _digest(program, discreteness, self._start(program)[1])
        solution, gap = _once(_LongSearch(key, [partial(cold._search_at_length, program, discreteness)]))
        return solution.copy(), gap

    def _search_at_length(self, program: LinearProgram, discreteness: Discreteness) -> tuple[Floats, float]:
        solution, gap = self.solve_compiled(program, discreteness, _MAX_COMPILED_NODES)
        if gap <= COST_GAP:
            return solution, 0.0
        if gap < np.inf and not discreteness.integer.size:
            # On exclusive pairs alone, HiGHS takes five times as long again, and mostly ends at a dearer plan.
            return solution, gap
        other, other_gap = self._solve_in_highs(program, discreteness)
        # It has a node limit too.
        if other_gap and gap < np.inf and program.cost @ solution < program.cost @ other:
            return solution, min(gap, other_gap)
        return other, other_gap

    def solve_compiled(
        self, program: LinearProgram, discreteness: Discreteness, max_nodes: int
    ) -> tuple[Floats, float]:
        """The same by the compiled simplex method. The gap is infinite if that found nothing."""
        from cosim.optimization.compiled.solving import solve_from

        entries, status = self._warm = self._warm or self._start(program)
        bounds = program.lower, program.upper, program.row_lower, program.row_upper
        rules = discreteness.exclusive, discreteness.integer
        solution, _, gap = solve_from(status, entries[:], program.cost, bounds, rules, COST_GAP, max_nodes)
        if gap == np.inf:
            self._warm = None
        return solution, gap

    def _start(self, program: LinearProgram) -> tuple[Terms, Ints]:
        """With every device idle. A programme may add rows and columns after those of the home's model."""
        home, (rows, columns) = self._home, program.matrix.shape
        model = compile_model(HomeShape.of(home, self._step_hours))
        basic, tight = model.idle_basis(home.pv_kw > home.unshifted_kw)
        status = slack_basis(rows, columns)
        status[basic], status[columns + tight] = BASIC, AT_LOWER
        return model.entries if program.matrix is model.matrix else Terms.of(program.matrix), status

    def _solve_in_highs(self, program: LinearProgram, discreteness: Discreteness) -> tuple[Floats, float]:
        home = self._home
        # This keeps the tie-break between two neighbouring steps above the solver's tolerance.
        scale = (1 if home.timing == "spread" else len(home.demand_kw)) / self._step_hours
        program, gap = replace(program, cost=program.cost * scale), COST_GAP * scale
        self._highs = self._highs or WarmSolver(program)
        subject = f"the day of {home.name}"
        relaxed = self._highs.solve(program, subject)
        if discreteness.is_met_by(relaxed):
            return relaxed, 0.0
        solution = branch_and_bound(self._highs.highs, program, discreteness, gap, _MAX_WARM_NODES)
        if solution is not None:
            return solution, 0.0
        all_at_once = bool(discreteness.clashes(relaxed).sum() > _MANY_CLASHES)
        solution, open_gap = solve_mixed_integer(
            program, discreteness, relaxed, subject, gap=gap, all_at_once=all_at_once
        )
        return solution, open_gap / scale


@dataclass(frozen=True)
class _LongSearch:
    key: bytes
    pending: list[Callable[[], tuple[Floats, float]]] = field(compare=False)
    """Emptied when it is run, so that the cache keeps no programme alive."""


@lru_cache(maxsize=256)
def _once(search: _LongSearch) -> tuple[Floats, float]:
    """Other cases, rounds and hosting levels often put the same day to a home."""
    return search.pending.pop()()


def _digest(program: LinearProgram, discreteness: Discreteness, basis: Ints) -> bytes:
    matrix = program.matrix
    bounds = program.lower, program.upper, program.row_lower, program.row_upper
    parts = (
        program.cost,
        *bounds,
        matrix.data,
        matrix.indices,
        matrix.indptr,
        *vars(discreteness).values(),
        basis,
    )
    return blake2b(b"".join(np.asarray(part).tobytes() for part in parts)).digest()
