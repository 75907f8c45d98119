"""Customers that are not homes: a simple stated day for each class, and a feeder file's own shapes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cosim.arrays import Floats
from cosim.timeline import Timeline
from households.profiles.days import EPOCH, hours_since, winterness

PremisesClass = Literal["shop", "school", "office"]

_WINTER_RISE = 0.15
_MIDWINTER_DAY = 25

GENERATOR_HOURS = (0,) * 2 + (1,) * 4 + (0,) * 3 + (1,) * 7 + (0,) * 8
"""A generator runs when export is most likely to break a limit, and is not counted on when demand peaks."""


@dataclass(frozen=True)
class Premises:
    annual_kwh: float
    """Where the table gives none."""
    opens_h: int
    closes_h: int
    days_a_week: int
    closed_share: float
    """Demand when closed, over demand when open."""
    is_shut_in_august: bool = False

    def demand_kw(self, timeline: Timeline, annual_kwh: float) -> Floats:
        hours = np.arange(24)
        is_open = daily_means((hours >= self.opens_h) & (hours < self.closes_h), timeline)
        is_open *= timeline.local_times.dayofweek < self.days_a_week
        open_share = (self.closes_h - self.opens_h) / 24 * self.days_a_week / 7
        if self.is_shut_in_august:
            is_open *= timeline.local_times.month != 8
            open_share *= 1 - 31 / 365
        season = 1 + _WINTER_RISE * winterness(hours_since(EPOCH, timeline.times) / 24, _MIDWINTER_DAY)
        level, mean = (self.closed_share + (1 - self.closed_share) * share for share in (is_open, open_share))
        return annual_kwh / 8760 * season * level / mean


PREMISES: dict[PremisesClass, Premises] = {
    "shop": Premises(30_000, 8, 20, 7, 0.45),
    "school": Premises(60_000, 8, 16, 5, 0.25, is_shut_in_august=True),
    "office": Premises(30_000, 8, 18, 5, 0.3),
}


def daily_means(values: ArrayLike, timeline: Timeline) -> Floats:
    """The mean over each step of a day that repeats, given at equal intervals from local midnight."""
    two_days = np.tile(np.asarray(values, dtype=float), 2)
    edges_h = np.linspace(0, 48, len(two_days) + 1)
    totals = np.append(0, two_days.cumsum()) * edges_h[1]
    start, end = (np.interp(timeline.clock_hours + h, edges_h, totals) for h in (0, timeline.step_hours))
    return ((end - start) / timeline.step_hours).round(9)
