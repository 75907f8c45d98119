"""Reading a feeder's measurements from a file, or from a folder with a file for each day or month."""

from collections import defaultdict
from dataclasses import replace
from functools import lru_cache
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.io.folders import Listing, joined, list_tables, said_once
from cosim.io.large_tables import headings_if_large
from cosim.io.series import Intervals
from cosim.io.tables import read_table
from cosim.io.timed.columns import TIME_HEADINGS
from cosim.io.timed.ordering import long_table
from cosim.io.timed.settings import DEFAULT_TIMEZONE
from cosim.notices import Notices
from households.inputs.quantities import Quantity, is_aggregated
from households.inputs.totals import aggregated
from households.inputs.totals.monitors import monitor_records
from households.inputs.totals.record import METERS, TOTAL_KW, UNIT_LABELS, FeederRecord, Key, without_outliers
from households.inputs.totals.settings import FeederTotalSettings

_DEFAULTS = FeederTotalSettings()


def read_feeder_total(
    path: str | PathLike[str], settings: FeederTotalSettings = _DEFAULTS, notices: Notices | None = None
) -> pd.DataFrame:
    """The file as understood: `time` (UTC), `series` and `value`, NaN in the gaps and for outliers.

    The series are named like `NAME (total kW)`, `NAME (meters)`, `NAME (kW per meter)` and `NAME (L1 V)`.
    """
    series: dict[str, Intervals] = {}
    for record in load_records(
        Path(path), settings, "kw", DEFAULT_TIMEZONE, Notices() if notices is None else notices
    ):
        series |= {f"{record.name} ({_label(key)})": data for key, data in record.series.items()}
        if {METERS, TOTAL_KW} <= set(record.series):
            series[f"{record.name} (kW per meter)"] = per_meter(record)
    return long_table(series)


def _label(key: Key) -> str:
    quantity, phase = key
    if phase is not None:
        return f"L{phase + 1} {UNIT_LABELS[quantity]}"
    return "meters" if key == METERS else "V" if quantity == "v" else f"total {UNIT_LABELS[quantity]}"


def per_meter(record: FeederRecord) -> Intervals:
    total, meters = record.series[TOTAL_KW], record.series[METERS]
    return replace(
        total, values=total.values / meters.means(total.start_s, np.min(total.end_s - total.start_s))
    )


def load_records(
    path: Path, settings: FeederTotalSettings, wanted: Quantity, fallback_zone: str, notices: Notices
) -> tuple[FeederRecord, ...]:
    """The feeders at a path, which are read again only if a file has changed."""
    records, said = _read_files(list_tables(path, ".parquet"), settings, wanted, fallback_zone)
    notices.add(*said)
    return records


@lru_cache(maxsize=4)
def _read_files(
    listing: Listing, settings: FeederTotalSettings, wanted: Quantity, fallback_zone: str
) -> tuple[tuple[FeederRecord, ...], Notices]:
    parts: dict[str, dict[Key, dict[Path, Intervals]]] = defaultdict(lambda: defaultdict(dict))
    said, absent = {file.name: Notices() for file in listing.files}, []
    for file in listing.files:
        try:
            records = _read_file(file, settings, wanted, fallback_zone, said[file.name])
        except aggregated.NoSuchFeederError as error:
            absent.append(error)
            continue
        for record in records:
            name = listing.path.stem if record.name == file.stem else record.name
            for key, data in record.series.items():
                parts[name][key][file] = data
    if not parts:
        raise absent[0]
    notices = said_once(said, listing)
    records = [
        FeederRecord(name, {key: joined(pieces, name, notices) for key, pieces in series.items()})
        for name, series in parts.items()
    ]
    return tuple(without_outliers(record, listing.path, notices) for record in records), notices


def _read_file(
    path: Path, settings: FeederTotalSettings, wanted: Quantity, fallback_zone: str, notices: Notices
) -> list[FeederRecord]:
    headings = headings_if_large(path)
    if headings and is_aggregated(headings):
        table = aggregated.scan_aggregated(path, headings, settings, notices)
    else:
        table = read_table(path, notices, expect=(*TIME_HEADINGS, *aggregated.HEADINGS), sheet=settings.sheet)
    if not is_aggregated(table.columns):
        return monitor_records(table, settings, wanted, fallback_zone)
    if wanted == "v":
        problem = "aggregated smart meters give no voltages."
        raise InputError(
            problem, file=path, fix="give a substation monitor's file, or a table of times and volts"
        )
    return aggregated.aggregated_records(table, settings)
