"""Heuristic pricing: a home's subproblem solved by diving, with its linear relaxation as the bound."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cosim.arrays import Floats
from cosim.errors import SolverError
from cosim.optimization.mixed_integer import solve_mixed_integer
from cosim.optimization.solver import LinearProgram, WarmSolver, load_program, solve
from households.scheduling.planner import COST_GAP, HomePlanner
from households.scheduling.terms import HomePlan, Offer

_LEAST_PRICE = 1e-3


class HeuristicPricing:
    """For homes with several devices. Where a kWh is worth nothing or less, proof would take most of the time."""

    def __init__(self, planner: HomePlanner) -> None:
        self.planner, base, pairs = planner, planner.unpriced, planner.model.discreteness.exclusive
        pairs = pairs[(base.upper[pairs] > 0).all(axis=1)]
        # Either choice keeps the two columns' shares of their bounds to 1 between them.
        most_kw = base.upper[pairs].min(axis=1)
        entries = (
            (most_kw[:, None] / base.upper[pairs]).ravel(),
            pairs.ravel(),
            2 * np.arange(len(pairs) + 1),
        )
        hull_cuts = sparse.csr_array(entries, shape=(len(pairs), len(base.cost)))
        self._program = replace(
            base,
            matrix=sparse.vstack([base.matrix, hull_cuts], format="csc"),
            row_lower=np.append(base.row_lower, np.full(len(pairs), -np.inf)),
            row_upper=np.append(base.row_upper, most_kw),
        )
        self._solver = WarmSolver(self._program)

    def plan(self, offer: Offer) -> tuple[HomePlan, float]:
        """A plan that the home can run, and its subproblem gap: the most that it may cost above the best."""
        planner, rules = self.planner, self.planner.model.discreteness
        cost, subject = planner.program(offer).cost, f"the day of {planner.home.name}"
        # Scaling keeps the tie-break between two neighbouring steps above the solver's tolerance.
        program = replace(self._program, cost=cost * (len(offer.buy) / planner.step_hours))
        solution = relaxed = self._solver.solve(program, subject)
        try:
            while not rules.is_met_by(solution):
                program = self._narrowed(program, solution)
                solution = self._solver.solve(program, subject)
        except SolverError:
            # At a dead end, plan at the nearest prices at which wasting energy never pays, where search is short.
            sell = np.maximum(np.minimum(offer.buy, offer.sell), _LEAST_PRICE)
            program = planner.program(Offer(np.maximum(offer.buy, sell), sell))
            start = solve(load_program(program), subject)
            solution, _ = solve_mixed_integer(program, rules, start, subject, gap=COST_GAP)
        return planner.read_plan(solution), max(float(cost @ (solution - relaxed)), 0.0) + COST_GAP

    def _narrowed(self, program: LinearProgram, solution: Floats) -> LinearProgram:
        """Fix the surest appliance time or, once those are integer, drop the smaller of each clashing pair."""
        rules, lower, upper = self.planner.model.discreteness, program.lower.copy(), program.upper.copy()
        if (fractional := rules.integer[rules.fractional(solution)]).size:
            lower[fractional[solution[fractional].argmax()]] = 1
        else:
            pairs = rules.exclusive[rules.clashes(solution)]
            # The meter goes last. Barred from export too early, a home may have nowhere to put its PV.
            is_meter = np.isin(pairs[:, 0], self.planner.model.columns["import_kw"])
            pairs = pairs if is_meter.all() else pairs[~is_meter]
            first, second = (solution[pairs] / upper[pairs]).T
            upper[np.where(first > second, pairs[:, 1], pairs[:, 0])] = 0
        return replace(program, lower=lower, upper=upper)
