import numpy as np
import pandas as pd
import pytest

import networks
import studies
from markets.catalogue import DISPATCHES, PRICINGS
from studies.config.combinations import pricing_conflict
from studies.simulation.cases import four_cases, simulate
from studies.simulation.scenario import prepare
from tests.studies.checks import assert_balanced, by_home

DEVICES = {"pv": {"share": 0.8, "kw": 6}, "battery": {"share": 0.3}, "ev": {"share": 0.3, "mode": "v2g"}}
SMALL = {
    "time": {"start": "2013-06-05", "days": 1, "step_minutes": 60},
    "feeder": {"source": "11-bus"},
    "limits": {"min_v": 218.5, "max_v": 241.5},
    "households": DEVICES,
    "indices": {"yardstick": False},
}
PAIRS = [
    (dispatch, pricing)
    for dispatch in DISPATCHES
    for pricing in PRICINGS
    if not pricing_conflict(DISPATCHES[dispatch], PRICINGS[pricing])
]
KEEP_A_SURPLUS = ("alpha-beta", "marginal")


def assert_only_inflexible_violations(results):
    """A kettle and a shower together can overload one of this feeder's 10 kW lines."""
    assert results["trading-constrained"].violations["cause"].str.contains("inflexible").all()


@pytest.fixture(scope="module")
def sunny_demo_day():
    return prepare(
        studies.load_study(studies.example_path(), {"time": SMALL["time"], "households.pv.share": 1})
    )


@pytest.mark.parametrize(("dispatch", "pricing"), PAIRS)
def test_every_valid_market_ends_within_limits_on_the_demo_feeder(dispatch, pricing, sunny_demo_day):
    study = studies.load_study(sunny_demo_day.study, {"market.dispatch": dispatch, "market.pricing": pricing})
    (day,) = simulate(sunny_demo_day, four_cases(study.market.design(), study.control.operator())[-1])
    assert day.outcome.violating_steps[0] > 0
    assert day.state.within_limits.all() and sunny_demo_day.grid.check(day.periods).max_v.max() <= 253
    assert np.isfinite(day.settlement.bills).all()
    assert pricing in KEEP_A_SURPLUS or day.settlement.coordinator_surplus == pytest.approx(0, abs=1e-6)


def test_a_violation_of_inflexible_demand_stays_with_its_cause():
    results = studies.run(SMALL, {"households": {"annual_kwh": 30_000}})
    for case in results.cases.values():
        assert not case.summary["within_limits"] and case.summary["unsolved_steps"] == 0
        assert case.violations["cause"].str.contains("inflexible").all()
    pd.testing.assert_frame_equal(results["retail"].schedules, results["retail-constrained"].schedules)


# pandapower takes most of a second to give up on each period.
@pytest.mark.parametrize(("engine", "check_minutes"), [("distflow", 10), ("pandapower", 30)])
def test_a_load_with_no_solution_is_never_within_limits(engine, check_minutes, tmp_path):
    times = pd.date_range("2013-06-05", periods=72, freq="h", tz="UTC")
    names = [customer.name for customer in networks.load_feeder("11-bus").customers]
    kw = np.where(times == "2013-06-05 18:00Z", 150.0, 0.1)
    pd.DataFrame({"time": times, "power (kW)": kw}).to_csv(tmp_path / "meter.csv", index=False)
    (tmp_path / "homes.csv").write_text("household,meter\n" + "".join(f"{name},meter\n" for name in names))
    overrides = {
        "households": {"demand": str(tmp_path / "meter.csv"), "meters": {"max_kw": 200}},
        "households.table": tmp_path / "homes.csv",
        "feeder.engine": engine,
        "time.check_minutes": check_minutes,
    }
    results = studies.run(SMALL, overrides, constrained=engine == "distflow")
    for case in results.cases.values():
        assert case.summary["unsolved_steps"] >= 1 and "no-solution" in set(case.violations["kind"])
        assert not case.summary["within_limits"] and not case.summary["converged"]
    assert "no solution" in " ".join(results.notices)


