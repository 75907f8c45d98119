"""Over which source voltages a case with no control stays within limits."""

from collections.abc import Callable
from math import ceil, floor

import numpy as np

from cosim.arrays import Bools, Ints
from cosim.grid_state import OVER_VOLTAGE, GridState
from cosim.schedule import Schedule, periods_of
from studies.simulation.scenario import Scenario

_CLOSE_ENOUGH_V = 0.02


class PassingRange:
    """Narrowed day by day, by bisection on AC power flows. Homes with no signal do the same at any voltage.

    A higher source only worsens over-voltage. It eases everything else, since the same power takes less current.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, limits = scenario, scenario.study.limits
        self._is_high = np.array(scenario.grid.limits.kind) == OVER_VOLTAGE
        self.span_v: list[float] | None = [
            v / scenario.source.tap_ratio for v in (0.8 * limits.min_v, 1.2 * limits.max_v)
        ]
        """The range so far, or None once there is none."""

    @property
    def volts(self) -> list[float] | None:
        """The lowest and highest, rounded inwards, or None if the case passes at none."""
        if self.span_v is None:
            return None
        ends_v = [ceil(100 * self.span_v[0]) / 100, floor(100 * self.span_v[1]) / 100]
        return ends_v if ends_v[0] <= ends_v[1] else None

    def narrow(self, periods: Schedule) -> None:
        """`periods` is a day before any inverter curve acts on it."""
        if self.span_v is None:
            return
        lowest_v, highest_v = self.span_v

        def is_too_high(state: GridState) -> Bools:
            return np.asarray((state.excess[:, self._is_high] > 0).any(axis=1))

        def is_too_low(state: GridState) -> Bools:
            return ~state.solved | (state.excess[:, ~self._is_high] > 0).any(axis=1)

        highest_v = self._edge(periods, lowest_v, highest_v, is_too_high)
        if self._scenario.has_curves:
            # Volt-var curves draw more current as the voltage rises, so loading can fail at the top too.
            middle_v = max(highest_v - 10, (lowest_v + highest_v) / 2)
            if not self._failing(periods, middle_v, None, is_too_low).size:
                highest_v = self._edge(periods, middle_v, highest_v, is_too_low)
        lowest_v = self._edge(periods, highest_v, lowest_v, is_too_low)
        fails = self._failing(periods, highest_v, None, lambda state: ~state.within_limits)
        self.span_v = None if fails.size else [lowest_v, highest_v]

    def _edge(
        self, periods: Schedule, safe_v: float, far_v: float, fails: Callable[[GridState], Bools]
    ) -> float:
        steps = self._failing(periods, far_v, None, fails)
        if not steps.size:
            return far_v
        while abs(far_v - safe_v) > _CLOSE_ENOUGH_V:
            middle_v = (safe_v + far_v) / 2
            if (failing := self._failing(periods, middle_v, steps, fails)).size:
                far_v, steps = middle_v, failing
            else:
                safe_v = middle_v
        return safe_v

    def _failing(
        self, periods: Schedule, volts: float, steps: Ints | None, fails: Callable[[GridState], Bools]
    ) -> Ints:
        scenario, per_step = self._scenario, self._scenario.timeline.periods
        steps = np.arange(len(periods) // per_step) if steps is None else steps
        grid = scenario.source.steady_grid(scenario.grid, (volts,), per_step, scenario.has_curves)
        rows = periods_of(steps, per_step)
        return steps[fails(grid.judge(periods[rows]).state)]
