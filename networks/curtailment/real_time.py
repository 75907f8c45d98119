"""Real-time curtailment by successive linearisation: a rule chooses the cuts, and an AC power flow checks them."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.grid_state import GridState
from cosim.protocols import Grid
from cosim.schedule import NEGLIGIBLE_KW, Schedule
from cosim.signals import NO_LIMIT, Curtailment
from networks.curtailment.boundary import CLOSE_ENOUGH_MARGINS, furthest_safe_kw
from networks.curtailment.cut_problem import CutProblem, CutRule, as_rows
from networks.curtailment.least_total import least_total_cut
from networks.curtailment.screening import margins_past, worst_of_each_family

_MOST_LINEARISATIONS = 12
_FREE_LINEARISATIONS = 6
"""After these, cuts only deepen: a rule may otherwise swap between equally good homes for ever."""
_MOST_HALVINGS = 8
_METERS_AT_ONCE = 20_000
"""Steps times homes in one search, which bounds its memory."""


def curtail_by_rule(grid: Grid, schedule: Schedule, rule: CutRule) -> Curtailment:
    """Bring every step within limits with the cuts that `rule` chooses. See `cosim.Operator.curtail`."""
    net_kw, limit = schedule.net_kw.astype(float), np.full(schedule.net_kw.shape, NO_LIMIT)
    can_be_cut = np.flatnonzero((schedule.net_kw != schedule.firm_kw).any(axis=1))
    at_once = max(1, _METERS_AT_ONCE // max(1, net_kw.shape[1]))
    for first in range(0, len(can_be_cut), at_once):
        steps = can_be_cut[first : first + at_once]
        state = grid.check(schedule[steps])
        steps, past = steps[~state.within_limits], margins_past(state)[~state.within_limits]
        if steps.size == 0:
            continue
        search = _Search(grid, schedule[steps], past)
        net_kw[steps], limit[steps] = search.run(rule)
        # Where limits pull against each other, a pass may exist that the rule's way of sharing cannot reach.
        is_stuck = (search.best_violation > 0) & search.has_hope
        if is_stuck.any():
            steps = steps[is_stuck]
            search = _Search(grid, schedule[steps], past[is_stuck])
            other_kw, other_limit = search.run(least_total_cut)
            passes = search.best_violation == 0
            net_kw[steps[passes]], limit[steps[passes]] = other_kw[passes], other_limit[passes]
    return Curtailment(net_kw, limit)


class _Search:
    """The trials made for some violating steps. Each step follows its own course, whatever the others do."""

    def __init__(self, grid: Grid, schedule: Schedule, past: Floats) -> None:
        self.grid, self.schedule = grid, schedule
        self.room_kw = np.abs(schedule.firm_kw - schedule.net_kw)
        self.towards_firm = np.where(schedule.firm_kw < schedule.net_kw, -1.0, 1.0)
        # The latest trial with a solution, and its excess in margins.
        self.cut_kw, self.past = np.zeros_like(self.room_kw), past
        self.is_followed = np.zeros(past.shape, dtype=bool)
        self.limit = np.full(self.room_kw.shape, NO_LIMIT)
        self.has_hope = np.zeros(len(past), dtype=bool)
        # The best trial so far and its summed violation, and the latest trial that failed.
        self.best_kw, self.best_violation = self.cut_kw.copy(), np.maximum(past, 0).sum(axis=1)
        self.failing_kw = self.cut_kw.copy()

    def run(self, rule: CutRule) -> tuple[Floats, Ints]:
        """The net power after curtailment, and the limit behind each cut."""
        self._find_a_solution(np.flatnonzero(np.isinf(self.best_violation)))
        steps = np.flatnonzero(np.isfinite(self.best_violation))
        for attempt in range(_MOST_LINEARISATIONS):
            if steps.size == 0:
                break
            steps = steps[~self._improve(steps, rule, attempt)]
        is_open = self.best_violation > 0
        is_open[steps] = True
        self._fall_back(np.flatnonzero(is_open))
        self._name_remaining_limits()
        return self._net_kw(slice(None), self.best_kw), np.where(self.best_kw > 0, self.limit, NO_LIMIT)

    def _net_kw(self, steps: Ints | slice, cut_kw: Floats) -> Floats:
        net_kw = self.schedule.net_kw[steps] + self.towards_firm[steps] * cut_kw
        return np.where(cut_kw >= self.room_kw[steps], self.schedule.firm_kw[steps], net_kw)

    def _schedule(self, steps: Ints, cut_kw: Floats) -> Schedule:
        schedule = self.schedule if len(steps) == len(self.schedule) else self.schedule[steps]
        return schedule.curtailed_to(self._net_kw(steps, cut_kw))

    def _try(self, steps: Ints, cut_kw: Floats, only_if_safe: bool = False) -> GridState:
        """Solve these cuts, and remember them if they are the best yet."""
        state = self.grid.check(self._schedule(steps, cut_kw))
        past, passes = margins_past(state), state.within_limits
        violation, best = np.maximum(past, 0).sum(axis=1), self.best_violation[steps]
        cuts_less = cut_kw.sum(axis=1) < self.best_kw[steps].sum(axis=1)
        is_best = np.where(passes, (best > 0) | cuts_less, (violation < best) & (not only_if_safe))
        self.best_kw[steps[is_best]], self.best_violation[steps[is_best]] = (
            cut_kw[is_best],
            violation[is_best],
        )
        if not only_if_safe:
            solved = state.solved
            self.failing_kw[steps[~passes]] = cut_kw[~passes]
            self.cut_kw[steps[solved]], self.past[steps[solved]] = cut_kw[solved], past[solved]
        return state

    def _find_a_solution(self, steps: Ints) -> None:
        """Cut steps with no solution back to a point that has one, from which the rule can give back."""
        if steps.size == 0:
            return
        is_import = self.towards_firm < 0
        with_the_flow = is_import == (self.schedule.net_kw.sum(axis=1, keepdims=True) > 0)
        everyone = np.ones_like(is_import)
        for share in (0.5, 1.0):
            for is_cut in (with_the_flow, everyone, ~with_the_flow):
                if steps.size:
                    steps = steps[~self._try(steps, share * (self.room_kw * is_cut)[steps]).solved]
        self.best_kw[steps] = (self.room_kw * with_the_flow)[steps]

    def _improve(self, steps: Ints, rule: CutRule, attempt: int) -> Bools:
        """Choose the cuts afresh, which gives back needless ones. Returns which steps are finished."""
        self._follow_violations(steps, attempt)
        problem = self._linearise(steps)
        self.has_hope[steps] = ~problem.hopeless_rows().any(axis=1)
        if attempt >= _FREE_LINEARISATIONS:
            problem = replace(problem, least_kw=problem.present_kw)
        cut_kw = np.minimum(np.maximum(rule(problem), 0.0), problem.room_kw)
        cut_kw[cut_kw < np.minimum(NEGLIGIBLE_KW, problem.room_kw)] = 0
        self.limit[steps] = np.where(cut_kw > 0, problem.limit_behind(cut_kw), self.limit[steps])

        solved = self._try(steps, cut_kw).solved
        self._step_back(steps[~solved], cut_kw[~solved])
        is_done = solved & self._came_true(steps, problem, cut_kw)
        # The rule's own choice outranks other trials, except that a pass is never given up for a failure.
        violation = np.maximum(self.past[steps], 0).sum(axis=1)
        is_done &= (violation == 0) | (self.best_violation[steps] > 0)
        self.best_kw[steps[is_done]], self.best_violation[steps[is_done]] = (
            cut_kw[is_done],
            violation[is_done],
        )
        return is_done

    def _step_back(self, steps: Ints, cut_kw: Floats) -> None:
        """Move trials with no solution towards the last one that had, until they have one too."""
        for _ in range(_MOST_HALVINGS):
            if steps.size == 0:
                return
            cut_kw = (cut_kw + self.cut_kw[steps]) / 2
            unsolved = ~self._try(steps, cut_kw).solved
            steps, cut_kw = steps[unsolved], cut_kw[unsolved]

    def _follow_violations(self, steps: Ints, attempt: int) -> None:
        """Follow the worst new violations. Neighbouring limits move together, so a few stand for all."""
        past = self.past[steps]
        is_new = (past > (-0.5 if attempt else 0)) & ~self.is_followed[steps]
        if is_new.any():
            count = 3 ** max(0, attempt - 1)
            self.is_followed[steps] |= worst_of_each_family(
                self.grid.limits, np.where(is_new, past, -np.inf), count
            )

    def _linearise(self, steps: Ints) -> CutProblem:
        limits, cut_kw = self.grid.limits, self.cut_kw[steps]
        step, followed = np.nonzero(self.is_followed[steps])
        rise: Floats = np.zeros((0, cut_kw.shape[1]))
        if step.size:
            rise = self.grid.sensitivity(self._schedule(steps, cut_kw), step, followed)
        limit, rise = as_rows(step, len(steps), followed, NO_LIMIT), as_rows(step, len(steps), rise, 0)
        excess = self.past[steps[:, None], limit] * limits.margin[limit]
        fall = -rise * self.towards_firm[steps, None]
        problem = CutProblem.linearised(limits, limit, excess, fall, self.room_kw[steps], cut_kw)
        # Import on one phase lifts the voltage of the others, but it is export that answers for over-voltage.
        is_indirect = limits.is_voltage[limit, None] & (rise * limits.direction[limit, None] > 0)
        return replace(problem, contributes=problem.contributes & ~is_indirect)

    def _came_true(self, steps: Ints, problem: CutProblem, cut_kw: Floats) -> Bools:
        """Whether the power flow bore out the linearisation: binding limits just inside, no violation unforeseen."""
        past = self.past[steps]
        found = np.where(problem.limit == NO_LIMIT, -np.inf, self.past[steps[:, None], problem.limit])
        foreseen = problem.shortfall_kw(cut_kw) / problem.margin_kw - 1
        has_stopped = np.abs(cut_kw - problem.present_kw).max(axis=1, keepdims=True) < 1e-3
        is_too_deep = (foreseen > -1.5) & (found < CLOSE_ENOUGH_MARGINS)
        is_too_shallow = (found > -0.5) & ~(has_stopped & (foreseen > -0.5))
        is_unfollowed = (past > -0.5) & ~self.is_followed[steps]
        is_wrong = (is_too_deep | is_too_shallow).any(axis=1) | is_unfollowed.any(axis=1)
        return ~is_wrong & (found.max(axis=1) >= CLOSE_ENOUGH_MARGINS)

    def _fall_back(self, steps: Ints) -> None:
        """Where the linearisations did not settle on a pass, seek one in deeper cuts, then ease back to the limit."""
        if steps.size == 0:
            return
        was_cut = self.limit != NO_LIMIT
        for is_cut in (self.cut_kw > 0, was_cut, np.ones_like(was_cut)):
            failing = steps[self.best_violation[steps] > 0]
            if failing.size:
                self._try(failing, (self.room_kw * is_cut)[failing], only_if_safe=True)
        steps = steps[self.best_violation[steps] == 0]
        if steps.size:
            schedule = self.schedule[steps]
            ends_kw = (self._net_kw(steps, cut_kw[steps]) for cut_kw in (self.best_kw, self.failing_kw))
            self.best_kw[steps] = np.abs(furthest_safe_kw(self.grid, schedule, *ends_kw) - schedule.net_kw)

    def _name_remaining_limits(self) -> None:
        """Put cuts that no constraint asked for down to the nearest limit or, unsolved, the weakest voltage."""
        for step in np.flatnonzero(((self.best_kw > 0) & (self.limit == NO_LIMIT)).any(axis=1)):
            nearest = self.past[step].argmax()
            if np.isinf(self.best_violation[step]):
                voltages = np.flatnonzero(self.grid.limits.is_voltage)
                rise = self.grid.sensitivity(
                    self.schedule[step : step + 1], np.zeros_like(voltages), voltages
                )
                nearest = voltages[(rise @ self.schedule.net_kw[step]).argmax()]
            self.limit[step, self.limit[step] == NO_LIMIT] = nearest
