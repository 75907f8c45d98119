"""Put a file's prices on a study's steps, filling gaps and borrowing days that it lacks."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.io.series import DAY_S, Intervals, calendar_days, days_later, days_out_of_season, nearest_weekdays
from cosim.io.tabular.clocks import to_seconds, to_times
from cosim.io.timed.ordering import short_gaps
from cosim.io.timed.shared_settings import settings_for
from cosim.notices import Notice, Notices, name_some
from cosim.timeline import Timeline
from markets.price_files.reading import read_series
from markets.price_files.settings import PriceFileSettings

Side = Literal["import", "export"]
_OTHER: dict[Side, Side] = {"import": "export", "export": "import"}


def prices_on(
    path: str | PathLike[str],
    settings: PriceFileSettings,
    timeline: Timeline,
    notices: Notices,
    side: Side,
    other: Path | None = None,
) -> Floats:
    """The mean price per kWh in each step. Days beyond the file's dates take another week's prices.

    `other` is the file of the other side's prices, which shares the settings.
    """

    def notices_of(file: Path, tried: PriceFileSettings) -> Notices:
        said, file_side = Notices(), side if file == path else _OTHER[side]
        _one_side(read_series(file, tried, timeline.timezone, said), file_side, file, tried, said)
        return said

    path = Path(path)
    settings = settings_for(path, other or path, settings, notices_of)
    prices = _one_side(read_series(path, settings, timeline.timezone, notices), side, path, settings, notices)
    prices = _filled(prices, timeline, path, settings, notices)
    times_s, step_s = to_seconds(timeline.times), timeline.step_minutes * 60
    known = np.flatnonzero(~np.isnan(prices.values))
    first_s, last_s = prices.start_s[known[0]], prices.end_s[known[-1]]
    result = prices.means(times_s, step_s)
    if (in_gap := np.isnan(result) & (times_s >= first_s) & (times_s + step_s <= last_s)).any():
        raise InputError(
            f"there is no {side} price for {timeline.local_times[in_gap][0]:%Y-%m-%d %H:%M}, in a gap of more "
            f"than {settings.longest_gap_minutes} minutes.",
            file=path,
            fix=f"add the missing prices, move the study's dates, or raise {settings.study_key}.longest_gap_minutes",
        )
    shifts, wall_s = [], to_seconds(timeline.local_times.tz_localize(None))
    for day in calendar_days(timeline):
        steps = day.start + np.flatnonzero(np.isnan(result[day]))
        if not len(steps):
            continue
        for days in np.concatenate(nearest_weekdays(wall_s[steps[0]], first_s, last_s)).tolist():
            result[steps] = prices.means(days_later(times_s[steps], days, timeline.timezone), step_s)
            if not np.isnan(result[steps]).any():
                shifts.append(days)
                break
        else:
            raise InputError(
                f"the prices do not cover {timeline.local_times[steps[0]]:%Y-%m-%d}, and no other day has them "
                "for all of its hours.",
                file=path,
                fix="give prices for at least one whole day, from midnight to midnight",
            )
    if shifts:
        first, last = to_times(np.array([first_s, last_s - 1])).tz_convert(timeline.timezone)
        rule = "another day" if any(days % 7 for days in shifts) else "the same weekday"
        notices.add(
            Notice(
                "proxy-days",
                "assumption",
                "{file}: the prices run from {first} to {last}. Times outside that take the prices of {rule},"
                " up to {days:.0f} days from the study's time of year.",
                file=path.name,
                first=first.date(),
                last=last.date(),
                rule=rule,
                days=days_out_of_season(np.array(shifts) * DAY_S).max(),
            )
        )
    return result


def _one_side(
    series: dict[tuple[str, str], Intervals],
    side: Side,
    path: Path,
    settings: PriceFileSettings,
    notices: Notices,
) -> Intervals:
    fitting = [key for key in series if key[1] == side] or [key for key in series if not key[1]]
    if not fitting:
        raise InputError(
            f"the file has no {side} prices.", file=path, fix=f"give tariff.{side}_price another value"
        )
    if len(fitting) > 1:
        raise InputError(
            f"more than one series could be the {side} price: {name_some([name for name, _ in fitting], 14)}.",
            file=path,
            fix=f"set {settings.study_key}.series to one of them",
        )
    if not fitting[0][1]:
        notices.add(
            Notice(
                "price-side-assumed",
                "assumption",
                "{file}: the file does not say import or export, and was used for the {side} price.",
                file=path.name,
                side=side,
            )
        )
    return series[fitting[0]]


def _filled(
    prices: Intervals, timeline: Timeline, path: Path, settings: PriceFileSettings, notices: Notices
) -> Intervals:
    """October's repeated hour takes the prices of its other pass, and a short gap the price before it."""
    values = prices.values.copy()
    wall = to_times(prices.start_s).tz_convert(timeline.timezone).tz_localize(None)
    values = np.where(np.isnan(values), pd.Series(values).groupby(wall).transform("first"), values)
    is_repeat = np.isnan(prices.values) & ~np.isnan(values)
    is_short = short_gaps(replace(prices, values=values), settings.longest_gap_minutes * 60)
    values = np.where(is_short, pd.Series(values).ffill(), values)
    if is_repeat.any():
        notices.add(
            Notice(
                "repeated-hour",
                "info",
                "{file}: the hour that comes twice when the clocks go back is given once, so both take its "
                "prices.",
                file=path.name,
            )
        )
    if is_short.any():
        notices.add(
            Notice(
                "prices-held",
                "assumption",
                "{file}: missing prices that take the price before them: {prices:,}.",
                file=path.name,
                prices=is_short.sum(),
            )
        )
    return replace(prices, values=values)
