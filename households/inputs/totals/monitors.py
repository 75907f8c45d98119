"""Substation monitors by phase, and plain tables of a feeder's total or of its voltage."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.errors import suggest
from cosim.io.series import HOUR_S, Intervals
from cosim.io.tables import Table
from cosim.io.tabular.cells import match_names
from cosim.io.timed.columns import TimeColumns, chosen_column, find_series_column, find_time_columns, words
from cosim.io.timed.ordering import Sorter
from cosim.io.timed.periods import row_periods
from cosim.io.timed.zones import Clock
from cosim.notices import Notice, name_some
from households.inputs.meters.headings import units_in
from households.inputs.meters.labels import parse_label
from households.inputs.quantities import Quantity, quantity_of, scale_of, unit_of
from households.inputs.totals.record import METERS, FeederRecord, Key
from households.inputs.totals.settings import FeederTotalSettings

_FEEDER_HEADINGS = ("feeder", "feeder id", "feeder name", "lv feeder", "way")
_SUBSTATION_HEADINGS = ("substation", "substation id", "substation name", "site")
_COUNTED = words("meters devices mpans")
_COUNTING = words("meter device mpan smart count number no n num of reporting reported active")
_EXTREMES = {"min", "max", "minimum", "maximum", "peak", "std"}
_IN_WORDS = {"v": "voltage", "a": "current", "kw": "power", "kvar": "reactive power"}
_SENT = {"export", "exported", "reverse"}

_Columns = dict[Key, list[str]]
"""The column of each series, then any column of export to take from it."""


def monitor_records(
    table: Table, settings: FeederTotalSettings, wanted: Quantity, fallback_zone: str
) -> list[FeederRecord]:
    """The feeder that the settings name, or else every feeder. A lone column is taken as `wanted`."""
    times = find_time_columns(table, settings)
    if times is None:
        fix = f"add a column of times like 2024-06-21 17:30, or {settings.ask('time_column')}"
        raise table.error("no column holds dates.", fix=fix)
    phase_column = table.find("phase")
    column = find_series_column(table, settings, (*_FEEDER_HEADINGS, *_SUBSTATION_HEADINGS), times)
    substation = table.find(*_SUBSTATION_HEADINGS)
    naming = [column] if column and column != phase_column else []
    if naming and substation and substation != column and len(table.groups(substation)[1]) > 1:
        naming.insert(0, substation)
    if naming and settings.feeder:
        codes, names = _feeders(table, naming)
        at = match_names([settings.feeder], names)[0]
        # A feeder's own name is enough, if no other substation has one like it.
        alike = [
            n for n, name in enumerate(names) if name.casefold().endswith(f"/{settings.feeder.casefold()}")
        ]
        if (at := alike[0] if at is None and len(alike) == 1 else at) is None:
            raise table.error(
                f"there is no feeder '{settings.feeder}'.", fix=suggest(settings.feeder, names[:30])
            )
        table = table.select(codes == at)
    nobody = np.zeros(len(table), dtype=int), [settings.feeder or table.path.stem]
    feeder, names = _feeders(table, naming) if naming else nobody
    phase = _row_phases(table, phase_column) if phase_column else np.full(len(table), 3)
    columns = _columns(table, times, {*naming, phase_column}, settings, wanted)
    readings = {key: _net(table, headings) for key, headings in columns.items()}
    has_value = np.logical_or.reduce([~np.isnan(values) for values in readings.values()])
    periods = row_periods(table, times, feeder * 4 + phase, has_value, settings, Clock(fallback_zone))
    sorter, found = Sorter(periods, settings), defaultdict[str, dict[Key, Intervals]](dict)
    for number, entries in sorter.entries():
        for key, values in readings.items():
            if (series := sorter.series(entries, values)) is not None:
                data = _in_units(series.data, key, columns[key][0], table, settings)
                found[names[number // 4]][key if number % 4 == 3 else (key[0], number % 4)] = data
    sorter.report()
    if not found:
        raise table.error("every reading is empty.", fix="check that this is the right file")
    return [FeederRecord(name, series) for name, series in found.items()]


def _feeders(table: Table, naming: list[str]) -> tuple[np.ndarray, list[str]]:
    """Which feeder each row is of, and their names, as `SUBSTATION/FEEDER` where two columns give them."""
    codes, names = table.groups(naming[0], required=True)
    for column in naming[1:]:
        ways, way_names = table.groups(column, required=True)
        codes, pairs = pd.factorize(codes * len(way_names) + ways)
        names = [f"{names[pair // len(way_names)]}/{way_names[pair % len(way_names)]}" for pair in pairs]
    return codes, names


def _counts_meters(heading: str) -> bool:
    found = words(heading)
    return found <= _COUNTED | _COUNTING and bool(found & _COUNTED or ("count" in found and len(found) > 1))


def _is_not_drawn(heading: str) -> bool:
    label = parse_label(heading, {})
    return label.role in ("generation", "another fuel", "another unit") and not label.name


def _row_phases(table: Table, column: str) -> np.ndarray:
    codes, names = table.groups(column, required=True)
    phases = [(quantity_of(f"V {name}") or ("v", None))[1] for name in names]
    if None in phases:
        at = phases.index(None)
        problem = f"'{names[at]}' is not a phase."
        raise table.error(
            problem, int(np.argmax(codes == at)), column, fix="keep only the rows of L1, L2 and L3"
        )
    return np.array(phases)[codes]


def _columns(
    table: Table, times: TimeColumns, naming: set[str | None], settings: FeederTotalSettings, wanted: Quantity
) -> _Columns:
    count = next(filter(_counts_meters, table.columns), None)
    counts: _Columns = {METERS: [count]} if count else {}
    if chosen := chosen_column(table, settings, "value_column"):
        return {((quantity_of(chosen) or (wanted,))[0], None): [chosen]} | counts
    spare = [
        name
        for name in table.columns
        if name not in {*times.used, *naming, count} and table.holds_figures(name)
    ]
    rivals: _Columns = defaultdict(list)
    for name in spare:
        if table.has_header and not _is_not_drawn(name) and (key := quantity_of(name)):
            rivals[key if len(spare) > 1 else (key[0], None)].append(name)
    if not rivals and len(spare) == 1 and not _is_not_drawn(spare[0]):
        rivals[wanted, None] = spare
    if not rivals:
        problem = f"no column is the feeder's voltage, current or power: {name_some(table.columns, 12)}."
        raise table.error(
            problem, fix=f"head them like 'V L1 (V)' and 'P L1 (kW)', or {settings.ask('value_column')}"
        )
    columns = {key: _one_of(table, key, headings, settings) for key, headings in rivals.items()}
    if settings.feeder and any(words(settings.feeder) <= words(name) for name in spare):
        # The busbar's voltage is every feeder's, but another feeder's power is not.
        columns = {
            key: of for key, of in columns.items() if key[0] == "v" or words(settings.feeder) <= words(of[0])
        }
    elif settings.feeder and (
        others := [name for name in spare if re.search(r"(?i)(feeder|way)\W*\d", name)]
    ):
        problem = f"there is no feeder '{settings.feeder}' among {name_some(others)}."
        raise table.error(problem, fix=settings.ask("feeder", "the words in the headings of one feeder"))
    if unread := [name for name in spare if not any(name in headings for headings in columns.values())]:
        template = "{file}: these columns were not read: {columns}."
        table.notices.add(Notice("columns-not-read", "info", template, file=table.path.name, columns=unread))
    return columns | counts


def _one_of(table: Table, key: Key, headings: list[str], settings: FeederTotalSettings) -> list[str]:
    headings = [name for name in headings if not words(name) & _EXTREMES] or headings
    if settings.feeder:
        label = settings.feeder.casefold()
        headings = [
            name for name in headings if label in name.casefold() and words(label) <= words(name)
        ] or headings
    sent = [name for name in headings if words(name) & _SENT]
    drawn = [name for name in headings if name not in sent]
    if len(drawn) != 1 or len(sent) > 1 or len({unit_of(name) for name in headings}) > 1:
        raise table.error(
            f"it is not clear which column is the mean {_IN_WORDS[key[0]]} drawn: {name_some(headings)}.",
            fix=f"{settings.ask('feeder', 'the words in the headings of one feeder')}, "
            f"or {settings.ask('value_column')}",
        )
    return drawn + sent


def _net(table: Table, headings: list[str]) -> Floats:
    return table.numbers(headings[0]) - sum(np.abs(table.numbers(name)) for name in headings[1:])


def _in_units(
    data: Intervals, key: Key, heading: str, table: Table, settings: FeederTotalSettings
) -> Intervals:
    hours = (data.end_s - data.start_s) / HOUR_S
    if hours.max() > 1:
        problem = f"the readings are {hours.max():g} hours long, which hides the peaks that set voltage."
        raise table.error(problem, column=heading, fix="use readings of an hour or less")
    if key == METERS:
        return replace(data, values=np.where(data.values > 0, data.values, np.nan))
    unit = unit_of(heading)
    if key[0] == "kw":
        in_title = units_in(" ".join(table.titles))
        unit = (
            settings.unit.lower()
            if settings.unit
            else unit or (in_title.pop() if len(in_title) == 1 else None)
        )
        if unit is None:
            problem = "nothing says whether the readings are energy (kWh) or power (kW)."
            fix = settings.ask("unit", '"kWh", "Wh", "kW" or "W"')
            raise table.error(problem, column=heading, fix=f"put the unit in the heading, or {fix}")
    values = data.values * scale_of(unit or "v")
    if unit and unit.endswith("h"):
        known = values[~np.isnan(values)]
        if len(known) > 12 and (np.diff(known) >= 0).all() and (np.diff(known) > 0).mean() > 0.9:
            problem = "the readings only ever rise, so they are a running total."
            raise table.error(problem, column=heading, fix="give the energy of each period, or the power")
        values = values / hours
    return replace(data, values=_phase_to_neutral(values, heading, table) if key[0] == "v" else values)


def _phase_to_neutral(volts: Floats, heading: str, table: Table) -> Floats:
    usual_v = float(np.nanmedian(volts))
    if 340 <= usual_v <= 480:
        template = (
            "{file}: voltages of about {usual_v:.0f} V were taken as between phases, and divided by √3."
        )
        notice = Notice(
            "line-voltages", "assumption", template, file=table.path.name, usual_v=round(usual_v, -1)
        )
        table.notices.add(notice)
        return volts / np.sqrt(3)
    if not 190 <= usual_v <= 280:
        problem = f"about {usual_v:,.4g} V is not the voltage of an LV busbar."
        raise table.error(problem, column=heading, fix="give the busbar's voltage in volts")
    return volts
