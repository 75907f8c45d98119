"""Putting timed data on a study's timeline, and the rule for data from another year.

Demand moves by whole weeks, so that weekdays match and habits keep to the local clock. Sun and weather move
by whole years, so that they keep their calendar date and solar time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cosim.arrays import Floats, Ints
from cosim.notices import Notices, name_some
from cosim.tabular.clocks import both_readings, to_seconds, to_times
from cosim.timeline import Timeline

HOUR_S = 3600
DAY_S = 24 * HOUR_S
WEEK_S = 7 * DAY_S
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
            f"{subject} does not cover the study's dates, so the same calendar dates in "
            f"{name_some(sorted(set(source[moved].year)))} were used."
        )
    return source


def years_later(time_s: Floats, years: int) -> Floats:
    """The same date and UTC time in another year. 29 February becomes the 28th where there is none."""
    return to_seconds(to_times(time_s) + pd.DateOffset(years=years)) if years else time_s


def weeks_later(time_s: Floats, weeks: int, timezone: str, data_timezone: str | None = None) -> Floats:
    """The same weekday and local clock time in another week, on the clock of `data_timezone` if given."""
    if weeks == 0 and data_timezone in (None, timezone):
        return time_s
    wall_s = to_seconds(to_times(time_s).tz_convert(timezone).tz_localize(None)) + weeks * WEEK_S
    moved_s = both_readings(wall_s, data_timezone or timezone)[0]
    if (skipped := np.isnan(moved_s)).any():
        moved_s[skipped] = both_readings(wall_s[skipped] + HOUR_S, data_timezone or timezone)[0]
    return moved_s


def days_out_of_season(shift_s: Floats) -> Floats:
    """How far a shift in time moves through the calendar, from 0 to half a year."""
    return np.abs((shift_s + YEAR_S / 2) % YEAR_S - YEAR_S / 2) / DAY_S


def nearest_weeks(time_s: float, first_s: float, last_s: float) -> Ints:
    """Each shift in weeks that may bring a day into a span of data: nearest in season, then in time."""
    weeks = np.arange(
        np.ceil((first_s - DAY_S - time_s) / WEEK_S), np.floor((last_s + DAY_S - time_s) / WEEK_S) + 1
    )
    weeks_out = np.round(days_out_of_season(weeks * WEEK_S) / 7)
    return weeks[np.lexsort((np.abs(weeks), weeks_out))].astype(int)
