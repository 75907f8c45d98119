"""Demand and PV within a step, where the input gives only the step's mean.

Arrays have a last axis of periods, whose mean is always that of the input.
"""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Floats, ratio
from cosim.timeline import Timeline
from households.profiles.climate import passing_clouds
from households.profiles.days import EPOCH, dated_draws, hours_since, normal

# Fitted to ENWL's five-minute winter demand and summer PV. benchmarks/realism.py checks them on other data.
_STEADY_KW = 0.1
_BURST_KW = 1.1
_CLOUD_SIGMA = 3.0


def with_means(shape_kw: Floats, mean_kw: Floats, most_kw: Floats | float = np.inf) -> Floats:
    """`shape_kw` scaled to these means. What would pass `most_kw` moves to the periods that have room."""
    mean_kw = mean_kw[..., None]
    kw = ratio(shape_kw, shape_kw.mean(axis=-1, keepdims=True), 1.0) * mean_kw
    if (kw <= most_kw).all():
        return kw
    most_kw = np.minimum(most_kw, kw.shape[-1] * mean_kw)
    # A limit gives way where the mean itself passes it.
    most_kw = most_kw + np.maximum(mean_kw - most_kw.mean(axis=-1, keepdims=True), 0)
    over_kw, room_kw = np.maximum(kw - most_kw, 0), np.maximum(most_kw - kw, 0)
    filled = ratio(over_kw.sum(axis=-1, keepdims=True), room_kw.sum(axis=-1, keepdims=True))
    return np.minimum(kw + room_kw * filled, most_kw)


def varied_demand_kw(mean_kw: Floats, periods: Timeline, homes: Sequence[str], seed: int) -> Floats:
    """From [homes, readings] to [homes, readings, periods].

    Demand above a steady part comes in bursts, so that its variance grows with its mean, as it does for
    appliances that switch on at random. A large customer therefore varies little for its size.
    """
    first = round(60 * hours_since(EPOCH, periods.times[:1])[0]) // periods.step_minutes
    numbers = first + np.arange(len(periods))
    draws = np.array([dated_draws(seed, "bursts", home, dates=numbers, per_day=1)[1] for home in homes])
    steady_kw = np.minimum(mean_kw, _STEADY_KW)
    bursts_kw = mean_kw - steady_kw
    sigma = np.sqrt(np.log1p(_BURST_KW / (bursts_kw + _STEADY_KW)))
    weights = np.exp(sigma[..., None] * normal(draws.reshape(*mean_kw.shape, -1)))
    return steady_kw[..., None] + with_means(weights, bursts_kw)


def varied_pv_kw(mean_kw: Floats, clear_kw: Floats, periods: Timeline, seed: int) -> Floats:
    """From [readings] to [readings, periods], given the same roof's output in each period of full sun.

    Clouds move output between nothing and full sun, so a clear or an overcast step hardly varies.
    """
    clear_kw = clear_kw.reshape(len(mean_kw), -1)
    clearness = np.minimum(ratio(mean_kw, clear_kw.mean(axis=1), 1.0), 1)[:, None]
    middles_h = hours_since(EPOCH, periods.times) + periods.step_hours / 2
    sunny = clearness * np.exp(_CLOUD_SIGMA * passing_clouds(seed, middles_h)).reshape(clear_kw.shape)
    return with_means(clear_kw * sunny / (sunny + 1 - clearness), mean_kw, clear_kw)
