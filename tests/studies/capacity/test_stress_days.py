import datetime as dt

import numpy as np
import pandas as pd
import pytest

from studies import load_study
from studies.capacity.stress_days import on_stress_days

SUNNIEST, COLDEST = dt.date(2013, 4, 11), dt.date(2013, 4, 17)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three dull, mild weeks of weather, but for one bright day and one cold one."""
    times = pd.date_range("2013-04-01", "2013-04-22", freq="h", tz="UTC")
    daylight = np.maximum(np.cos((times.hour + 0.5 - 12) * np.pi / 13), 0)
    path = tmp_path_factory.mktemp("weather") / "weather.csv"
    weather = {
        "time": times,
        "ghi": daylight * np.where(times.date == SUNNIEST, 700, 150),
        "temperature": np.where(times.date == COLDEST, -8.0, 12.0),
    }
    pd.DataFrame(weather).to_csv(path, index=False)
    return load_study({"feeder": {"source": "11-bus"}, "households": {"weather": str(path)}})


@pytest.fixture
def to_april(monkeypatch):
    """Finding out that the file lacks the other eight months would take most of the time."""
    monkeypatch.setattr("studies.capacity.stress_days._DAYS_SEARCHED", 120)


def test_each_technology_gets_its_own_worst_day_of_those_that_the_weather_covers(study, to_april):
    for device, date in (("pv", SUNNIEST), ("heat_pump", COLDEST)):
        time = on_stress_days(study, device).time
        assert (time.start, time.days) == (date, 1)


def test_a_given_number_of_days_is_placed_over_the_worst(study, to_april):
    time = on_stress_days(load_study(study, {"time.days": 4}), "pv").time
    assert time.days == 4
    assert time.start <= SUNNIEST < time.start + dt.timedelta(4)


def test_cars_are_assessed_on_a_winter_working_day():
    start = on_stress_days(load_study({"feeder": {"source": "11-bus"}}), "ev").time.start
    assert start.month in (11, 12, 1, 2)
    assert start.weekday() < 5
