"""When each value of a table was measured, in UTC."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.io.tables import Table
from cosim.io.tabular.cells import CellError
from cosim.io.tabular.clocks import (
    both_readings,
    fixed_zone,
    standard_offset_s,
    to_utc,
)
from cosim.io.tabular.stamps import DAY_S, Stamps
from cosim.io.timed.columns import DayColumns, TimeColumns, words
from cosim.io.timed.settings import TimedFileSettings
from cosim.io.timed.zones import Clock, Zone, assumed_zone, find_zone, stated_zone
from cosim.notices import Notice

_BOTH_CLOCKS = ({"cet", "cest"}, {"gmt", "bst"})


@dataclass(frozen=True, eq=False)
class Periods:
    """One entry for each value of a table."""

    table: Table
    row: Ints
    """The entry's position in the table."""
    series: Ints
    time_s: Floats
    """UTC seconds, NaN for an entry to be passed over."""
    end_s: Floats | None
    """Where the file gives both ends."""
    is_end: bool
    """`time_s` is when the period ends."""
    zone: Zone


def row_periods(
    table: Table,
    columns: TimeColumns,
    series: Ints,
    has_value: Bools,
    settings: TimedFileSettings,
    clock: Clock,
) -> Periods:
    """For a table with one period in each row."""
    rows = np.arange(len(table))
    stamps = _stamps(table, columns.date, columns.clock, settings, clock)
    if (undated := np.isnan(stamps.wall_s) & has_value).any():
        raise table.error("a value has no time.", int(undated.argmax()), columns.date, fix="fill it in")
    if columns.period:
        number, step_s = _period_numbers(table, columns.period)
        return _numbered(
            table, columns.date, rows, series, stamps.wall_s, number, step_s, has_value, settings, clock
        )
    has_end = bool(columns.end_date or columns.end_clock)
    edge = (
        "start"
        if has_end
        else settings.stamps or columns.stamps or _edge_in_file(table, stamps, settings, clock)
    )
    heading = f"{columns.date} {columns.clock or ''}"
    zone = find_zone(
        table,
        stamps.wall_s,
        np.isnan(stamps.offset_s) & has_value,
        series,
        heading,
        settings,
        clock,
        ends=edge == "end",
    )
    if not settings.timezone and edge == "start" and any(pair <= words(heading) for pair in _BOTH_CLOCKS):
        has_value = has_value & ~_fillers(table, stamps, has_value, zone)
    time_s = _utc(table, rows, stamps, series, has_value, zone, settings, ends=edge == "end")
    end_s = None
    if has_end:
        ends = _stamps(table, columns.end_date or columns.date, columns.end_clock, settings, clock)
        if not columns.end_date:
            ends = Stamps(ends.wall_s + DAY_S * (ends.wall_s <= stamps.wall_s - 3600), ends.offset_s)
        end_s = _end_after(time_s, ends, zone.name)
        if (bad := ~(end_s > time_s) & has_value).any():
            problem, column = (
                "the period does not end after it starts.",
                columns.end_date or columns.end_clock,
            )
            raise table.error(problem, int(bad.argmax()), column, fix="correct the start or the end")
    return Periods(table, rows, series, time_s, end_s, edge == "end", zone)


def day_periods(
    table: Table,
    date: str,
    day: DayColumns,
    series: Ints,
    values: Floats,
    settings: TimedFileSettings,
    clock: Clock,
) -> Periods:
    """For a table with one row a day. Entries run along each row in turn, as `values` does."""
    rows = np.repeat(np.arange(len(table)), len(day.headings))
    day_s, has_value = _stamps(table, date, None, settings, clock).wall_s[rows], ~np.isnan(values)
    if (undated := np.isnan(day_s) & has_value).any():
        raise table.error("the row has no date.", int(rows[undated.argmax()]), date, fix="fill it in")
    if day.clock_s is None:
        number = np.tile(np.arange(len(day.headings), dtype=float), len(table))
        return _numbered(
            table, date, rows, series[rows], day_s, number, day.step_s, has_value, settings, clock
        )
    stamps = Stamps(day_s + np.tile(day.clock_s, len(table)), np.full(len(rows), np.nan))
    zone = find_zone(table, stamps.wall_s, has_value, series[rows], date, settings, clock)
    # Every day has the same columns, so publishers put zeros in the hour that the clocks skip.
    time_s = _utc(table, rows, stamps, series[rows], has_value & (values != 0), zone, settings, ends=False)
    return Periods(table, rows, series[rows], time_s, time_s + day.step_s, False, zone)


def _fillers(table: Table, stamps: Stamps, has_value: Bools, zone: Zone) -> Bools:
    """Rows for the hour that the clocks skip, in a file that says that it follows them."""
    is_filler = has_value & np.isnan(stamps.offset_s) & np.isnan(both_readings(stamps.wall_s, zone.name)[0])
    if is_filler.any():
        template = "{file}: left out rows in the hour that the clocks skip: {rows}."
        rows = table.rows[is_filler].tolist()
        table.notices.add(Notice("skipped-hour", "info", template, file=table.path.name, rows=rows))
    return is_filler


