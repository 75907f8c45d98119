"""`households.table`: each home's own devices, meter, connection date and whether it trades."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.errors import suggest
from cosim.io.tables import Table, read_table
from cosim.io.tabular.cells import match_names
from cosim.notices import Notice, Notices, name_some
from households.devices.device import DEVICES
from households.home import COMMUNITY_BATTERY
from households.population.customer_columns import HEADINGS
from households.population.device_columns import DeviceColumns, read_switches
from households.population.equipment import Equipment, devices_of_type
from households.settings import HouseholdSettings

_NAME_HEADINGS = ("household", "home", "name", "load", "customer", "id", "mpan")
_HEADINGS = HEADINGS | {
    "household_type": ("household_type",),
    "trades": ("trades", "trading", "trade"),
    "connection_date": ("connection_date", "connected", "date_connected"),
    "connection_order": ("connection_order",),
    "place": ("phase", "phases", "bus", "distance_m"),
}
_MARKS = {
    "annual_kwh": re.compile(r"(?i)annual|yearly|consumption|\beac\b"),
    "class": re.compile(r"(?i)class|(customer|premises|site).?(type|category)"),
    "fuse_a": re.compile(r"(?i)fuse|cut.?out"),
    "export_limit_kw": re.compile(r"(?i)export.?(limit|cap)|max.*export"),
}
"""Headings that are not known, but may show that a customer is no ordinary home."""


@dataclass(frozen=True, eq=False)
class HomeTable:
    """A table whose rows have been matched to a feeder's homes."""

    table: Table
    name_column: str
    homes: list[int]
    """For each row, the position of its home among the feeder's."""


def read_home_table(path: Path, names: Sequence[str], notices: Notices) -> HomeTable:
    table = read_table(path, notices, expect=(*_NAME_HEADINGS, "phase", "meter", "pv_kw", "ev_kw"))
    column = table.require(*_NAME_HEADINGS)
    # A run's households.csv also lists any community battery, which the study file describes.
    table = table.select(table.text(column, required=True) != COMMUNITY_BATTERY)
    written = table.text(column)
    row_of: dict[int, int] = {}
    for position, (name, home) in enumerate(zip(written, match_names(written, names), strict=True)):
        if home is None:
            nearest = get_close_matches(name, names, n=1)
            fix = suggest(name, nearest) if nearest else f"use the names of its loads: {name_some(names)}"
            raise table.error(f"the feeder has no home named '{name}'.", position, column, fix=fix)
        if row_of.setdefault(home, position) != position:
            problem = f"'{name}' is repeated from row {table.rows[row_of[home]]}."
            raise table.error(problem, position, column, fix="give each home one row")
    return HomeTable(table, column, list(row_of))


def apply_home_table(
    listed: HomeTable, dealt: Sequence[Equipment], settings: HouseholdSettings, notices: Notices
) -> list[Equipment]:
    """The equipment that was dealt, with whatever the table says in its place. The feeder file's devices stay."""
    table, file, equipment = listed.table, listed.table.path.name, list(dealt)
    devices = [DeviceColumns.find(table, device, settings) for device in DEVICES]
    _check_other_columns(listed, devices, notices)
    for each in devices:
        if rows := table.rows[each.unanswered()].tolist():
            template = "{file}: homes with no value for {device} were given none: row {rows}."
            notices.add(
                Notice("device-not-stated", "assumption", template, file=file, device=each.device, rows=rows)
            )
    own = zip(listed.homes, _own_facts(table, settings, notices), strict=True)
    for position, (home, facts) in enumerate(own):
        before = equipment[home]
        typed = replace(before, **{key: value for key, value in facts.items() if key not in before.connected})
        owned: dict[str, Any] = {each.device: each.of(position, typed) for each in devices}
        stated = {each.device for each in devices if each.decides_ownership or each.device in facts}
        connected = before.connected | {device for device in stated if owned[device]}
        equipment[home] = replace(typed, **owned, connected=connected)
    if left_out := [dealt[home].name for home in sorted(set(range(len(dealt))) - set(listed.homes))]:
        notices.add(
            Notice(
                "homes-not-listed",
                "assumption",
                "{file}: {count} of {total} homes are not listed ({homes}). They have only the devices that the "
                "feeder file, or the study's shares or types, give them.",
                file=file,
                count=len(left_out),
                total=len(dealt),
                homes=left_out,
            )
        )
    ranks = _connection_ranks(listed, dealt, notices)
    return [replace(home, connection_rank=float(rank)) for home, rank in zip(equipment, ranks, strict=True)]


