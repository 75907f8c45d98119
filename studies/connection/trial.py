"""An application tried on the days of one sample, with one way of connecting the home."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.grid_state import NO_SOLUTION, OVER_VOLTAGE, UNDER_VOLTAGE, GridState
from cosim.schedule import by_step
from studies.capacity.headroom import EXPORT, FUSE
from studies.capacity.readings import broken_limit, step_figures
from studies.connection.application import Application
from studies.connection.meter import Meter, MeterLimit

VOLTAGE_COLUMNS = ("max_v_without", "max_v_with", "min_v_without", "min_v_with")


@dataclass(frozen=True, eq=False)
class HomeDay:
    """The applicant on one day, on which its neighbours either trade or do not."""

    meter: Meter
    demand_kw: Floats
    """[steps, periods] inflexible."""
    is_light: Bools
    """[steps] whether PV can run."""

    def steps(self, application: Application, direction: int) -> Ints:
        """Those in which the home's devices can add power this way."""
        any_hour_kw = application.new.any_hour_export_kw + application.existing.any_hour_export_kw
        return np.flatnonzero(self.is_light | (direction != EXPORT or any_hour_kw > 0))

    def full_rating_kw(self, application: Application, direction: int) -> Floats:
        """[steps, periods] at the meter, with every device that works this way at its rating, and the rest off."""
        meter, new, existing = self.meter, application.new, application.existing
        if direction != EXPORT:
            pv_kw = by_step(meter.schedule.pv_kw[:, meter.column], meter.grid.periods)
            own_kw = np.maximum(meter.before_kw + pv_kw, self.demand_kw + existing.kw(direction))
            return own_kw + new.kw(direction)
        is_light = self.is_light[:, None]
        # A car that supplies the home leaves all its generation to be exported.
        demand_kw = np.maximum(self.demand_kw - existing.ev_kw * (existing.ev_mode == "v2h"), 0)
        own_kw = np.minimum(
            meter.before_kw, demand_kw - existing.any_hour_export_kw - existing.pv_kw * is_light
        )
        return own_kw - new.any_hour_export_kw - new.pv_kw * is_light


def try_application(
    application: Application, days: Sequence[HomeDay], fuse_kw: float
) -> tuple[dict[str, Any], dict[str, Floats]]:
    """A row of the `samples` table, and each customer's `VOLTAGE_COLUMNS`."""
    before = [day.meter.before for day in days]
    already, where = _furthest_broken(before)
    row: dict[str, Any] = {"already_breaks": already, "already_element": where}
    pairs = []
    for name, direction in application.directions.items():
        full_kw = [day.full_rating_kw(application, direction) for day in days]
        holds, limit = not already, MeterLimit(0.0, already, where)
        if not already:
            # Measured PV can pass its nominal rating.
            most_kw = max(
                application.rating_kw(direction), *(float((direction * kw).max()) for kw in full_kw)
            )
            limit = _ceiling(direction, most_kw, fuse_kw)
        for day, all_day_kw in zip(days, full_kw, strict=True):
            steps = day.steps(application, direction)
            kw = all_day_kw[steps]
            state = day.meter.judge(steps, kw)
            pairs.append((day.meter.before, steps, state))
            limit, peak_kw = day.meter.largest_limit(steps, direction, limit), (direction * kw).max()
            holds = holds and peak_kw <= fuse_kw and bool(state.within_limits.all())
            holds = holds and (peak_kw <= limit.kw or day.meter.holds_below(steps, kw, state))
        row |= {f"{name}_holds": bool(holds), f"{name}_limit_kw": limit.kw}
        row |= {f"{name}_binding": limit.binding, f"{name}_element": limit.element}
    either = [*before, *(state for _, _, state in pairs)]
    voltages = (
        _extreme_v(states, kind) for kind in (OVER_VOLTAGE, UNDER_VOLTAGE) for states in (before, either)
    )
    return row | _worsening(pairs), dict(zip(VOLTAGE_COLUMNS, voltages, strict=True))


def _ceiling(direction: int, most_kw: float, fuse_kw: float) -> MeterLimit:
    """Where the search starts. A home exports no more than its devices give, but demand differs by sample."""
    return MeterLimit(most_kw) if direction == EXPORT and most_kw <= fuse_kw else MeterLimit(fuse_kw, FUSE)


def _furthest_broken(states: Sequence[GridState]) -> tuple[str, str]:
    steps = np.concatenate([step_figures(state) for state in states])
    if steps["within_limits"].all():
        return "", ""
    return broken_limit(steps[steps["past"].argmax()], states[0].limits)


def _worsening(pairs: Sequence[tuple[GridState, Ints, GridState]]) -> dict[str, Any]:
    """The limit that full rating pushes furthest out, beyond both its bound and where it already stood."""
    most, found = 1.0, ("", "", np.nan, np.nan)
    for before, steps, after in pairs:
        limits = after.limits
        if (before.solved[steps] & ~after.solved).any():
            most, found = np.inf, (NO_SOLUTION, "", np.nan, np.nan)
        margins = np.nan_to_num((after.excess - np.maximum(before.excess[steps], 0)) / limits.margin)
        row, limit = np.unravel_index(margins.argmax(), margins.shape)
        if margins[row, limit] > most:
            values = before.values[steps[row], limit], after.values[row, limit]
            most, found = margins[row, limit], (limits.kind[limit], limits.element[limit], *values)
    return dict(zip(("worsens", "worsens_element", "worsens_from", "worsens_to"), found, strict=True))


def _extreme_v(states: Sequence[GridState], kind: str) -> Floats:
    """[customers] over all their phases. NaN if any step has no solution."""
    limits = states[0].limits
    columns = np.flatnonzero(np.array(limits.kind) == kind)
    names = np.array(limits.element)[columns]
    sign = limits.direction[columns[0]]
    by_terminal = np.max([(sign * state.values[:, columns]).max(axis=0) for state in states], axis=0)
    return sign * np.maximum.reduceat(by_terminal, np.flatnonzero(np.r_[True, names[1:] != names[:-1]]))
