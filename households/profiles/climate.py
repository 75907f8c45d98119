"""Synthetic weather for southern England, with clear spells, dull spells and passing cloud."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.timeline import Timeline
from households.profiles.days import EPOCH, dated_draws, hours_since, normal, step_means, winterness
from households.profiles.sunlight import Sun, split_global
from households.weather import Weather

_SAMPLE_H = 5 / 60
_MEMORY_KNOTS = 16
_DULLEST, _CLEAREST = 0.10, 1.12  # shares of clear-sky irradiance


def synthetic_weather(
    timeline: Timeline, seed: int, latitude_deg: float = 51.5, longitude_deg: float = -0.1
) -> Weather:
    """Weather drawn every five minutes and averaged over each step.

    The site sets the sun's path alone: cloud and temperature are those of southern England.
    """
    from pvlib import clearsky

    start_h = hours_since(EPOCH, timeline.times[:1])[0]
    end_h = start_h + len(timeline) * timeline.step_hours
    edges_h = np.arange(np.floor(start_h / _SAMPLE_H), np.ceil(end_h / _SAMPLE_H) + 1) * _SAMPLE_H
    epoch_h = edges_h[:-1] + _SAMPLE_H / 2

    def noise(name: str, knots_per_day: int, persistence: float) -> Floats:
        return _noise(seed, name, epoch_h, knots_per_day, persistence)

    def means(samples: Floats) -> Floats:
        return step_means(timeline, edges_h[:-1] - start_h, edges_h[1:] - start_h, samples)[:, 0]

    sky = noise("sky", 1, 0.3)
    brightness = 0.05 - 0.15 * winterness(epoch_h / 24, -5) + 1.5 * sky
    brightness += 0.8 * noise("cloud banks", 12, 0.4) + 0.8 * passing_clouds(seed, epoch_h)
    sun = Sun.at(epoch_h, latitude_deg, longitude_deg)
    clear_w_m2 = clearsky.haurwitz(pd.Series(sun.zenith_deg))["ghi"].to_numpy()
    global_w_m2 = clear_w_m2 * (_DULLEST + (_CLEAREST - _DULLEST) / (1 + np.exp(-brightness)))
    direct_w_m2, diffuse_w_m2 = split_global(sun, global_w_m2)

    winter = winterness(epoch_h / 24, 22)
    daily_swing_k = (2.9 - 1.3 * winterness(epoch_h / 24, -10)) * (1 + 0.3 * sky)
    temperature_c = 10.5 - 6.5 * winter + (2.6 + 0.5 * winter) * noise("air", 1, 0.75)
    temperature_c += daily_swing_k * np.cos(2 * np.pi * (epoch_h + longitude_deg / 15 - 14.5) / 24)
    wind_m_s = (3.3 + 0.4 * winter) * np.exp(0.4 * noise("wind", 4, 0.75))
    return Weather(
        latitude_deg,
        longitude_deg,
        means(global_w_m2),
        means(direct_w_m2),
        means(diffuse_w_m2),
        means(temperature_c + 273) - 273,
        means(wind_m_s),
    )


def clear_weather(weather: Weather, timeline: Timeline) -> Weather:
    """The same air at the same site, under the brightest sky that synthetic weather can have."""
    from pvlib import clearsky

    middles_h = hours_since(EPOCH, timeline.times) + timeline.step_hours / 2
    sun = Sun.at(middles_h, weather.latitude_deg, weather.longitude_deg)
    global_w_m2 = _CLEAREST * clearsky.haurwitz(pd.Series(sun.zenith_deg))["ghi"].to_numpy()
    direct_w_m2, diffuse_w_m2 = split_global(sun, global_w_m2)
    return replace(
        weather,
        global_horizontal_w_m2=global_w_m2,
        direct_normal_w_m2=direct_w_m2,
        diffuse_horizontal_w_m2=diffuse_w_m2,
    )


def passing_clouds(seed: int, epoch_h: Floats) -> Floats:
    """Noise that changes every ten minutes, and is high where the sun is out."""
    return _noise(seed, "clouds", epoch_h, 144, 0.4)


def _noise(seed: int, name: str, epoch_h: Floats, knots_per_day: int, persistence: float) -> Floats:
    """Noise of unit variance at evenly spaced knots, the first of a day at noon, joined by straight lines.

    Its memory is finite, so the value at a time does not depend on when the study starts.
    """
    lead_days = _MEMORY_KNOTS // knots_per_day + 2
    dates = np.arange(int(epoch_h[0] // 24) - lead_days, int(epoch_h[-1] // 24) + 2)
    _, draws = dated_draws(seed, "weather", name, dates=dates, per_day=knots_per_day)
    memory = persistence ** np.arange(_MEMORY_KNOTS)
    knots = np.convolve(normal(draws.ravel()), memory / np.linalg.norm(memory))[: draws.size]
    return np.interp(epoch_h, 24 * (dates[0] + 0.5 + np.arange(draws.size) / knots_per_day), knots)