def _stamps(table: Table, date: str, time: str | None, settings: TimedFileSettings, clock: Clock) -> Stamps:
    day_first = clock.day_first if settings.day_first is None else settings.day_first
    return table.stamps(date, time, day_first=day_first, order_fix=settings.ask_order())


def _edge_in_file(table: Table, stamps: Stamps, settings: TimedFileSettings, clock: Clock) -> str:
    if clock.starts:
        return "start"
    titles = words(" ".join(table.titles))
    is_end = "ending" in titles or any(
        "24:00" in text for cells in table.cells.values() for text in cells.spellings[:1500]
    )
    walls = np.unique(stamps.wall_s[~np.isnan(stamps.wall_s)])
    # Whole days that run from one step past midnight up to midnight.
    is_end |= len(walls) >= 24 and walls[-1] % DAY_S == 0 and walls[0] % DAY_S == walls[1] - walls[0]
    edge, other = ("end", "start") if is_end else ("start", "end")
    table.notices.add(
        Notice(
            "stamps-assumed",
            "assumption",
            "{file}: each time was taken as the {edge} of its period. If that is wrong, {fix}.",
            file=table.path.name,
            edge=edge,
            fix=settings.ask("stamps", repr(other)),
        )
    )
    return edge


def _utc(
    table: Table,
    rows: Ints,
    stamps: Stamps,
    series: Ints,
    matters: Bools,
    zone: Zone,
    settings: TimedFileSettings,
    *,
    ends: bool,
) -> Floats:
    """An entry that does not matter is passed over if its time does not exist."""
    wall_s = stamps.wall_s.copy()
    spare = np.flatnonzero(~matters & np.isnan(stamps.offset_s))
    wall_s[spare[np.isnan(both_readings(wall_s[spare], zone.name)[0])]] = np.nan
    winter_time = repr(fixed_zone(round(standard_offset_s(zone.name) / 3600)))
    fix = f"if the file keeps winter time all year, {settings.ask('timezone', winter_time)}; otherwise remove the row"
    try:
        return to_utc(Stamps(wall_s, stamps.offset_s), zone.name, fix, series, ends=ends)
    except CellError as error:
        raise table.error(error.problem, int(rows[error.position]), fix=error.fix) from None


def _end_after(start_s: Floats, ends: Stamps, zone: str) -> Floats:
    """The first moment after the start that the end can mean, on the clock before or after a change."""
    wall_s = ends.wall_s + (ends.wall_s % 60 == 59)
    wall_s += 60 * ((wall_s % 300 == 240) & (start_s % 300 == 0))  # 00:29 closes a half hour
    readings = np.array(
        [*both_readings(wall_s, zone), *(time + 1 for time in both_readings(wall_s - 1, zone))]
    )
    local_s = np.fmin.reduce(np.where(readings > start_s, readings, np.nan))
    return np.where(np.isnan(ends.offset_s), local_s, wall_s - ends.offset_s)


def _period_numbers(table: Table, column: str) -> tuple[Floats, int]:
    """Each row's period, counted from 0, and the length of a period."""
    number = table.numbers(column, required=True)
    first = 0 if number.min() == 0 else 1
    counts = {"hour": (24,), "settlement": (48,), "half": (48,), "sp": (48,), "hh": (48,)}
    fitting = next((counts[word] for word in ("half", *counts) if word in words(column)), (24, 48, 96, 288))
    highest = number.max() + 1 - first
    count = next((count for count in fitting if highest <= count * 25 / 24), None)
    if (
        count is None
        or (len(fitting) > 1 and highest < count * 23 / 24)
        or number.min() < 0
        or (number % 1).any()
    ):
        problem = "these are not the period numbers of whole days."
        raise table.error(problem, column=column, fix="give the time of each period instead")
    return number - first, DAY_S // count


def _numbered(
    table: Table,
    date_heading: str,
    rows: Ints,
    series: Ints,
    day_s: Floats,
    number: Floats,
    step_s: int,
    has_value: Bools,
    settings: TimedFileSettings,
    clock: Clock,
) -> Periods:
    """Periods counted from midnight, as in settlement: a day on which the clocks change has 46 or 50."""
    since_s = number * step_s
    if stated := stated_zone(table, date_heading, settings, clock):
        zone = Zone(stated, "stated")
    else:
        length_s = (
            both_readings(day_s + DAY_S, clock.fallback_zone)[0]
            - both_readings(day_s, clock.fallback_zone)[0]
        )
        changes = has_value & (np.abs(length_s - DAY_S) > 0)
        is_local = bool((since_s + step_s - length_s)[changes].max() == 0) if changes.any() else None
        zone = assumed_zone(table, is_local, settings, clock)
    time_s = both_readings(day_s, zone.name)[0] + since_s
    is_past = ~(time_s < both_readings(day_s + DAY_S, zone.name)[0])
    if (bad := is_past & has_value).any():
        problem = f"this day has no period {number[bad.argmax()] + 1:.0f} in {zone.name}."
        raise table.error(problem, int(rows[bad.argmax()]), fix=settings.ask_zone())
    time_s[is_past] = np.nan
    return Periods(table, rows, series, time_s, time_s + step_s, False, zone)
