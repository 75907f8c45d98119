"""Read a weather file of any format, complete it, and put it on a study's steps."""

import re
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.io.proxy_days import Reserved, reading_times, study_days_reused
from cosim.io.series import DAY_S, HOUR_S, Intervals, resample, same_calendar_dates
from cosim.io.tables import read_table
from cosim.io.tabular.clocks import to_seconds, to_times
from cosim.io.tabular.sheets import is_workbook, read_sheet
from cosim.io.text_files import decode_text, read_bytes, system_path
from cosim.notices import Notice, Notices
from cosim.timeline import Timeline
from households.inputs.weather import plain, pvgis
from households.inputs.weather.irradiance import irradiances
from households.inputs.weather.record import (
    GLOBAL,
    TEMPERATURE,
    WIND,
    WeatherRecord,
)
from households.inputs.weather.settings import WeatherFileSettings
from households.inputs.weather.station_years import read_station_year, station_format
from households.profiles.sunlight import Sun
from households.weather import Weather

_DEFAULTS = WeatherFileSettings()
_LONGEST_FILLED_H = 3
_LONGEST_SHOWN_S = 31 * DAY_S  # a longer gap is not listed step by step
_USUAL_WIND_M_S = 3.0

_Version = tuple[int, int] | None


def read_weather(
    path: str | PathLike[str], settings: WeatherFileSettings = _DEFAULTS, notices: Notices | None = None
) -> pd.DataFrame:
    """The file as understood: `time`, `series` and `value`, in UTC, W/m², °C and m/s. Gaps are NaN."""
    record, said = _read(Path(path), _version(Path(path)), settings)
    if notices is not None:
        notices.add(*said)
    absent = [
        np.arange(before + record.step_s, after - record.step_s / 2, record.step_s)
        for before, after in pairwise(record.time_s)
        if 1.5 * record.step_s < after - before <= _LONGEST_SHOWN_S
    ]
    times = to_times(np.sort(np.concatenate([record.time_s, *absent]))).rename("time")
    table = pd.DataFrame(record.series, to_times(record.time_s)).reindex(times)
    return table.reset_index().melt("time", var_name="series")


def weather_from_file(
    path: str | PathLike[str],
    settings: WeatherFileSettings,
    timeline: Timeline,
    notices: Notices,
    latitude_deg: float,
    longitude_deg: float,
    *,
    study: Timeline | None = None,
) -> Weather:
    """The file's weather on a study's steps. The latitude and longitude apply if it names no site.

    If `timeline` leads up to a `study`, days that the file lacks take the nearest that the study does not use.
    """
    path = Path(path)
    site_deg, series, said = _complete(path, _version(path), settings, (latitude_deg, longitude_deg))
    notices.add(*said)
    series = {name: _over_year_end(data, timeline) for name, data in series.items()}
    source = same_calendar_dates(series[GLOBAL], timeline, path.name, notices)
    if study is not None:
        source = _before(series, timeline, source, study, path, notices)
    means = {name: resample(data, timeline, source) for name, data in series.items()}
    for name, values in means.items():
        if (missing := np.isnan(values)).any():
            first, last = to_times(np.array([series[name].start_s[0], series[name].end_s[-1]]))
            raise InputError(
                f"there is no {_in_words(name)} for {missing.sum():,} "
                f"of the study's steps, the first at {timeline.local_times[missing][0]:%Y-%m-%d %H:%M}. The "
                f"readings run from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC, and gaps of over "
                f"{_LONGEST_FILLED_H} hours are not filled.",
                file=path,
                fix="give readings for those dates, of any year, or change time.start or time.days",
            )
    return Weather(site_deg[0], site_deg[1], **means)


def weather_resolution_minutes(path: str | PathLike[str], settings: WeatherFileSettings) -> float:
    """How far apart the file's readings are."""
    return _read(Path(path), _version(Path(path)), settings)[0].step_s / 60


def _before(
    series: dict[str, Intervals],
    timeline: Timeline,
    source: pd.DatetimeIndex,
    study: Timeline,
    path: Path,
    notices: Notices,
) -> pd.DatetimeIndex:
    """When to read each step of the days before a study."""
    light = series[GLOBAL]
    has_temperature = ~np.isnan(series[TEMPERATURE].means((light.start_s + light.end_s) / 2, 1))
    whole = replace(light, values=np.where(has_temperature, light.values, np.nan))
    studied_s = to_seconds(same_calendar_dates(light, study, path.name, Notices()))
    reserved, own_s = Reserved(np.sort(studied_s), study.step_minutes * 60), to_seconds(source)
    source_s = reading_times(whole, timeline, by_weekday=False, first_choice_s=own_s, reserved=reserved)
    source_s = np.where(np.isnan(source_s), own_s, source_s)
    if reserved.overlap(source_s, timeline.step_minutes * 60).any():
        notices.add(study_days_reused(path.name))
    return to_times(source_s)


