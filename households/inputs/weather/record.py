"""A weather file's readings in common units, checked for order and plausibility."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.errors import InputError
from cosim.io.series import HOUR_S
from cosim.io.tabular.clocks import to_times
from cosim.notices import Notice, Notices

GLOBAL, DIRECT, DIFFUSE = "global_horizontal_w_m2", "direct_normal_w_m2", "diffuse_horizontal_w_m2"
IN_PLANE, TEMPERATURE, WIND = "in_plane_w_m2", "temperature_c", "wind_m_s"
IRRADIANCES = (GLOBAL, DIRECT, DIFFUSE, IN_PLANE)

_PLAUSIBLE = {
    **dict.fromkeys(IRRADIANCES, ("an irradiance", -50, 1800, "W/m2")),
    TEMPERATURE: ("an air temperature", -60, 58, "°C"),
    WIND: ("a wind speed", 0, 75, "m/s"),
}
_TYPICAL_YEAR, _TYPICAL_LEAP_YEAR = 2001, 2004

Complaint = Callable[[str, int, str], InputError]
"""Makes the error for a problem, the position of its reading, and the fix."""


@dataclass(frozen=True, eq=False)
class WeatherRecord:
    """Readings in time order, NaN where they are missing."""

    time_s: Floats
    """In UTC: the start of each reading's period, or its middle if `is_instant`."""
    step_s: float
    is_instant: bool
    series: dict[str, Floats]
    site_deg: tuple[float, float] | None
    """Latitude and longitude."""
    plane_deg: tuple[float, float] | None
    """The tilt and the azimuth, with 180 for south, to which in-plane irradiance applies."""

    @property
    def start_s(self) -> Floats:
        return self.time_s - self.is_instant * self.step_s / 2


def checked_record(
    time_s: Floats,
    series: dict[str, Floats],
    complain: Complaint,
    *,
    is_instant: bool = False,
    site_deg: tuple[float, float] | None = None,
    plane_deg: tuple[float, float] | None = None,
) -> WeatherRecord:
    """The readings sorted, without repeats, and with a sensor's slightly negative nights set to zero."""
    for name, values in series.items():
        what, lowest, highest, unit = _PLAUSIBLE[name]
        if (wrong := (values < lowest) | (values > highest)).any():
            raise complain(
                f"{what} of {values[wrong][0]:g} {unit} is not plausible.",
                int(wrong.argmax()),
                "correct it, leave it empty if it is missing, or put its unit in brackets in the heading",
            )
    if site_deg and not (abs(site_deg[0]) <= 90 and abs(site_deg[1]) <= 180):
        raise complain(f"no site has the latitude and longitude {site_deg}.", 0, "correct the file's header")
    order = _distinct_in_order(time_s, np.column_stack(list(series.values())), complain)
    ordered = {name: values[order] for name, values in series.items()}
    ordered |= {name: np.maximum(ordered[name], 0) for name in IRRADIANCES if name in ordered}
    step_s = usual_step_s(time_s)
    if not 0 < step_s <= HOUR_S:
        apart = f"readings are {step_s / HOUR_S:g} hours apart" if step_s else "there is only one time"
        raise complain(f"{apart}.", 0, "give a reading at least every hour, with its date and time of day")
    return WeatherRecord(time_s[order], step_s, is_instant, ordered, site_deg, plane_deg)


def usual_step_s(time_s: Floats) -> float:
    gaps_s = np.diff(np.unique(time_s))
    return float(np.quantile(gaps_s, 0.5, method="lower")) if len(gaps_s) else 0.0


def _distinct_in_order(time_s: Floats, values: Floats, complain: Complaint) -> Ints:
    _, first, same_as = np.unique(time_s, return_index=True, return_inverse=True)
    if (differs := ~np.isclose(values, values[first][same_as], equal_nan=True).all(axis=1)).any():
        raise complain(
            f"{to_times(time_s[differs])[0]:%Y-%m-%d %H:%M} UTC comes twice, with different readings.",
            int(differs.argmax()),
            "keep one site in the file, and if it follows clock changes set households.weather_file.timezone",
        )
    return first


def in_one_year(wall_s: Floats, name: str, notices: Notices) -> Floats:
    """A typical year's times moved into one year. Any other times are left as they are."""
    months = wall_s.astype("datetime64[s]").astype("datetime64[M]")
    distinct = np.unique(months).astype(int)
    each_month_once = len(np.unique(distinct % 12)) == len(distinct)
    if not each_month_once or np.ptp(distinct) < 12:
        return wall_s
    into_month_s = wall_s - months.astype("datetime64[s]").astype(float)
    month = months.astype(int) % 12
    has_leap_day = ((month == 1) & (into_month_s >= 28 * 24 * HOUR_S)).any()
    year = _TYPICAL_LEAP_YEAR if has_leap_day else _TYPICAL_YEAR
    notices.add(
        Notice(
            "typical-year",
            "info",
            "{file} joins months from different years into a typical year, which was dated {year}.",
            file=name,
            year=year,
        )
    )
    return (np.datetime64(f"{year}-01") + month).astype("datetime64[s]").astype(float) + into_month_s
