"""Control `prices` with real markets: on a grid of resistances, and on public feeders."""

from dataclasses import replace

import numpy as np
import pytest

from cosim.loop import run_day
from households.devices.ev import EvSettings
from households.profiles.travel import Travel
from markets.dispatch.central import Central
from markets.dispatch.coordinated import Coordinated
from markets.dispatch.individual import Individual
from markets.market import Market, MarketDesign
from markets.pricing.marginal import Marginal
from markets.tariff import Tariff
from networks.catalogue import CONTROLS
from networks.control.prices import Prices
from studies import run
from studies.config.study_file import load_study
from studies.simulation.accounts import Accounts
from studies.simulation.cases import Case, simulate
from studies.simulation.scenario import prepare
from tests.households.scheduling.random_homes import VALUATION
from tests.markets.dispatch.days import battery, plain_home
from tests.networks.control.resistive import ResistiveGrid
from tests.networks.opendss_replay import replay

CHAIN = ResistiveGrid([None, 0, 1], 0.2)
optimisers = pytest.mark.parametrize("dispatch", [Central(), Coordinated()], ids=lambda each: each.name)


def one_day(homes, dispatch, buy=0.15, grid=CHAIN):
    ones = np.ones(len(homes[0].demand_kw))
    market = Market(
        homes, Tariff(buy * ones, 0.05 * ones, VALUATION), MarketDesign(dispatch, Marginal()), 1.0, 1
    )
    outcome = run_day(market, grid, Prices(), 12)
    return outcome, market.settle(outcome.plans[-1], outcome.delivery.schedule)


def car_home(name, steps, kwh):
    car = EvSettings(kwh=200, kw=11).store(Travel(at_home=np.ones(steps), drive_kwh=np.zeros(steps)), 1.0)
    car = replace(car, initial_kwh=car.initial_kwh - kwh * car.charge_efficiency)
    return plain_home(np.zeros(steps), name, ev=car)


@optimisers
def test_network_prices_match_a_finite_difference_and_are_zero_with_room(dispatch):
    def settled(extra_kw):
        net_kw = np.array([[-2.0, -2, -6], [-1, -1, -1]]) + extra_kw
        return one_day([plain_home(kw, str(home)) for home, kw in enumerate(net_kw.T)], dispatch)

    outcome, settlement = settled(0)
    price = outcome.plans[-1].network_price
    assert (price[0] < -0.01).all() and not price[1].any()
    for home in range(3):
        extra_kw = np.zeros((2, 3))
        extra_kw[0, home] = 0.3
        per_kwh = (settled(extra_kw)[1].retailer_bill - settlement.retailer_bill) / 0.3
        assert per_kwh == pytest.approx(settlement.buy[0] + price[0, home], abs=0.001)


@optimisers
def test_cars_that_would_collapse_the_feeder_move_to_where_there_is_room(dispatch):
    weak = ResistiveGrid([None, 0, 1], 0.4)
    homes = [car_home(str(home), 8, 11) for home in range(3)]
    outcome, _ = one_day(homes, dispatch, buy=np.linspace(0.1, 0.2, 8), grid=weak)
    assert not weak.check(outcome.plans[0].schedule).solved[0]
    assert outcome.violating_steps[-1] == 0
    assert outcome.delivery.operation.top_up_kwh.sum() == pytest.approx(0, abs=1e-6)
    assert 216.2 < weak.check(outcome.delivery.schedule).min_v[0] < 216.7


def test_other_dispatches_feel_a_charge_and_real_time_curtailment_does_the_rest():
    # The far car needs every step flat out, so room is worth more than the battery can earn by using it.
    trader = plain_home([0, 1], "trader", battery=battery(2, kwh=2, round_trip=0.64))
    homes = [trader, plain_home([0, 0], "empty"), car_home("far", 2, 22)]
    outcome, _ = one_day(homes, Individual(), buy=np.array([0.1, 0.2]))
    assert outcome.plans[0].schedule.net_kw[0, 0] > 1
    assert outcome.plans[-1].schedule.net_kw[0, 0] == pytest.approx(0)
    assert len(outcome.plans) < 6
    assert CHAIN.check(outcome.delivery.schedule).within_limits.all()


def test_demand_that_alone_breaks_a_limit_ends_the_rounds_and_stays_a_violation():
    outcome, _ = one_day([plain_home([6, 1], str(home)) for home in range(3)], Central())
    assert len(outcome.plans) <= 2
    assert CHAIN.check(outcome.delivery.schedule).within_limits.tolist() == [False, True]


