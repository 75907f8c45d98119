import numpy as np
import pytest

import studies
from cosim.errors import InputError
from households.charging import charge_at_once
from households.devices.ev import EvSettings
from households.population.drivers import driver_travel
from studies.simulation.scenario import prepare

WEEK = studies.load_study({"feeder": {"source": "street-4"}}).time.timeline()


def drive_kwh(car, home, timeline=WEEK):
    return driver_travel(car, home, 1, timeline, np.full(len(timeline), 10.5), WEEK).drive_kwh


def test_the_filter_lowers_the_mileage_as_in_huttys_table_2():
    car = EvSettings(kwh=30, weekly_miles=94.7, plug_in="always", unused_share=0.18)
    every, kept = (
        3.75 * np.array([drive_kwh(each, str(home)).sum() for home in range(400)])
        for each in (car, car.changed({"within_range": True}))
    )
    assert kept.mean() / every.mean() == pytest.approx(84.0 / 94.7, abs=0.06)
    assert ((kept == 0) == (every == 0)).mean() > 0.99


@pytest.mark.parametrize("within_range", [False, True])
def test_only_unfiltered_drivers_need_rapid_charging(within_range):
    # June is warmer than the 10.5 °C at which trips are judged, so none takes more energy than it did then.
    car = {
        "share": 1,
        "kwh": 10,
        "weekly_miles": 200,
        "mode": "dumb",
        "plug_in": "always",
        "within_range": within_range,
    }
    study = {"feeder": {"source": "street-12"}, "households": {"ev": car}, "indices": {"yardstick": False}}
    homes = prepare(studies.load_study(study)).homes
    courses = [charge_at_once(home.stores["ev"], np.inf, 0.5) for home in homes]
    assert any(course.top_up_kwh.any() for course in courses) != within_range


def test_the_days_before_a_study_have_its_driver():
    car = EvSettings(kwh=12, plug_in="always", within_range=True)
    longer = studies.load_study({"feeder": {"source": "street-4"}, "time": {"days": 28}}).time.timeline()
    for home in "abcdefgh":
        assert drive_kwh(car, home, longer)[: len(WEEK)] == pytest.approx(drive_kwh(car, home))


def test_a_car_too_small_for_any_driver_is_refused():
    with pytest.raises(InputError, match="set it to false"):
        drive_kwh(EvSettings(kwh=1, weekly_miles=2000, within_range=True), "a")
