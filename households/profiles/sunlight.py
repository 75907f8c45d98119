"""Where the sun is, and how its light divides between the horizontal and a tilted plane."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats
from households.profiles.days import DAYS_PER_YEAR

_ALBEDO = 0.2
_BISECTIONS = 24


@dataclass(frozen=True, eq=False)
class Sun:
    """The sun at a series of instants. Azimuth runs clockwise from north."""

    zenith_deg: Floats
    azimuth_deg: Floats
    day_of_year: Floats

    @classmethod
    def at(cls, epoch_h: Floats, latitude_deg: float, longitude_deg: float) -> "Sun":
        """By Spencer's series, good to half a degree. Times are hours since 1970-01-01 UTC."""
        from pvlib import solarposition

        day_of_year = (epoch_h / 24) % DAYS_PER_YEAR + 1
        declination = solarposition.declination_spencer71(day_of_year)
        solar_h = epoch_h + longitude_deg / 15 + solarposition.equation_of_time_spencer71(day_of_year) / 60
        hour_angle, latitude = np.radians(15 * (solar_h % 24 - 12)), np.radians(latitude_deg)
        zenith = solarposition.solar_zenith_analytical(latitude, hour_angle, declination)
        azimuth = solarposition.solar_azimuth_analytical(latitude, hour_angle, declination, zenith)
        return cls(np.degrees(zenith), np.degrees(azimuth), day_of_year)

    @property
    def height(self) -> Floats:
        """The cosine of the zenith angle, and zero at night."""
        return np.maximum(np.cos(np.radians(self.zenith_deg)), 0)


def split_global(sun: Sun, global_w_m2: Floats) -> tuple[Floats, Floats]:
    """Direct normal and diffuse horizontal irradiance, by Erbs's diffuse fraction."""
    from pvlib import irradiance

    parts = irradiance.erbs(global_w_m2, sun.zenith_deg, sun.day_of_year)
    return parts["dni"], parts["dhi"]


def on_plane(
    sun: Sun,
    global_w_m2: Floats,
    direct_w_m2: Floats,
    diffuse_w_m2: Floats,
    tilt_deg: float,
    azimuth_deg: float,
) -> tuple[Floats, Floats]:
    """The direct and the diffuse irradiance on a tilted plane, by Hay and Davies's sky."""
    from pvlib import irradiance

    # An hour's mean diffuse light, paired with a sun on the horizon, would give an aureole brighter than the
    # sun. Raising the reference irradiance holds the aureole to half the beam.
    reference_w_m2 = np.maximum(
        irradiance.get_extra_radiation(sun.day_of_year), 2 * diffuse_w_m2 / np.maximum(sun.height, 0.01)
    )
    parts = irradiance.get_total_irradiance(
        tilt_deg,
        azimuth_deg,
        sun.zenith_deg,
        sun.azimuth_deg,
        np.where(sun.zenith_deg < 90, direct_w_m2, 0),
        global_w_m2,
        diffuse_w_m2,
        dni_extra=reference_w_m2,
        albedo=_ALBEDO,
        model="haydavies",
    )
    return parts["poa_direct"], parts["poa_diffuse"]


def horizontal_from_plane(
    sun: Sun, in_plane_w_m2: Floats, tilt_deg: float, azimuth_deg: float
) -> tuple[Floats, Floats, Floats]:
    """Global, direct and diffuse irradiance for which `on_plane` gives back these readings, in time order."""
    from pvlib import irradiance

    height = sun.height

    def plane_w_m2(direct_w_m2: Floats, diffuse_w_m2: Floats) -> Floats:
        global_w_m2 = direct_w_m2 * height + diffuse_w_m2
        return np.add(*on_plane(sun, global_w_m2, direct_w_m2, diffuse_w_m2, tilt_deg, azimuth_deg))

    global_w_m2 = _solve(lambda guess: plane_w_m2(*split_global(sun, guess)), in_plane_w_m2, 1100 * height)
    direct_w_m2 = split_global(sun, global_w_m2)[0]

    # A plane that the sun grazes or misses says nothing of the beam, so the sky is taken to be as clear as in
    # the nearest readings that do. Otherwise roofs that face the other way would never see an early sun.
    facing = irradiance.aoi_projection(tilt_deg, azimuth_deg, sun.zenith_deg, sun.azimuth_deg)
    is_lit = (facing > 0.25) & (height > 0.1) & ~np.isnan(in_plane_w_m2)
    clear_w_m2 = 1353 * 0.7 ** (np.maximum(height, 0.01) ** -0.678) * (height > 0)  # Meinel's clear beam
    if is_lit.any():
        clearness = np.interp(
            np.arange(len(height)), np.flatnonzero(is_lit), direct_w_m2[is_lit] / clear_w_m2[is_lit]
        )
        most_w_m2 = 0.7 * in_plane_w_m2 / np.maximum(facing + 0.1 * height, 0.02)
        direct_w_m2 = np.where(is_lit, direct_w_m2, np.minimum(clearness * clear_w_m2, most_w_m2))

    diffuse_w_m2 = _solve(lambda guess: plane_w_m2(direct_w_m2, guess), in_plane_w_m2, 5 * in_plane_w_m2)
    return direct_w_m2 * height + diffuse_w_m2, direct_w_m2, diffuse_w_m2


def _solve(rising: Callable[[Floats], Floats], wanted: Floats, high: Floats) -> Floats:
    """Bisection between zero and `high`, for every element at once."""
    low = np.zeros_like(wanted)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        too_low = rising(middle) < wanted
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return low
