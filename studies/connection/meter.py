"""One day of one street, in which the power at the applicant's meter can be changed."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.grid_state import GridState
from cosim.schedule import Schedule, by_step, periods_of
from cosim.verdict import DeliveryGrid
from studies.capacity.readings import broken_limit, limit_state, step_figures

_UNITS_PER_KW = 100
_RUNGS_IN_A_SEARCH = 14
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
        return limit_state(self.grid, self.schedule)

    @cached_property
    def before_kw(self) -> Floats:
        return by_step(self.schedule.net_kw[:, self.column], self.grid.periods)

    def judge(self, steps: Ints, kw: Floats) -> GridState:
        schedule = self.schedule[periods_of(steps, self.grid.periods)]
        net_kw = schedule.net_kw.copy()
        net_kw[:, self.column] = kw.ravel()
        return limit_state(self.grid, replace(schedule, net_kw=net_kw), steps)

    def at_limit_kw(self, steps: Ints, direction: int, limit_kw: Floats | float) -> Floats:
        """The new devices fill the limit. Where the home passes it without them, they add nothing."""
        return direction * np.maximum(direction * self.before_kw[steps], limit_kw)

    def holds_below(self, steps: Ints, kw: Floats, state: GridState) -> bool:
        """Whether the lesser powers pass too, given that `kw` does, with this `state`."""
        rows = self._hardest(steps, state)
        from_kw = self.before_kw[steps[rows]]
        tried_kw = from_kw + _RUNGS[:, None, None] * (kw[rows] - from_kw)
        return bool(self.judge(np.tile(steps[rows], len(_RUNGS)), tried_kw).within_limits.all())

    def largest_limit(self, steps: Ints, direction: int, most: MeterLimit) -> MeterLimit:
        """The highest limit, up to `most`, that the home can fill or partly fill in any of these steps.

        Hosting's headroom is added to a home's own power in every period. A limiter gives way to it, and so
        needs its own search.
        """
        if most.kw <= 0:
            return most
        state = self.judge(steps, self.at_limit_kw(steps, direction, most.kw))
        hardest = steps[self._hardest(steps, state)]
        while not state.within_limits.all():
            most = self._climb(steps[step_figures(state)["past"].argmax()], direction, most)
            if most.kw <= 0:
                return most
            steps = steps[~state.within_limits]
            state = self.judge(steps, self.at_limit_kw(steps, direction, most.kw))
        tried, rung_kw = np.tile(hardest, len(_RUNGS)), np.repeat(most.kw * _RUNGS, len(hardest))
        passes = self.judge(tried, self.at_limit_kw(tried, direction, rung_kw[:, None])).within_limits
        if passes.all():
            return most
        return self.largest_limit(hardest, direction, most._replace(kw=float(rung_kw[passes.argmin()])))

    def _hardest(self, steps: Ints, state: GridState) -> Ints:
        """Positions in `steps`: the highest and lowest voltage before, and the nearest to a limit in `state`."""
        before = self.before
        return np.unique(
            [before.max_v[steps].argmax(), before.min_v[steps].argmin(), step_figures(state)["past"].argmax()]
        )

    def _climb(self, step: int, direction: int, failing: MeterLimit) -> MeterLimit:
        """The last limit before the first that fails in one step, on ever finer rungs from below."""
        low, high = -1, ceil(failing.kw * _UNITS_PER_KW - 1e-6)
        while True:
            units = np.unique(np.linspace(low + 1, high, _RUNGS_IN_A_SEARCH).round())
            steps, limit_kw = np.full(len(units), step), np.minimum(units / _UNITS_PER_KW, failing.kw)
            state = self.judge(steps, self.at_limit_kw(steps, direction, limit_kw[:, None]))
            first = int(np.r_[state.within_limits[:-1], False].argmin())
            low, high = int(units[first - 1]) if first else low, int(units[first])
            if high - low == 1:
                binding = broken_limit(step_figures(state)[first], state.limits)
                return MeterLimit(max(low, 0) / _UNITS_PER_KW, *binding)
