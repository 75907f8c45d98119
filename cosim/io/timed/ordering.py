"""From a table's entries to series in time order, with repeats settled and gaps made plain."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cosim.arrays import Bools, Floats, Ints
from cosim.errors import InputError
from cosim.io.series import Intervals
from cosim.io.tabular.clocks import to_times
from cosim.io.timed.periods import Periods
from cosim.io.timed.settings import TimedFileSettings
from cosim.notices import Notice

_MOST_MISSING = 1_000_000
_LONE = "series of one row, whose period has no known length"
_REPEATS, _STRAYS = "repeated rows with the same value", "rows with no value that fall between periods"


@dataclass(frozen=True, eq=False)
class Series:
    """Periods that follow one another without a break. A gap is a run of NaN."""

    data: Intervals
    row: Ints
    """The position in the table of each period's value, or -1 where there is none."""


@dataclass(eq=False)
class Sorter:
    """Builds the series of one table, and counts what it leaves out."""

    periods: Periods
    settings: TimedFileSettings
    _left_out: Counter[str] = field(default_factory=Counter)
    _first_row: dict[str, int] = field(default_factory=dict)

    def entries(self) -> Iterator[tuple[int, Ints]]:
        """Each series' number and its entries, in time order."""
        timed = np.flatnonzero(~np.isnan(self.periods.time_s))
        order = timed[np.lexsort((self.periods.time_s[timed], self.periods.series[timed]))]
        for entries in np.split(order, np.flatnonzero(np.diff(self.periods.series[order])) + 1):
            if len(entries):
                yield int(self.periods.series[entries[0]]), entries

    def series(self, entries: Ints, values: Floats) -> Series | None:
        """One series, from a value for every entry of the table. None if it has no value at all."""
        if np.isnan(values[entries]).all():
            return None
        if self.periods.end_s is None and len(entries) == 1 and len(values) > 2:
            self._leave_out(_LONE, entries)
            return None
        start_s, end_s = self._bounds(entries, ~np.isnan(values[entries]))
        keep = self._first_of_each(entries, start_s, end_s, values[entries])
        entries, start_s, end_s = entries[keep], start_s[keep], end_s[keep]
        if (overlaps := start_s[1:] < end_s[:-1]).any():
            at = overlaps.argmax()
            problem = f"this period overlaps the one in row {self._row_number(entries[at])}."
            raise self._error(problem, entries[at + 1], "remove one of them")
        if count_missing(start_s, end_s).sum() > _MOST_MISSING + len(entries):
            at = (start_s[1:] - end_s[:-1]).argmax()
            problem = f"this time is far from the one before it, in row {self._row_number(entries[at])}."
            raise self._error(problem, entries[at + 1], "check the year of both")
        data, place = with_gaps(Intervals(start_s, end_s, values[entries]))
        row = np.full(len(data.values), -1)
        row[place] = self.periods.row[entries]
        return Series(data, row)

    def report(self) -> None:
        table = self.periods.table
        for what, count in self._left_out.items():
            table.notices.add(
                Notice(
                    "rows-left-out",
                    "info",
                    "{file}: left out {what}: {rows:,}, first in row {first_row}.",
                    file=table.path.name,
                    what=what,
                    rows=count,
                    first_row=self._first_row[what],
                )
            )

    def _bounds(self, entries: Ints, has_value: Bools) -> tuple[Floats, Floats]:
        """The start and end of each entry's period, NaN for a stray one."""
        time_s = self.periods.time_s[entries]
        if self.periods.end_s is not None:
            end_s = self.periods.end_s[entries]
            return np.where(end_s > time_s, time_s, np.nan), end_s
        steps_s = np.diff(time_s)
        if not steps_s.any():
            raise self._error(
                "one time alone does not tell how long a period is.", entries[0], "give more rows"
            )
        steps_s = steps_s[steps_s > 0]
        step_s = _commonest(np.where(steps_s >= 55, np.round(steps_s / 60) * 60, steps_s))
        # Loggers stamp a few seconds late, and some close a day at 23:59.
        slack_s = min(60, step_s / 5)
        phase_s = _commonest(time_s % step_s)
        phase_s *= min(phase_s, step_s - phase_s) > slack_s
        on_grid_s = np.round((time_s - phase_s) / step_s) * step_s + phase_s
        is_stray = np.abs(time_s - on_grid_s) > slack_s
        self._refuse_other_steps(entries, on_grid_s, step_s, is_stray & has_value)
        self._leave_out(_STRAYS, entries[is_stray])
        start_s = np.where(is_stray, np.nan, on_grid_s) - step_s * self.periods.is_end
        return start_s, start_s + step_s

    def _refuse_other_steps(self, entries: Ints, time_s: Floats, step_s: float, is_stray: Bools) -> None:
        """Hourly rows among half-hourly ones would otherwise read as gaps, at twice their power."""
        steps_s = np.diff(time_s)
        is_wide = (steps_s[1:] == steps_s[:-1]) & (steps_s[1:] > step_s) & (steps_s[1:] <= 3600)
        wide_runs = [first for first, last in runs(is_wide) if last - first >= 6]
        if is_stray.any() or wide_runs:
            raise self._error(
                f"the times are mostly {step_s / 60:g} minutes apart, but not here.",
                entries[is_stray.argmax() if is_stray.any() else wide_runs[0] + 1],
                "correct the time, add a column with the end of each period, or put each step length in its own file",
            )

    def _first_of_each(self, entries: Ints, start_s: Floats, end_s: Floats, values: Floats) -> Ints:
        """One entry for each period: the first that has a value."""
        order = np.flatnonzero(~np.isnan(start_s))
        if (np.diff(start_s[order]) > 0).all():
            return order
        order = order[np.lexsort((np.isnan(values[order]), start_s[order]))]
        is_repeat = np.r_[False, (np.diff(start_s[order]) == 0) & (np.diff(end_s[order]) == 0)]
        if (differs := is_repeat[1:] & (np.abs(np.diff(values[order])) > 0)).any():
            first, second = order[differs.argmax()], order[differs.argmax() + 1]
            raise self._error(
                f"this has the same time as row {self._row_number(entries[first])} but another value "
                f"({values[second]:g} against {values[first]:g}).",
                entries[second],
                f"remove one of them. If they belong to different series, {self.settings.ask('series_column')}; "
                f"if the clocks went back, {self.settings.ask('timezone')}",
            )
        self._leave_out(_REPEATS, entries[order[is_repeat]])
        return order[~is_repeat]

    def _leave_out(self, what: str, entries: Ints) -> None:
        if len(entries):
            self._left_out[what] += len(np.unique(self.periods.row[entries]))
            self._first_row.setdefault(what, self._row_number(entries[0]))

    def _row_number(self, entry: int) -> int:
        return int(self.periods.table.rows[self.periods.row[entry]])

    def _error(self, problem: str, entry: int, fix: str) -> InputError:
        return self.periods.table.error(problem, int(self.periods.row[entry]), fix=fix)


