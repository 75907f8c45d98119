"""The verdict on a delivered day: voltage on each period's mean, and loading on each step's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.grid_state import OVER_VOLTAGE, UNBALANCE, UNDER_VOLTAGE, GridState, Limits
from cosim.protocols import Grid
from cosim.schedule import Schedule, by_step, step_means


def is_judged_by_period(limits: Limits) -> Bools:
    """EN 50160 judges voltage and unbalance on short means. Cables and transformers heat slowly."""
    return limits.is_voltage | _is_kind(limits, UNBALANCE)


@dataclass(frozen=True, eq=False)
class Verdict:
    """The power flows of some whole steps, at their worst over the source voltages that must hold."""

    by_period: GridState
    at_mean: GridState
    """Of each step's mean power."""

    @property
    def periods(self) -> int:
        return len(self.by_period.solved) // len(self.at_mean.solved)

    @cached_property
    def state(self) -> GridState:
        """For each step: its worst period's voltages, its mean's loadings, and its periods' mean losses."""
        fine, mean, periods = self.by_period, self.at_mean, self.periods
        if periods == 1:
            return fine
        values, columns = mean.values.copy(), np.flatnonzero(is_judged_by_period(fine.limits))
        direction = fine.limits.direction[columns]
        towards_limit = fine.values.take(columns, axis=1) * direction
        values[:, columns] = direction * reduce(
            np.maximum, (towards_limit[at::periods] for at in range(periods))
        )
        solved = by_step(fine.solved, periods).all(axis=1) & mean.solved
        state = replace(
            mean,
            values=values,
            min_v=by_step(fine.min_v, periods).min(axis=1),
            max_v=by_step(fine.max_v, periods).max(axis=1),
            unbalance=by_step(fine.unbalance, periods).max(axis=1),
            losses_kw=step_means(fine.losses_kw, periods),
            inverter_cut_kw=step_means(fine.inverter_cut_kw, periods),
            inverter_kvar=step_means(fine.inverter_kvar, periods),
        )
        if solved.all():
            return state
        blanked: dict[str, Any] = {
            name: np.where(solved, table.T, np.nan).T for name, table in _figures(state).items()
        }
        return replace(state, solved=solved, **blanked)


@dataclass(frozen=True, eq=False)
class DeliveryGrid:
    """A feeder as a day happens on it, in `periods` equal parts of each step."""

    ends: tuple[Grid, ...]
    """The feeder at each source voltage that must hold, the highest last."""
    periods: int = 1
    plain_ends: tuple[Grid, ...] = ()
    """The same without inverter curves, where they have any."""

    def judge(self, schedule: Schedule, steps: Ints | None = None) -> Verdict:
        """Solve a schedule of periods. `steps` says which of the day's steps it covers, if not all."""
        fine, means = [], []
        for grid, plain in self.end_grids(steps):
            fine.append(state := grid.check(schedule))
            if self.periods > 1:
                acted = schedule.after_inverters(state) if self.plain_ends else schedule
                state = plain.check(acted.step_means(self.periods))
            means.append(state)
        worst = worst_of(fine)
        return Verdict(worst, worst_of(means) if self.periods > 1 else worst)

    def during(self, periods: Ints) -> Iterator[tuple[Ints, Grid]]:
        """Groups of these periods of the day, by position, each with the one grid that stands for it."""
        yield np.arange(len(periods)), worst_case(self.ends)

    def without_curves(self) -> "DeliveryGrid":
        """For a schedule that already holds what the inverters did."""
        return replace(self, ends=self.plain_ends or self.ends, plain_ends=())

    def at_step_means(self) -> "DeliveryGrid":
        """For a schedule of whole steps."""
        return replace(self, periods=1)

    def end_grids(self, steps: Ints | None) -> Iterator[tuple[Grid, Grid]]:
        """For each end, the grid of these steps' periods and that of their means."""
        return zip(self.ends, self.plain_ends or self.ends, strict=True)


@dataclass(frozen=True, eq=False)
class WorstCaseGrid:
    """Meets `Grid`. Each limit takes its worst value over some grids, so control holds all of them."""

    grids: tuple[Grid, ...]
    limits: Limits
    """Theirs, or the same with tighter bounds."""

    def check(self, schedule: Schedule) -> GridState:
        return replace(worst_of([grid.check(schedule) for grid in self.grids]), limits=self.limits)

    def sensitivity(self, schedule: Schedule, steps: Ints, limits: Ints) -> Floats:
        if len(self.grids) == 1:
            return self.grids[0].sensitivity(schedule, steps, limits)
        used, rows = np.unique(steps, return_inverse=True)
        excess = [grid.check(schedule[used]).excess[rows, limits] for grid in self.grids]
        worst = np.nan_to_num(excess, nan=np.inf).argmax(axis=0)
        rise = np.zeros((len(rows), schedule.net_kw.shape[1]))
        for number in np.unique(worst):
            pairs = worst == number
            rise[pairs] = self.grids[number].sensitivity(schedule, steps[pairs], limits[pairs])
        return rise


def worst_case(grids: Sequence[Grid], margin_v: float = 0.0, loading_margin: float = 0.0) -> Grid:
    """One grid that stands for all of these, with its limits drawn in by any margins."""
    limits = grids[-1].limits
    if margin_v or loading_margin:
        loading = np.where(is_judged_by_period(limits), 0, loading_margin * limits.bound)
        inset = np.where(limits.is_voltage, margin_v, loading)
        limits = replace(limits, bound=limits.bound - limits.direction * inset)
    elif len(grids) == 1:
        return grids[0]
    return WorstCaseGrid(tuple(grids), limits)


def worst_of(states: Sequence[GridState]) -> GridState:
    """Each figure at its worst. What the inverters did is as in the last state."""
    return reduce(_worse, states)


def _worse(one: GridState, other: GridState) -> GridState:
    limits = other.limits
    worst: dict[str, Any] = {
        name: np.maximum(table, getattr(one, name)) for name, table in _figures(other).items()
    }
    middle_v = np.mean(
        [limits.bound[_is_kind(limits, kind)].mean() for kind in (OVER_VOLTAGE, UNDER_VOLTAGE)]
    )
    is_nearer = np.abs(one.voltage_v - middle_v) > np.abs(other.voltage_v - middle_v)
    worst |= {
        "values": np.where(limits.direction > 0, worst["values"], np.minimum(one.values, other.values)),
        "min_v": np.minimum(one.min_v, other.min_v),
        "voltage_v": np.where(is_nearer | np.isnan(one.voltage_v), one.voltage_v, other.voltage_v),
        "inverter_cut_kw": other.inverter_cut_kw,
        "inverter_kvar": other.inverter_kvar,
    }
    return replace(other, solved=one.solved & other.solved, **worst)


@lru_cache(maxsize=16)
def _is_kind(limits: Limits, kind: str) -> Bools:
    return np.array(limits.kind) == kind


def _figures(state: GridState) -> dict[str, Floats]:
    tables = {item.name: getattr(state, item.name) for item in fields(state) if item.name != "solved"}
    return {name: table for name, table in tables.items() if isinstance(table, np.ndarray) and table.size}
