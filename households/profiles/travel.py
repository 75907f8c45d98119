"""When a car is at home and what it uses while away, from synthetic trips or measured charging."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.notices import Notices
from cosim.timeline import Timeline
from households.profiles.charging_sessions import sessions_of_home
from households.profiles.days import dated_draws, is_weekend, local_days, normal, spread, step_means
from households.profiles.plugging_in import Habit

_COMMUTER_SHARE = 0.45  # of cars in use
RATED_AT_C = 10.5  # the yearly mean, at which a car gives its stated economy
_CAUTIOUS_C = -5.0  # a driver judges the car's range as for a cold day
_HABIT_DAYS = 14  # how far before and after a study a driver's outings bear on plugging in

# A day has up to four outings, each a trip out and a trip back: work, morning, afternoon and evening.
_LEAVES_H = np.array([7.8, 10.0, 14.5, 18.7])
_LEAVES_SIGMA_H = np.array([0.3, 1.2, 1.3, 0.8])
_AWAY_H = np.array([9.5, 2.0, 2.0, 1.8])
_AWAY_SIGMA = np.array([0.1, 0.5, 0.5, 0.45])
_RELATIVE_MILES = np.array([1.5, 1.0, 1.0, 0.8])
_MILES_SIGMA = np.array([0.15, 0.8, 0.8, 0.7])
_LIKELIHOOD = np.array(  # [commuter, weekend, outing]
    [
        [[0.0, 0.46, 0.38, 0.18], [0.0, 0.45, 0.38, 0.17]],
        [[0.86, 0.0, 0.0, 0.27], [0.08, 0.45, 0.40, 0.20]],
    ]
)
_WEEKLY_RELATIVE_MILES = np.array([5, 2]) @ (_LIKELIHOOD @ _RELATIVE_MILES).T  # [commuter]
_MEAN_WEEKLY_RELATIVE_MILES = np.dot(_WEEKLY_RELATIVE_MILES, [1 - _COMMUTER_SHARE, _COMMUTER_SHARE])


@dataclass(frozen=True, eq=False)
class Travel:
    """One car's use, step by step."""

    at_home: Floats
    """The share of each step for which it is plugged in."""
    drive_kwh: Floats
    """Energy taken from its battery, only in steps that it does not spend wholly at home."""
    unplugged_kwh: Floats | float = 0.0
    """As each step begins, and as the last ends: what a driver with a habit has used since plugging in."""

    @classmethod
    def of(cls, at_home: Floats, drive_kwh: Floats) -> "Travel":
        """From step means, which rounding can leave a hair out of range."""
        return cls(np.clip(at_home, 0, 1), np.where(at_home < 1, drive_kwh, 0))


def fuel_economy_factor(temperature_c: Floats) -> Floats:
    """Miles per kWh as a share of the stated figure, which holds at the yearly mean of 10.5 °C.

    Consumption is least at 20 °C. It rises by 2 % of that for each kelvin colder, and 1 % for each warmer.
    """

    def consumption(at_c: Floats | float) -> Floats:
        return 1 + 0.02 * np.maximum(20 - at_c, 0) + 0.01 * np.maximum(at_c - 20, 0)

    return consumption(RATED_AT_C) / consumption(temperature_c)


_CAUTIOUS_ECONOMY = fuel_economy_factor(np.array(_CAUTIOUS_C))


