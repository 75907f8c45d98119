"""Times of day, counted in minutes."""

import datetime as dt

import numpy as np

from cosim.arrays import Floats

DAY_MINUTES = 24 * 60


def minute_of_day(time: dt.time) -> int:
    return 60 * time.hour + time.minute


def window_minutes(opens: dt.time, closes: dt.time) -> int:
    """The length of a daily window, which may cross midnight, and is the whole day if its ends are equal."""
    return (minute_of_day(closes) - minute_of_day(opens)) % DAY_MINUTES or DAY_MINUTES


def minutes_since(time: dt.time, clock_hours: Floats) -> Floats:
    """How long before each of `clock_hours` the clock last showed `time`."""
    return (np.round(60 * clock_hours) - minute_of_day(time)) % DAY_MINUTES
