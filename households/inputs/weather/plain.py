"""A plain table of times, irradiance and temperature."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cosim.arrays import Floats
from cosim.io.series import HOUR_S
from cosim.io.tables import Table
from cosim.io.tabular.clocks import keeps_local_time, to_utc, zone_named
from cosim.io.timed.columns import words
from cosim.notices import Notice
from households.inputs.weather.record import (
    DIFFUSE,
    DIRECT,
    GLOBAL,
    IN_PLANE,
    IRRADIANCES,
    TEMPERATURE,
    WIND,
    WeatherRecord,
    checked_record,
    in_one_year,
    usual_step_s,
)
from households.inputs.weather.settings import WeatherFileSettings

_KEY = "households.weather_file"
_STARTS = ("period start", "interval start", "start time", "start")
_ENDS = ("period end", "interval end", "end time", "end", "hour ending", "ob end time")
_TIMES = ("time", "timestamp", "datetime", "date", "time utc", "datetime utc", "timestamp utc")
_HEADINGS = {
    GLOBAL: (
        *("ghi", GLOBAL, "ghi w m2", "global horizontal irradiance", "global horizontal", "global radiation"),
        *("irradiance", "irradiance w m2", "solar irradiance", "solar radiation", "shortwave radiation"),
        *("swgdn", "irradiance surface"),
    ),
    DIRECT: ("dni", DIRECT, "dni w m2", "direct normal irradiance", "direct normal"),
    DIFFUSE: ("dhi", DIFFUSE, "dhi w m2", "diffuse horizontal irradiance", "diffuse radiation", "diffuse"),
    IN_PLANE: ("poa", IN_PLANE, "poa global", "gti", "in-plane irradiance", "global tilted irradiance"),
    TEMPERATURE: (
        *("temperature", TEMPERATURE, "air temperature", "temp air", "air temp", "temperature 2m", "temp"),
        *("temp c", "t2m", "ambient temperature", "outdoor temperature", "dry bulb", "dry bulb temperature"),
    ),
    WIND: ("wind speed", WIND, "wind speed m s", "wind speed 10m", "ws10m", "wind"),
}
HEADINGS = (*_STARTS, *_ENDS, *_TIMES, *(alias for aliases in _HEADINGS.values() for alias in aliases))

_OPEN_METEO_MOST = {"latitude": 90, "longitude": 180, "utc_offset_seconds": 14 * HOUR_S}
_MISSING = (-9999, -999.9, -999, -99.9, -99, 9999)
_WATTS = {"w/m2": 1, "kw/m2": 1e3}
_JOULES = {"wh/m2": 3600, "kwh/m2": 3.6e6, "j/m2": 1, "kj/m2": 1e3, "mj/m2": 1e6, "j/cm2": 1e4}
_CELSIUS = {"c": (1, 0), "celsius": (1, 0), "k": (1, -273.15), "f": (5 / 9, -160 / 9)}
_METRES_PER_SECOND = {
    "m/s": 1,
    "km/h": 1 / 3.6,
    "kph": 1 / 3.6,
    "mph": 0.44704,
    "kn": 0.5144,
    "knots": 0.5144,
}


def read_plain(table: Table, settings: WeatherFileSettings) -> WeatherRecord:
    columns = {name: found for name, aliases in _HEADINGS.items() if (found := table.find(*aliases))}
    if GLOBAL in columns or IN_PLANE not in columns:
        columns[GLOBAL] = table.require(*_HEADINGS[GLOBAL])
        columns.pop(IN_PLANE, None)
    columns[TEMPERATURE] = table.require(*_HEADINGS[TEMPERATURE])
    plane_deg = None
    if IN_PLANE in columns:
        if settings.tilt_deg is None:
            raise table.error(
                "the irradiance is on a plane of unknown tilt.",
                column=columns[IN_PLANE],
                fix=f"set {_KEY}.tilt_deg and {_KEY}.azimuth_deg",
            )
        plane_deg = settings.tilt_deg, settings.azimuth_deg

    time_s, stamps = _times_s(table, settings)
    step_s = usual_step_s(time_s) or HOUR_S
    start_s = in_one_year(time_s - (stamps == "end") * step_s, table.path.name, table.notices)
    record = checked_record(
        start_s,
        {name: _values(table, name, column, step_s) for name, column in columns.items()},
        lambda problem, position, fix: table.error(problem, position, fix=fix),
    )
    site = _open_meteo_header(table)
    site_deg = (site["latitude"], site["longitude"]) if site else None
    return replace(record, is_instant=stamps == "instant", plane_deg=plane_deg, site_deg=site_deg)


def _open_meteo_header(table: Table) -> dict[str, float]:
    """The site and the offset from UTC, which Open-Meteo gives above its table and keeps all year."""
    for keys, values in pairwise(table.titles):
        keys = re.sub(r"utc.?offset.?seconds", "utc_offset_seconds", keys.casefold())
        if "utc_offset_seconds" not in keys:
            continue
        stated = dict(zip(keys.split(), values.replace("−", "-").replace(",", ".").split(), strict=False))
        with suppress(KeyError, ValueError):
            site = {key: float(stated[key]) for key in _OPEN_METEO_MOST}
            is_possible = all(abs(site[key]) <= most for key, most in _OPEN_METEO_MOST.items())
            if is_possible and site["utc_offset_seconds"] % 900 == 0:
                return site
        problem = "the site and the offset from UTC above the table cannot be read."
        raise table.error(problem, fix="use the file as Open-Meteo gave it")
    return {}


def _zone_in_titles(table: Table) -> str | None:
    """Renewables.ninja's titles name the zone of `local_time`, beside a `time` that is UTC."""
    return "UTC" if table.find("local_time") and table.find("time") else zone_named(" ".join(table.titles))