def synthetic_travel(
    timeline: Timeline,
    home: str,
    seed: int,
    temperature_c: Floats,
    miles_per_kwh: float = 3.75,
    weekly_miles: float = 78.0,
    *,
    unused_share: float = 0.0,
    habit: Habit | None = None,
) -> Travel:
    """A commuter's car, a car for errands or an unused one. With no `habit`, it is plugged in whenever at home.

    `weekly_miles` is the mean over many cars, the unused ones included.
    """
    days = local_days(timeline, _HABIT_DAYS) if habit else local_days(timeline)
    traits, daily = dated_draws(seed, "travel", home, dates=days.numbers, per_day=16, lasting=4)
    if traits[0] < unused_share:
        return Travel(np.ones(len(timeline)), np.zeros(len(timeline)))
    happens, when, length, distance = daily.reshape(-1, 4, 4).transpose(1, 0, 2)
    goes = happens < _LIKELIHOOD[int(traits[1] < _COMMUTER_SHARE), is_weekend(days.numbers).astype(int)]
    leaves_h = _LEAVES_H + 0.7 * normal(traits[2]) + _LEAVES_SIGMA_H * normal(when)
    away_h = goes * _AWAY_H * spread(length, _AWAY_SIGMA)
    leaves_h = _after_each_return((days.midnight_h[:, None] + leaves_h)[goes], away_h[goes])

    usual_miles = weekly_miles / ((1 - unused_share) * _MEAN_WEEKLY_RELATIVE_MILES) * spread(traits[3], 0.75)
    miles = (usual_miles * _RELATIVE_MILES * spread(distance, _MILES_SIGMA))[goes]
    away_h = away_h[goes]
    returns_h = leaves_h + away_h
    economy = miles_per_kwh * fuel_economy_factor(temperature_c)
    drive_kwh = (
        step_means(timeline, leaves_h, returns_h, miles / away_h)[:, 0] * timeline.step_hours / economy
    )
    if habit is None:
        return Travel.of(1 - step_means(timeline, leaves_h, returns_h)[:, 0], drive_kwh)

    next_leaves_h = np.append(leaves_h[1:], np.inf)
    cautious_kwh = miles / (miles_per_kwh * _CAUTIOUS_ECONOMY)
    plugs_in = habit.plugs_in(
        home, seed, days.numbers[goes.nonzero()[0]], cautious_kwh, next_leaves_h - returns_h
    )
    unplugged = step_means(timeline, leaves_h, np.where(plugs_in, returns_h, next_leaves_h))[:, 0]
    car = Travel.of(1 - unplugged, drive_kwh)
    since_charge = leaves_h > returns_h[plugs_in & (returns_h <= 0)].max(initial=-np.inf)
    opening_miles = np.dot(miles * since_charge, np.clip(-leaves_h / away_h, 0, 1))
    used_kwh = np.append(opening_miles / economy[0], car.drive_kwh).cumsum()
    when_plugged_kwh = np.maximum.accumulate(used_kwh * np.append(False, car.at_home == 1))
    return Travel(car.at_home, car.drive_kwh, used_kwh - when_plugged_kwh)


def _after_each_return(leaves_h: Floats, away_h: Floats) -> Floats:
    """Departures put off until a quarter of an hour after the car is back from the outing before."""
    busy_before_h = np.cumsum(away_h + 0.25) - (away_h + 0.25)
    return np.maximum.accumulate(leaves_h - busy_before_h) + busy_before_h


def travel_from_sessions(
    sessions: pd.DataFrame,
    timeline: Timeline,
    home: str,
    seed: int,
    notices: Notices,
    charging_efficiency: float = 1.0,
) -> Travel:
    """A car that is plugged in as in measured sessions, and drove off each one's energy just before it.

    `sessions` has the columns `charger`, `plugged_in`, `unplugged` (with a time zone) and `energy_kwh`.
    `charging_efficiency` turns energy at the charger into energy in the battery.
    """
    plugged_in_h, unplugged_h, energy_kwh = sessions_of_home(sessions, timeline, home, seed, notices)
    left_h = np.concatenate([[-np.inf], unplugged_h[:-1]])
    drive_h = np.minimum(plugged_in_h - left_h, 1)
    drive_kw = step_means(
        timeline, plugged_in_h - drive_h, plugged_in_h, charging_efficiency * energy_kwh / drive_h
    )
    at_home = step_means(timeline, plugged_in_h, unplugged_h)
    return Travel.of(at_home[:, 0], drive_kw[:, 0] * timeline.step_hours)
