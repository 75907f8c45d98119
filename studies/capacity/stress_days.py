"""The days of the year on which a technology presses hardest on a feeder."""

import datetime as dt
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.notices import Notices
from cosim.timeline import Timeline
from households.charging import charge_at_once
from households.home import Home
from households.inputs.weather import read_weather
from households.population.equipment import Equipment
from households.population.homes import Population
from markets.tariff import build_tariff
from studies.config.study import Study
from studies.config.study_file import load_study

REASONS = {
    "pv": "PV exceeds demand by most",
    "ev": "demand and car charging are highest",
    "heat_pump": "demand and heating are highest",
}

_DAYS_SEARCHED = 365
_NOTIONAL_HOMES = 60
_PEAK_HOURS = 3
_STEP_MINUTES = 30


def on_stress_days(study: Study, device: str) -> Study:
    """The study moved to the worst run of days in its year: `time.days` of them if it says, or else one."""
    days = study.time.days if "days" in study.time.model_fields_set else 1
    first = study.time.start.replace(month=1, day=1)
    if days < _DAYS_SEARCHED:
        if study.households.weather != "synthetic":
            read_weather(study.households.weather, study.households.weather_file)  # Fail once, not each day.
        errors: list[InputError] = []
        stress_kw = stress_where_known_kw(study, device, first, _DAYS_SEARCHED, errors)
        runs_kw = sliding_window_view(stress_kw, days)
        # The worst day counts for as much as all the others, so that a run seldom leaves it out.
        score_kw = runs_kw.max(axis=1) + runs_kw.mean(axis=1)
        if np.isnan(score_kw).all():
            raise errors[0]
        first += dt.timedelta(int(np.nanargmax(score_kw)))
    return load_study(study, {"time.start": first, "time.days": days})


def check_shared_input(study: Study, device: str) -> None:
    """Read the files that every feeder shares, so that a fault in one is not put down to each feeder."""
    timeline = study.time.timeline()
    build_tariff(study.tariff, timeline, Notices())
    _notional_homes(Population(study.households, timeline, study.seed, Notices()), device, 1)


def _notional_homes(population: Population, device: str, count: int) -> tuple[Home, ...]:
    owned = {device: getattr(population.settings, device)}
    return population.homes([Equipment(f"notional {number}", **owned) for number in range(count)])


def stress_where_known_kw(
    study: Study, device: str, first: dt.date, days: int, errors: list[InputError]
) -> Floats:
    """NaN on the days that the weather or price files do not cover."""
    time = study.time
    timeline = Timeline.of_days(first, days, _STEP_MINUTES, time.timezone, time.day_starts)
    try:
        build_tariff(study.tariff, timeline, Notices())
        population = Population(study.households, timeline, study.seed, Notices())
    except InputError as error:
        errors.append(error)
        if days == 1:
            return np.array([np.nan])
        halves = (first, days // 2), (first + dt.timedelta(days // 2), days - days // 2)
        return np.concatenate([stress_where_known_kw(study, device, *half, errors) for half in halves])
    return _stress_kw(population, device)


def _stress_kw(population: Population, device: str) -> Floats:
    """[days] a mean home's power over the day's hardest hours, if every home had the device and left it alone."""
    timeline, homes = population.timeline, _notional_homes(population, device, _NOTIONAL_HOMES)
    import_kw = np.mean([home.unshifted_kw - home.pv_kw for home in homes], axis=0)
    if device == "ev":
        cars = [replace(home.stores["ev"], initial_kwh=home.stores["ev"].max_kwh) for home in homes]
        charging_kw = [charge_at_once(car, car.max_charge_kw, timeline.step_hours).charge_kw for car in cars]
        import_kw += np.mean(charging_kw, axis=0)
    power_kw, peak_steps = -import_kw if device == "pv" else import_kw, _PEAK_HOURS * 60 // _STEP_MINUTES
    return np.array([np.sort(power_kw[day])[-peak_steps:].mean() for day in timeline.days])
