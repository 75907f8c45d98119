"""Records of EV charging: when each car was plugged in and unplugged, and what it took."""

from dataclasses import replace
from os import PathLike

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.io.series import DAY_S
from cosim.io.tables import Table, read_table
from cosim.io.tabular.clocks import to_times, to_utc, zone_named
from cosim.io.timed.columns import edge_named, has_clock, words
from cosim.io.timed.settings import DEFAULT_TIMEZONE
from cosim.notices import Notice, Notices
from households.inputs.meters.headings import units_in
from households.inputs.meters.settings import MeterSettings

_CHARGER = (
    "charger",
    "CPID",
    "charger id",
    "chargepoint",
    "chargepoint id",
    "station id",
    "vehicle",
    "household",
)
_START = (
    "plugged_in",
    "start date time",
    "start date",
    "start",
    "plug in",
    "plug in time",
    "connected",
    "arrival",
)
_END = (
    "unplugged",
    "end date time",
    "end date",
    "end",
    "plug out",
    "plug out time",
    "disconnected",
    "departure",
)
_ENERGY = (
    "energy_kwh",
    "energy",
    "energy wh",
    "kwh",
    "total kwh",
    "consumed kwh",
    "energy delivered",
    "consumption",
)
_MOST_KWH = 250
_MOST_KW = 22


def read_charging_sessions(
    path: str | PathLike[str], settings: MeterSettings, notices: Notices
) -> pd.DataFrame:
    """`charger, plugged_in, unplugged, energy_kwh`, with UTC times, in the order of plugging in."""
    table = read_table(path, notices, expect=(*_CHARGER, *_START, *_END, *_ENERGY), sheet=settings.sheet)
    charger = table.find(*_CHARGER)
    start = _edge_column(table, "start", *_START, "start time")
    plugged_in = _times(table, start, _clock_column(table, "start"), settings)
    end = _edge_column(table, "end", *_END, "end time", "stop time")
    if table.kind(end) == "clock":
        unplugged = _times(table, start, end, settings)
        unplugged = unplugged.where(unplugged > plugged_in, _times(table, start, end, settings, days_later=1))
    else:
        unplugged = _times(table, end, _clock_column(table, "end"), settings)
    if len(table) > 1 and not (
        _clock_column(table, "start") or has_clock(table, start) or has_clock(table, end)
    ):
        raise table.error("the sessions have dates but no times of day.", column=start, fix="add the times")
    sessions = pd.DataFrame(
        {
            "charger": table.text(charger, required=True) if charger else table.path.stem,
            "plugged_in": plugged_in,
            "unplugged": unplugged,
            "energy_kwh": _energy_kwh(table),
        }
    )
    hours = (sessions["unplugged"] - sessions["plugged_in"]) / pd.Timedelta(hours=1)
    is_whole, is_repeat = (hours > 0) & (sessions["energy_kwh"] >= 0), sessions.duplicated()
    for which, what in (
        (~is_whole, "left out, having a time or the energy missing, or ending before they start"),
        (is_whole & is_repeat, "left out as repeats"),
        (
            is_whole & (sessions["energy_kwh"] > _MOST_KW * hours),
            f"faster than a home charger's {_MOST_KW} kW",
        ),
    ):
        if which.any():
            notices.add(
                Notice(
                    "odd-sessions",
                    "info",
                    "{file}: sessions {what}: {sessions:,} (row {rows}).",
                    file=table.path.name,
                    what=what,
                    sessions=which.sum(),
                    rows=table.rows[which].tolist(),
                )
            )
    if not is_whole.any():
        raise table.error(
            "no session has a start, a later end and an energy.",
            fix=f"check that '{start}' comes before '{end}', and that the energy is filled in",
        )
    return sessions[is_whole & ~is_repeat].sort_values("plugged_in", kind="stable", ignore_index=True)


def _edge_column(table: Table, edge: str, *aliases: str) -> str:
    """The column with one of these headings, or else the only dates that are headed as a start, or an end."""
    dated = [name for name in table.columns if table.kind(name) == "date" and edge_named(name) == edge]
    found = table.find(*aliases)
    if len(dated) == 1 and (found is None or table.kind(found) != "date"):
        return dated[0]
    return found or table.require(*aliases)


def _clock_column(table: Table, edge: str) -> str | None:
    clocks = (name for name in table.columns if table.kind(name) == "clock" and "duration" not in words(name))
    return next((name for name in clocks if edge_named(name) == edge), None)


def _times(
    table: Table, date: str, clock: str | None, settings: MeterSettings, days_later: int = 0
) -> pd.DatetimeIndex:
    clock = clock if clock and table.kind(clock) == "clock" else None
    stamps = table.stamps(date, clock, day_first=settings.day_first, order_fix=settings.ask_order())
    stated = settings.timezone or zone_named(f"{date} {clock}")
    if not stated and np.isnan(stamps.offset_s).any():
        table.notices.add(
            Notice(
                "timezone-assumed",
                "assumption",
                "{file}: the times have no offset and were read as {timezone}. If that is wrong, {fix}.",
                file=table.path.name,
                timezone=DEFAULT_TIMEZONE,
                fix=settings.ask("timezone"),
            )
        )
    stamps = replace(stamps, wall_s=stamps.wall_s + days_later * DAY_S)
    with table.naming_cells(date):
        return to_times(
            to_utc(stamps, stated or DEFAULT_TIMEZONE, settings.ask_zone(), np.arange(len(table)))
        )


def _energy_kwh(table: Table) -> Floats:
    in_kwh = [
        name
        for name in table.columns
        if units_in(name) & {"wh", "kwh"} and not words(name) & {"battery", "capacity"}
    ]
    column = table.find(*_ENERGY) or (in_kwh[0] if len(in_kwh) == 1 else table.require(*_ENERGY))
    units = units_in(column)
    if units and not units & {"wh", "kwh", "mwh"}:
        fix = "give the energy of each session, headed 'energy (kWh)'"
        raise table.error("this is power, not energy.", column=column, fix=fix)
    if not units:
        table.notices.add(
            Notice(
                "unit-assumed",
                "assumption",
                "{file}: '{column}' has no unit and was taken as kWh.",
                file=table.path.name,
                column=column,
            )
        )
    energy_kwh = table.numbers(column) / (1000 if units == {"wh"} else 0.001 if units == {"mwh"} else 1)
    if (too_much := energy_kwh > _MOST_KWH).any():
        raise table.error(
            f"{energy_kwh[too_much.argmax()]:,.0f} kWh is more than a car's battery holds.",
            int(too_much.argmax()),
            column,
            fix="correct it, or head the column 'energy (Wh)' if that is its unit",
        )
    return energy_kwh
