"""Reading a meter file, or a folder of them, once per process."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.io.series import Intervals
from cosim.io.tabular.clocks import to_times
from cosim.io.timed.ordering import long_table, with_gaps
from cosim.io.timed.settings import DEFAULT_TIMEZONE
from cosim.notices import Notices, name_some
from households.inputs.meters.layouts import read_meter_file
from households.inputs.meters.meter import Meter
from households.inputs.meters.settings import MeterSettings

MAX_FILES = 20_000
MAX_FOLDER_BYTES = 4_000_000_000

_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls"}
_NOT_DATA = re.compile(r"[.~]|readme|licen[cs]e|notes?\.", re.IGNORECASE)
_DEFAULTS = MeterSettings()


@dataclass(frozen=True, eq=False)
class MeterSet:
    meters: tuple[Meter, ...]
    notices: tuple[str, ...]


def read_meters(
    path: str | PathLike[str], settings: MeterSettings = _DEFAULTS, notices: Notices | None = None
) -> pd.DataFrame:
    """A meter file or folder as understood: `time` (UTC), `series` and `value` in kW, NaN in the gaps.

    A meter's generation and export are the series `NAME (pv)` and `NAME (export)`.
    """
    found = load_meters(Path(path), settings)
    if notices is not None:
        notices.add(*found.notices)
    return long_table(
        {
            meter.name if meter.channel == "demand" else f"{meter.name} ({meter.channel})": meter.kw
            for meter in found.meters
        }
    )


def has_generation(path: str | PathLike[str], settings: MeterSettings = _DEFAULTS) -> bool:
    """Whether any series is marked as PV generation."""
    return any(meter.channel == "pv" for meter in load_meters(Path(path), settings).meters)


def load_meters(path: Path, settings: MeterSettings, fallback_zone: str = DEFAULT_TIMEZONE) -> MeterSet:
    """The meters at a path. They are read again only if a file has changed."""
    files, others = _files_in(path) if path.is_dir() else ([path], [])
    stats = [file.stat() for file in files if file.is_file()]
    size = sum(stat.st_size for stat in stats)
    if path.is_dir() and (len(files) > MAX_FILES or size > MAX_FOLDER_BYTES):
        raise InputError(
            f"the folder has {len(files):,} files of {size / 1e6:,.0f} MB, and the limits are {MAX_FILES:,} "
            f"files and {MAX_FOLDER_BYTES / 1e6:,.0f} MB.",
            file=path,
            fix="keep only the meters and dates that the study needs",
        )
    version = tuple((stat.st_ino, stat.st_size, stat.st_mtime_ns) for stat in stats)
    return _read_files(path, tuple(files), tuple(others), version, settings, fallback_zone)


def _files_in(folder: Path) -> tuple[list[Path], list[str]]:
    """The tables in a folder, and the names of whatever else a user might expect to be read."""
    try:
        entries = sorted(
            (entry for entry in folder.iterdir() if not _NOT_DATA.match(entry.name)), key=lambda e: e.name
        )
    except OSError as error:
        raise InputError(f"the folder cannot be opened ({error.strerror}).", file=folder) from error
    is_table = {entry: entry.suffix.lower() in _SUFFIXES and entry.is_file() for entry in entries}
    if not any(is_table.values()):
        raise InputError(
            "the folder holds no CSV or Excel file.",
            file=folder,
            fix="name the folder that holds the meter files",
        )
    return [entry for entry in entries if is_table[entry]], [
        entry.name for entry in entries if not is_table[entry]
    ]


@lru_cache(maxsize=4)
def _read_files(
    path: Path,
    files: tuple[Path, ...],
    others: tuple[str, ...],
    _version: object,
    settings: MeterSettings,
    fallback_zone: str,
) -> MeterSet:
    def read(file: Path, zone: str) -> tuple[list[Meter], Notices]:
        notices = Notices()
        return read_meter_file(file, settings, zone, notices), notices

    results = {file: read(file, fallback_zone) for file in files}
    zones = {file: found[0].zone for file, (found, _) in results.items()}
    if {zone.name for zone in zones.values() if zone and zone.basis == "seen"} == {"UTC"}:
        # A file too short to span a clock change keeps the clock that its neighbours are seen to keep.
        results |= {
            file: read(file, "UTC") for file, zone in zones.items() if zone and zone.basis == "assumed"
        }
    notices = _grouped({file.name: said for file, (_, said) in results.items()})
    if others:
        notices.add(f"{path.name}: not read, as they are not CSV or Excel files: {name_some(others)}.")
    parts: dict[tuple[str, str], dict[Path, Meter]] = defaultdict(dict)
    for file, (found, _) in results.items():
        for meter in found:
            if len(files) > 1 and len(found) > 1 and meter.is_typical_day:
                meter = replace(meter, name=f"{file.stem} {meter.name}")
            parts[meter.name, meter.channel][file] = meter
    meters = tuple(_joined(pieces, notices) for pieces in parts.values())
    if len({meter.is_typical_day for meter in meters}) > 1:
        raise InputError(
            "some files have dates and some have none.", file=path, fix="keep one kind in the folder"
        )
    _name_odd_meters(meters, path, settings, notices)
    return MeterSet(meters, tuple(notices))


def _grouped(by_file: dict[str, Notices]) -> Notices:
    """What is true of many files is said once."""
    files_of: dict[str, list[str]] = defaultdict(list)
    for name, notices in by_file.items():
        for text in notices:
            files_of[text.removeprefix(name)].append(name)
    return Notices(name_some(names, 3) + text for text, names in files_of.items())


def _joined(pieces: dict[Path, Meter], notices: Notices) -> Meter:
    """One meter from the files that each hold a part of it, such as a month."""
    first = next(iter(pieces.values()))
    if len(pieces) == 1:
        return first
    rows = pd.concat(
        pd.DataFrame({"start": meter.kw.start_s, "end": meter.kw.end_s, "kw": meter.kw.values, "file": file})
        for file, meter in pieces.items()
    ).dropna()
    distinct = rows.drop_duplicates(["start", "end", "kw"]).sort_values("start", kind="stable")
    start_s, end_s, kw = (distinct[column].to_numpy() for column in ("start", "end", "kw"))
    if (clashes := start_s[1:] < end_s[:-1]).any():
        at = int(clashes.argmax())
        raise InputError(
            f"meter '{first.name}' has another reading for {to_times(start_s[at + 1 :])[0]:%Y-%m-%d %H:%M} UTC "
            f"in {distinct['file'].iloc[at].name}.",
            file=distinct["file"].iloc[at + 1],
            fix="remove one of them, or give different meters different names",
        )
    if len(distinct) < len(rows):
        notices.add(
            f"Readings that are in more than one file were counted once, as for meter '{first.name}'."
        )
    return replace(first, kw=with_gaps(Intervals(start_s, end_s, kw))[0]) if len(kw) else first


def _name_odd_meters(
    meters: tuple[Meter, ...], path: Path, settings: MeterSettings, notices: Notices
) -> None:
    missing = {meter.name: count for meter in meters if (count := int(np.isnan(meter.kw.values).sum()))}
    if missing:
        notices.add(
            f"{path.name}: periods with no reading: {sum(missing.values()):,}, in {name_some(list(missing))}."
        )
    if {meter.name.casefold() for meter in meters} >= {"l1", "l2", "l3"}:
        notices.add(
            f"{path.name}: L1, L2 and L3 were read as three homes. If they are one home's phases, add them together."
        )
    peaks_kw = {
        meter.name: np.nan_to_num(meter.kw.values).max() for meter in meters if meter.channel == "demand"
    }
    if tiny := [name for name, peak_kw in peaks_kw.items() if 0 < peak_kw < 0.02]:
        notices.add(
            f"{path.name}: these meters never reach 20 W, which is too little for a home: {name_some(tiny)}. "
            f"If the unit is wrong, {settings.ask('unit')}."
        )
