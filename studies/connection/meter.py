"""One day of one street, in which the power at the applicant's meter can be changed."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.grid_state import GridState
from cosim.schedule import Schedule, by_step
from cosim.verdict import DeliveryGrid, Verdict
from studies.capacity.headroom import find_headroom
from studies.capacity.readings import periods_of, step_figures

_RUNGS = np.arange(1, 8) / 8
"""The shares of a power at which it is tried too. Currents are convex in it, so cannot peak between its ends.
A voltage can."""


class MeterLimit(NamedTuple):
    """The most that may pass the meter one way, and what stops more. At 0 kW no limit is enough."""

    kw: float
    binding: str = ""
    element: str = ""


@dataclass(frozen=True, eq=False)
class Meter:
    """Powers at the meter are [steps, periods] for the steps named, and positive when drawn."""

    grid: DeliveryGrid
    schedule: Schedule
    """Every period, without the new devices."""
    column: int

    @cached_property
    def before(self) -> GridState:
        """Every step, without the new devices."""
        return self.grid.judge(self.schedule).state

    @cached_property
    def before_kw(self) -> Floats:
        return by_step(self.schedule.net_kw[:, self.column], self.grid.periods)

    def with_power(self, steps: Ints, kw: Floats) -> Schedule:
        schedule = self.schedule[periods_of(steps, self.grid.periods)]
        net_kw = schedule.net_kw.copy()
        net_kw[:, self.column] = kw.ravel()
        return replace(schedule, net_kw=net_kw)

    def judge(self, steps: Ints, kw: Floats) -> Verdict:
        return self.grid.judge(self.with_power(steps, kw), steps)

    def at_limit_kw(self, steps: Ints, direction: int, limit_kw: Floats | float) -> Floats:
        """The new devices fill the limit. Where the home passes it without them, they add nothing."""
        return direction * np.maximum(direction * self.before_kw[steps], limit_kw)

    def holds_below(self, steps: Ints, kw: Floats, state: GridState) -> bool:
        """Whether the lesser powers pass too, given that `kw` does, with this `state`."""
        rows = self._voltage_extremes(steps, state)
        from_kw = self.before_kw[steps[rows]]
        tried_kw = from_kw + _RUNGS[:, None, None] * (kw[rows] - from_kw)
        return bool(self.judge(np.tile(steps[rows], len(_RUNGS)), tried_kw).state.within_limits.all())

    def largest_limit(self, steps: Ints, direction: int, most: MeterLimit) -> MeterLimit:
        """The highest limit, up to `most`, that the home can fill or partly fill in any of these steps."""
        while most.kw > 0:
            state = self.judge(steps, self.at_limit_kw(steps, direction, most.kw)).state
            if not state.within_limits.all():
                most = self._search(steps[~state.within_limits], direction, most.kw)
            tried = np.tile(steps[self._voltage_extremes(steps, state)], len(_RUNGS))
            rung_kw = np.repeat(most.kw * _RUNGS, len(tried) // len(_RUNGS))
            passes = self.judge(
                tried, self.at_limit_kw(tried, direction, rung_kw[:, None])
            ).state.within_limits
            if passes.all():
                break
            most = most._replace(kw=float(rung_kw[passes.argmin()]))
        return most

    def _voltage_extremes(self, steps: Ints, state: GridState) -> Ints:
        """Positions in `steps`: the highest and lowest voltage before, and the nearest to a limit in `state`."""
        before = self.before
        return np.unique(
            [before.max_v[steps].argmax(), before.min_v[steps].argmin(), step_figures(state)["past"].argmax()]
        )

    def _search(self, steps: Ints, direction: int, most_kw: float) -> MeterLimit:
        grid = _BehindLimiter(self.grid.ends, self.grid.periods, meter=self, steps=steps, direction=direction)
        idle = self.with_power(steps, np.zeros((len(steps), self.grid.periods)))
        # Up to the next hundredth of a kW, so that the search meets the failure and can name it.
        home, top_kw = np.array([self.column]), np.array([most_kw + 0.011])
        found = find_headroom(grid, idle, np.arange(len(steps)), direction, home, top_kw)
        kw = min(float(found.kw[0]), (ceil(100 * most_kw - 1e-6) - 1) / 100)
        return MeterLimit(max(kw, 0.0), found.limit[0], found.element[0])


@dataclass(frozen=True, eq=False, kw_only=True)
class _BehindLimiter(DeliveryGrid):
    """Some steps of a day, in which the power that a schedule gives the applicant is the setting of its limiter."""

    meter: Meter
    steps: Ints
    direction: int

    def judge(self, schedule: Schedule, steps: Ints | None = None) -> Verdict:
        meter, own = self.meter, self.steps if steps is None else self.steps[steps]
        limit_kw = self.direction * by_step(schedule.net_kw[:, meter.column], self.periods)
        return meter.judge(own, meter.at_limit_kw(own, self.direction, limit_kw))