def _times_s(table: Table, settings: WeatherFileSettings) -> tuple[Floats, str]:
    """UTC times, and whether each is a start, an end or an instant."""
    dated = [name for name in table.columns if table.kind(name) == "date"]
    dated.sort(key=lambda name: "local" in words(name))
    start, end = table.find(*_STARTS), table.find(*_ENDS)
    column = next((name for name in (start, end) if name in dated), None) or next(iter(dated), None)
    column = column or start or end or table.require(*_TIMES)
    clocks = [name for name in table.columns if table.kind(name) == "clock" and name != column]
    clock = next((name for name in (start, end, table.find("time")) if name in clocks), None)
    stamps = table.stamps(column, clock, day_first=settings.day_first, order_fix=f"set {_KEY}.day_first")
    if (empty := np.isnan(stamps.wall_s)).any():
        raise table.error("the time is missing.", int(empty.argmax()), column, fix="fill it in")

    name = table.path.name
    headed = (
        "start" if start and start in (column, clock) else "end" if end in (column, clock or "") else None
    )
    meaning = settings.stamps or headed
    if site := _open_meteo_header(table):
        template = (
            "{file}: read as Open-Meteo data, whose irradiance is the mean of the period before each time."
        )
        table.notices.add(Notice("known-layout", "info", template, file=name))
        if settings.timezone is None:
            offset_s = np.where(np.isnan(stamps.offset_s), site["utc_offset_seconds"], stamps.offset_s)
            return stamps.wall_s - offset_s, meaning or "end"
        meaning = meaning or "end"
    if meaning is None:
        meaning = "start"
        table.notices.add(
            Notice(
                "stamps-assumed",
                "assumption",
                "{file}: each time was taken as the start of its period. If not, set {key}.stamps.",
                file=name,
                key=_KEY,
            )
        )
    stated = zone_named(f"{column} {clock}") or _zone_in_titles(table)
    is_local = "local" in words(f"{column} {clock}")
    timezone = settings.timezone or stated or "UTC"
    if settings.timezone is None and not stated and np.isnan(stamps.offset_s).any():
        if is_local or keeps_local_time(stamps.wall_s, "Europe/London", np.zeros(len(table), dtype=int)):
            timezone = "Europe/London"
        table.notices.add(
            Notice(
                "timezone-assumed",
                "assumption",
                "{file}: times were taken to be in {timezone}. If not, set {key}.timezone.",
                file=name,
                timezone=timezone,
                key=_KEY,
            )
        )
    with table.naming_cells(column):
        return to_utc(stamps, timezone, f"set {_KEY}.timezone", ends=meaning == "end"), meaning


def _values(table: Table, name: str, column: str, step_s: float) -> Floats:
    """A column in W/m², °C or m/s, from the unit in its heading."""
    units: dict[str, tuple[float, float]]
    if name in IRRADIANCES:
        units = {unit: (factor, 0) for unit, factor in _WATTS.items()}
        units |= {unit: (factor / step_s, 0) for unit, factor in _JOULES.items()}
    elif name == WIND:
        units = {unit: (factor, 0) for unit, factor in _METRES_PER_SECOND.items()}
    else:
        units = dict(_CELSIUS)
    written, usual = table.unit(column), next(iter(units))
    unit = _spelled_plainly(written or usual)
    if unit not in units:
        raise table.error(f"the unit '{written}' is not known.", column=column, fix=f"use {', '.join(units)}")
    if written is None and not re.search(r"(w.?m2|[ _]c|m.s)$", column, re.IGNORECASE):
        shown = {"w/m2": "W/m²", "c": "°C"}.get(usual, usual)
        table.notices.add(
            Notice(
                "unit-assumed",
                "assumption",
                "{file}: '{column}' has no unit in brackets, and was taken as {unit}.",
                file=table.path.name,
                column=column,
                unit=shown,
            )
        )
    values = table.numbers(column)
    factor, offset = units[unit]
    return np.where(np.isin(values, _MISSING), np.nan, values) * factor + offset


def _spelled_plainly(unit: str) -> str:
    """`w/m2` for `W m⁻²`, `W/m^2` and the like, and `c` for `°C` or `deg C`."""
    plain = re.sub(
        r"[\s^°º.·*]|deg(rees?)?", "", unicodedata.normalize("NFKC", unit.replace("º", "")).lower()
    )
    return re.sub(r"(c?m)[-−]2$", r"/\g<1>2", re.sub(r"s[-−]1$", "/s", plain))
