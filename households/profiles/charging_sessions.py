"""Measured charging sessions, moved onto a study's dates."""

import numpy as np
import pandas as pd

from cosim.arrays import Bools, Floats, Ints
from cosim.errors import InputError
from cosim.notices import Notice, Notices
from cosim.timeline import Timeline
from households.profiles.days import LocalDays, dated_draws, is_weekend, local_days

_SHORTEST_ABSENCE_H = 0.25
_LONGEST_DRAWN_H = 48.0
_FULL_RECORD_SESSIONS = 8
_FULL_RECORD_SESSIONS_PER_WEEK = 1.0


def sessions_of_home(
    sessions: pd.DataFrame, timeline: Timeline, home: str, seed: int, notices: Notices
) -> tuple[Floats, Floats, Floats]:
    """Plugging-in and unplugging times, in hours from the first step, and energies. None overlap.

    Where most sessions belong to chargers with a full record, a home replays one of those. Otherwise the
    file is a thin sample that says nothing of how often people charge, and a home draws from all of it.
    """
    if sessions.empty:
        raise InputError("there are no charging sessions", fix="give at least one, or use synthetic travel")
    plugged_in, unplugged = (pd.DatetimeIndex(sessions[name]) for name in ("plugged_in", "unplugged"))
    local = plugged_in.tz_convert(timeline.timezone).tz_localize(None).values
    dates = local.astype("datetime64[D]")
    clock_h, date = (local - dates) / np.timedelta64(1, "h"), dates.astype(int)
    length_h = (unplugged.values - plugged_in.values) / np.timedelta64(1, "h")
    charger = pd.factorize(sessions["charger"])[0]

    days = local_days(timeline)
    (choice,), daily = dated_draws(seed, "charging", home, dates=days.numbers, per_day=1, lasting=1)
    full = _chargers_with_full_records(charger, date)
    if np.isin(charger, full).mean() >= 0.5:
        notices.add(
            Notice(
                "sessions-replayed",
                "assumption",
                "Each car replays one of the {full} chargers that have a full record, of {chargers} in the "
                "file. On dates outside its record, whole weeks of it are repeated.",
                full=len(full),
                chargers=charger.max() + 1,
            )
        )
        day, row = _replayed(np.flatnonzero(charger == full[int(choice * len(full))]), date, days)
    else:
        notices.add(
            Notice(
                "sessions-drawn",
                "assumption",
                "The {sessions:,} charging sessions of {chargers:,} chargers are too few to show how often a "
                "car is plugged in. Each car draws a weekday or weekend session from the whole file every "
                "day, unless it is still plugged in. This overstates charging for most drivers.",
                sessions=len(date),
                chargers=charger.max() + 1,
            )
        )
        length_h = np.minimum(length_h, _LONGEST_DRAWN_H)
        day, row = _drawn(daily[:, 0], date, clock_h, length_h, days)
    start_h = days.midnight_h[day] + clock_h[row]
    return _merged(start_h, start_h + length_h[row], sessions["energy_kwh"].to_numpy(dtype=float)[row])


def _chargers_with_full_records(charger: Ints, date: Ints) -> Ints:
    count = np.bincount(charger)
    first, last = np.full(len(count), date.max()), np.full(len(count), date.min())
    np.minimum.at(first, charger, date)
    np.maximum.at(last, charger, date)
    weeks = (last - first + 1) / 7
    return np.flatnonzero(count >= np.maximum(_FULL_RECORD_SESSIONS, _FULL_RECORD_SESSIONS_PER_WEEK * weeks))


def _replayed(rows: Ints, date: Ints, days: LocalDays) -> tuple[Ints, Ints]:
    """The study's day and the file's row of each session, with the record repeated in whole weeks."""
    period = 7 * (np.ptp(date[rows]) // 7 + 1)
    day, match = np.nonzero(days.numbers[:, None] % period == date[rows] % period)
    return day, rows[match]


def _drawn(
    draws: Floats, date: Ints, clock_h: Floats, length_h: Floats, days: LocalDays
) -> tuple[Ints, Ints]:
    """A session for each day from days of its kind, dropped where an earlier draw is still running."""
    row = np.empty(len(draws), dtype=int)
    for weekend in (False, True):
        alike = np.flatnonzero(is_weekend(date) == weekend)
        pool = alike if len(alike) else np.arange(len(date))
        wanted = is_weekend(days.numbers) == weekend
        row[wanted] = pool[(draws[wanted] * len(pool)).astype(int)]
    start_h = days.midnight_h + clock_h[row]
    day = np.flatnonzero(_starts_free(start_h, start_h + length_h[row]))
    return day, row[day]


def _starts_free(start_h: Floats, end_h: Floats) -> Bools:
    busy_until_h = np.maximum.accumulate(np.concatenate([[-np.inf], end_h]))[:-1]
    return start_h >= busy_until_h + _SHORTEST_ABSENCE_H


def _merged(start_h: Floats, end_h: Floats, energy_kwh: Floats) -> tuple[Floats, Floats, Floats]:
    """Sessions in order, with those too close for a drive between them joined into one."""
    order = np.argsort(start_h)
    start_h, end_h, energy_kwh = start_h[order], end_h[order], energy_kwh[order]
    first = np.flatnonzero(_starts_free(start_h, end_h))
    return start_h[first], np.maximum.reduceat(end_h, first), np.add.reduceat(energy_kwh, first)
