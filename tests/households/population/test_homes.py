import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from cosim.notices import Notices
from households.devices.battery import BatterySettings
from tests.households.population.streets import codes, street, write_series

EVERYTHING = {device: {"share": 1} for device in ("ev", "heat_pump", "water_heater")}
PV = {"pv": {"share": 1, "array_ratio": 1.6}}


@pytest.fixture
def files(tmp_path):
    def written(minutes, start="2013-05-20", days=30):
        hours = np.arange(days * 1440 // minutes) * minutes / 60
        random = np.random.default_rng(1).random((4, len(hours)))
        sun = np.maximum(np.cos(np.pi * (hours % 24 - 12) / 14), 0) * (0.3 + 0.7 * random[0])
        meters = {f"m{number} (kW)": 0.05 + 2 * random[number] ** 3 for number in (1, 2, 3)}
        weather = {"ghi (W/m2)": 850 * sun, "temperature (C)": 15}
        return {
            "demand": write_series(tmp_path / "demand.csv", start, minutes, meters),
            "weather": write_series(tmp_path / "weather.csv", start, minutes, weather),
            "measured": write_series(tmp_path / "pv.csv", start, minutes, {"generation (kW)": 3 * sun}),
        }

    return written


def test_only_a_starting_charge_that_the_user_sets_is_marked_as_given():
    stores = [BatterySettings(**keys).store(1) for keys in ({}, {"initial_share": 0}, {"initial_share": 0.5})]
    assert [(each.initial_kwh, each.is_initial_given) for each in stores] == [
        (0, False),
        (0, True),
        (2.5, True),
    ]


def test_the_days_before_are_those_of_the_same_people():
    population, equipment = street(**EVERYTHING, **PV)
    longer, _ = street(days=9, start=dt.date(2013, 5, 29), **EVERYTHING, **PV)
    for early, whole in zip(population.before(7).homes(equipment), longer.homes(equipment), strict=True):
        whole = whole.during(slice(7 * 48))
        assert early.demand_by_period_kw == pytest.approx(whole.demand_by_period_kw, abs=1e-6)
        assert early.pv_by_period_kw == pytest.approx(whole.pv_by_period_kw, abs=1e-6)
        for kind, store in early.stores.items():
            assert store.draw_kwh == pytest.approx(whole.stores[kind].draw_kwh, abs=1e-6)
            assert store.max_charge_kw == pytest.approx(whole.stores[kind].max_charge_kw, abs=1e-6)
    assert codes(population) == {"synthetic-weather"}


@pytest.mark.parametrize(("start", "days", "is_reused"), [("2013-05-20", 30, False), ("2013-06-05", 2, True)])
def test_the_days_before_repeat_the_studys_only_with_a_caution(files, start, days, is_reused):
    paths = files(30, start, days)
    population, equipment = street(3, demand=paths["demand"], weather=paths["weather"], **PV)
    own, early = population.homes(equipment)[0], population.before(2).homes(equipment)[0]
    assert np.isin(early.demand_kw, own.demand_kw).any() == is_reused
    assert ("study-days-reused" in codes(population)) == is_reused


def test_another_seed_has_other_people_under_the_same_weather():
    population, equipment = street()
    other = population.with_seed(2, Notices())
    assert other.weather is population.weather and other.before(7).weather is population.before(7).weather
    assert not np.allclose(other.homes(equipment)[0].demand_kw, population.homes(equipment)[0].demand_kw)


@pytest.mark.parametrize("source", ["synthetic", "weather", "measured"])
@pytest.mark.parametrize("minutes", [5, 15, 30])
def test_periods_keep_each_steps_energy_within_bounds(files, source, minutes):
    paths, keys = files(minutes, "2013-06-04", 4), dict(PV)
    if source != "synthetic":
        keys |= {"demand": paths["demand"]}
        keys |= (
            {"weather": paths["weather"]}
            if source == "weather"
            else {"pv": PV["pv"] | {source: paths[source]}}
        )
    population, equipment = street(periods=6, **keys)
    equipment[0] = replace(equipment[0], export_limit_kw=1.0)
    steady = street(periods=1, **keys)[0].homes(equipment)
    for home, coarse in zip(population.homes(equipment), steady, strict=True):
        assert coarse.demand_by_period_kw is None and coarse.pv_by_period_kw is None
        for name in ("demand", "pv"):
            kw, by_period_kw = getattr(home, f"{name}_kw"), getattr(home, f"{name}_by_period_kw")
            assert kw.tolist() == getattr(coarse, f"{name}_kw").tolist()
            assert by_period_kw.mean(axis=1) == pytest.approx(kw, abs=1e-12)
            assert by_period_kw.min() >= 0 and by_period_kw.std(axis=1).max() > 0.02
        assert home.pv_by_period_kw.max() <= home.inverter_kw
    assert (steady[0].pv_kw - steady[0].demand_kw).max() == pytest.approx(1.0)
    assert ("variation-added" in codes(population)) == (source != "synthetic" and minutes > 5)


def test_a_finer_meter_is_used_as_it_stands(tmp_path):
    path = write_series(tmp_path / "m.csv", "2013-06-04", 10, {"m (kW)": np.tile([0.2, 3.0, 0.4], 4 * 48)})
    population, equipment = street(1, demand=path)
    assert population.homes(equipment)[0].demand_by_period_kw[7] == pytest.approx([0.2, 3.0, 0.4])


@pytest.mark.parametrize("premises", [None, "shop", "school", "office"])
def test_a_customer_uses_its_stated_energy_in_a_year(premises):
    population, equipment = street(periods=1, days=365, start=dt.date(2013, 1, 1))
    stated = [replace(each, annual_kwh=5000, premises=premises, is_home=not premises) for each in equipment]
    used_kwh = [home.demand_kw.sum() / 2 for home in population.homes(stated)]
    assert used_kwh == pytest.approx([5000] * 6, rel=0.05)
