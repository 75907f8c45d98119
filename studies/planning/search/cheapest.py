"""The cheapest works that carry some moments: a MILP on the sensitivities, linearised again until AC agrees."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from cosim.arrays import Bools, Floats, Ints
from cosim.optimization.solver import LinearProgram, load_program, new_solver, require_integer, solve
from studies.planning.inputs.costs import Costs
from studies.planning.judging.readings import Moment
from studies.planning.search.flows import CONDUCTORS, Flows, MomentSolver
from studies.planning.search.sensitivities import options_of, sensitivities
from studies.planning.works.menu import TAP, TRANSFORMER, Works

_MOST_LINEARISATIONS, _MOST_WITH_MOVES = 20, 5
_NEW_VOLTAGE_ROWS, _CUTS = 8, 3
_INSIDE = 2e-4
"""The MILP aims this far within each limit, since its sensitivities are not exact."""
_SOLVER_OPTIONS = {
    "mip_rel_gap": 0.01,
    "mip_max_nodes": 50,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


def cheapest_works(
    solver: MomentSolver, moments: Sequence[Moment], base: Works, costs: Costs, within: Works | None = None
) -> Works | None:
    """The works to follow `base`, or None if none were found. `within` leaves only its own works, and any tap."""
    if not moments or (flows := solver.solve(base, moments)).holds:
        return base
    problem, options = _Problem(solver, moments, base, costs), options_of(solver)
    allowed = np.isfinite(problem.cost)
    if within is not None:
        allowed &= options.is_tap | problem.taking(base) | problem.taking(within)

    def phases_as(works: Works) -> Bools:
        return np.where(options.is_move, problem.taking(works), allowed)

    # With the phases fixed the problem is nearly linear. Phase moves interact, so if those last proposed do not
    # hold, they are fixed and the other works are chosen again around them.
    stronger = problem.improve(flows, phases_as(base), _MOST_LINEARISATIONS)
    if (phases_as(base) != allowed).any():
        # Moves seem to be worth too little on the stronger feeder, and too much on the weaker, so both are tried.
        for start in (stronger, flows):
            if not (moved := problem.improve(start, allowed, _MOST_WITH_MOVES)).holds:
                problem.improve(moved, phases_as(moved.works), _MOST_LINEARISATIONS)
        if problem.best and (problem.taking(problem.best) & ~phases_as(base)).any():
            # Now that the other works are known, the moves are chosen afresh on that very feeder.
            others = problem.taking(problem.best) & ~options.is_move
            unmoved = tuple(options.choice[others | (problem.taking(base) & options.is_move)].tolist())
            only_moves = others | (allowed & options.is_move)
            problem.improve(solver.solve(unmoved, moments), only_moves, _MOST_WITH_MOVES)
    return problem.smallest(allowed)


class _Problem:
    def __init__(self, solver: MomentSolver, moments: Sequence[Moment], base: Works, costs: Costs) -> None:
        self._solver, self._moments, self._base = solver, moments, base
        self._options, self._sites = options_of(solver), solver.menu.sites
        each = zip(self._options.site.tolist(), self._options.choice.tolist(), strict=True)
        self.cost = np.array([self._sites[place].cost(base[place], choice, costs) for place, choice in each])
        """[options]"""
        self._rows: dict[tuple[int, int], None] = {}
        self.best: Works | None = None
        self._best_cost = np.inf

    def taking(self, works: Works) -> Bools:
        """[options]"""
        return np.isin(np.arange(len(self._options)), self._options.of(works))

    def improve(self, flows: Flows, allowed: Bools, most: int) -> Flows:
        """Go from these works to those that the MILP proposes, until it has nothing cheaper. Returns the last."""
        cuts: list[tuple[Floats, Floats]] = []
        tried = {flows.works}
        self._note(flows)
        for _ in range(most):
            rise, room = self._linearised(flows)
            works, is_enough = self._propose([(rise, room), *cuts], allowed)
            if works in tried or (is_enough and self._cost(works) >= self._best_cost):
                break
            if len(tried) > 1:
                # The limits that a proposal broke stay as they were found there, so that it cannot come back.
                left = room - rise[:, self._options.of(flows.works)].sum(axis=1)
                broken = [row for row in np.argsort(left)[:_CUTS] if left[row] < -_INSIDE]
                cuts.append((rise[broken], room[broken]))
            tried.add(works)
            self._note(flows := self._solver.solve(works, self._moments))
        return flows

    def smallest(self, allowed: Bools) -> Works | None:
        """The best works, with no larger a tap change or transformer than they need where all cost the same."""
        for place, site in enumerate(self._sites):
            if (
                self.best is None
                or site.remedy not in (TAP, TRANSFORMER)
                or self.best[place] == self._base[place]
            ):
                continue
            for choice in range(1, self.best[place]):
                works = (*self.best[:place], choice, *self.best[place + 1 :])
                is_as_cheap = (
                    allowed[self._options.first[place] + choice] and self._cost(works) <= self._best_cost
                )
                if is_as_cheap and self._solver.solve(works, self._moments).holds:
                    self.best = works
                    break
        return self.best

    def _cost(self, works: Works) -> float:
        return float(self.cost[self._options.of(works)].sum())

    def _note(self, flows: Flows) -> None:
        """Keep the best works so far, and add the limits that these break to the MILP's rows."""
        if flows.holds:
            if self._cost(flows.works) < self._best_cost:
                self.best, self._best_cost = flows.works, self._cost(flows.works)
            return
        moment, worst = flows.overshoot.argmax(axis=0), flows.overshoot.max(axis=0)
        first = len(flows.voltage_limits)
        columns = np.argsort(-worst[:first], kind="stable")[:_NEW_VOLTAGE_ROWS].tolist()
        by_section = worst[first:].reshape(-1, len(CONDUCTORS))
        for site in self._sites:
            if site.sections:
                sections = np.array(site.sections)[by_section[list(site.sections)].argmax(axis=0)]
                columns += (first + len(CONDUCTORS) * sections + np.arange(len(CONDUCTORS))).tolist()
        columns.append(int(worst.argmax()))
        self._rows.update(dict.fromkeys((int(moment[each]), each) for each in columns if worst[each] > 0))

    def _linearised(self, flows: Flows) -> tuple[Floats, Floats]:
        """Works keep the rows if `rise` [rows, options], summed over their options, is within `room`."""
        moments, columns = np.array(list(self._rows), int).reshape(-1, 2).T
        return sensitivities(self._solver, flows, moments, columns), -flows.overshoot[
            moments, columns
        ] - _INSIDE

    def _propose(self, rows: list[tuple[Floats, Floats]], allowed: Bools) -> tuple[Works, bool]:
        """Works, and whether the sensitivities say that they are enough. If none are, those that come nearest."""
        options, (rise, room) = self._options, map(np.concatenate, zip(*rows, strict=True))
        default = options.of(self._base)
        forced = np.flatnonzero(allowed & ~allowed[default][options.site])
        default[options.site[forced]] = forced
        room, rise = room - rise[:, default].sum(axis=1), rise - rise[:, default[options.site]]
        useful = np.flatnonzero(allowed & (rise < -1e-5).any(axis=0))
        is_enough = bool((room >= 0).all())
        if len(useful) and not is_enough:
            # Even works that cost nothing are done only where they are needed.
            cost = self.cost[useful] + 1e-4 * self.cost[useful].max() + 1e-9
            taken, is_enough = _cover(cost, rise[:, useful], room, options.site[useful])
            default[options.site[useful[taken]]] = useful[taken]
        return tuple(options.choice[default].tolist()), is_enough