def _own_facts(table: Table, settings: HouseholdSettings, notices: Notices) -> list[dict[str, Any]]:
    """For each row, the fields of its equipment that it sets before its devices are read."""
    facts: list[dict[str, Any]] = [{} for _ in range(len(table))]
    if column := table.find(*_HEADINGS["household_type"]):
        types = {kind.name.casefold(): kind for kind in settings.types}
        if not types:
            template = "{file}: '{column}' was not used, as the study has no households.types."
            notices.add(Notice("types-not-used", "info", template, file=table.path.name, column=column))
        for position, name in enumerate(table.text(column)):
            if types and name:
                if name.casefold() not in types:
                    fix = suggest(name, [kind.name for kind in settings.types])
                    raise table.error(f"the study has no type '{name}'.", position, column, fix=fix)
                facts[position] |= devices_of_type(settings, types[name.casefold()])
    if column := table.find(*_HEADINGS["trades"]):
        for row, trades in zip(facts, read_switches(table, column), strict=True):
            if trades is not None:
                row["trades"] = trades
    return facts


def _connection_ranks(listed: HomeTable, dealt: Sequence[Equipment], notices: Notices) -> Floats:
    """By date, then by the order given, then as dealt. Homes with neither come last."""
    table = listed.table
    order, date_s = np.full((2, len(dealt)), np.nan)
    if column := table.find(*_HEADINGS["connection_order"]):
        order[listed.homes] = table.numbers(column)
    if column := table.find(*_HEADINGS["connection_date"]):
        date_s[listed.homes] = table.stamps(column).wall_s
        if undated := [home.name for home, at_s in zip(dealt, date_s, strict=True) if np.isnan(at_s)]:
            template = "{file}: homes with no connection date count as the newest: {homes}."
            notices.add(
                Notice("no-connection-date", "assumption", template, file=table.path.name, homes=undated)
            )
    return np.lexsort(([home.connection_rank for home in dealt], order, date_s)).argsort().astype(float)


def _check_other_columns(listed: HomeTable, devices: Sequence[DeviceColumns], notices: Notices) -> None:
    """A misspelt device column would leave the feeder looking emptier than it is, so it is refused."""
    table = listed.table
    used = {listed.name_column, *(column for each in devices for column in each.columns.values())}
    used |= {table.find(alias) or "" for aliases in _HEADINGS.values() for alias in aliases}
    unused = [column for column in table.columns if column not in used]
    for column in unused:
        words = "_".join(re.findall(r"[a-z]+", column.lower()))
        for each in devices:
            if not each.decides_ownership and each.is_named_in(words):
                raise table.error(
                    "this heading names a device, but is not one that is known.",
                    column=column,
                    fix=f"head it {' or '.join(each.main_headings)}, with values to match, or remove it",
                )
    for key, marks in _MARKS.items():
        if not table.find(*HEADINGS[key]) and (like := [name for name in unused if marks.search(name)]):
            template = "{file}: these columns were not used: {columns}. If one gives {key}, head it so."
            notices.add(
                Notice(
                    "customer-column-not-used",
                    "caution",
                    template,
                    file=table.path.name,
                    columns=like,
                    key=key,
                )
            )
            unused = [name for name in unused if name not in like]
    if unused:
        template = "{file}: columns that were not used: {columns}."
        notices.add(
            Notice("columns-not-used", "info", template, file=table.path.name, columns=name_some(unused, 12))
        )
