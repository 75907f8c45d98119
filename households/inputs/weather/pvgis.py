"""PVGIS's hourly series and typical years, as CSV or JSON. Their irradiance is of an instant, in UTC."""

import io
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.io.series import HOUR_S
from cosim.io.tables import Table
from cosim.io.tabular.clocks import to_seconds
from cosim.notices import Notice, Notices
from households.inputs.weather.record import (
    DIFFUSE,
    DIRECT,
    GLOBAL,
    IN_PLANE,
    TEMPERATURE,
    WIND,
    Complaint,
    WeatherRecord,
    checked_record,
    in_one_year,
)

_SERIES = {
    "G(h)": GLOBAL,
    "Gb(n)": DIRECT,
    "Gd(h)": DIFFUSE,
    "G(i)": IN_PLANE,
    "T2m": TEMPERATURE,
    "WS10m": WIND,
}
_PLANE_PARTS = ("Gb(i)", "Gd(i)", "Gr(i)")
HEADINGS = (*_SERIES, *_PLANE_PARTS)
_DOWNLOAD_AGAIN = "download it from PVGIS again, for a fixed plane, and keep the lines above the table"


def is_pvgis(table: Table) -> bool:
    return any(table.find(heading) for heading in ("G(h)", "G(i)", "Gb(i)"))


def read_pvgis_table(table: Table) -> WeatherRecord:
    """Through the common table reader, since pvlib's takes only a file that was never saved again."""

    def stated(label: str) -> float | None:
        found = re.search(rf"^\W*{label}[^:\n]*:[ \t\"]*(-?\d+)(?:[., ](\d+))?", titles, re.I | re.M)
        return float(f"{found[1]}.{found[2] or 0}") if found else None

    titles = "\n".join(table.titles)
    for heading in ("T2m", *(_PLANE_PARTS if table.find("Gb(i)") else ())):
        table.require(heading)
    return _record(
        table.path,
        to_seconds(table.times(table.require("time", "time(UTC)"), "UTC")),
        {heading: table.numbers(found) for heading in HEADINGS if (found := table.find(heading))},
        [stated(label) for label in ("latitude", "longitude", "slope", "azimuth", "irradiance time offset")],
        lambda problem, position, fix: table.error(problem, position, fix=fix),
        table.notices,
    )


def read_pvgis_json(path: Path, text: str, notices: Notices) -> WeatherRecord:
    from pvlib import iotools

    read: Callable = iotools.read_pvgis_tmy if '"tmy_hourly"' in text else iotools.read_pvgis_hourly
    try:
        data, about = read(io.StringIO(text), pvgis_format="json", map_variables=False)
        site, plane = about["inputs"]["location"], about["inputs"].get("mounting_system", {}).get("fixed", {})
        stated = [site["latitude"], site["longitude"]]
        stated += [plane.get(angle, {}).get("value") for angle in ("slope", "azimuth")]
        stated = [
            None if value is None else float(value) for value in (*stated, site.get("irradiance_time_offset"))
        ]
        columns = {heading: data[heading].to_numpy(dtype=float) for heading in HEADINGS if heading in data}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        problem = "this is not a whole PVGIS hourly series or typical year."
        raise InputError(problem, file=path, fix="download it from PVGIS again") from error

    def complain(problem: str, position: int, fix: str) -> InputError:
        return InputError(problem, file=path, place=f"reading {position + 1}", fix=fix)

    return _record(path, to_seconds(data.index), columns, stated, complain, notices)


def _record(
    path: Path,
    time_s: Floats,
    columns: dict[str, Floats],
    stated: list[float | None],
    complain: Complaint,
    notices: Notices,
) -> WeatherRecord:
    latitude_deg, longitude_deg, slope_deg, from_south_deg, offset_h = stated
    series = {name: columns[heading] for heading, name in _SERIES.items() if heading in columns}
    if all(part in columns for part in _PLANE_PARTS):
        series[IN_PLANE] = np.sum([columns[part] for part in _PLANE_PARTS], axis=0)
    if TEMPERATURE not in series or not (GLOBAL in series or IN_PLANE in series):
        raise InputError("irradiance or temperature is missing.", file=path, fix=_DOWNLOAD_AGAIN)
    plane_deg = None
    if GLOBAL not in series:
        if slope_deg is None or from_south_deg is None or not 0 <= slope_deg <= 90:
            problem = "the irradiance is in-plane, but no fixed slope and azimuth are stated."
            raise InputError(problem, file=path, fix=_DOWNLOAD_AGAIN)
        plane_deg = slope_deg, (from_south_deg + 180) % 360
    notices.add(
        Notice(
            "known-layout",
            "info",
            "{file}: each PVGIS reading is of an instant, and stands for the hour centred on it.",
            file=path.name,
        )
    )
    return checked_record(
        in_one_year(time_s, path.name, notices) + round((offset_h or 0) * HOUR_S),
        series,
        complain,
        is_instant=True,
        site_deg=None if latitude_deg is None or longitude_deg is None else (latitude_deg, longitude_deg),
        plane_deg=plane_deg,
    )