def test_the_round_limit_is_not_convergence_but_real_time_curtailment_holds():
    summary = studies.run(SMALL, {"control.max_rounds": 1})["trading-constrained"].summary
    assert summary["within_limits"] and summary["last_defence_days"] == 1 and not summary["converged"]


def test_a_feeder_with_room_is_left_alone():
    results = studies.run(
        SMALL,
        {"feeder": {"source": "kerber-rural", "no_load_v": 238}, "limits": {}, "households.ev.share": 0},
    )
    assert results["trading"].summary["within_limits"] and results["trading-constrained"].signals.empty
    pd.testing.assert_frame_equal(results["trading"].schedules, results["trading-constrained"].schedules)


def test_batteries_carry_their_charge_from_day_to_day_and_it_is_valued():
    overrides = {
        "time.days": 2,
        "tariff.import_price": "economy-7",
        "households": {"battery": {"share": 0.3, "initial_share": 0}},
    }
    results = studies.run(SMALL, overrides, constrained=False)
    battery_kw, one_way = by_home(results, "retail", "battery_kw"), np.sqrt(0.9)
    stored_kwh = np.where(battery_kw > 0, battery_kw * one_way, battery_kw / one_way).cumsum(axis=0)
    assert stored_kwh.min() > -1e-5 and stored_kwh.max() < 5 + 1e-5 and stored_kwh[23].max() > 4
    summary, worth = results["retail"].summary, results.study.tariff.stored_value * stored_kwh[-1].sum()
    assert summary["total_cost"] == pytest.approx(summary["bill_total"] - worth)


def test_the_seed_decides_the_results():
    first, again, other = (studies.run(SMALL, {"seed": seed}).summary for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    assert not np.allclose(first["bill_total"], other["bill_total"])


def test_homes_outside_the_market_keep_their_retail_bills():
    results = studies.run(SMALL, {"households.trading_share": 0.5}, constrained=False)
    outside = ~results.households["trades"].to_numpy()
    retail, trading = (results[case].bills["bill"].to_numpy() for case in ("retail", "trading"))
    assert outside.sum() == 5
    np.testing.assert_allclose(trading[outside], retail[outside])
    assert not np.allclose(trading[~outside], retail[~outside])
    assert_balanced(results)


@pytest.mark.parametrize("trading_share", [1.0, 0.2])
def test_no_case_beats_the_constrained_optimum(trading_share):
    market = {"market.dispatch": "central", "households.trading_share": trading_share}
    results = studies.run(SMALL, market | {"indices.yardstick": True, "control.method": "least-curtailment"})
    assert results["trading-constrained"].summary["gap_to_optimum"] > -0.01
    assert "optimum-beaten" not in {notice.code for notice in results.notices}


@pytest.mark.parametrize(("start", "steps"), [("2023-03-23", 334), ("2023-10-26", 338), ("2023-06-29", 336)])
def test_weeks_of_clock_changes_and_negative_agile_prices(start, steps, public_data):
    prices = str(next((public_data / "prices").glob("*.csv")))
    week = {"time": {"start": start, "days": 7}, "tariff": {"import_price": prices, "export_price": prices}}
    week["market.iterative.max_rounds"] = 5
    results = studies.run(SMALL, week)
    retail = results["retail"].prices
    assert len(retail) == steps and (retail["time"].diff().dropna() == pd.Timedelta("30min")).all()
    assert steps != 336 or retail["buy"].min() < 0
    assert_only_inflexible_violations(results)
    assert_balanced(results)


@pytest.mark.parametrize("step_minutes", [5, 7, 45])
def test_any_step_length_runs(step_minutes):
    results = studies.run(SMALL, {"time.step_minutes": step_minutes, "market.dispatch": "individual"})
    assert len(results["retail"].feeder) == -(-1440 // step_minutes)
    assert_only_inflexible_violations(results)
    assert_balanced(results)
