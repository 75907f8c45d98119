from pathlib import Path

import numpy as np
import pytest

from households.devices.ev import EvSettings
from households.home import COMMUNITY_BATTERY, EV, Home
from households.population.homes import Population
from households.profiles.travel import Travel
from households.scheduling.planner import HomePlanner
from households.scheduling.terms import Offer, Valuation
from studies.papers import hutty2021
from studies.papers.harness import Harness
from studies.papers.hutty2021.cases import PENETRATIONS, SIX, Microgrid, metrics
from studies.simulation.scenario import prepare


@pytest.fixture(scope="module")
def harness():
    return Harness(Path(hutty2021.__file__).parent, quick=False)


@pytest.fixture(scope="module")
def microgrid(harness):
    return Microgrid(harness)


def test_a_car_gives_back_0_848_of_what_it_takes():
    parked = EvSettings(mode="v2g").store(Travel(np.ones(2), np.zeros(2)), 1.0)
    home = Home("a", np.zeros(2), np.zeros(2), {"ev": parked})
    prices = np.array([0.05, 0.25])
    taken_kw, given_kw = (
        HomePlanner(home, 1.0, Valuation(0.8, 0), 1).plan(Offer(prices, prices)).store_kw[:, EV]
    )
    assert -given_kw / taken_kw == pytest.approx(0.848, abs=5e-4)


@pytest.mark.parametrize(
    ("season", "irradiance_w_m2", "daily_kwh"),
    [("winter", 26.3, 13.7), ("autumn", 97.7, 10.0), ("summer", 226.7, 10.0)],
)
def test_each_week_has_the_sun_and_demand_of_table_3(harness, microgrid, season, irradiance_w_m2, daily_kwh):
    study = harness.study("microgrid", microgrid.people(season, 2)[0])
    scenario = prepare(study)
    weather = Population(study.households, scenario.timeline, study.seed, scenario.notices).weather
    assert weather.global_horizontal_w_m2.mean() == pytest.approx(irradiance_w_m2, rel=0.05)
    assert 24 * np.mean([home.demand_kw for home in scenario.homes]) == pytest.approx(daily_kwh, rel=0.01)


def test_the_same_trips_take_more_energy_in_the_cold(harness):
    def driven_kwh(start):
        study = harness.study(
            "microgrid", {"time.start": start, "time.days": 28, "households.ev.within_range": False}
        )
        return sum(home.stores["ev"].draw_kwh.sum() for home in prepare(study).homes if home.stores)

    # Our curve gives 1.2 between the mean temperatures of these months, 4 and 17 °C.
    assert driven_kwh("2013-01-07") / driven_kwh("2013-07-08") == pytest.approx(1.2, abs=0.12)


def test_the_experiments_have_each_of_the_six_shares_once():
    assert len(set(PENETRATIONS)) == 36 and set(SIX) < set(PENETRATIONS)
    assert [sorted(shares) for shares in zip(*SIX, strict=True)] == [[0.1, 0.2, 0.4, 0.6, 0.8, 0.9]] * 2


def test_the_metrics_are_eqs_13_to_15_and_sharing_leaves_the_community_battery_out(harness):
    changes = {"feeder.source": "street-8", "time.days": 1, "community_battery.kwh": 16}
    results = harness.run(harness.study("microgrid", changes | {"households.ev.mode": "v2g"}))
    table = results["trading"].schedules
    stores_kw, net_kw = table["ev_kw"] + table["battery_kw"], table.groupby("time")["net_kw"].sum()
    consumed = table["demand_kw"].sum() + stores_kw.clip(lower=0).sum()
    generated = table["pv_kw"].sum() - stores_kw.clip(upper=0).sum()
    homes = table[table["household"] != COMMUNITY_BATTERY].groupby("time")["net_kw"]
    expected = {
        "self_sufficiency": 1 - net_kw.clip(lower=0).sum() / consumed,
        "energy_balance": 1 - net_kw.abs().sum() / (consumed + generated),
        "shared_kwh": sum(min(kw[kw > 0].sum(), -kw[kw < 0].sum()) for _, kw in homes) / 2,
        "peak_kw": net_kw.abs().max(),
    }
    assert table["battery_kw"].max() > 0.1
    assert {name: metrics(results, "trading")[name] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_a_year_is_52_weighted_weeks_and_trading_with_v2h_saves_most_in_summer(reproduce_small, monkeypatch):
    monkeypatch.setattr("studies.papers.hutty2021.cases.QUICK_HOMES", 10)
    found = reproduce_small("hutty2021", {"market.iterative.max_rounds": 6}, "microgrid")
    assert len(found.studies) == 15
    weekly = found.tables["weeks"].pivot(index="system", columns="season", values="saving")
    yearly = found.tables["years"].query("grouping == 'all'").set_index("system")["saving"]
    expected = 13 * (weekly["summer"] + 2 * weekly["autumn"] + weekly["winter"])
    assert yearly.to_dict() == pytest.approx(expected.to_dict())
    assert weekly["summer"]["P2P_V2H"] > max(weekly["summer"]["G_V2H"], weekly["winter"]["P2P_V2H"])
