"""Which measured days can stand for a day of the study, best first."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.io.proxy_days import Reserved
from cosim.io.series import DAY_S, Intervals, days_later, days_out_of_season, nearest_dates, nearest_weekdays
from cosim.io.tabular.clocks import standard_offset_s, to_seconds
from cosim.timeline import Timeline
from households.inputs.meters.meter import TYPICAL_DAY_S

SEASON_DAYS = 56
"""How much further from the study's date than the nearest data a proxy day may be."""

_NUDGES_MINUTES = (0, 30, -30, 60, -60, 90, -90, 120, -120)


@dataclass(frozen=True, eq=False)
class ProxyDay:
    kw: Floats
    days: int
    """From the study's day to the measured one."""
    nudge_minutes: int
    start_s: Floats
    """When each step was read."""
    step_s: float

    def overlaps(self, reserved: Reserved | None) -> bool:
        return reserved is not None and bool(reserved.overlap(self.start_s, self.step_s).any())


@dataclass(frozen=True, eq=False)
class Calendar:
    """The study's steps, moved into a span of measured data."""

    timeline: Timeline
    first_s: float
    last_s: float
    is_pv: bool
    is_typical_day: bool
    foreign_zone: str | None
    """The clock by which the measured homes live, if it is far from the study's."""
    _moved_s: dict[int, Floats] = field(default_factory=dict, init=False)

    @cached_property
    def times_s(self) -> Floats:
        return to_seconds(self.timeline.times)

    @cached_property
    def _wall_s(self) -> Floats:
        return to_seconds(self.timeline.local_times.tz_localize(None))

    def shifts(self, steps: slice, season_days: float) -> list[Ints]:
        """Shifts in days for one day's steps, in groups. Each group is used up before the next."""
        if self.is_typical_day:
            return [np.zeros(1, dtype=int)]
        time_s = self.times_s[steps.start]
        if self.is_pv:
            groups = [nearest_dates(time_s, self.first_s, self.last_s)]
        else:
            groups = nearest_weekdays(self._wall_s[steps.start], self.first_s, self.last_s)
        out_days = [days_out_of_season(group * DAY_S) for group in groups]
        limit = np.concatenate(out_days).min() + season_days
        return [group[out <= limit] for group, out in zip(groups, out_days, strict=True)]

    def proxy_days(self, kw: Intervals, steps: slice, shifts: list[Ints]) -> Iterator[ProxyDay]:
        """Every whole run of a meter's readings for these steps, each different from the last."""
        step_s = self.timeline.step_minutes * 60
        if self.is_typical_day:
            kw = _three_times(kw)
        for group in shifts:
            if not self.is_typical_day:
                at_s = self.times_s[steps.start] + group * DAY_S
                group = group[(at_s > kw.start_s[0] - DAY_S) & (at_s < kw.end_s[-1] + DAY_S)]
            for nudge in _NUDGES_MINUTES[: 1 if self.is_pv else None]:
                whole = []
                for days in group.tolist():
                    start_s = self._moved(days)[steps] + 60 * nudge
                    values = kw.means(start_s, step_s)
                    if not np.isnan(values).any():
                        whole.append(days)
                        yield ProxyDay(values, days, nudge, start_s, step_s)
                if nudge == 0:
                    group = np.array(whole, dtype=int)

    def _moved(self, days: int) -> Floats:
        if days not in self._moved_s:
            zone = self.timeline.timezone
            if self.is_typical_day:
                moved_s = TYPICAL_DAY_S + self._wall_s % DAY_S
            elif self.is_pv:
                sun_ahead_s = standard_offset_s(self.foreign_zone or zone) - standard_offset_s(zone)
                moved_s = self.times_s + days * DAY_S - sun_ahead_s
            else:
                moved_s = days_later(self.times_s, days, zone, self.foreign_zone)
            self._moved_s[days] = moved_s
        return self._moved_s[days]


def _three_times(day: Intervals) -> Intervals:
    """A typical day with a copy on each side, for steps that cross midnight."""
    offsets_s = np.repeat([-DAY_S, 0, DAY_S], len(day.values))
    return Intervals(
        np.tile(day.start_s, 3) + offsets_s, np.tile(day.end_s, 3) + offsets_s, np.tile(day.values, 3)
    )
