"""One home's programmes, solved in turn from a warm start."""

from dataclasses import replace

from cosim.arrays import Floats
from cosim.optimization.branching import branch_and_bound
from cosim.optimization.mixed_integer import Discreteness, solve_mixed_integer
from cosim.optimization.solver import LinearProgram, WarmSolver
from households.home import Home

COST_GAP = 5e-5
"""How far above its optimum a home's day may cost where it has integer variables: a two-hundredth of a penny."""
_MAX_WARM_NODES = 60


class ProgramSolver:
    """The programmes must share one matrix."""

    def __init__(self, home: Home, step_hours: float) -> None:
        self._home, self._step_hours = home, step_hours
        self._highs: WarmSolver | None = None

    def solve(self, program: LinearProgram, discreteness: Discreteness) -> tuple[Floats, float]:
        """The optimum, and how far above it the answer may cost if a node limit cut the search short."""
        return self._solve_in_highs(program, discreteness)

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
        solution, open_gap = solve_mixed_integer(program, discreteness, relaxed, subject, gap=gap)
        return solution, open_gap / scale
