"""Which columns of a table say when, and which say whose."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cosim.arrays import Floats, Ints
from cosim.errors import suggest
from cosim.io.tables import Table
from cosim.io.tabular.cells import Cells
from cosim.io.tabular.stamps import DAY_S, is_past_midnight, parse_clock, start_of_span
from cosim.io.timed.settings import TimedFileSettings
from cosim.notices import name_some

TIME_HEADINGS = ("time", "timestamp", "datetime", "date", "tstp", "start", "period from", "valid from", "day")
STEPS_IN_A_DAY = (24, 48, 96, 144, 288, 1440)

_PERIOD_HEADINGS = ("settlement period", "period", "sp", "half hour", "hh", "interval", "hour", "hour ending")
_STARTS = {"start", "starts", "starting", "from", "begin", "beginning", "van", "startdate", "starttime"}
_ENDS = {"end", "ends", "ending", "ended", "to", "until", "stop", "tot", "enddate", "endtime"}
_NUMBERED = re.compile(r"(hh|h|p|sp|period|hour|interval|kwh|wh|kw|)[ _-]?(\d{1,4})", re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumns:
    date: str
    """Dates, with their times unless another field gives those."""
    clock: str | None = None
    period: str | None = None
    """The number of the period within the day."""
    end_date: str | None = None
    end_clock: str | None = None
    stamps: str | None = None
    """Which end of its period a time marks, if the heading says."""

    @property
    def used(self) -> set[str | None]:
        return {self.date, self.clock, self.period, self.end_date, self.end_clock}


@dataclass(frozen=True, eq=False)
class DayColumns:
    """The columns of a table with one row a day, in order."""

    headings: list[str]
    step_s: int
    clock_s: Floats | None
    """When each period starts by the clock, or None if they are numbered from midnight."""


def words(heading: str) -> set[str]:
    """The lower-case words of a heading, also split where a capital follows a small letter."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)
    return set(re.findall(r"[^\W_]+", spaced.casefold()))


def edge_named(heading: str) -> str | None:
    found = words(heading)
    return "end" if found & _ENDS and not found & _STARTS else "start" if found & _STARTS else None


def chosen_column(table: Table, settings: TimedFileSettings, key: str) -> str | None:
    """The column that a setting names, if it is set."""
    name = getattr(settings, key)
    found = None if name is None else name if name in table.cells else table.find(name)
    if name is not None and found is None:
        problem = f"{settings.study_key}.{key} names '{name}', and there is no such column."
        raise table.error(problem, fix=suggest(name, table.columns[:30]))
    return found


def find_time_columns(table: Table, settings: TimedFileSettings) -> TimeColumns | None:
    """None if the table has no dates."""
    dates = [name for name in table.columns if table.kind(name) == "date"]
    clocks = [name for name in table.columns if table.kind(name) == "clock"]
    if chosen := chosen_column(table, settings, "time_column"):
        dates = [chosen, *(name for name in dates if name != chosen and edge_named(name) == "end")]
    elif not dates:
        headed = [name for name in table.columns if words(name) & {*TIME_HEADINGS, *_STARTS, "epoch", "unix"}]
        dates = [name for name in headed if name not in clocks and not _is_count(table, name)][:1]
        if not dates:
            return None
    ends = [name for name in dates if edge_named(name) == "end" and name != chosen]
    starts = [name for name in dates if name not in ends] or ends[:1]
    date = chosen or _best_of(table, starts, settings)
    end_date = next((name for name in ends if name != date), None)
    if has_clock(table, date):
        if end_date and not has_clock(table, end_date):
            end_date = None
        end_clock = None if end_date else next((name for name in clocks if edge_named(name) == "end"), None)
        if end_date is None and edge_named(date) == "end":
            return TimeColumns(date, stamps="end")
        return TimeColumns(date, None, None, end_date, end_clock, edge_named(date))
    clock = next((name for name in clocks if edge_named(name) != "end"), clocks[0] if clocks else None)
    if clock is None:
        period = table.find(*_PERIOD_HEADINGS)
        return TimeColumns(date, None, period, None if period else end_date, None, edge_named(date))
    end_clock = next((name for name in clocks if name != clock and edge_named(name) == "end"), None)
    is_span = start_of_span(table.cells[clock][0])
    stamps = "start" if is_span else edge_named(clock) or edge_named(date)
    return TimeColumns(date, clock, None, end_date if end_clock else None, end_clock, stamps)


def _is_count(table: Table, column: str) -> bool:
    """Minutes or step numbers, as against a spreadsheet's or Unix's count of time."""
    return bool(re.fullmatch(r"\d{1,4}([.,]\d+)?", table.cells[column][0]))


