"""Synthetic household demand: a standing load plus appliances that switch on at random.

Rates and hours are fitted to half-hourly meters from UK Power Networks' Low Carbon London trial (2013).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats
from cosim.timeline import Timeline
from households.profiles.days import (
    dated_draws,
    is_weekend,
    local_days,
    normal,
    spread,
    step_means,
    winterness,
)


@dataclass(frozen=True)
class _Appliance:
    kw: float
    minutes: float
    uses_per_day: float
    """In an average home that owns one, over the year."""
    hours: tuple[float, ...]
    """The relative chance of starting in each hour of the local day."""
    owners: float = 1.0
    winter_rise: float = 0.0
    """How much more it is used in midwinter, and less in midsummer, as a share."""
    kw_sigma: float = 0.15
    minutes_sigma: float = 0.5
    most_per_day: int = 4
    on_timer: bool = False
    """Whether it keeps its hours and its one daily run, whatever the household does."""


_WAKING = (2, 1, 0.4, 0.3, 0.4, 1, 4, 8, 9, 8, 7, 6, 6, 6, 5, 5, 6, 8, 9, 9, 8, 8, 7, 4)
_EVENING = (0.4, 0.1, 0, 0, 0, 0.2, 0.6, 1, 0.6, 0.2, 0.1, 0.1, 0.1, 0.1, 0.2, 1, 4, 8, 9, 9, 9, 8, 5, 1.5)
_DARK = (0.2, 0, 0, 0, 0, 0.3, 1.5, 3, 4, 4, 4, 4, 4, 4, 3, 4, 9, 9, 5, 3, 2, 1, 0.5, 0.3)
_MEALS = (0.1, 0, 0, 0, 0, 0.1, 0.3, 1, 1.5, 1.2, 1.2, 2, 3.2, 2.5, 1.2, 1.2, 3, 7, 10, 8, 3.5, 1.5, 0.6, 0.2)
_CHORES = (1, 0.4, 0.2, 0.2, 0.2, 0.4, 1.5, 4, 7, 8, 8, 7, 7, 6, 5, 5, 5, 6, 7, 8, 7, 6, 5, 3)
_WASHING = (0.5, 0.1, 0.1, 0.1, 0.2, 1.5, 6, 10, 8, 5, 3, 2, 1, 1, 1, 1, 1.5, 2, 3, 3, 3, 3, 3, 1.5)
_OFF_PEAK = (4, 1, *[0] * 22)

_APPLIANCES = {
    "electronics": _Appliance(0.13, 110, 4.8, _WAKING, kw_sigma=0.5, most_per_day=8),
    "evening lights": _Appliance(0.14, 120, 2.0, _EVENING, winter_rise=0.15, kw_sigma=0.4, most_per_day=6),
    "winter lights": _Appliance(0.14, 120, 2.1, _DARK, winter_rise=1.0, kw_sigma=0.4, most_per_day=6),
    "kettle": _Appliance(2.4, 3, 4.5, _WAKING, kw_sigma=0.2, minutes_sigma=0.3, most_per_day=10),
    "cooker": _Appliance(2.2, 28, 1.2, _MEALS, owners=0.75, winter_rise=0.15, kw_sigma=0.25),
    "washer": _Appliance(2.1, 20, 0.9, _CHORES),
    "dryer or heater": _Appliance(2.1, 55, 0.6, _CHORES, owners=0.6, winter_rise=0.85),
    "shower": _Appliance(8.5, 7, 1.0, _WASHING, owners=0.35, kw_sigma=0.07, minutes_sigma=0.35),
    "storage heating": _Appliance(
        3.5,
        170,
        1.0,
        _OFF_PEAK,
        owners=0.07,
        winter_rise=0.75,
        minutes_sigma=0.2,
        most_per_day=1,
        on_timer=True,
    ),
}
_STANDING_KW = 0.14
_STANDING_SIGMA = 0.3
_HOME_SIGMA = 0.6  # of annual energy between homes
_DAY_SIGMA = 0.25  # of one home's activity between days
_SHARED_DAY_SIGMA = 0.08  # of all homes' activity together, as in a cold snap
_HABIT_SIGMA_H = 0.6
_WEEKEND_ACTIVITY = np.array([0.97, 1.075])  # weekday, weekend; 1 over a week
_MIDWINTER_DAY = 25
_DRAWS_AT_ONCE = 1_000_000

TYPICAL_ANNUAL_KWH = 365 * (
    24 * _STANDING_KW + sum(a.owners * a.uses_per_day * a.kw * a.minutes / 60 for a in _APPLIANCES.values())
)

# Each appliance has `most_per_day` chances to run in a day. These arrays have an entry for each chance.
_KIND = np.repeat(np.arange(len(_APPLIANCES)), [a.most_per_day for a in _APPLIANCES.values()])
_CHANCES = {
    field: np.array([getattr(a, field) for a in _APPLIANCES.values()])[_KIND]
    for field in _Appliance.__dataclass_fields__
}
_DAILY_KWH = _CHANCES["uses_per_day"] / _CHANCES["most_per_day"] * _CHANCES["kw"] * _CHANCES["minutes"] / 60
# The appliances' distributions of start time laid end to end, so that one look-up serves them all.
_START_SHARES = np.concatenate(
    [[0], *(np.array(a.hours) / sum(a.hours) for a in _APPLIANCES.values())]
).cumsum()


def synthetic_demand_kw(
    timeline: Timeline, homes: Sequence[str], seed: int, annual_kwh: float | None = None
) -> Floats:
    """Each home's demand without PV, car or heat pump, shaped [steps, homes].

    `annual_kwh` is the mean over many homes, which differ widely around it. It changes how often
    appliances run, and leaves their power alone.
    """
    own_kwh = np.full(len(homes), np.nan)
    return synthetic_demand(timeline, homes, seed, annual_kwh or TYPICAL_ANNUAL_KWH, own_kwh)[0].T


def synthetic_demand(
    timeline: Timeline, homes: Sequence[str], seed: int, annual_kwh: float, own_kwh: Floats
) -> tuple[Floats, Floats]:
    """[homes, steps] and [homes, periods in all]. `own_kwh` is each home's yearly use, or NaN to draw it."""
    periods = len(timeline) * timeline.periods
    group = max(1, _DRAWS_AT_ONCE // max(len(local_days(timeline).numbers) * 4 * len(_KIND), periods))
    by_step_kw, by_period_kw = np.empty((len(homes), len(timeline))), np.empty((len(homes), periods))
    for first in range(0, len(homes), group):
        some = slice(first, first + group)
        by_step_kw[some], by_period_kw[some] = _demand_kw(
            timeline, homes[some], seed, annual_kwh / TYPICAL_ANNUAL_KWH, own_kwh[some]
        )
    return by_step_kw, by_period_kw


def _demand_kw(
    timeline: Timeline, homes: Sequence[str], seed: int, scale: float, own_kwh: Floats
) -> tuple[Floats, Floats]:
    days = local_days(timeline)
    dates, chances = days.numbers, len(_KIND)
    draws = [
        dated_draws(seed, "demand", home, dates=dates, per_day=1 + 4 * chances, lasting=3 + len(_APPLIANCES))
        for home in homes
    ]
    traits, daily = (np.array(part) for part in zip(*draws, strict=True))
    standing = spread(traits[:, 1], _STANDING_SIGMA)
    habit_h = _HABIT_SIGMA_H * normal(traits[:, 2])
    owns = traits[:, 3 + _KIND] < _CHANCES["owners"]
    own_size = own_kwh / (365 * (24 * _STANDING_KW * standing + owns @ _DAILY_KWH))
    size = np.where(np.isnan(own_kwh), scale * spread(traits[:, 0], _HOME_SIGMA), own_size)
    timer_size = np.where(np.isnan(own_kwh), scale, own_size)[:, None, None]
    standing_kw = size * _STANDING_KW * standing

    _, shared = dated_draws(seed, "demand of all homes", dates=dates, per_day=1)
    activity = size[:, None] * spread(daily[..., 0], _DAY_SIGMA) * spread(shared[:, 0], _SHARED_DAY_SIGMA)
    activity *= _WEEKEND_ACTIVITY[is_weekend(days.numbers).astype(int)]
    season = 1 + _CHANCES["winter_rise"] * winterness(dates, _MIDWINTER_DAY)[:, None]
    uses = np.where(_CHANCES["on_timer"], timer_size, activity[..., None]) * owns[:, None]
    uses *= season * _CHANCES["uses_per_day"] / _CHANCES["most_per_day"]

    # A use that is sure to happen carries the rest of its expected energy by running for longer.
    likelihood = np.where(_CHANCES["on_timer"], uses > 0, np.minimum(uses, 1))
    home, day, chance = runs = np.nonzero(daily[..., 1 : 1 + chances] < likelihood)
    when, length, power = (daily[home, day, 1 + part * chances + chance] for part in (1, 2, 3))
    kind = _KIND[chance]
    clock_h = np.interp(kind + when, _START_SHARES, np.arange(len(_START_SHARES))) - 24 * kind
    start_h = days.midnight_h[day] + clock_h + habit_h[home] * ~_CHANCES["on_timer"][chance]
    hours = _CHANCES["minutes"][chance] / 60 * spread(length, _CHANCES["minutes_sigma"][chance])
    hours = np.minimum(hours * uses[runs] / likelihood[runs], 48)
    kw = _CHANCES["kw"][chance] * spread(power, _CHANCES["kw_sigma"][chance])

    def means_kw(steps: Timeline) -> Floats:
        return (standing_kw + step_means(steps, start_h, start_h + hours, kw, home, len(homes))).T

    by_step_kw = means_kw(timeline)
    return by_step_kw, means_kw(timeline.by_period) if timeline.periods > 1 else by_step_kw
