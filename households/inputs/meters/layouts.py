"""The series in one meter file: long, wide, one row a day, or a typical day with no dates."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pandas as pd

from cosim.arrays import Floats, Ints
from cosim.errors import InputError
from cosim.io.large_tables import headings_if_large
from cosim.io.tables import Table, table_of
from cosim.io.tabular.sheets import read_sheet
from cosim.io.timed.columns import (
    TIME_HEADINGS,
    TimeColumns,
    chosen_column,
    find_day_columns,
    find_series_column,
    find_time_columns,
    has_clock,
    separating_columns,
)
from cosim.io.timed.ordering import Sorter
from cosim.io.timed.periods import Periods, day_periods, row_periods
from cosim.notices import Notice, Notices, name_some
from households.inputs.meters import headings, nem12
from households.inputs.meters.assembly import meters_from
from households.inputs.meters.candidates import Candidate
from households.inputs.meters.dealing import is_larger_than_a_home
from households.inputs.meters.evidence import are_running_totals
from households.inputs.meters.labels import given_key, parse_label
from households.inputs.meters.meter import Meter
from households.inputs.meters.settings import MeterSettings
from households.inputs.meters.typical_days import typical_day_meters
from households.inputs.meters.units import to_kw
from households.inputs.quantities import is_aggregated, quantity_of, scale_of, unit_of


class FeederTotalError(InputError):
    """The file is of a whole feeder, and is for `households.inputs.totals` to read."""


@dataclass(frozen=True)
class _Owner:
    """What the text columns say of some rows. Any may be empty."""

    meter: str
    channel: str
    unit: str


def read_meter_file(path: Path, settings: MeterSettings, fallback_zone: str, notices: Notices) -> list[Meter]:
    _refuse_aggregated(path, headings_if_large(path) or [])
    expect = (*TIME_HEADINGS, *headings.METER_HEADINGS)
    sheet = read_sheet(path, settings.sheet, expect, notices)
    is_nem12 = nem12.is_nem12(sheet)
    table = (
        nem12.nem12_table(path, sheet, notices) if is_nem12 else table_of(sheet, path, notices, expect=expect)
    )
    del sheet
    _refuse_aggregated(path, table.columns)
    times = find_time_columns(table, settings)
    if times is None:
        return typical_day_meters(table, settings)
    _refuse_monitor(table, settings)
    clock = headings.publisher_clock(table, fallback_zone)
    series, owners, naming = _owners(table, times, settings)
    is_daily = not (times.clock or times.period or has_clock(table, times.date))
    if day := find_day_columns(table, settings) if is_daily else None:
        readings = {"": np.column_stack([table.numbers(column) for column in day.headings]).ravel()}
        periods = day_periods(table, times.date, day, series, readings[""], settings, clock)
        day_unit = "kWh" if clock.zone else day.headings[0]
    else:
        columns = _reading_columns(table, times, naming, settings, is_long=len({o.meter for o in owners}) > 1)
        readings, day_unit = {column: table.numbers(column) for column in columns}, ""
        has_value = np.logical_or.reduce([~np.isnan(values) for values in readings.values()])
        periods = row_periods(table, times, series, has_value, settings, clock)
    candidates = _candidates(periods, owners, readings, day_unit, settings)
    like = Meter(path.stem, "demand", zone=periods.zone, home_zone=nem12.HOME_ZONE if is_nem12 else None)
    return meters_from(candidates, like, table, settings)


def _refuse_aggregated(path: Path, columns: list[str]) -> None:
    if is_aggregated(columns):
        problem = "these are the totals of all the smart meters on a feeder, not a home's readings."
        raise FeederTotalError(problem, file=path, fix="give the file as households.feeder_total")


def _refuse_monitor(table: Table, settings: MeterSettings) -> None:
    """Voltage on three phases, with current alone or more power than a home draws."""
    found = {
        key: name for name in table.columns[:200] if (key := quantity_of(name)) and table.holds_figures(name)
    }
    if settings.roles or settings.value_column or not all(("v", phase) in found for phase in range(3)):
        return
    if not (table.numbers(found["v", 0]) > 100).any():  # homes called V1, V2 and V3
        return
    by_phase = [name for (quantity, phase), name in found.items() if quantity == "kw" and phase is not None]
    powers = by_phase or [name for key, name in found.items() if key == ("kw", None)]
    kw = [table.numbers(name) * scale_of(unit_of(name) or "kw") for name in powers]
    if not kw or is_larger_than_a_home(np.sum(kw, axis=0)):
        fix = "give the file as households.feeder_total"
        if powers:
            roles = ",".join(f"{name}=demand" for name in powers)
            fix += f""". If it is one customer's meter, {settings.ask("roles", f'"{roles}"')}"""
        raise FeederTotalError("this is a substation monitor's file, not a home's.", file=table.path, fix=fix)


