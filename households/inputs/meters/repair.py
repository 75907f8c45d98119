"""Making a meter's readings fit to use: short gaps are filled, and a dead meter's zeros become a gap."""

from dataclasses import dataclass, replace

import numpy as np

from cosim.io.series import HOUR_S, Intervals
from cosim.io.timed.ordering import interpolated, runs
from households.inputs.meters.settings import MeterSettings

_PV_DEAD_AFTER_HOURS = 72


@dataclass(frozen=True, eq=False)
class Repaired:
    kw: Intervals
    filled: int
    """How many periods were interpolated."""
    dead: int
    """How many zeros were discarded."""


def repair(kw: Intervals, settings: MeterSettings, *, is_pv: bool, is_typical_day: bool) -> Repaired:
    values = kw.values.copy()
    if is_pv:
        # Some meters count generation as negative, and an inverter draws a little at night.
        values = np.maximum(values if np.nansum(values) >= 0 else -values, 0)
    dead_after_s = HOUR_S * max(settings.dead_after_hours, _PV_DEAD_AFTER_HOURS * is_pv)
    dead = 0
    if not is_typical_day:
        idle = runs((values == 0) | np.isnan(values))
        for first, last in idle[kw.end_s[idle[:, 1] - 1] - kw.start_s[idle[:, 0]] >= dead_after_s]:
            dead += int((values[first:last] == 0).sum())
            values[first:last] = np.nan
    filled = interpolated(replace(kw, values=values), settings.longest_gap_minutes * 60)
    return Repaired(filled, int(np.isnan(values).sum() - np.isnan(filled.values).sum()), dead)
