"""What the AC power flow says of one trial on one feeder, and the moments that works would have to carry."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cosim.arrays import Floats
from cosim.grid_state import NO_SOLUTION, OVER_VOLTAGE, UNDER_VOLTAGE, GridState, Limits
from cosim.schedule import Schedule, by_step
from cosim.verdict import Verdict, is_judged_by_period
from studies.simulation.scenario import Scenario

VOLTS_LIKE_A_RATING = 23.0
"""A tenth of the nominal voltage counts as a whole rating does, so that one margin suits both."""
_MOMENTS_OF_A_DAY = 4


def overshoot(state: GridState) -> Floats:
    """[steps, limits] how far past each limit, as a share. It is infinite where there is no solution."""
    return np.nan_to_num(state.excess / limit_scale(state.limits), nan=np.inf)


def limit_scale(limits: Limits) -> Floats:
    return np.where(limits.is_voltage, VOLTS_LIKE_A_RATING, limits.bound)


@dataclass(frozen=True)
class Reading:
    within_limits: bool
    overshoot: float
    limit: str
    """The kind that is nearest, or broken furthest."""
    element: str
    min_v: float
    max_v: float
    loading: float
    severity: float
    """Each step's overshoot, added up over the steps that fail."""

    @classmethod
    def of(cls, state: GridState) -> "Reading":
        past = overshoot(state)
        step, limit = np.unravel_index(past.argmax(), past.shape)
        is_solved = bool(state.solved.all())
        loadings = [state.cable_loading, state.neutral_loading, state.transformer_loading]
        return cls(
            bool(state.within_limits.all()),
            float(past[step, limit]),
            state.limits.kind[limit] if is_solved else NO_SOLUTION,
            state.limits.element[limit] if is_solved else "",
            float(np.fmin.reduce(state.min_v)),
            float(np.fmax.reduce(state.max_v)),
            float(np.fmax.reduce(loadings, axis=None)),
            float(past.max(axis=1).clip(0, 10).sum()),
        )


class Moment(NamedTuple):
    """The power at every meter in one period, or its mean over one step."""

    kva: np.ndarray
    """[customers] complex."""
    phases: tuple[tuple[str, str], ...]
    source_v: tuple[float, float]
    """The lowest and highest no-load voltage at the busbar, with the tap as built."""
    is_period: bool
    """A period must keep the limits of voltage, and a step's mean those of loading."""
    margin: float | None
    """None for power that control has already held at the limit, where no margin could be kept."""

    def with_margin(self, margin: float) -> "Moment":
        return self if self.margin is None else self._replace(margin=margin)


def worst_moments(
    schedule: Schedule,
    verdict: Verdict,
    shared: Scenario,
    phases: tuple[tuple[str, str], ...],
    margin: float | None,
) -> list[Moment]:
    """The few moments of a day in which each kind of limit is broken furthest, or comes within `margin`."""
    limits, periods, source = verdict.by_period.limits, verdict.periods, shared.source
    acted = schedule.after_inverters(verdict.by_period)
    kva = acted.net_kw + 1j * acted.net_kvar
    volts = source.measured_v
    if volts is None:
        volts = np.tile(source.tap_ratio * np.array(source.ends_v)[[0, -1]], (len(kva), 1))
    kinds, by_period = np.array(limits.kind), is_judged_by_period(limits)
    is_over, is_under = kinds == OVER_VOLTAGE, kinds == UNDER_VOLTAGE
    groups = [(True, each) for each in (is_over, is_under, by_period & ~is_over & ~is_under)]
    moments = []
    for is_period, columns in (*groups, (False, ~by_period)):
        state, length = (verdict.by_period, 1) if is_period else (verdict.at_mean, periods)
        powers, sources = (by_step(table, length).mean(axis=1) for table in (kva, volts))
        # Of the moments that have no solution, the heaviest is the worst.
        past = np.minimum(overshoot(state)[:, columns], 100 + np.abs(powers).sum(axis=1, keepdims=True))
        worst_first = np.argsort(-past.max(axis=0, initial=-np.inf), kind="stable")
        rows = [
            row for column in worst_first if past[row := past[:, column].argmax(), column] > -(margin or 0)
        ]
        for row in list(dict.fromkeys(rows))[:_MOMENTS_OF_A_DAY]:
            moments.append(Moment(powers[row].copy(), phases, tuple(sources[row]), is_period, margin))
    return moments
