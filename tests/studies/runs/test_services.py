"""Services and the control `flexibility`, through whole studies."""

from functools import cache

import pytest

import studies
from studies.simulation.accounts import Accounts
from studies.simulation.cases import four_cases, simulate
from studies.simulation.scenario import prepare, study_feeder
from tests.networks.opendss_replay import replay
from tests.studies.checks import assert_balanced

STREET = {
    "time": {"start": "2013-06-09", "days": 1, "step_minutes": 60},
    "feeder": {"source": "street-8"},
    "households": {
        "pv": {"share": 0.6},
        "battery": {"share": 0.25},
        "ev": {"share": 0.5, "mode": "v2g"},
        "trading_share": 0.9,
    },
    "market": {"dispatch": "individual", "pricing": "double-auction"},
}
BOTH = {
    "services.turn_up": {"price": 0.12, "kw": 12},
    "services.turn_down": {"starts": "18:00", "ends": "20:00", "price": 0.15},
}
feeder_of = cache(
    lambda source, volts: study_feeder(studies.load_study({"feeder": {"source": source, "no_load_v": volts}}))
)


def trading_day(source, overrides, constrained=False):
    """The accounts, the first day and the scenario of a trading case, without the runner's other work."""
    study = studies.load_study(source, overrides)
    scenario = prepare(study, feeder_of(study.feeder.source, study.feeder.no_load_v))
    case = four_cases(study.market.design(), study.control.operator())[2 + constrained]
    accounts, day = Accounts(scenario), next(simulate(scenario, case))
    accounts.add(day)
    return accounts, day, scenario


def demo_day(overrides):
    sunny = {
        "time.start": "2013-06-09",
        "time.days": 1,
        "time.step_minutes": 60,
        "control.method": "flexibility",
    }
    return trading_day(studies.example_path(), sunny | {"market.dispatch": "individual"} | overrides, True)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_home_in_an_auction_is_worse_off_for_services(seed):
    without, selling = (trading_day(STREET, {"seed": seed} | extra)[0] for extra in ({}, BOTH))
    assert (selling.total_costs <= without.total_costs + 1e-3).all()
    assert selling.total_costs.sum() < without.total_costs.sum() - 1
    assert selling.payments["services"][~selling.trades].tolist() == [0]


@pytest.mark.parametrize("dispatch", ["individual", "iterative", "central", "coordinated"])
def test_a_community_that_pools_is_never_worse_off_for_services(dispatch):
    market = {"market": {"dispatch": dispatch, "pricing": "sdr"}}
    without, selling = (trading_day(STREET, market | extra)[0] for extra in ({}, BOTH))
    assert selling.total_costs.sum() < without.total_costs.sum()


def test_results_keep_payments_apart_from_bills(tmp_path):
    limits = {"feeder.no_load_v": 245.0, "limits.max_v": 245.3, "control.method": "flexibility"}
    studies.run(STREET, BOTH | limits).save(tmp_path / "out")
    results = studies.load_results(tmp_path / "out")
    assert_balanced(results)
    assert results.study.services.turn_up.kw == 12
    assert "services" not in results["retail-constrained"].tables
    case = results["trading-constrained"]
    for name in ("services", "flexibility"):
        table, paid = case.tables[name], case.summary[f"{name}_paid"]
        assert paid > 0
        assert paid == pytest.approx(table["delivered_kw"] @ table["price"])
        assert paid == pytest.approx(case.bills[f"{name}_income"].sum())
    assert case.summary["bill_total"] == pytest.approx(sum(case.summary["bill_parts"].values()))
    received = case.summary["services_paid"] + case.summary["flexibility_paid"]
    assert case.summary["total_cost"] == pytest.approx(case.summary["community_cost"] - received)
    assert all(other.summary["indices"]["value_tapping"] <= 1 for other in results.cases.values())
    asked = case.signals[case.signals["signal"] == "turn_up_kw"]
    assert set(asked["kind"]) == {"over-voltage"}
    bidders = case.flexibility[["time", "household"]].drop_duplicates()
    assert len(bidders.merge(asked[["time", "household"]].drop_duplicates())) == len(bidders)


WINTER = {
    "time.start": "2013-01-09",
    "households.ev.share": 1,
    "tariff.import_price": "economy-7",
    "feeder.no_load_v": 232.0,
}


@pytest.mark.parametrize(
    ("overrides", "service"),
    [
        ({"market.pricing": "double-auction"}, "turn-up"),
        ({"market.dispatch": "iterative"}, "turn-up"),
        ({"market.dispatch": "central"}, "turn-up"),
        ({"market.dispatch": "coordinated"}, "turn-up"),
        (WINTER, "turn-down"),
    ],
)
def test_bought_flexibility_holds_the_demo_feeder_within_limits_in_opendss(overrides, service, public_data):
    # A tender buys by the step, so it cannot answer for the peaks within one.
    accounts, day, scenario = demo_day(overrides | {"time.check_minutes": 60})
    assert day.outcome.violating_steps[0] > 0
    assert accounts.last_defence_kwh < 0.02 * accounts.provided_kwh["flexibility"]
    assert day.provisions["flexibility"].table["service"].mode().tolist() == [service]
    schedule, no_load_v = day.schedule, scenario.study.feeder.no_load_v
    master = public_data / "ieee-european-lv/opendss/Master.dss"
    found = replay(master, accounts.names, schedule.net_kw, schedule.net_kvar, no_load_v)
    assert found.min_v.min() > 216.2 - 0.1 and found.max_v.max() < 253 + 0.1
    assert found.cable_loading(scenario.grid.feeder).max() < 1.01
    if service == "turn-up":
        assert found.max_v.max() > 253 - 0.1, "more was bought than it takes"


def test_what_the_price_cannot_buy_is_left_to_real_time_curtailment():
    no_stores = {"households.ev.share": 0, "households.battery.share": 0}
    accounts, day, scenario = demo_day(no_stores | {"control.flexibility.price": 0.04})
    assert len(day.outcome.plans) == 2
    assert accounts.payments["flexibility"].sum() == 0
    assert accounts.last_defence_kwh == pytest.approx(accounts.curtailed_kwh.sum(), rel=0.01)
    assert accounts.last_defence_kwh > 10
    assert scenario.grid.check(day.schedule).within_limits.all()


def test_a_trade_that_curtailment_breaks_is_made_good():
    auction = {"market.pricing": "double-auction", "households.pv": {"share": 0.15, "kw": 12}}
    _, day, _ = demo_day(auction | {"control.method": "lifo", "control.max_rounds": 1})
    trades, settlement = day.settlement.tables["trades"], day.settlement
    broken_kwh = trades["kwh"] - trades["delivered_kwh"]
    assert broken_kwh.sum() > 0.1
    assert settlement.parts["penalties"].sum() == pytest.approx(-settlement.parts["compensation"].sum())
    assert trades["seller_penalty"].sum() > 0
    assert settlement.coordinator_surplus == pytest.approx(0, abs=1e-9)