def has_clock(table: Table, column: str) -> bool:
    """Whether a column of dates has times other than midnight."""
    return any(map(is_past_midnight, table.cells[column].spellings[:2000]))


def _best_of(table: Table, dates: list[str], settings: TimedFileSettings) -> str:
    """Of several columns of dates, the one that is finest, then surest of its clock."""

    def merit(name: str) -> tuple[bool, bool, bool]:
        cells = table.cells[name]
        is_utc = bool(words(name) & {"utc", "gmt"} or re.search(r"\d(Z|[-+]\d\d:\d\d)$", cells[0]))
        return len(cells.spellings) > 0.9 * finest, is_utc, edge_named(name) == "start"

    finest = max(len(table.cells[name].spellings) for name in dates)
    best = [name for name in dates if merit(name) == max(map(merit, dates))]
    if len(best) > 1 and table.has_header:
        raise table.error(
            f"more than one column could hold the times: {name_some(best)}.", fix=settings.ask("time_column")
        )
    return best[0]


def find_day_columns(table: Table, settings: TimedFileSettings) -> DayColumns | None:
    """Columns headed by the times of a whole day, or by its period numbers."""
    clocks = {name: clock[0] for name in table.columns if ":" in name and (clock := _heading_clock(name))}
    if len(clocks) in STEPS_IN_A_DAY:
        step_s = DAY_S // len(clocks)
        first_s = next(iter(clocks.values()))
        evenly_s = first_s + step_s * np.arange(len(clocks))
        if first_s in (0, step_s) and not ((np.array(list(clocks.values())) - evenly_s) % DAY_S).any():
            is_end = settings.stamps == "end" if settings.stamps else first_s == step_s
            return DayColumns(list(clocks), step_s, evenly_s - step_s * is_end)
    if len(clocks) >= 20:
        raise table.error(
            f"the {len(clocks)} columns headed by times do not make up one whole day in order.",
            fix="give one column for each period from midnight to midnight",
        )
    numbered = {name: int(match[2]) for name in table.columns if (match := _NUMBERED.fullmatch(name))}
    numbers = list(numbered.values())
    count = {25: 24, 50: 48, 100: 96}.get(len(numbers), len(numbers))
    if count in STEPS_IN_A_DAY and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[-1] + 1)):
        return DayColumns(list(numbered), DAY_S // count, None)
    return None


def _heading_clock(heading: str) -> tuple[float, float] | None:
    text = re.sub(r"\s*(\(.*\)|#2)$", "", heading)
    return parse_clock(start_of_span(text) or text)


def find_series_column(
    table: Table,
    settings: TimedFileSettings,
    headings: Sequence[str],
    times: TimeColumns,
    besides: Sequence[Cells] = (),
) -> str | None:
    """A column with one of these headings, or else text that tells apart rows with the same time.

    Rows that differ in the cells `besides` are already told apart.
    """
    naming = {name: cells for name, cells in table.cells.items() if not _holds_readings(table, name)}
    found = chosen_column(table, settings, "series_column") or replace(table, cells=naming).find(*headings)
    if found and len(table.cells[found].spellings) == len(table) > 1 and found.casefold() in ("id", "name"):
        return found if settings.series_column else None  # it numbers the rows
    if found:
        return found
    return next(iter(_separating(table, times, besides)), None)


def separating_columns(table: Table, times: TimeColumns, known: Sequence[str]) -> list[str]:
    """The further columns of text that tell apart rows with the same time and the same `known` columns."""
    return list(_separating(table, times, [table.cells[name] for name in known]))


def _separating(table: Table, times: TimeColumns, known: Sequence[Cells]) -> Iterator[str]:
    def split(groups: Ints, cells: Cells) -> Ints:
        return pd.factorize(groups * len(cells.spellings) + cells.codes)[0]

    texts = [
        name for name in table.columns if name not in times.used and len(table.cells[name].spellings) > 1
    ]
    texts = [name for name in texts if table.cells[name] not in known and table.kind(name) == "text"]
    if not texts:
        return
    when = [table.cells[name] for name in (times.date, times.clock, times.period) if name]
    groups: Ints = np.zeros(len(table), dtype=np.int64)
    for cells in (*when, *known):
        groups = split(groups, cells)
    for name in texts:
        if groups.max() + 1 <= 0.75 * len(table) and (
            finer := split(groups, table.cells[name])
        ).max() + 1 > 1.3 * (groups.max() + 1):
            groups = finer
            yield name


def _holds_readings(table: Table, column: str) -> bool:
    """A column such as `house (kW)`, or `house` over decimal numbers, does not hold names."""
    if re.fullmatch(r"[km]?wh?", table.unit(column) or "", re.IGNORECASE):
        return True
    sample = table.cells[column].spellings[:20]
    return sum(bool(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", text)) for text in sample) > len(sample) / 2
