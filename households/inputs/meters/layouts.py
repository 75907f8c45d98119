"""The meters in one file: long, wide, one row a day, or a typical day with no dates."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.arrays import Ints
from cosim.io.series import Intervals
from cosim.io.tables import Table, read_table
from cosim.io.timed.columns import (
    TIME_HEADINGS,
    DayColumns,
    TimeColumns,
    chosen_column,
    find_day_columns,
    find_series_column,
    find_time_columns,
    has_clock,
)
from cosim.io.timed.ordering import Sorter
from cosim.io.timed.periods import Clock, day_periods, row_periods
from cosim.notices import Notices, name_some
from households.inputs.meters import headings
from households.inputs.meters.meter import Channel, Meter
from households.inputs.meters.settings import MeterSettings
from households.inputs.meters.typical_days import typical_day_meters
from households.inputs.meters.units import find_unit, to_kw

_Owner = tuple[str, str]
"""A meter's name and the channel as the file writes it. Either may be empty."""


def read_meter_file(path: Path, settings: MeterSettings, fallback_zone: str, notices: Notices) -> list[Meter]:
    table = read_table(path, notices, expect=(*TIME_HEADINGS, *headings.METER_HEADINGS), sheet=settings.sheet)
    times = find_time_columns(table, settings)
    if times is None:
        return typical_day_meters(table, settings)
    clock = headings.publisher_clock(table, fallback_zone)
    is_daily = not (times.clock or times.period or has_clock(table, times.date))
    day = find_day_columns(table, settings) if is_daily else None
    meters = (
        _day_rows(table, times, day, settings, clock) if day else _period_rows(table, times, settings, clock)
    )
    if not meters:
        raise table.error("every reading is empty.", fix="check that this is the right file")
    return meters


