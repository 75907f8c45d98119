"""Robust dynamic operating envelopes: ranges of net power in which every combination is within limits."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.notices import Notice
from cosim.protocols import Grid
from cosim.schedule import NEGLIGIBLE_KW, Reach
from cosim.signals import NO_LIMIT, Signal
from networks.curtailment.corners import Box, Probes, climb, starting_probes
from networks.curtailment.cut_problem import CutProblem, as_rows
from networks.curtailment.in_turn import cut_in_turn
from networks.curtailment.least_total import least_total_cut

_FREE_ROUNDS = 5
"""Rounds that follow a few limits and may widen ranges again. Later ones search all, and only narrow."""
_SETTLED_KW = 0.02
_MOST_ROUNDS = 20
_SENSITIVITIES_AT_ONCE = 4_000_000
_UNSAFE = Notice(
    "envelope-not-safe",
    "caution",
    "In some steps no envelope could be made safe: homes can break a limit while keeping within theirs, as "
    "when inflexible demand or the source voltage leaves no room. Only the power delivered was judged there.",
)
_CUT_SHORT = Notice(
    "envelope-search-cut-short",
    "caution",
    "In some steps the search for an envelope's worst case ran out of rounds. Those envelopes may be "
    "narrower than they need be, and are not shown to be safe. Only the power delivered was judged there.",
)


def widest_box(reach: Reach) -> Box:
    """All that the homes can do, stretched to take in zero and their inflexible import."""
    return Box(np.minimum(reach.lowest_kw, 0), np.maximum(reach.highest_kw, reach.firm_kw), reach.net_kvar)


def robust_envelope(grid: Grid, reach: Reach, rule: str) -> Signal:
    """The ranges that `rule` allows, with a caution for any that is not shown to be safe."""
    narrowing = _Narrowing(grid, reach, rule)
    steps, homes = reach.firm_kw.shape
    at_once = max(1, _SENSITIVITIES_AT_ONCE // (len(grid.limits) * homes))
    for first in range(0, steps, at_once):
        narrowing.run(np.arange(first, min(steps, first + at_once)))
    for_export, for_import = np.hsplit(np.where(narrowing.cut_kw > 0, narrowing.limit, NO_LIMIT), 2)
    cautions = ((_UNSAFE, narrowing.is_unsafe), (_CUT_SHORT, narrowing.is_cut_short))
    box, notices = narrowing.box(), tuple(notice for notice, applies in cautions if applies.any())
    return Signal(reach, box.min_kw, box.max_kw, for_export, for_import, is_envelope=True, notices=notices)


class _Narrowing:
    """Each end of a range is cut like a home of its own: tables are [steps, export then import ends]."""

    def __init__(self, grid: Grid, reach: Reach, rule: str) -> None:
        self.grid, self.rule, self.firm_kw = grid, rule, reach.firm_kw
        self.widest = widest_box(reach)
        self.size_kw = np.hstack([-self.widest.min_kw, self.widest.max_kw])
        self.room_kw = np.hstack([-self.widest.min_kw, self.widest.max_kw - reach.firm_kw])
        self.cut_kw = np.zeros_like(self.room_kw)
        self.limit = np.full(self.room_kw.shape, NO_LIMIT)
        self.rounds_solved = np.zeros(len(self.room_kw), dtype=int)
        # What the latest search of each step found.
        self.is_unsafe, self.is_cut_short = np.zeros((2, len(self.room_kw)), dtype=bool)

    def box(self) -> Box:
        export_cut_kw, import_cut_kw = np.hsplit(self.cut_kw, 2)
        max_kw = np.maximum(self.widest.max_kw - import_cut_kw, self.firm_kw)
        return Box(self.widest.min_kw + export_cut_kw, max_kw, self.widest.net_kvar)

    def run(self, all_steps: Ints) -> None:
        steps, probes = all_steps, None
        for _ in range(_MOST_ROUNDS):
            if steps.size:
                steps, probes = self._round(steps, probes, is_final=False)
                steps = steps[self.rounds_solved[steps] < _FREE_ROUNDS]
        steps, probes = all_steps, None
        for _ in range(_MOST_ROUNDS):
            if steps.size:
                steps, probes = self._round(steps, probes, is_final=True)
        self.cut_kw[steps] = self.room_kw[steps]
        self.is_unsafe[steps], self.is_cut_short[steps] = False, True

    def _round(self, steps: Ints, earlier: Probes | None, is_final: bool) -> tuple[Ints, Probes]:
        """Find the worst corners and set the ranges by them. Returns the steps whose ranges changed."""
        box, limits = self.box(), self.grid.limits
        probes = starting_probes(self.grid, box, steps, thorough=is_final)
        if earlier is not None:
            probes += earlier[np.isin(earlier.step, steps)]
        probes, excess, rise, unfinished = climb(self.grid, box, probes)
        self.is_unsafe[steps] = np.isin(steps, probes.step[excess > 0])
        self.is_cut_short[steps] = np.isin(steps, unfinished)
        before_kw = self.cut_kw[steps]

        unsolved = np.unique(probes.step[np.isinf(excess)])
        self._halve(unsolved, probes[np.isinf(excess)])
        is_broken = excess > -limits.margin[probes.limit] / 2
        is_constraint = ~np.isin(probes.step, unsolved)
        if is_final:
            is_constraint &= is_broken
        else:
            is_constraint &= np.isin(probes.step, probes.step[is_broken]) | self.cut_kw[probes.step].any(
                axis=1
            )
        if is_constraint.any():
            self._meet(probes[is_constraint], excess[is_constraint], rise[is_constraint], is_final)

        change_kw = np.abs(self.cut_kw[steps] - before_kw).max(axis=1)
        return steps[change_kw > (NEGLIGIBLE_KW if is_final else _SETTLED_KW)], probes

    def _halve(self, steps: Ints, probes: Probes) -> None:
        """A corner with no solution gives nothing to linearise."""
        left_kw = self.room_kw[steps] - self.cut_kw[steps]
        self.cut_kw[steps] = self.room_kw[steps] - np.where(left_kw > 0.1, left_kw / 2, 0)
        self.limit[probes.step] = probes.limit[:, None]

    def _meet(self, probes: Probes, excess: Floats, rise: Floats, only_narrow: bool) -> None:
        steps, step = np.unique(probes.step, return_inverse=True)
        fall = np.hstack([np.maximum(-rise, 0), np.maximum(rise, 0)])
        problem = CutProblem.linearised(
            self.grid.limits,
            as_rows(step, len(steps), probes.limit, NO_LIMIT),
            as_rows(step, len(steps), excess, 0),
            as_rows(step, len(steps), fall, 0),
            self.room_kw[steps],
            self.cut_kw[steps],
        )
        if only_narrow:
            problem = replace(problem, least_kw=problem.present_kw)
        cut_kw = np.clip(self._choose(problem, self.size_kw[steps]), 0, problem.room_kw)
        is_set = cut_kw > problem.least_kw
        self.limit[steps] = np.where(is_set, problem.limit_behind(cut_kw), self.limit[steps])
        self.cut_kw[steps] = cut_kw
        self.rounds_solved[steps] += 1

    def _choose(self, problem: CutProblem, size_kw: Floats) -> Floats:
        if self.rule == "largest-total":
            return least_total_cut(problem)
        if self.rule == "equal":
            # A ceiling in kW comes down on all contributors alike, and reaches the largest first.
            return cut_in_turn(problem, start=-size_kw, width=problem.room_kw)
        return cut_in_turn(problem, start=0.0)