def _over_year_end(data: Intervals, timeline: Timeline) -> Intervals:
    """A whole year's last reading held a little longer, for the step that straddles its end."""
    if data.end_s[-1] - data.start_s[0] < 365 * DAY_S:
        return data
    return replace(data, end_s=np.append(data.end_s[:-1], data.end_s[-1] + 60 * timeline.step_minutes - 1))


def _in_words(series: str) -> str:
    return "temperature" if series == TEMPERATURE else "irradiance"


def _version(path: Path) -> _Version:
    """What tells a cached file from an edited one. The reader explains a file that cannot be opened."""
    try:
        status = system_path(path).stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=4)
def _read(path: Path, version: _Version, settings: WeatherFileSettings) -> tuple[WeatherRecord, Notices]:
    notices, data = Notices(), read_bytes(path)
    if not is_workbook(data) and re.search(r'^\s*\{|"outputs":', text := decode_text(data, path)):
        return pvgis.read_pvgis_json(path, text, notices), notices
    headings = (*plain.HEADINGS, *pvgis.HEADINGS)
    sheet = read_sheet(path, settings.sheet, headings, notices)
    if kind := station_format(sheet):
        return read_station_year(path, sheet, kind, notices), notices
    table = read_table(path, notices, expect=headings, sheet=settings.sheet)
    if pvgis.is_pvgis(table):
        return pvgis.read_pvgis_table(table), notices
    return plain.read_plain(table, settings), notices


@lru_cache(maxsize=4)
def _complete(
    path: Path, version: _Version, settings: WeatherFileSettings, default_site_deg: tuple[float, float]
) -> tuple[tuple[float, float], dict[str, Intervals], Notices]:
    """The site, and every series that `Weather` needs on the file's own periods, with short gaps filled."""
    record, said = _read(path, version, settings)
    notices, site_deg = Notices(said), record.site_deg or default_site_deg
    if record.site_deg is None:
        notices.add(
            Notice(
                "site-assumed",
                "assumption",
                "{file} names no site, so the sun's path is that at latitude {latitude_deg:g}, longitude "
                "{longitude_deg:g}.",
                file=path.name,
                latitude_deg=site_deg[0],
                longitude_deg=site_deg[1],
            )
        )
    sun = Sun.at((record.start_s + record.step_s / 2) / HOUR_S, *site_deg)
    wind_m_s = record.series.get(WIND, np.full(len(record.time_s), np.nan))
    if np.isnan(wind_m_s).any():
        notices.add(
            Notice(
                "wind-assumed",
                "assumption",
                "{file}: wind, which cools PV, was taken as {wind_m_s:g} m/s where not given.",
                file=path.name,
                wind_m_s=_USUAL_WIND_M_S,
            )
        )
    series = irradiances(record, sun, path, notices) | {
        TEMPERATURE: record.series[TEMPERATURE],
        WIND: np.nan_to_num(wind_m_s, nan=_USUAL_WIND_M_S),
    }
    return site_deg, {name: _filled(record, name, series[name], path, notices) for name in series}, notices


def _filled(record: WeatherRecord, name: str, values: Floats, path: Path, notices: Notices) -> Intervals:
    """The known readings, with each short gap given the mean of its neighbours."""
    known = ~np.isnan(values)
    if not known.any():
        raise InputError(f"there are no readings of {_in_words(name)}.", file=path, fix="fill in that column")
    start_s, values = record.start_s[known], values[known]
    end_s = np.minimum(start_s + record.step_s, np.append(start_s[1:], np.inf))
    gap_s = start_s[1:] - end_s[:-1]
    short = np.flatnonzero((gap_s > 0) & (gap_s <= _LONGEST_FILLED_H * HOUR_S))
    if len(short) and name in (GLOBAL, TEMPERATURE):
        notices.add(
            Notice(
                "gaps-interpolated",
                "assumption",
                "{file}: {gaps:,} short gap(s) in {series}, {hours:,.1f} hours in all, were filled from the "
                "readings on either side.",
                file=path.name,
                gaps=len(short),
                series=_in_words(name),
                hours=gap_s[short].sum() / HOUR_S,
            )
        )
    if record.is_instant:  # the last one stands for the rest of its period by the clock
        end_s[-1] = np.ceil(end_s[-1] / record.step_s) * record.step_s
    return Intervals(
        np.insert(start_s, short + 1, end_s[short]),
        np.insert(end_s, short + 1, start_s[short + 1]),
        np.insert(values, short + 1, (values[short] + values[short + 1]) / 2),
    )