def _commonest(values: Floats) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])


def runs(mask: Bools) -> Ints:
    """[runs, 2] where each run of True starts, and where it has ended."""
    return np.flatnonzero(np.diff(np.r_[False, mask, False])).reshape(-1, 2)


def count_missing(start_s: Floats, end_s: Floats) -> Ints:
    """How many periods, each as long as the one before, are missing after each period."""
    return np.ceil((np.r_[start_s[1:], end_s[-1]] - end_s) / (end_s - start_s)).astype(int)


def with_gaps(data: Intervals) -> tuple[Intervals, Ints]:
    """The same series with NaN periods in its holes, and where the given periods now lie."""
    counts = 1 + count_missing(data.start_s, data.end_s)
    place = np.cumsum(counts) - counts
    if counts.max() == 1:
        return data, place
    source = np.repeat(np.arange(len(counts)), counts)
    start_s = (
        data.start_s[source] + (np.arange(len(source)) - place[source]) * (data.end_s - data.start_s)[source]
    )
    values = np.full(len(source), np.nan)
    values[place] = data.values
    return Intervals(start_s, np.r_[start_s[1:], data.end_s[-1]], values), place


def short_gaps(data: Intervals, longest_s: float) -> Bools:
    """The periods of gaps no longer than this that have a value on both sides."""
    is_short = np.zeros(len(data.values), dtype=bool)
    for first, last in runs(np.isnan(data.values)):
        is_inside = first > 0 and last < len(is_short)
        is_short[first:last] = is_inside and data.end_s[last - 1] - data.start_s[first] <= longest_s
    return is_short


def interpolated(data: Intervals, longest_s: float) -> Intervals:
    """The series with a straight line across each short gap."""
    values, is_short, is_known = data.values.copy(), short_gaps(data, longest_s), ~np.isnan(data.values)
    if is_short.any():
        values[is_short] = np.interp(data.start_s[is_short], data.start_s[is_known], values[is_known])
    return Intervals(data.start_s, data.end_s, values)


def long_table(series: dict[str, Intervals]) -> pd.DataFrame:
    """`time, series, value`, one series after another."""
    lengths = [len(data.values) for data in series.values()]
    return pd.DataFrame(
        {
            "time": to_times(np.concatenate([data.start_s for data in series.values()])),
            "series": np.repeat(np.array(list(series), dtype=object), lengths),
            "value": np.concatenate([data.values for data in series.values()]),
        }
    )
