"""Reading a meter file, or a folder of them, once per process."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.io.folders import Listing, joined, list_tables, said_once
from cosim.io.timed.ordering import long_table
from cosim.io.timed.settings import DEFAULT_TIMEZONE
from cosim.io.timed.shared_settings import settings_for
from cosim.notices import Notice, Notices
from households.inputs.meters.layouts import read_meter_file
from households.inputs.meters.meter import Meter
from households.inputs.meters.settings import MeterSettings

MAX_FILES = 20_000
MAX_FOLDER_BYTES = 4_000_000_000

_DEFAULTS = MeterSettings()


@dataclass(frozen=True, eq=False)
class MeterSet:
    meters: tuple[Meter, ...]
    notices: tuple[str, ...]
    keys_found: frozenset[str]
    """The keys of `roles` that name a series in any file."""


def read_meters(
    path: str | PathLike[str], settings: MeterSettings = _DEFAULTS, notices: Notices | None = None
) -> pd.DataFrame:
    """A meter file or folder as understood: `time` (UTC), `series` and `value` in kW, NaN in the gaps.

    A meter's generation and export are the series `NAME (pv)` and `NAME (export)`.
    """
    found = load_meters(Path(path), settings)
    if notices is not None:
        notices.add(*found.notices, *roles_not_found([Path(path)], settings))
    return long_table(
        {
            meter.name if meter.channel == "demand" else f"{meter.name} ({meter.channel})": meter.kw
            for meter in found.meters
        }
    )


def load_meters(path: Path, settings: MeterSettings, fallback_zone: str = DEFAULT_TIMEZONE) -> MeterSet:
    """The meters at a path. They are read again only if a file has changed."""
    listing = list_tables(path)
    if path.is_dir() and (len(listing.files) > MAX_FILES or listing.size_bytes > MAX_FOLDER_BYTES):
        raise InputError(
            f"the folder has {len(listing.files):,} files of {listing.size_bytes / 1e6:,.0f} MB, and the limits are "
            f"{MAX_FILES:,} files and {MAX_FOLDER_BYTES / 1e6:,.0f} MB.",
            file=path,
            fix="keep only the meters and dates that the study needs",
        )
    return _read_files(listing, settings, fallback_zone)


def meter_settings(path: Path, files: Sequence[Path], settings: MeterSettings, zone: str) -> MeterSettings:
    """What applies to one of a study's `files` of demand and PV."""
    other = next((file for file in files if file != path), None)
    return settings if other is None else _shared(list_tables(path), list_tables(other), settings, zone)


@lru_cache(maxsize=4)
def _shared(listing: Listing, other: Listing, settings: MeterSettings, zone: str) -> MeterSettings:
    return settings_for(
        listing.path, other.path, settings, lambda file, tried: load_meters(file, tried, zone).notices
    )


def roles_not_found(
    paths: Sequence[Path], settings: MeterSettings, fallback_zone: str = DEFAULT_TIMEZONE
) -> Iterator[Notice]:
    """One `roles` serves the files of both demand and PV, so a key is mistaken only if it is in none."""
    keys = list(settings.roles or ())
    for path in paths:
        if keys:
            found = load_meters(path, meter_settings(path, paths, settings, fallback_zone), fallback_zone)
            keys = [key for key in keys if key not in found.keys_found]
    if keys and paths:
        template = "{file}: no series is called {names}, which {key}.roles names."
        yield Notice(
            "roles-not-found", "caution", template, file=paths[0].name, names=keys, key=settings.study_key
        )


@lru_cache(maxsize=4)
def _read_files(listing: Listing, settings: MeterSettings, fallback_zone: str) -> MeterSet:
    def read(file: Path, zone: str) -> tuple[list[Meter], Notices]:
        notices = Notices()
        return read_meter_file(file, settings, zone, notices), notices

    results = {file: read(file, fallback_zone) for file in listing.files}
    zones = {file: found[0].zone for file, (found, _) in results.items()}
    if {zone.name for zone in zones.values() if zone and zone.basis == "seen"} == {"UTC"}:
        # A file too short to span a clock change keeps the clock that its neighbours are seen to keep.
        results |= {
            file: read(file, "UTC") for file, zone in zones.items() if zone and zone.basis == "assumed"
        }
    notices = said_once({file.name: said for file, (_, said) in results.items()}, listing)
    parts: dict[tuple[str, str], dict[Path, Meter]] = defaultdict(dict)
    for file, (found, _) in results.items():
        for meter in found:
            if len(results) > 1 and len(found) > 1 and meter.is_typical_day:
                meter = replace(meter, name=f"{file.stem} {meter.name}")
            parts[meter.name, meter.channel][file] = meter
    meters = tuple(
        replace(
            next(iter(pieces.values())), kw=joined({file: m.kw for file, m in pieces.items()}, name, notices)
        )
        for (name, _), pieces in parts.items()
    )
    if len({meter.is_typical_day for meter in meters}) > 1:
        raise InputError(
            "some files have dates and some have none.", file=listing.path, fix="keep one kind in the folder"
        )
    _name_odd_meters(meters, listing.path, settings, notices)
    keys_found = frozenset(key for found, _ in results.values() for key in found[0].keys_found)
    return MeterSet(meters, tuple(notices), keys_found)


def _name_odd_meters(
    meters: tuple[Meter, ...], path: Path, settings: MeterSettings, notices: Notices
) -> None:
    missing = {meter.name: count for meter in meters if (count := int(np.isnan(meter.kw.values).sum()))}
    if missing:
        template = "{file}: periods with no reading: {periods:,}, in {meters}."
        notices.add(
            Notice(
                "missing-readings",
                "info",
                template,
                file=path.name,
                periods=sum(missing.values()),
                meters=list(missing),
            )
        )
    peaks_kw = {
        meter.name: np.nan_to_num(meter.kw.values).max() for meter in meters if meter.channel == "demand"
    }
    if tiny := [name for name, peak_kw in peaks_kw.items() if 0 < peak_kw < 0.02]:
        template = "{file}: these meters never reach 20 W: {meters}. If the unit is wrong, {fix}."
        notices.add(
            Notice("tiny-meters", "caution", template, file=path.name, meters=tiny, fix=settings.ask("unit"))
        )