def _owners(table: Table, times: TimeColumns, settings: MeterSettings) -> tuple[Ints, list[_Owner], set[str]]:
    """Which series each row is of, what those are called, and the columns that say so."""
    unit = headings.unit_column(table)
    chosen = chosen_column(table, settings, "series_column")
    channels = [name for name in headings.channel_columns(table) if name != chosen]
    others = replace(
        table, cells={name: cells for name, cells in table.cells.items() if name not in (*channels, unit)}
    )
    meter = find_series_column(
        others, settings, headings.METER_HEADINGS, times, besides=[table.cells[name] for name in channels]
    )
    # A label such as "estimated" or "peak" that never tells two rows of one time apart does not part a series.
    telling = [name for name in channels if _names_a_role(table, name, settings)]
    known = [name for name in (meter, unit, *telling) if name]
    channels = telling + separating_columns(table, times, known)
    codes, parts = np.zeros(len(table), dtype=np.int64), []
    for name in (meter, unit, *channels):
        own, texts = (
            table.groups(name, required=name == meter) if name else (np.zeros(len(table), dtype=int), [""])
        )
        if name != meter:
            same, distinct = pd.factorize(
                np.array([normalize("NFKC", text).casefold().rstrip(".") for text in texts])
            )
            own, texts = same[own], [texts[list(same).index(code)] for code in range(len(distinct))]
        codes = pd.factorize(codes * len(texts) + own)[0] if name else codes
        parts.append((own, texts))
    firsts = np.flatnonzero(~pd.Series(codes).duplicated())
    labels = [[texts[own[row]] for own, texts in parts] for row in firsts]
    owners = [_Owner(name, " ".join(rest).strip(), unit) for name, unit, *rest in labels]
    return codes, owners, {name for name in (meter, unit, *channels) if name}


def _names_a_role(table: Table, column: str, settings: MeterSettings) -> bool:
    labels = [parse_label(text, settings.roles or {}) for text in table.cells[column].spellings[:50]]
    return any(label.is_given or (label.role and not label.name) for label in labels)


def _candidates(
    periods: Periods,
    owners: list[_Owner],
    readings: dict[str, Floats],
    day_unit: str,
    settings: MeterSettings,
) -> list[Candidate]:
    table, sorter, candidates, empty = periods.table, Sorter(periods, settings), [], []
    shared_units = set().union(*map(headings.units_in, readings))
    is_long, is_own = len({owner.meter for owner in owners}) > 1, headings.is_own_output(table)
    for number, entries in sorter.entries():
        owner = owners[number]
        for column, values in readings.items():
            heading = column if table.has_header or len(readings) > 1 else ""
            is_name = not (
                is_long or (owner.meter and (len(readings) == 1 or not parse_label(heading, {}).name))
            )
            is_name &= len(readings) > 1 or not owner.channel
            is_unit_odd = owner.unit and not headings.units_in(owner.unit)
            told = heading if not is_name and (len(readings) > 1 or not owner.channel) else ""
            whose = heading if is_name else owner.meter
            what = " ".join(filter(None, (owner.channel, told, f"({owner.unit})" if is_unit_odd else "")))
            if (found := sorter.series(entries, values)) is None:
                empty.append(f"{whose} {what}".strip() or table.path.stem)
                continue
            # Hourly kWh and kW are the same number.
            is_kwh = day_unit or found.data.end_s[0] - found.data.start_s[0] == 3600
            usual = (
                next(iter(shared_units))
                if len(shared_units) == 1
                else "kw"
                if is_own
                else "kwh"
                if is_kwh
                else None
            )
            stating = (column, owner.unit, owner.channel, day_unit)
            unit_text = next(
                (text for text in stating if headings.units_in(text)), owner.unit or column or day_unit
            )
            convert = partial(
                to_kw,
                found,
                table,
                unit_text,
                settings,
                usual,
                is_unit=unit_text == owner.unit != "",
                is_end=periods.is_end,
            )
            has_unit = bool(headings.units_in(column)) or len(readings) == 1
            candidates.append(Candidate(whose, what, column, found, convert, has_unit, is_listed=not is_name))
    if len(candidates) > 1 and are_running_totals([each.raw.data for each in candidates]):
        for each in candidates:
            each.to_kw = partial(each.to_kw, among_registers=True)
    sorter.report()
    if empty:
        template = "{file}: left out as having no readings: {names}."
        table.notices.add(Notice("empty-series", "info", template, file=table.path.name, names=empty))
    return candidates


def _reading_columns(
    table: Table, times: TimeColumns, naming: set[str], settings: MeterSettings, *, is_long: bool
) -> list[str]:
    """The columns that may hold power or energy. Their roles are settled later."""
    if chosen := chosen_column(table, settings, "value_column"):
        return [chosen]
    spare = [name for name in table.columns if name not in times.used | naming]
    numeric = [name for name in spare if table.holds_figures(name) or headings.units_in(name)]
    columns = [name for name in numeric if headings.is_reading(name)]
    if table.has_header:
        columns = [name for name in columns if not name.startswith("column ")] or columns
    with_unit = [name for name in columns if headings.units_in(name)]
    if with_unit and (is_long or not any(parse_label(name, {}).name for name in with_unit)):
        columns = with_unit
    given = settings.roles or {}
    columns = [name for name in numeric if name in columns or (table.has_header and given_key(name, given))]
    if not columns:
        # A column of mistyped numbers gives a clearer error than none.
        columns = [name for name in spare if headings.hinted_unit(name)] or spare[-1:] * (len(spare) == 1)
    if not columns or any(name.endswith(" #2") for name in columns):
        problem = f"more than one column could hold the same readings: {name_some(columns)}."
        problem = (
            problem
            if columns
            else f"no column holds readings. The columns are {name_some(table.columns, 12)}."
        )
        raise table.error(problem, fix=settings.ask("value_column"))
    if unread := [name for name in spare if name not in columns and table.kind(name) in ("number", "empty")]:
        template = "{file}: these columns were not read as meters: {columns}."
        table.notices.add(Notice("columns-not-read", "info", template, file=table.path.name, columns=unread))
    return columns
