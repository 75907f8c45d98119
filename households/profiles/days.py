"""Local dates, random draws tied to them, and the step means of things that switch on and off."""

from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np
import pandas as pd

from cosim.arrays import Bools, Floats, Ints
from cosim.seeds import random_stream
from cosim.timeline import Timeline

DAYS_PER_YEAR = 365.2425
EPOCH = pd.Timestamp("1970-01-01", tz="UTC")
_TAIL = 0.001
_CUT = NormalDist().inv_cdf(1 - _TAIL)
_DAYS_BEFORE = 3  # what began this long before the first step may still be running


@dataclass(frozen=True, eq=False)
class LocalDays:
    """The local dates that a timeline touches, with a few before it and one after."""

    numbers: Ints
    """Days since 1970-01-01."""
    midnight_h: Floats
    """Hours from the first step to each date's 00:00, by the clock in force at its noon."""


def is_weekend(day_numbers: Ints) -> Bools:
    return (day_numbers + 3) % 7 >= 5  # day 0 was a Thursday


@lru_cache(maxsize=16)
def local_days(timeline: Timeline, more: int = 0) -> LocalDays:
    """`more` adds that many dates at each end."""
    first, last = (np.datetime64(timeline.local_times[at].date()) for at in (0, -1))
    dates = np.arange(first - _DAYS_BEFORE - more, last + 2 + more)
    noons = pd.DatetimeIndex(dates + np.timedelta64(12, "h")).tz_localize(
        timeline.timezone, ambiguous=np.ones(len(dates), dtype=bool), nonexistent="shift_forward"
    )
    return LocalDays(dates.astype(int), hours_since(timeline.times[0], noons) - 12)


def hours_since(origin: pd.Timestamp, times: pd.DatetimeIndex) -> Floats:
    return (times.values - origin.to_datetime64()) / np.timedelta64(1, "h")


def winterness(day_numbers: Floats | Ints, midwinter_day: float) -> Floats:
    """A yearly cosine that is 1 at `midwinter_day` days into the year and −1 six months later."""
    return np.cos(2 * np.pi * (day_numbers - midwinter_day) / DAYS_PER_YEAR)


def dated_draws(
    seed: int, *purpose: str, dates: Ints, per_day: int, lasting: int = 0
) -> tuple[Floats, Floats]:
    """Uniform numbers: `lasting` that hold for all time, and `per_day` for each of the consecutive `dates`.

    Each date owns a stretch of the stream, so its numbers do not depend on when a study starts or ends.
    """
    stream = random_stream(seed, *purpose)
    traits = stream.random(lasting)
    stream.bit_generator.advance(int(dates[0]) * per_day)  # type: ignore[attr-defined]
    return traits, stream.random((len(dates), per_day))


def normal(uniform: Floats) -> Floats:
    """Standard normal numbers from uniform ones, cut at about three standard deviations."""
    from scipy.special import ndtri

    return ndtri(_TAIL + (1 - 2 * _TAIL) * uniform)


def spread(uniform: Floats, sigma: Floats | float) -> Floats:
    """Log-normal factors with a mean of 1."""
    kept = _kept_once(sigma) if isinstance(sigma, float) else _kept(sigma)
    return np.exp(sigma * normal(uniform) - sigma**2 / 2) / kept


def _kept(sigma: Floats | float) -> Floats:
    """The share of a log-normal's mean that is left once its tails are cut."""
    from scipy.special import ndtr

    return (ndtr(_CUT - sigma) - ndtr(-_CUT - sigma)) / (1 - 2 * _TAIL)


_kept_once = lru_cache(maxsize=32)(_kept)


def step_means(
    timeline: Timeline,
    start_h: Floats,
    end_h: Floats,
    level: Floats | float = 1.0,
    column: Ints | int = 0,
    columns: int = 1,
) -> Floats:
    """The exact mean over each step of a sum of rectangular pulses, shaped [steps, columns].

    Times are in hours from the first step. Levels are not negative.
    """
    steps = len(timeline)
    size = (steps + 2) * columns
    changes = np.zeros(size)
    for edge_h, change in ((start_h, level), (end_h, -level)):
        position = np.minimum(np.maximum(edge_h / timeline.step_hours, 0), steps)
        step = position.astype(int)
        cell, late = step * columns + column, position - step
        changes += np.bincount(cell, change * (1 - late), size)
        changes += np.bincount(cell + columns, change * late, size)
    # Rounding clears the running sum's residue, so that "off" is exactly zero.
    return np.abs(changes.reshape(-1, columns)[:steps].cumsum(axis=0).round(9))
