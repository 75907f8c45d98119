"""Aggregated smart meters as SSEN and NGED publish them: a row for each feeder and half hour, in Wh and UTC."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Bools
from cosim.errors import InputError
from cosim.io.large_tables import scan_table
from cosim.io.series import DAY_S, HOUR_S
from cosim.io.tables import Table
from cosim.io.tabular.cells import bare_key, name_key
from cosim.io.tabular.clocks import zone_named
from cosim.io.timed.columns import TimeColumns, chosen_column
from cosim.io.timed.ordering import Sorter
from cosim.io.timed.periods import row_periods
from cosim.io.timed.zones import Clock
from cosim.notices import Notice, Notices, name_some
from households.inputs.quantities import AGGREGATED_IMPORT, scale_of, unit_of
from households.inputs.totals.record import METERS, TOTAL_KW, FeederRecord
from households.inputs.totals.settings import FeederTotalSettings

_TIME, _COUNT, _DNO = "data_collection_log_timestamp", "aggregated_device_count_active", "dno_alias"
_IDS = ("lv_feeder_unique_id", "dataset_id")
_SUBSTATIONS = ("secondary_substation_id", "secondary_substation_name")
_FEEDERS = ("lv_feeder_id", "lv_feeder_name")
HEADINGS = (_TIME, _COUNT, AGGREGATED_IMPORT, _DNO, *_IDS, *_SUBSTATIONS, *_FEEDERS)
_HALF_HOUR_S = 1800


class NoSuchFeederError(InputError):
    """This file lacks the feeder, though another in its folder may have it."""


def scan_aggregated(
    path: Path, headings: list[str], settings: FeederTotalSettings, notices: Notices
) -> Table:
    """The rows of one feeder, from a file too large to hold."""
    import pyarrow as pa

    wanted = {name_key(name) for name in (*HEADINGS, settings.time_column, settings.value_column) if name}
    columns = [name for name in headings if bare_key(name) in wanted or name_key(name) in wanted]
    naming = {
        known: name
        for known in (*_IDS, *_SUBSTATIONS, *_FEEDERS)
        for name in columns
        if name_key(name) == name_key(known)
    }
    seen: dict[str, None] = {}

    def keep(block: Mapping[str, Any]) -> Bools:
        coded = {
            known: block[name].cast(pa.string()).fill_null("").dictionary_encode()
            for known, name in naming.items()
        }
        groups = {known: (ids.indices.to_numpy(), ids.dictionary.to_pylist()) for known, ids in coded.items()}
        rows = len(block[columns[0]])
        if len(seen) < 10:
            seen.update(dict.fromkeys(_names(groups, rows, path)[1]))
        if settings.feeder is None and len(seen) > 1:
            raise several_feeders(path, list(seen), settings)
        return _matches(groups, rows, settings.feeder)

    table = scan_table(path, columns, keep, notices)
    if not len(table):
        raise _no_such_feeder(path, list(seen), settings)
    return table


def aggregated_records(table: Table, settings: FeederTotalSettings) -> list[FeederRecord]:
    """The feeder that the settings name, or else every feeder."""
    is_chosen = _matches(_groups(table), len(table), settings.feeder)
    if not is_chosen.any():
        raise _no_such_feeder(table.path, _names(_groups(table), len(table), table.path)[1], settings)
    table = table.select(is_chosen)
    feeder, names = _names(_groups(table), len(table), table.path)
    column = chosen_column(table, settings, "value_column") or table.require(AGGREGATED_IMPORT)
    time = chosen_column(table, settings, "time_column") or table.require(_TIME)
    unit = (settings.unit or unit_of(column) or "Wh").lower()
    meters = table.numbers(table.require(_COUNT))
    readings = np.where(meters > 0, table.numbers(column, in_watts=unit in ("w", "wh")), np.nan)
    times, clock = (
        TimeColumns(time, stamps=_edge(table, time, settings)),
        Clock("UTC", zone_named(time) or "UTC"),
    )
    sorter = Sorter(row_periods(table, times, feeder, ~np.isnan(readings), settings, clock), settings)
    records = []
    for number, entries in sorter.entries():
        if (found := sorter.series(entries, readings)) is not None:
            data = found.data
            hours = (data.end_s - data.start_s) / HOUR_S if unit.endswith("h") else 1
            kw = replace(data, values=data.values * scale_of(unit) / hours)
            reporting = replace(data, values=np.where(np.isnan(data.values), np.nan, meters[found.row]))
            records.append(FeederRecord(names[number], {TOTAL_KW: kw, METERS: reporting}))
    sorter.report()
    if not records:
        raise NoSuchFeederError("no meter reported.", file=table.path, fix="choose another feeder or period")
    return records


def _edge(table: Table, time: str, settings: FeederTotalSettings) -> str:
    """SSEN's day runs from 00:30 to midnight, so its times end their periods. NGED's runs from 00:00."""
    if settings.stamps:
        return settings.stamps
    stamps = table.stamps(time, day_first=settings.day_first, order_fix=settings.ask_order())
    utc_s = stamps.wall_s - np.nan_to_num(stamps.offset_s)
    dno = table.cells[column][0].upper() if (column := table.find(_DNO)) else ""
    is_end = dno == "SSEN" or (dno != "NGED" and np.fmin.reduce(utc_s) % DAY_S == _HALF_HOUR_S)
    edge, other = ("end", "start") if is_end else ("start", "end")
    table.notices.add(
        Notice(
            "aggregated-meters",
            "assumption",
            "{file}: read as aggregated smart meters, which give import only. Each time was taken as the {edge} "
            "of its period. If that is wrong, {fix}.",
            file=table.path.name,
            edge=edge,
            fix=settings.ask("stamps", repr(other)),
        )
    )
    return edge


_Groups = dict[str, tuple[Any, list[str]]]
"""For each column that names a feeder: which text each row has, and the texts."""


def _groups(table: Table) -> _Groups:
    naming = (*_IDS, *_SUBSTATIONS, *_FEEDERS)
    return {known: table.groups(column) for known in naming if (column := table.find(known))}


def _names(groups: _Groups, rows: int, path: Path) -> tuple[Any, list[str]]:
    """Which feeder each row is of, and their names."""
    parts = [known for known in _IDS if known in groups and any(groups[known][1])][:1]
    parts = parts or [known for known in (_SUBSTATIONS[0], _FEEDERS[0]) if known in groups]
    if not parts:
        return np.zeros(rows, dtype=int), [path.stem]
    texts = [np.array(groups[known][1], dtype=object)[groups[known][0]] for known in parts]
    codes, names = pd.factorize(texts[0] if len(texts) == 1 else texts[0] + "/" + texts[1])
    return codes, names.tolist()


def _matches(groups: _Groups, rows: int, feeder: str | None) -> Bools:
    def plain(text: str) -> str:
        return text.strip().casefold().lstrip("0")  # a spreadsheet drops leading zeros

    def named(headings: tuple[str, ...], name: str) -> Bools:
        found, wanted = np.zeros(rows, dtype=bool), plain(name)
        for codes, texts in (groups[known] for known in headings if known in groups):
            found |= np.array([bool(text) and plain(text) == wanted for text in texts])[codes]
        return found

    if feeder is None:
        return np.ones(rows, dtype=bool)
    substation, slash, way = feeder.rpartition("/")
    if slash:
        return named(_IDS, feeder) | (named(_SUBSTATIONS, substation) & named(_FEEDERS, way))
    return named((*_IDS, *_FEEDERS), feeder)


def several_feeders(path: Path, names: list[str], settings: FeederTotalSettings) -> InputError:
    return InputError(
        f"more than one feeder could be meant, such as {', '.join(names[:5])}.",
        file=path,
        fix=settings.ask("feeder", f'one of them, such as "{names[0]}"'),
    )


def _no_such_feeder(path: Path, names: list[str], settings: FeederTotalSettings) -> InputError:
    if not names:
        return NoSuchFeederError(
            "there are no rows of data.", file=path, fix="check that this is the right file"
        )
    return NoSuchFeederError(
        f"there is no feeder '{settings.feeder}'. The first are {name_some(names[:5])}.",
        file=path,
        fix=settings.ask("feeder", 'a dataset_id, or to "SUBSTATION/FEEDER"'),
    )
