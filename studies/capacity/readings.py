"""What the power flow says of one level in one case."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.grid_state import NO_SOLUTION, UNBALANCE, GridState, Limits
from cosim.notices import Notice
from cosim.schedule import Schedule
from cosim.verdict import DeliveryGrid, worst_of
from networks.grid import FeederGrid
from studies.simulation.cases import Day
from studies.simulation.scenario import Scenario

_UNCONVERGED = Notice(
    "bidding-unconverged", "caution", "At some levels bidding did not converge, so the last bids stood."
)
_STEP_FIGURES = np.dtype(
    [("within_limits", bool), ("nearest", int)]
    + [(name, float) for name in ("past", "min_v", "max_v", "loading", "pv_kw")]
)


@dataclass(frozen=True)
class Reading:
    """Voltages and loading are the worst of the steps that have a solution."""

    within_limits: bool
    limit: str
    """The kind of limit that is broken furthest, or "" if none is."""
    element: str
    min_v: float
    max_v: float
    loading: float
    pv_kwh: float
    """Delivered."""
    top_up_kwh: float
    """What cars had to get elsewhere."""

    @classmethod
    def of(cls, steps: np.ndarray, limits: Limits, step_hours: float, top_up_kwh: float) -> "Reading":
        """From the `step_figures` of every step."""
        within_limits, worst = bool(steps["within_limits"].all()), steps[steps["past"].argmax()]
        return cls(
            within_limits,
            *(("", "") if within_limits else broken_limit(worst, limits)),
            min_v=float(np.fmin.reduce(steps["min_v"])),
            max_v=float(np.fmax.reduce(steps["max_v"])),
            loading=float(np.fmax.reduce(steps["loading"])),
            pv_kwh=float(steps["pv_kw"].sum() * step_hours),
            top_up_kwh=top_up_kwh,
        )

    @classmethod
    def of_days(cls, scenario: Scenario, days: Iterable[Day]) -> "Reading":
        """From the days of `simulate`, whose verdict is that of `studies.run`. Their notices go to the scenario."""
        steps, top_up_kwh = [], 0.0
        for day in days:
            steps.append(step_figures(day.state, day.schedule.pv_kw.sum(axis=1)))
            top_up_kwh += float(day.top_up_kwh.sum())
            scenario.notices.add(*day.notices, *[_UNCONVERGED] * (not day.outcome.plans[-1].converged))
        return cls.of(np.concatenate(steps), scenario.grid.limits, scenario.timeline.step_hours, top_up_kwh)


def limit_state(grid: DeliveryGrid, schedule: Schedule, steps: Ints | None = None) -> GridState:
    """What `step_figures` reads of the verdict, without the periods' currents, which no limit applies to.

    Only its losses and unbalance differ from the verdict's: they are those of each step's mean.
    """
    periods = grid.periods
    if periods == 1 or grid.plain_ends or UNBALANCE in grid.ends[0].limits.kind[-1:]:
        return grid.judge(schedule, steps).state

    def by_step(join: np.ufunc, table: Floats) -> Floats:
        return reduce(join, (table[period::periods] for period in range(periods)))

    means = Schedule.of_net_power(
        *(by_step(np.add, kw) / periods for kw in (schedule.net_kw, schedule.net_kvar))
    )
    states = []
    for fine, plain in grid.end_grids(steps):
        assert isinstance(fine, FeederGrid)
        volts, state = fine.terminal_voltages(schedule), plain.check(means)
        high_v, low_v = by_step(np.maximum, volts), by_step(np.minimum, volts)
        if np.isnan(high_v).any() or not state.solved.all():
            return grid.judge(schedule, steps).state
        state.values[:, : 2 * volts.shape[1]] = np.hstack([high_v, low_v])
        states.append(replace(state, min_v=low_v.min(axis=1), max_v=high_v.max(axis=1)))
    return worst_of(states)


def step_figures(state: GridState, pv_kw: Floats | float = 0.0) -> np.ndarray:
    """[steps] the few figures worth keeping of a power flow. `past` is in margins, and infinite if unsolved."""
    past = state.excess / state.limits.margin
    steps = np.empty(len(past), _STEP_FIGURES)
    steps["within_limits"], steps["nearest"] = state.within_limits, past.argmax(axis=1)
    furthest = past[np.arange(len(past)), steps["nearest"]]
    steps["past"] = np.where(state.solved & ~np.isnan(furthest), furthest, np.inf)
    steps["min_v"], steps["max_v"], steps["pv_kw"] = state.min_v, state.max_v, pv_kw
    steps["loading"] = np.maximum(
        np.maximum(state.cable_loading, state.neutral_loading), state.transformer_loading
    )
    return steps


def whole_study_grid(scenario: Scenario) -> DeliveryGrid:
    """The grid that gives the verdict, for steps counted from the study's first."""
    return scenario.source.delivery_grid(
        scenario.grid, slice(None), scenario.timeline.periods, scenario.has_curves
    )


def broken_limit(step: np.void, limits: Limits) -> tuple[str, str]:
    """The kind and the element, for one failing step's figures."""
    if np.isinf(step["past"]):
        return NO_SOLUTION, ""
    return limits.kind[step["nearest"]], limits.element[step["nearest"]]
