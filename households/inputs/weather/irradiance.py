"""Global, direct and diffuse light from whichever a file gives, checked against the sun's path."""

from pathlib import Path

import numpy as np

from cosim.arrays import Floats, ratio
from cosim.errors import InputError
from cosim.io.series import DAY_S, HOUR_S
from cosim.notices import Notice, Notices
from households.inputs.weather.record import (
    DIFFUSE,
    DIRECT,
    GLOBAL,
    IN_PLANE,
    WeatherRecord,
)
from households.profiles.sunlight import Sun, horizontal_from_plane, split_global

_BRIGHTEST_BEAM_W_M2 = 1100
_CHECK_THE_CLOCK = (
    "check households.weather_file.timezone and households.weather_file.stamps, and the site's latitude and "
    "longitude"
)


def irradiances(record: WeatherRecord, sun: Sun, path: Path, notices: Notices) -> dict[str, Floats]:
    given_w_m2 = record.series[IN_PLANE if record.plane_deg else GLOBAL]
    _check_against_sun(given_w_m2, record, sun, path, notices)
    given_w_m2 = np.where(np.isnan(given_w_m2) & (sun.height == 0), 0, given_w_m2)
    if record.plane_deg:
        notices.add(
            Notice(
                "in-plane-irradiance",
                "assumption",
                "{file} gives irradiance only on a plane tilted {tilt_deg:g}° and facing {azimuth_deg:g}° "
                "(180° is south). Direct and diffuse light were estimated so that this plane gets the file's "
                "values; roofs that face another way are less certain.",
                file=path.name,
                tilt_deg=record.plane_deg[0],
                azimuth_deg=record.plane_deg[1],
            )
        )
        parts = horizontal_from_plane(sun, given_w_m2, *record.plane_deg)
    else:
        unknown = np.full(len(given_w_m2), np.nan)
        direct, diffuse = (record.series.get(name, unknown) for name in (DIRECT, DIFFUSE))
        # Either part gives the other, while the sun is high enough to divide by.
        beam = np.clip(ratio(given_w_m2 - diffuse, sun.height, np.nan), 0, _BRIGHTEST_BEAM_W_M2)
        direct = np.where(np.isnan(direct) & (sun.zenith_deg < 85), beam, direct)
        diffuse = np.where(np.isnan(diffuse), np.maximum(given_w_m2 - direct * sun.height, 0), diffuse)
        estimated = np.isnan(direct + diffuse)
        if (estimated & (given_w_m2 > 0) & (sun.zenith_deg < 85)).any():
            notices.add(
                Notice(
                    "irradiance-split",
                    "assumption",
                    "{file}: direct and diffuse light were estimated from the global irradiance.",
                    file=path.name,
                )
            )
        direct, diffuse = np.where(estimated, split_global(sun, given_w_m2), (direct, diffuse))
        parts = given_w_m2, direct, diffuse
    return {
        name: np.where(np.isnan(given_w_m2), np.nan, part)
        for name, part in zip((GLOBAL, DIRECT, DIFFUSE), parts, strict=True)
    }


def _check_against_sun(w_m2: Floats, record: WeatherRecord, sun: Sun, path: Path, notices: Notices) -> None:
    """Catch a wrong unit, clock or site, any of which would hide the true peak of export."""
    known = ~np.isnan(w_m2)
    w_m2, height = w_m2[known], sun.height[known]
    if height.sum() * record.step_s > HOUR_S and w_m2.sum() < 15 * height.sum():
        raise InputError(
            f"the irradiance averages {w_m2[height > 0].mean():.2g} W/m² by day, which is too dark.",
            file=path,
            fix="put its true unit in the heading, such as 'ghi (kW/m2)'",
        )
    if (at_night := ratio(w_m2[sun.zenith_deg[known] > 98].sum(), w_m2.sum())) > 0.05:
        raise InputError(f"{at_night:.0%} of the sunlight falls at night.", file=path, fix=_CHECK_THE_CLOCK)
    if record.plane_deg is None and len(w_m2) * record.step_s >= 5 * DAY_S and w_m2.any():
        turn = np.exp(2j * np.pi * record.time_s[known] / DAY_S)
        late_minutes = np.angle((w_m2 @ turn) * (height @ turn).conjugate()) / (2 * np.pi) * 24 * 60
        if abs(late_minutes) > 25:
            notices.add(
                Notice(
                    "sunlight-off-noon",
                    "caution",
                    "{file}: sunlight is centred {minutes:.0f} minutes {side} solar noon; {fix}.",
                    file=path.name,
                    minutes=abs(late_minutes),
                    side="after" if late_minutes > 0 else "before",
                    fix=_CHECK_THE_CLOCK,
                )
            )