def _cover(cost: Floats, rise: Floats, room: Floats, sites: Ints) -> tuple[Bools, bool]:
    """The cheapest options, one at most at each site, with `rise @ taken <= room`, or as nearly as can be."""
    # No option is worth more than the whole shortfall, and saying so tightens the relaxation.
    rise = np.maximum(rise, np.minimum(room - rise.clip(0).sum(axis=1), 0)[:, None])
    rise[np.abs(rise) < 1e-6] = 0
    rows, count = rise.shape
    site = np.unique(sites, return_inverse=True)[1]
    one_each = sparse.coo_array((np.ones(count), (site, np.arange(count))))
    matrix = sparse.block_array([[sparse.coo_array(rise), -sparse.eye_array(rows)], [one_each, None]])
    cost = cost / max(cost.max(), 1e-9)
    program = LinearProgram(
        cost=np.concatenate([cost, np.full(rows, 10 / _INSIDE)]),
        lower=np.zeros(count + rows),
        upper=np.concatenate([np.ones(count), np.full(rows, np.inf)]),
        matrix=sparse.csc_array(matrix),
        row_lower=np.full(matrix.shape[0], -np.inf),
        row_upper=np.concatenate([room, np.ones(site.max() + 1)]),
    )
    highs = new_solver()
    for option, value in _SOLVER_OPTIONS.items():
        highs.setOptionValue(option, value)
    require_integer(load_program(program, highs), np.arange(count))
    columns = solve(highs, "the choice of works")
    return columns[:count] > 0.5, bool(columns[count:].max() < _INSIDE / 2)
