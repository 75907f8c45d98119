"""Putting timed data on a study's timeline, and the rule for data from another year.

Demand moves by whole weeks, so that weekdays match and habits keep to the local clock. Sun and weather move
by whole years, so that they keep their calendar date and solar time.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from cosim.arrays import Floats, Ints
from cosim.io.tabular.clocks import both_readings, to_seconds, to_times
from cosim.io.tabular.stamps import DAY_S
from cosim.notices import Notice, Notices
from cosim.timeline import Timeline

HOUR_S = 3600
YEAR_S = 365.2425 * DAY_S


@dataclass(frozen=True, eq=False)
class Intervals:
    """A mean value for each of some periods, in time order and not overlapping. Times are UTC seconds."""

    start_s: Floats
    end_s: Floats
    values: Floats
    """NaN where it is not known, as is the time between periods."""

    @classmethod
    def of(cls, starts: pd.DatetimeIndex, ends: pd.DatetimeIndex, values: Floats) -> "Intervals":
        order = np.argsort(starts, kind="stable")
        return cls(to_seconds(starts)[order], to_seconds(ends)[order], np.asarray(values, dtype=float)[order])

    def means(self, start_s: Floats, length_s: float) -> Floats:
        """The mean over each window, which conserves energy. NaN unless all of the window is known."""
        first = np.maximum(np.searchsorted(self.start_s, start_s, side="right") - 1, 0)
        last = np.maximum(np.searchsorted(self.start_s, start_s + length_s, side="left") - 1, 0)
        total_before, known_before = self._up_to(start_s, first)
        total_after, known_after = self._up_to(start_s + length_s, last)
        mean = np.where(first == last, self.values[first], (total_after - total_before) / length_s)
        return np.where(known_after - known_before >= length_s - 1e-3, mean, np.nan)

    def _up_to(self, time_s: Floats, period: Ints) -> tuple[Floats, Floats]:
        """The values' integral, and the time for which they are known, up to moments in these periods."""
        totals, known_s = self._before_each
        value = self.values[period]
        into_s = np.clip(time_s, self.start_s[period], self.end_s[period]) - self.start_s[period]
        into_s = np.where(np.isnan(value), 0.0, into_s)
        return totals[period] + np.nan_to_num(value) * into_s, known_s[period] + into_s

    @cached_property
    def _before_each(self) -> tuple[Floats, Floats]:
        known_s = np.where(np.isnan(self.values), 0.0, self.end_s - self.start_s)
        return np.cumsum(np.r_[0.0, np.nan_to_num(self.values) * known_s]), np.cumsum(np.r_[0.0, known_s])


def resample(data: Intervals, timeline: Timeline, at: pd.DatetimeIndex | None = None) -> Floats:
    """The mean over each step, NaN where any is missing. `at` gives other times to read the steps from."""
    return data.means(to_seconds(timeline.times if at is None else at), timeline.step_minutes * 60)


def same_calendar_dates(
    data: Intervals, timeline: Timeline, subject: str, notices: Notices
) -> pd.DatetimeIndex:
    """For `resample`: each step's own time if the data spans it, else that date in the nearest year.

    A step whose date is in no year of the data keeps its time, and so resamples to NaN.
    """
    times, step_s = timeline.times, timeline.step_minutes * 60
    own_s = to_seconds(times)
    first_year, last_year = to_times(np.array([data.start_s[0], data.end_s[-1]])).year
    shifts = range(first_year - times[-1].year, last_year - times[0].year + 1)
    source_s, is_found = own_s.copy(), np.zeros(len(times), dtype=bool)
    for years in sorted({0, *shifts}, key=abs):
        moved_s = years_later(own_s, years)
        fits = ~is_found & (moved_s >= data.start_s[0]) & (moved_s + step_s <= data.end_s[-1])
        source_s[fits], is_found = moved_s[fits], is_found | fits
    source = to_times(source_s)
    if (moved := source_s != own_s).any():
        notices.add(
            Notice(
                "other-dates",
                "assumption",
                "{file} does not cover the study's dates, so the same calendar dates in {years} were used.",
                file=subject,
                years=sorted(set(source[moved].year)),
            )
        )
    return source


def years_later(time_s: Floats, years: int) -> Floats:
    """The same date and UTC time in another year. 29 February becomes the 28th where there is none."""
    return to_seconds(to_times(time_s) + pd.DateOffset(years=years)) if years else time_s


def days_later(time_s: Floats, days: int, timezone: str, data_timezone: str | None = None) -> Floats:
    """The same local clock time on another day, on the clock of `data_timezone` if given."""
    if days == 0 and data_timezone in (None, timezone):
        return time_s
    wall_s = to_seconds(to_times(time_s).tz_convert(timezone).tz_localize(None)) + days * DAY_S
    moved_s = both_readings(wall_s, data_timezone or timezone)[0]
    if (skipped := np.isnan(moved_s)).any():
        moved_s[skipped] = both_readings(wall_s[skipped] + HOUR_S, data_timezone or timezone)[0]
    return moved_s


def days_out_of_season(shift_s: Floats | Ints) -> Floats:
    """How far a shift in time moves through the calendar, from 0 to half a year."""
    return np.abs((shift_s + YEAR_S / 2) % YEAR_S - YEAR_S / 2) / DAY_S


def calendar_days(timeline: Timeline) -> list[slice]:
    """The steps of each local date. Measured days run from midnight, whenever the market day starts."""
    dates = to_seconds(timeline.local_times.tz_localize(None)) // DAY_S
    edges = [0, *(np.flatnonzero(np.diff(dates)) + 1).tolist(), len(timeline)]
    return [slice(first, last) for first, last in pairwise(edges)]


def nearest_weekdays(wall_s: float, first_s: float, last_s: float) -> list[Ints]:
    """The shifts in days that may bring a local date into a span of data, in two groups.

    First come whole weeks, then other days of the same kind (working day or weekend), each nearest in
    season first. The second group holds the rest.
    """
    days = _shifts_into(wall_s, first_s, last_s)
    days_out, years_away = days_out_of_season(days * DAY_S), np.round(np.abs(days) * DAY_S / YEAR_S)
    days = days[np.lexsort((days_out, years_away, np.round(days_out / 7), np.sign(days % 7)))]
    weekday = int(wall_s // DAY_S + 3) % 7  # 1 January 1970 was a Thursday
    is_alike = ((weekday + days) % 7 >= 5) == (weekday >= 5)
    return [days[is_alike], days[~is_alike]]


def nearest_dates(time_s: float, first_s: float, last_s: float) -> Ints:
    """The same shifts for sun and weather: the same calendar date first, then its neighbours."""
    days = _shifts_into(time_s, first_s, last_s)
    years, year_of = np.unique(np.round(days * DAY_S / YEAR_S).astype(int), return_inverse=True)
    same_date = np.array([(years_later(np.array([time_s]), n)[0] - time_s) / DAY_S for n in years.tolist()])
    return days[np.lexsort((np.abs(days), np.abs(days - same_date[year_of])))]


def _shifts_into(time_s: float, first_s: float, last_s: float) -> Ints:
    return np.arange(int((first_s - time_s) // DAY_S) - 1, int((last_s - time_s) // DAY_S) + 2)
