"""The output of a rooftop PV system."""

from functools import lru_cache

import numpy as np

from cosim.arrays import Floats
from cosim.timeline import Timeline
from households.profiles.days import EPOCH, hours_since
from households.profiles.sunlight import Sun, on_plane
from households.weather import Weather

_INVERTER_EFFICIENCY = 0.96


def pv_output_kw(
    weather: Weather,
    timeline: Timeline,
    *,
    peak_kw: float,
    inverter_kw: float,
    tilt_deg: float,
    azimuth_deg: float,
) -> Floats:
    """AC output before any curtailment. An azimuth of 180 faces south, and 90 east."""
    return np.minimum(peak_kw * _output_per_peak_kw(weather, timeline, tilt_deg, azimuth_deg), inverter_kw)


@lru_cache(maxsize=8)
def _mid_step_sun(timeline: Timeline, latitude_deg: float, longitude_deg: float) -> Sun:
    return Sun.at(hours_since(EPOCH, timeline.times) + timeline.step_hours / 2, latitude_deg, longitude_deg)


@lru_cache(maxsize=64)
def _output_per_peak_kw(weather: Weather, timeline: Timeline, tilt_deg: float, azimuth_deg: float) -> Floats:
    from pvlib import iam, irradiance, pvarray, pvsystem, temperature

    sun = _mid_step_sun(timeline, weather.latitude_deg, weather.longitude_deg)
    direct_w_m2, diffuse_w_m2 = on_plane(
        sun,
        weather.global_horizontal_w_m2,
        weather.direct_normal_w_m2,
        weather.diffuse_horizontal_w_m2,
        tilt_deg,
        azimuth_deg,
    )
    incidence_deg = irradiance.aoi(tilt_deg, azimuth_deg, sun.zenith_deg, sun.azimuth_deg)
    absorbed_w_m2 = direct_w_m2 * iam.martin_ruiz(incidence_deg)
    modifiers = iam.martin_ruiz_diffuse(tilt_deg)  # Older versions of pvlib return (sky, ground).
    absorbed_w_m2 += diffuse_w_m2 * modifiers["sky" if isinstance(modifiers, dict) else 0]
    cell_c = temperature.faiman(direct_w_m2 + diffuse_w_m2, weather.temperature_c, weather.wind_m_s)
    # Shade and outages lower a fleet's yearly yield but not the peak of a working, open roof.
    losses = pvsystem.pvwatts_losses(shading=0, availability=0) / 100
    dc_kw = np.maximum(pvarray.huld(absorbed_w_m2, cell_c, 1.0, cell_type="csi"), 0)
    return dc_kw * (1 - losses) * _INVERTER_EFFICIENCY
