"""The electrical demand of an air-source heat pump that heats a home and its hot water."""

import numpy as np

from cosim.arrays import Floats
from cosim.timeline import Timeline
from households.profiles.days import dated_draws, local_days, normal, spread, step_means

TYPICAL_RATED_KW = 5.0
TYPICAL_HEAT_LOSS_KW_PER_K = 0.18

_NO_HEATING_ABOVE_C = 15.5
_HOT_WATER_KWH_PER_DAY = 5.0  # of heat
_HOT_WATER_FLOW_C = 55.0
_LOWEST_MODULATION = 0.5  # of rated power; below it the compressor cycles
_CYCLE_H = 0.75

# The share of homes, two periods of heating by the local clock, and the share of heat given outside them.
_PATTERNS = (
    (0.6, np.array([[6.5, 10.0], [16.5, 20.5]]), 0.1),
    (0.25, np.array([[6.5, 14.0], [14.0, 22.0]]), 0.1),
    (0.15, np.array([[5.0, 9.0], [16.0, 22.0]]), 0.85),
)
_PATTERN_EDGES = np.cumsum([share for share, _, _ in _PATTERNS])[:-1]


def flow_temperature_c(outdoor_c: Floats) -> Floats:
    """Radiator water under weather compensation: 50 °C at −3 °C outside, down to 35 °C at 15 °C."""
    return np.interp(outdoor_c, (-3, 15), (50, 35))


def coefficient_of_performance(outdoor_c: Floats, flow_c: Floats | float) -> Floats:
    """Heat out per unit of electricity: 45 % of Carnot's, with 8 K lost across the heat exchangers."""
    return 0.45 * (flow_c + 273.15) / (np.maximum(flow_c - outdoor_c, 15) + 8)


def heat_pump_kw(
    timeline: Timeline,
    home: str,
    seed: int,
    temperature_c: Floats,
    *,
    rated_kw: float,
    heat_loss_kw_per_k: float = TYPICAL_HEAT_LOSS_KW_PER_K,
) -> Floats:
    """Electrical demand with no shifting, never above `rated_kw`.

    `heat_loss_kw_per_k` is the mean over many homes, which differ around it.
    """
    if rated_kw <= 0:
        return np.zeros(len(timeline))
    days = local_days(timeline)
    traits, daily = dated_draws(seed, "heating", home, dates=days.numbers, per_day=4, lasting=7)
    _, periods_h, background = _PATTERNS[np.searchsorted(_PATTERN_EDGES, traits[0])]
    shifts_h = 0.9 * normal(traits[1:3]) + 0.4 * normal(daily[:, :2])
    on_h, off_h = ((days.midnight_h[:, None] + shifts_h + edge_h).ravel() for edge_h in periods_h.T)
    timed = step_means(timeline, on_h, off_h, 24 / np.diff(periods_h).sum())[:, 0]

    heat_kw = (
        heat_loss_kw_per_k * spread(traits[3], 0.35) * np.maximum(_NO_HEATING_ABOVE_C - temperature_c, 0)
    )
    steady_kw = heat_kw / coefficient_of_performance(temperature_c, flow_temperature_c(temperature_c))
    # What even constant running cannot supply is never made up later.
    space_kw = np.minimum(steady_kw, rated_kw) * (background + (1 - background) * timed)

    reheat_h = days.midnight_h + 3 + 16 * traits[4] + daily[:, 2]
    water_kwh = _HOT_WATER_KWH_PER_DAY * spread(traits[5], 0.3) * spread(daily[:, 3], 0.3)
    water_kw = step_means(timeline, reheat_h, reheat_h + 0.75, water_kwh / 0.75)[:, 0]
    wanted_kw = space_kw + water_kw / coefficient_of_performance(temperature_c, _HOT_WATER_FLOW_C)

    edges_h = np.arange(len(timeline) + 1) * timeline.step_hours + 24 * days.numbers[0] - days.midnight_h[0]
    cycled_kw = _cycled_kw(wanted_kw, _LOWEST_MODULATION * rated_kw, edges_h / _CYCLE_H + traits[6])
    return _deferred_kw(cycled_kw, rated_kw)


def _cycled_kw(wanted_kw: Floats, lowest_kw: float, edges_in_cycles: Floats) -> Floats:
    """Demand below the compressor's lowest power, met by running at that power for part of each cycle."""
    duty = np.minimum(wanted_kw, lowest_kw) / lowest_kw
    whole, part = np.divmod(edges_in_cycles, 1)
    running = np.diff(whole) * duty + np.minimum(part[1:], duty) - np.minimum(part[:-1], duty)
    return np.maximum(wanted_kw, lowest_kw) * running / np.diff(edges_in_cycles)


def _deferred_kw(wanted_kw: Floats, rated_kw: float) -> Floats:
    """Demand held to the rating, with the excess made up as soon as there is room."""
    excess = np.concatenate([[0], np.cumsum(wanted_kw - rated_kw)])
    backlog = excess - np.minimum.accumulate(excess)
    return np.clip(wanted_kw - np.diff(backlog), 0, rated_kw)
