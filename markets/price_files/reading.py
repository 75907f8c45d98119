"""Find the prices in a file, with their unit and whether they are for import or export."""

import re
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.errors import InputError, suggest
from cosim.io.series import Intervals
from cosim.io.tables import Table, read_table
from cosim.io.tabular.cells import bare_key, name_key
from cosim.io.timed.columns import (
    TIME_HEADINGS,
    TimeColumns,
    chosen_column,
    find_day_columns,
    find_series_column,
    find_time_columns,
    words,
)
from cosim.io.timed.ordering import Sorter, long_table
from cosim.io.timed.periods import day_periods, row_periods
from cosim.io.timed.settings import DEFAULT_TIMEZONE
from cosim.io.timed.zones import Clock
from cosim.notices import Notice, Notices, name_some
from markets.price_files.settings import PriceFileSettings
from markets.price_files.units import ask_unit, find_unit, refuse_mixed_units, unit_in

_UNITS_IN_ONE_PER_KWH = {"per-kWh": 1, "p/kWh": 100, "per-MWh": 1000}
_HIGHEST_PER_KWH = 20
_PRICE_WORDS = {"price", "prices", "rate", "tariff", "value", "cost", "preis"}
_NOT_PRICES = {"volume", "quantity", "consumption", "standing"}
_SIDE_WORDS = {
    "import": {"import", "buy", "buying"},
    "export": {"export", "outgoing", "sell", "selling", "seg"},
}
_DEFAULTS = PriceFileSettings()


def read_prices(
    path: str | PathLike[str], settings: PriceFileSettings = _DEFAULTS, notices: Notices | None = None
) -> pd.DataFrame:
    """A price file as understood: `time` (UTC), `series` and `value` per kWh, NaN in the gaps.

    The series are `import` and `export` where the file says which, and otherwise `price`.
    """
    series = read_series(Path(path), settings, DEFAULT_TIMEZONE, Notices() if notices is None else notices)
    series = dict(sorted(series.items(), key=lambda item: item[0][1] == "export"))
    return long_table({" ".join(filter(None, key)) or "price": prices for key, prices in series.items()})


def read_series(
    path: Path, settings: PriceFileSettings, fallback_zone: str, notices: Notices
) -> dict[tuple[str, str], Intervals]:
    """Prices per kWh by name and side, either of which may be empty."""
    table = read_table(path, notices, expect=(*TIME_HEADINGS, *_PRICE_WORDS), sheet=settings.sheet)
    times = find_time_columns(table, settings)
    if times is None:
        raise table.error(
            "no column holds dates.",
            fix=f"add a column of times like 2024-06-21 17:30, or {settings.ask('time_column')}",
        )
    naming = find_series_column(table, settings, ("series", "direction", "side"), times)
    series, names = table.groups(naming) if naming else (np.zeros(len(table), dtype=int), [""])
    is_entsoe = "mtu" in words(times.date)
    starts = is_entsoe or _is_agile(table) or naming == "series"
    clock = Clock(fallback_zone, day_first=is_entsoe or None, starts=starts, may_lack_repeated_hour=True)
    if day := find_day_columns(table, settings):
        columns = {"": np.column_stack([table.numbers(name) for name in day.headings]).ravel()}
        periods = day_periods(table, times.date, day, series, columns[""], settings, clock)
    else:
        columns = {name: table.numbers(name) for name in _price_columns(table, times, naming, settings)}
        has_value = np.logical_or.reduce([~np.isnan(values) for values in columns.values()])
        periods = row_periods(table, times, series, has_value, settings, clock)
    sorter, found = Sorter(periods, settings), {}
    for column, values in columns.items():
        unit = find_unit(table, column, columns, settings, "p/kWh" if _is_agile(table) else None)
        if column and not (
            settings.unit or settings.series or unit_in(column) or table.find("unit", "units")
        ):
            refuse_mixed_units(
                table, column, {name: values[series == n] for n, name in enumerate(names) if _side(name)}
            )
        per_kwh = values / _UNITS_IN_ONE_PER_KWH[unit]
        if (too_high := np.abs(per_kwh) > _HIGHEST_PER_KWH).any():
            raise table.error(
                f"{values[too_high.argmax()]:g} ({unit}) is not a believable price.",
                int(periods.row[too_high.argmax()]),
                column,
                fix=f"correct it, or {ask_unit(settings)}",
            )
        rivals = [other for other in columns if _side(other) == _side(column)]
        for number, entries in sorter.entries():
            name = "" if names[number].casefold() in (*_SIDE_WORDS, "price") else names[number]
            label = f"{name} {column}".strip() if len(rivals) > 1 else name
            if prices := sorter.series(entries, per_kwh):
                found[label, _side(names[number]) or _side(column)] = prices.data
    sorter.report()
    if not found:
        raise table.error("every price is empty.", fix="check that this is the right file")
    return found if settings.series is None else _named(found, settings.series, path)


def _named(
    series: dict[tuple[str, str], Intervals], name: str, path: Path
) -> dict[tuple[str, str], Intervals]:
    kept = {
        key: prices
        for key, prices in series.items()
        if name_key(name) in (name_key(key[0]), bare_key(key[0]))
    }
    if not kept:
        names = list(dict.fromkeys(other for other, _ in series if other))
        fix = suggest(name, names) if names else "remove this setting, as the file names none"
        raise InputError(f"there is no series '{name}'.", file=path, fix=fix)
    return kept


def _side(text: str) -> str:
    sides = [side for side, marks in _SIDE_WORDS.items() if words(text) & marks]
    return sides[0] if len(sides) == 1 else ""


def _is_agile(table: Table) -> bool:
    """Octopus Agile prices as they are commonly archived: UTC time, local time, region letter and name, pence."""
    return [table.kind(name) for name in table.columns] == [
        "date",
        "clock",
        "text",
        "text",
        "number",
    ] and all(re.fullmatch("[A-Pa-p]", text) for text in table.cells[table.columns[2]].spellings)


def _price_columns(
    table: Table, times: TimeColumns, naming: str | None, settings: PriceFileSettings
) -> list[str]:
    if chosen := chosen_column(table, settings, "value_column"):
        return [chosen]
    spare = [name for name in table.columns if name not in times.used and name != naming]
    numeric = [
        name for name in spare if table.holds_figures(name) or (unit_in(name) and table.kind(name) == "text")
    ]
    numeric = [name for name in numeric if not words(name) & _NOT_PRICES]
    priced = [name for name in numeric if words(name) & _PRICE_WORDS or _side(name) or unit_in(name)]
    with_tax = [name for name in priced if not words(name) & {"exc", "excl", "excluding", "ex"}]
    columns = with_tax or priced or numeric or spare[-1:]
    if not columns or (len(columns) > 1 and not priced):
        problem = f"more than one column could hold the prices: {name_some(columns)}."
        raise table.error(problem if columns else "no column holds prices.", fix=settings.ask("value_column"))
    if unread := [name for name in spare if name not in columns and table.kind(name) in ("number", "empty")]:
        table.notices.add(
            Notice(
                "columns-not-read",
                "info",
                "{file}: these columns were not read as prices: {columns}.",
                file=table.path.name,
                columns=unread,
            )
        )
    return columns
