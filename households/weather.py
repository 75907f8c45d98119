"""Weather on a study's steps."""

from dataclasses import dataclass

from cosim.arrays import Floats


@dataclass(frozen=True, eq=False)
class Weather:
    """Means over each step of a timeline, at one site."""

    latitude_deg: float
    longitude_deg: float
    global_horizontal_w_m2: Floats
    direct_normal_w_m2: Floats
    diffuse_horizontal_w_m2: Floats
    temperature_c: Floats
    wind_m_s: Floats