def _owners(table: Table, times: TimeColumns, settings: MeterSettings) -> tuple[Ints, list[_Owner], set[str]]:
    """Whose each row is, and the columns that say so."""
    meter_column = find_series_column(table, settings, headings.METER_HEADINGS, times)
    channel_column = table.find(*headings.CHANNEL_HEADINGS)
    if meter_column == channel_column:
        meter_column = None
    nobody = np.zeros(len(table), dtype=int), [""]
    meter, names = table.groups(meter_column, required=True) if meter_column else nobody
    channel, channels = table.groups(channel_column) if channel_column else nobody
    same, channels = pd.factorize(np.array([text.upper().rstrip(".") for text in channels]))
    channel = same[channel]
    codes, pairs = pd.factorize(meter * len(channels) + channel)
    owners = [(names[pair // len(channels)], channels[pair % len(channels)]) for pair in pairs]
    if headings.is_own_output(table):
        owners = [(bare := headings.without_channel(name), name[len(bare) :]) for name, _ in owners]
    return codes, owners, {column for column in (meter_column, channel_column) if column}


def _period_rows(table: Table, times: TimeColumns, settings: MeterSettings, clock: Clock) -> list[Meter]:
    series, owners, naming = _owners(table, times, settings)
    is_long = len({name for name, _ in owners}) > 1
    columns = _reading_columns(table, times, naming, settings, is_long=is_long)
    readings = {column: table.numbers(column) for column in columns}
    has_value = np.logical_or.reduce([~np.isnan(values) for values in readings.values()])
    periods = row_periods(table, times, series, has_value, settings, clock)
    sorter, meters, empty = Sorter(periods, settings), [], []
    shared_units = set().union(*map(headings.units_in, columns))
    units: dict[str, str] = {}
    for number, entries in sorter.entries():
        for column, values in readings.items():
            owner, channel = owners[number]
            by_heading = "" if is_long or not table.has_header else headings.meter_in(column)
            if len(columns) > 1 and not table.has_header:
                by_heading = column
            name = (by_heading if len(columns) > 1 else owner or by_heading) or owner or table.path.stem
            if (found := sorter.series(entries, values)) is None:
                empty.append(name)
                continue
            if column not in units:
                # Hourly kWh and kW are the same number.
                is_hourly = found.data.end_s[0] - found.data.start_s[0] == 3600
                usual = next(iter(shared_units)) if len(shared_units) == 1 else "kwh" if is_hourly else None
                units[column] = find_unit(table, column, settings, usual)
            kw = to_kw(found, units[column], name, table, column, settings, is_end=periods.is_end)
            meters.append((channel, Meter(name, headings.channel_of(channel or column), kw, periods.zone)))
    sorter.report()
    if empty:
        table.notices.add(f"{table.path.name}: left out as having no readings: {name_some(empty)}.")
    return _joined_channels(meters, table, settings)


def _reading_columns(
    table: Table, times: TimeColumns, naming: set[str], settings: MeterSettings, *, is_long: bool
) -> list[str]:
    if chosen := chosen_column(table, settings, "value_column"):
        return [chosen]
    spare = [name for name in table.columns if name not in times.used | naming]
    numeric = [name for name in spare if table.holds_figures(name) or headings.units_in(name)]
    columns = [name for name in numeric if headings.is_reading(name)]
    if table.has_header:
        columns = [name for name in columns if not name.startswith("column ")] or columns
    with_unit = [name for name in columns if headings.units_in(name)]
    if with_unit and (is_long or not any(map(headings.meter_in, with_unit))):
        columns = with_unit
    if not columns:
        # A column of mistyped numbers gives a clearer error than none.
        columns = [name for name in spare if headings.hinted_unit(name)] or spare[-1:] * (len(spare) == 1)
    labels = {("" if is_long else headings.meter_in(name), headings.channel_of(name)) for name in columns}
    if not columns or len(labels) < len(columns) or any(name.endswith(" #2") for name in columns):
        problem = f"more than one column could hold the same readings: {name_some(columns)}."
        raise table.error(
            problem
            if columns
            else f"no column holds readings. The columns are {name_some(table.columns, 12)}.",
            fix=settings.ask("value_column"),
        )
    if unread := [name for name in spare if name not in columns and table.kind(name) in ("number", "empty")]:
        table.notices.add(f"{table.path.name}: these columns were not read as meters: {name_some(unread)}.")
    return columns


def _day_rows(
    table: Table, times: TimeColumns, day: DayColumns, settings: MeterSettings, clock: Clock
) -> list[Meter]:
    series, owners, _ = _owners(table, times, settings)
    values = np.column_stack([table.numbers(column) for column in day.headings]).ravel()
    periods = day_periods(table, times.date, day, series, values, settings, clock)
    heading = "kWh" if clock.zone else day.headings[0]
    unit = find_unit(table, heading, settings, usual="kwh")
    sorter, meters = Sorter(periods, settings), []
    for number, entries in sorter.entries():
        name, channel = owners[number][0] or table.path.stem, owners[number][1]
        if (found := sorter.series(entries, values)) is not None:
            kw = to_kw(found, unit, name, table, "", settings)
            meters.append((channel, Meter(name, headings.channel_of(channel), kw, periods.zone)))
    sorter.report()
    return _joined_channels(meters, table, settings)


def _joined_channels(meters: list[tuple[str, Meter]], table: Table, settings: MeterSettings) -> list[Meter]:
    """Add each controlled load (Ausgrid's CL) to its home's demand. No other channels are summed."""
    joined: dict[tuple[str, Channel], Meter] = {}
    for channel, meter in sorted(meters, key=lambda pair: pair[0] == "CL"):
        general = joined.setdefault((meter.name, meter.channel), meter)
        if general is meter:
            continue
        if channel != "CL":
            raise table.error(
                f"meter '{meter.name}' has more than one channel of {meter.channel}, such as '{channel}'.",
                fix=f"keep one of them, or {settings.ask('series_column')}",
            )
        kw = general.kw
        total = Intervals(
            kw.start_s, kw.end_s, kw.values + meter.kw.means(kw.start_s, kw.end_s[0] - kw.start_s[0])
        )
        joined[meter.name, meter.channel] = replace(general, kw=total)
    return list(joined.values())
