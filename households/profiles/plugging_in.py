"""After which outings a driver plugs the car in."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from households.profiles.days import dated_draws

_KEENEST = 0.85  # chance on any evening; makes the mean three times a week, as in the Electric Nation trial
_NIGHT_H = 7.0  # the most charging that a driver counts on from one stay


@dataclass(frozen=True)
class Habit:
    """A driver who plugs in on some evenings, at least weekly, and whenever the coming trips need it."""

    spare_kwh: float
    """How far the driver lets the charge fall from its usual level."""
    charge_kw: float
    """The rate at which the battery fills."""

    def plugs_in(self, home: str, seed: int, dates: Ints, used_kwh: Floats, stay_h: Floats) -> Bools:
        """For each outing, given its date, its energy and the time at home after it.

        The weekly charge wipes out the past, so a date's answer does not depend on when a study starts.
        """
        if not len(dates):
            return np.zeros(0, dtype=bool)
        span = np.arange(dates[0], dates[-1] + 1)
        (keenness, weekday), daily = dated_draws(seed, "plugging in", home, dates=span, per_day=1, lasting=2)
        day = dates - dates[0]
        ends_day = np.append(day[1:] > day[:-1], True)
        by_habit = daily[day, 0] < _KEENEST * keenness
        week = (dates[ends_day] + int(7 * weekday)) // 7
        by_habit[ends_day] |= np.append(True, week[1:] > week[:-1])

        total_kwh = used_kwh.cumsum()
        by_evening_kwh = total_kwh[day.searchsorted(day, side="right") - 1]
        until_next_evening_kwh = np.append(by_evening_kwh[1:], total_kwh[-1]) - total_kwh
        refill_kwh = self.charge_kw * np.minimum(stay_h, _NIGHT_H) * ends_day
        down_kwh, plugged = 0.0, []
        stays = (used_kwh, by_habit & ends_day, until_next_evening_kwh, refill_kwh)
        for used, wants_to, coming, refill in zip(*(each.tolist() for each in stays), strict=True):
            down_kwh += used
            plugged.append(wants_to or down_kwh + coming > self.spare_kwh)
            if plugged[-1]:
                down_kwh = max(down_kwh - refill, 0.0)
        return np.array(plugged)
