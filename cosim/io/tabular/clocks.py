"""From the times written in a file to UTC, across clock changes."""

import datetime as dt
import re
from contextlib import suppress
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from cosim.arrays import Bools, Floats, Ints
from cosim.io.tabular.cells import CellError
from cosim.io.tabular.stamps import Stamps


def check_timezone(name: str) -> str:
    """For a settings field: the name itself, or a `ValueError` if no such zone exists."""
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        raise ValueError(f"'{name}' is not a time zone: use a name like 'Europe/London' or 'UTC'") from error
    return name


def zone_named(text: str) -> str | None:
    """The clock that a heading or title names, such as `Time (UTC+1)`, or None if it is not clear."""
    # The zone of a moment, as in "Exported at 10:00 GMT", says nothing of the table's times.
    text = re.sub(r"\d:\d\d ?(?:UTC|GMT|BST|CES?T)\S*", "", text, flags=re.IGNORECASE)
    for place in re.findall(r"[A-Z][a-z]+/[A-Z][A-Za-z_]+", text):
        with suppress(ValueError):
            return check_timezone(place)
    found = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()))
    if found & {"cet", "cest"}:
        return "Europe/Brussels"
    if "bst" in found:
        return "Europe/London"
    if not found & {"utc", "gmt"} or found & {"local", "london"}:
        return None
    offset = re.search(r"(?:UTC|GMT) ?([-+−]) ?(\d\d?):?(\d\d)?", text, re.IGNORECASE)
    if offset is None:
        return "UTC"
    hours = int(offset[2]) * (1 if offset[1] == "+" else -1)
    if int(offset[3] or 0) or not -12 <= hours <= 14:
        return None
    return fixed_zone(hours)


def fixed_zone(hours: int) -> str:
    """The name of a clock that is this far ahead of UTC all year."""
    return f"Etc/GMT{-hours:+d}" if hours else "UTC"  # these names have their sign reversed


def standard_offset_s(timezone: str) -> float:
    """How far the zone's winter time is ahead of UTC."""
    offsets = (ZoneInfo(timezone).utcoffset(dt.datetime(2020, month, 1)) for month in (1, 7))
    return min(offset.total_seconds() for offset in offsets if offset is not None)


def to_times(seconds: Floats | Ints) -> pd.DatetimeIndex:
    """Seconds since 1970 as UTC times, NaT for NaN."""
    return pd.DatetimeIndex(np.asarray(seconds).astype("datetime64[s]").astype("datetime64[ns]"), tz="UTC")


def to_seconds(times: pd.DatetimeIndex) -> Floats:
    """Seconds since 1970, NaN for NaT. Times with no zone count as they read."""
    return np.where(times.isna(), np.nan, times.as_unit("s").asi8)


def both_readings(wall_s: Floats, timezone: str) -> tuple[Floats, Floats]:
    """Each local time's earlier and later UTC time: alike but in a repeated hour, NaN in a skipped one."""
    codes, distinct = pd.factorize(wall_s, use_na_sentinel=False)
    naive = to_times(distinct).tz_localize(None)
    first, second = (
        to_seconds(naive.tz_localize(timezone, ambiguous=np.full(len(naive), summer), nonexistent="NaT"))
        for summer in (True, False)
    )
    return np.minimum(first, second)[codes], np.maximum(first, second)[codes]


def to_utc(
    stamps: Stamps, timezone: str, fix: str, series: Ints | None = None, *, ends: bool = False
) -> Floats:
    """UTC seconds. In the hour that comes twice, the order of each series' rows tells which is which.

    With `ends`, a period that ends as the clocks change may be stamped on either clock.
    """
    is_local = np.isnan(stamps.offset_s) & ~np.isnan(stamps.wall_s)
    utc_s = stamps.wall_s - stamps.offset_s
    if not is_local.any():
        return utc_s
    wall_s = stamps.wall_s[is_local]
    owner = np.zeros(len(wall_s), dtype=int) if series is None else series[is_local]
    early, late = both_readings(wall_s, timezone)
    if ends:
        old_early, old_late = (reading + 1 for reading in both_readings(wall_s - 1, timezone))
        ends_repeat = (old_early != old_late) & (early == late)
        on_old_clock = np.isnan(early)
        if _occurrence(wall_s, owner, ends_repeat).any():
            on_old_clock |= ~np.isnan(old_early)
        early, late = np.where(on_old_clock, old_early, early), np.where(on_old_clock, old_late, late)
    if (skipped := np.isnan(early)).any():
        shown = f"{to_times(wall_s[skipped][:1])[0]:%Y-%m-%d %H:%M}"
        problem = f"{shown} does not exist in {timezone}, where the clocks went forward."
        raise CellError(int(np.flatnonzero(is_local)[skipped.argmax()]), problem, fix)
    if (repeated := early != late).any():
        moves = np.sign(np.diff(wall_s[np.argsort(owner, kind="stable")]))
        order = slice(None, None, -1 if moves.sum() < 0 else 1)
        is_second = _occurrence(wall_s[order], owner[order], repeated[order])[order] % 2 == 1
        early = np.where(is_second, late, early)
    utc_s[is_local] = early
    return utc_s


def _occurrence(wall_s: Floats, owner: Ints, among: Bools) -> Ints:
    """How many earlier rows of the same series have the same time."""
    count = np.zeros(len(wall_s), dtype=int)
    rows = pd.DataFrame({"owner": owner[among], "wall": wall_s[among]})
    count[among] = rows.groupby(["owner", "wall"]).cumcount()
    return count


def keeps_local_time(
    wall_s: Floats, timezone: str, series: Ints, *, may_lack_repeat: bool = False
) -> bool | None:
    """Whether regular readings follow the zone's clock changes, or None if they span none."""
    early, late = both_readings(wall_s, timezone)
    skipped = np.isnan(early) & ~np.isnan(wall_s)
    if len(np.unique(wall_s[skipped])) > 1:
        return False
    repeated = late > early
    if repeated.any() and _occurrence(wall_s, series, repeated).sum() * 4 >= repeated.sum():
        return True
    known = ~np.isnan(early)
    distinct, first = np.unique(wall_s[known], return_index=True)
    springs = np.flatnonzero(np.diff(distinct - early[known][first]) > 0)
    if not skipped.any() and (np.diff(distinct)[springs] <= 7200).any():
        return True
    return False if skipped.any() or (repeated.any() and not may_lack_repeat) else None
