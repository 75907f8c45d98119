"""At retail each home decides alone, so a level is each home's own schedule, with or without the device.

Nothing is estimated. Every period has an AC power flow, and is solved again whenever a level changes its step.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.schedule import Schedule, by_step, periods_of
from studies.capacity.deployment import Deployment
from studies.capacity.readings import Reading, limit_state, step_figures, whole_study_grid
from studies.simulation.cases import Case, simulate
from studies.simulation.scenario import Scenario

_METERS_AT_ONCE = 12_000
"""Periods times homes in one batch. More would mostly be spent on levels that turn out not to be needed."""
_MOST_METERS_AT_ONCE = 100_000
"""Bounds the memory where one level alone is larger than a batch."""


@dataclass(frozen=True, eq=False)
class Unconstrained:
    """What homes do when the network sends no signal, before any inverter curve acts."""

    periods: Schedule
    top_up_kwh: Floats
    """[homes]"""

    @classmethod
    def of(cls, scenario: Scenario, case: Case) -> "Unconstrained":
        days = [(day.outcome.undisturbed, day.top_up_kwh) for day in simulate(scenario, case)]
        return cls(
            Schedule.joined([periods for periods, _ in days]), np.sum([kwh for _, kwh in days], axis=0)
        )


class Superposition:
    """The retail case of a deployment at any level, from two streets: the lowest level and the highest."""

    def __init__(self, deployment: Deployment, retail: Case) -> None:
        self.deployment, self._grid = deployment, whole_study_grid(deployment.full)
        self.lowest, self.full = (
            Unconstrained.of(each, retail) for each in (deployment.lowest, deployment.full)
        )

    def readings(self, levels: Sequence[int]) -> Iterator[Reading]:
        """Of each level in turn."""
        deployment, timeline = self.deployment, self.deployment.full.timeline
        present: np.ndarray = np.empty(0)
        for batch in self._batches(levels):
            adopts = np.array([deployment.adopters(level) for level, _ in batch])
            rows = np.repeat(np.arange(len(batch)), [len(steps) for _, steps in batch])
            steps = np.concatenate([steps for _, steps in batch])
            solved = self._solve(steps, adopts[rows]) if steps.size else present[:0]
            if not present.size:
                present = solved[: len(timeline)].copy()
            for row, (_, changed) in enumerate(batch):
                present[changed] = solved[rows == row]
                top_up_kwh = float(np.where(adopts[row], self.full.top_up_kwh, self.lowest.top_up_kwh).sum())
                yield Reading.of(present, deployment.full.grid.limits, timeline.step_hours, top_up_kwh)

    def _batches(self, levels: Sequence[int]) -> Iterator[list[tuple[int, Ints]]]:
        """Runs of levels, each with the steps in which it differs from the level before."""
        without, periods = vars(self.lowest.periods), self._grid.periods
        by_period = np.any(
            [table != without[name] for name, table in vars(self.full.periods).items()], axis=0
        )
        differs = np.asarray(by_step(np.asarray(by_period), periods).any(axis=1))
        batch: list[tuple[int, Ints]] = []
        meters, before = 0, None
        for level in levels:
            if before is None:
                steps = np.arange(len(differs))
            else:
                steps = np.flatnonzero(differs[:, self.deployment.order[before:level]].any(axis=1))
            batch.append((level, steps))
            meters, before = meters + len(steps) * periods * differs.shape[1], level
            if meters >= _METERS_AT_ONCE or level == levels[-1]:
                yield batch
                batch, meters = [], 0

    def _solve(self, steps: Ints, adopts: Bools) -> np.ndarray:
        """The figures of these steps, each with its own row of adopters."""
        per_step, without, having = self._grid.periods, vars(self.lowest.periods), vars(self.full.periods)
        solved = []
        for part in np.array_split(np.arange(len(steps)), 1 + adopts.size * per_step // _MOST_METERS_AT_ONCE):
            periods, has = periods_of(steps[part], per_step), adopts[part].repeat(per_step, axis=0)
            mix = Schedule(
                **{name: np.where(has, kw[periods], without[name][periods]) for name, kw in having.items()}
            )
            state = limit_state(self._grid, mix, steps[part])
            pv_kw = by_step(mix.pv_kw.sum(axis=1), per_step).mean(axis=1)
            solved.append(step_figures(state, pv_kw - np.nan_to_num(state.inverter_cut_kw.sum(axis=1))))
        return np.concatenate(solved)