def test_a_limit_that_is_broken_at_no_load_is_capped_and_not_priced():
    homes = [plain_home([-3, 0], str(home), battery=battery(2, kwh=2, round_trip=0.64)) for home in range(3)]
    outcome, _ = one_day(homes, Central(), grid=ResistiveGrid([None, 0, 1], 0.2, source_v=254.0))
    assert not outcome.plans[-1].network_price.any()
    assert outcome.signals[-1].min_kw[0] == pytest.approx(0)


SUMMER = {"time.start": "2013-06-05", "feeder.no_load_v": 250.0}
WINTER = {
    "time.start": "2013-01-15",
    "time.initial_state": "as-given",
    "households.ev.plug_in": "always",
    "feeder.no_load_v": 221.0,
    "tariff.import_price": "economy-7",
    "households.heat_pump.share": 0.3,
}


def enwl_study(public_data, feeder, season):
    devices = {"pv": {"share": 0.8}, "battery": {"share": 0.2}, "ev": {"share": 0.5, "mode": "v1g"}}
    tables = {
        "feeder": {"source": str(public_data / "enwl" / feeder / "Master.dss")},
        "time": {"days": 1},
        "households": devices,
        "market": {"dispatch": "coordinated", "pricing": "marginal"},
        "control": {"method": "prices"},
    }
    return load_study(tables, season)


@pytest.mark.parametrize(
    ("feeder", "season"), [("network_1/Feeder_2", SUMMER), ("network_4/Feeder_1", WINTER)]
)
def test_coordinated_reaches_the_optimum_and_holds_in_opendss(public_data, feeder, season):
    study = enwl_study(public_data, feeder, season)
    results = run(study)
    assert not results["trading"].summary["within_limits"]
    for limits in ("", "-constrained"):
        trading, retail = (results[name + limits].summary for name in ("trading", "retail"))
        assert abs(trading["gap_to_optimum"]) <= 0.02 * retail["gap_to_optimum"]

    case = results["trading-constrained"]
    assert case.summary["converged"]
    # In winter the cars find room in the cheap hours for nothing, so no price is more than a tie-break.
    assert (case.network_prices.price.abs() < 1e-3).all() == (season is WINTER)
    assert case.summary["coordinator_surplus"] == pytest.approx(case.bills.congestion.sum())
    names = list(results.households.household)
    net_kw, net_kvar = (
        case.schedules[name].to_numpy().reshape(-1, len(names)) for name in ("net_kw", "net_kvar")
    )
    replayed = replay(study.feeder.source, names, net_kw, net_kvar, study.feeder.no_load_v)
    assert replayed.min_v.min() >= 216.2 - 0.1 and replayed.max_v.max() <= 253 + 0.1
    assert replayed.cable_loading(prepare(study).grid.feeder).max() <= 1.01
    assert replayed.transformer_loading.max() <= 1.01


@pytest.mark.parametrize("season", [SUMMER, WINTER], ids=["summer", "winter"])
def test_no_control_beats_the_constrained_optimum(public_data, season):
    scenario = prepare(enwl_study(public_data, "network_4/Feeder_1", season))
    costs = {}
    for name, control in CONTROLS.items():
        accounts = Accounts(scenario)
        accounts.add(next(simulate(scenario, Case(name, MarketDesign(Central(), Marginal()), control()))))
        costs[name] = accounts.community_cost
    assert costs["prices"] <= min(costs.values()) + 0.005
    assert costs["prices"] < costs["pro-rata"] - 0.005


def test_real_time_curtailment_takes_over_once_the_constraints_are_too_many(monkeypatch):
    homes, weak = [car_home(str(home), 8, 11) for home in range(3)], ResistiveGrid([None, 0, 1], 0.4)
    assert len(one_day(homes, Central(), buy=np.linspace(0.1, 0.2, 8), grid=weak)[0].plans) > 2
    monkeypatch.setattr("networks.control.prices._MOST_COEFFICIENTS", 1)
    outcome, _ = one_day(homes, Central(), buy=np.linspace(0.1, 0.2, 8), grid=weak)
    assert len(outcome.plans) == 2
    assert [notice.code for notice in outcome.signals[-1].notices] == ["too-many-constraints"]
    assert weak.check(outcome.delivery.schedule).within_limits.all()
