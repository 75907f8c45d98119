"""The cheapest works that carry some moments: a MILP on the sensitivities, linearised again until AC agrees."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse

from cosim.arrays import Floats
from cosim.optimization.solver import LinearProgram, load_program, new_solver, require_integer, solve
from studies.planning.inputs.costs import Costs
from studies.planning.judging.readings import Moment
from studies.planning.search.flows import CONDUCTORS, Flows, MomentSolver
from studies.planning.search.sensitivities import Sensitivities
from studies.planning.works.menu import PHASE, Works

Allowed: TypeAlias = list[list[int]]
"""The choices that each site may take."""

_MOST_LINEARISATIONS, _MOST_WITH_MOVES = 25, 8
_NEW_VOLTAGE_ROWS = 12
_INSIDE = 2e-4
"""The MILP aims this far within each limit, since its sensitivities are not exact."""
_SOLVER_OPTIONS = {
    "mip_rel_gap": 0.005,
    "mip_max_nodes": 100,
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
    menu = solver.menu
    allowed = [
        [
            choice
            for choice in range(len(site.choices))
            if site.cost(now, choice, costs) < np.inf
            and (within is None or site.remedy == "tap" or choice in (now, within[place]))
        ]
        for place, (site, now) in enumerate(zip(menu.sites, base, strict=True))
    ]
    problem = _Problem(solver, moments, base, costs)

    def phases_as(works: Works) -> Allowed:
        each = zip(menu.sites, works, allowed, strict=True)
        return [[choice] if site.remedy == PHASE else choices for site, choice, choices in each]

    # With the phases fixed the problem is nearly linear. Moves interact, so the last are fixed and made good.
    flows = problem.improve(flows, phases_as(base), _MOST_LINEARISATIONS)
    if phases_as(base) != allowed:
        flows = problem.improve(flows, allowed, _MOST_WITH_MOVES)
        if not flows.holds:
            problem.improve(flows, phases_as(flows.works), _MOST_LINEARISATIONS)
    return problem.best


class _Problem:
    def __init__(self, solver: MomentSolver, moments: Sequence[Moment], base: Works, costs: Costs) -> None:
        self._solver, self._moments, self._base, self._costs = solver, moments, base, costs
        self._sites = solver.menu.sites
        self._rows: dict[tuple[int, int], None] = {}
        self._failed: set[Works] = set()
        self.best: Works | None = None
        self._best_cost = np.inf

    def improve(self, flows: Flows, allowed: Allowed, most: int) -> Flows:
        """Go from these works to those that the MILP proposes, until it has nothing cheaper. Returns the last."""
        for _ in range(most):
            self._note(flows)
            works, is_enough = self._propose(flows, allowed)
            if works == flows.works or (is_enough and self._cost(works) >= self._best_cost):
                return flows
            if not is_enough and works in self._failed:
                return flows
            flows = self._solver.solve(works, self._moments)
        self._note(flows)
        return flows

    def _cost(self, works: Works) -> float:
        return self._solver.menu.cost(self._base, works, self._costs)

    def _note(self, flows: Flows) -> None:
        """Keep the best works so far, and add the limits that these break to the MILP's rows."""
        if flows.holds:
            if self._cost(flows.works) < self._best_cost:
                self.best, self._best_cost = flows.works, self._cost(flows.works)
            return
        self._failed.add(flows.works)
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

    def _propose(self, flows: Flows, allowed: Allowed) -> tuple[Works, bool]:
        """Works, and whether the sensitivities say that they are enough. If none are, those that come nearest."""
        if not self._rows:
            return flows.works, False
        moments, columns = np.array(list(self._rows)).T
        effects = Sensitivities(self._solver, flows, moments, columns)
        room = -flows.overshoot[moments, columns] - _INSIDE
        options, rises = [], []
        for place, (site, choices) in enumerate(zip(self._sites, allowed, strict=True)):
            rise = effects.of(site, flows.works[place], choices)
            default = choices.index(self._base[place]) if len(choices) > 1 else 0
            room -= rise[:, default]
            for choice, column in zip(choices, (rise - rise[:, [default]]).T, strict=True):
                if column.min() < -1e-5:
                    options.append((place, choice))
                    rises.append(column)
        works = [
            choices[0] if len(choices) == 1 else now for now, choices in zip(self._base, allowed, strict=True)
        ]
        if not options:
            return tuple(works), bool((room >= 0).all())
        # Of two choices at one cost, the smaller change is taken.
        cost = [
            self._sites[at].cost(self._base[at], choice, self._costs) + 1e-3 * choice
            for at, choice in options
        ]
        taken, is_enough = _cover(np.array(cost), np.array(rises).T, room, [place for place, _ in options])
        for option in np.flatnonzero(taken):
            place, works[place] = options[option]
        return tuple(works), is_enough


def _cover(cost: Floats, rise: Floats, room: Floats, sites: list[int]) -> tuple[np.ndarray, bool]:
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
