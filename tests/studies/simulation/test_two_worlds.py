"""The plan and the day: a settled start, checked periods, forecasts and the source voltage."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import networks
import studies
from cosim import InputError
from households.home import BATTERY, EV, HEAT_PUMP, WATER_HEATER
from markets.catalogue import DISPATCHES, PRICINGS
from networks.catalogue import CONTROLS
from studies.config.combinations import control_conflict, pricing_conflict
from studies.runs.runner import run_scenario
from studies.simulation.case_log import CaseLog
from studies.simulation.cases import four_cases, simulate
from studies.simulation.scenario import prepare
from tests.studies.checks import assert_balanced

STREET = {"feeder": {"source": "street-6", "no_load_v": 252.0}, "indices": {"yardstick": False}}
SUNNY = {"time.start": "2013-06-05", "time.days": 1, "households.pv.share": 1.0}
COLD = {
    "time.start": "2013-01-15",
    "time.days": 1,
    "tariff.import_price": "economy-7",
    "feeder.no_load_v": 240,
}


def scenario_and_cases(keys):
    study = studies.load_study(STREET, keys)
    return prepare(study), four_cases(study.market.design(), study.control.operator())


def quick_run(keys):
    return run_scenario(*scenario_and_cases(keys), cross_check=False)


def last_day(keys, case):
    scenario, cases = scenario_and_cases(keys)
    return list(simulate(scenario, cases[case]))[-1]


@pytest.mark.parametrize(
    ("device", "kind", "keys"),
    [
        ("ev", EV, COLD | {"market.dispatch": "individual"}),
        ("ev", EV, SUNNY | {"households.ev.mode": "v2h"}),
        ("battery", BATTERY, SUNNY | {"households.pv.share": 0.5}),
        ("battery", BATTERY, SUNNY | {"market.dispatch": "two-stage"}),
        ("battery", BATTERY, COLD | {"market.dispatch": "coordinated"}),
        ("water_heater", WATER_HEATER, COLD | {"market.dispatch": "rules"}),
        ("heat_pump", HEAT_PUMP, COLD),
    ],
)
def test_a_day_alone_is_like_the_same_day_after_a_week(device, kind, keys):
    keys = keys | {f"households.{device}.share": 1.0, "feeder.source": "street-12"}
    week_before = (pd.Timestamp(keys["time.start"]) - pd.Timedelta(days=6)).date()
    days = last_day(keys, 2), last_day(keys | {"time.start": week_before, "time.days": 7}, 2)
    alone, after = (
        np.maximum(day.outcome.delivery.operation.store_kw + day.outcome.delivery.street.base_kw, 0)[
            :, kind
        ].sum(axis=1)
        for day in days
    )
    assert after.sum() > 5
    assert (alone.sum(), alone.max()) == pytest.approx((after.sum(), after.max()), rel=0.2)


def test_a_starting_charge_that_the_user_sets_is_obeyed():
    keys = SUNNY | {"households.battery": {"share": 1.0, "initial_share": 0.9}, "households.ev.share": 1.0}
    start_kwh = last_day(keys, 2).outcome.delivery.stored_kwh[0]
    assert start_kwh[BATTERY] == pytest.approx(0.9 * 5)
    assert not np.allclose(start_kwh[EV], 0.8 * 60)


def test_a_step_fails_on_its_worst_period_and_loading_on_its_mean():
    results = quick_run(SUNNY | {"feeder.no_load_v": 252.6})
    case, feeder = results["retail"], networks.load_feeder("street-6", no_load_v=252.6)
    fine, mean = (
        networks.solve_power_flow(feeder, table).feeder for table in (case.delivery, case.schedules)
    )
    worst_v = fine["max_v"].to_numpy().reshape(-1, 3).max(axis=1)
    np.testing.assert_allclose(case.feeder["max_v"], worst_v, atol=1e-5)
    np.testing.assert_allclose(case.feeder["cable_loading"], mean["cable_loading"], atol=1e-7)
    assert (worst_v > mean["max_v"] + 0.02).any()
    assert set(case.violations["time"]) == set(case.feeder["time"][worst_v > 253]) != set()
    assert not case.violations.duplicated(["time", "kind", "element", "phase"]).any()
    by_step = case.delivery["net_kw"].to_numpy().reshape(48, 3, -1).mean(axis=1)
    np.testing.assert_allclose(by_step.ravel(), case.schedules["net_kw"], atol=1e-9)


COMBINATIONS = [
    (dispatch, pricing, control)
    for dispatch, planner in DISPATCHES.items()
    for pricing, biller in PRICINGS.items()
    for control, operator in CONTROLS.items()
    if not (pricing_conflict(planner, biller) or control_conflict(planner, operator))
]


@settings(max_examples=15)
@given(
    st.sampled_from(COMBINATIONS),
    st.sampled_from(["yesterday", "week-mean"]),
    st.booleans(),
    st.sampled_from(["dumb", "v1g", "v2h", "v2g"]),
    st.integers(0, 999),
)
def test_energy_and_money_balance_under_any_forecast(rules, forecast, real_time, mode, seed):
    keys = dict(zip(("market.dispatch", "market.pricing", "control.method"), rules, strict=True))
    keys |= {f"households.{device}.share": 0.5 for device in ("battery", "ev", "heat_pump", "water_heater")}
    keys |= {
        "forecast.method": forecast,
        "control.real_time": real_time,
        "households.ev.mode": mode,
        "seed": seed,
    }
    keys |= SUNNY | {"time.start": "2013-04-20", "time.step_minutes": 60, "time.check_minutes": 20}
    scenario, cases = scenario_and_cases(keys)
    keeps_some = rules[1] in ("alpha-beta", "marginal")
    assert_balanced(run_scenario(scenario, cases, cross_check=False), surplus=None if keeps_some else 0)
    delivery = next(simulate(scenario, cases[-1])).outcome.delivery
    street, stored_kwh = delivery.street, delivery.stored_kwh
    assert (stored_kwh <= street.max_kwh + 1e-4).all() and (stored_kwh[3::3] >= street.min_kwh - 1e-4).all()
    # Losses only ever take energy away.
    taken_kwh = delivery.operation.store_kw.sum(axis=0) - street.draw_kwh.sum(axis=0)
    taken_kwh[EV] += delivery.operation.top_up_kwh.sum(axis=0)
    assert (stored_kwh[-1] - stored_kwh[0] <= taken_kwh + 1e-6).all()
    assert (stored_kwh[-1] - stored_kwh[0])[HEAT_PUMP] == pytest.approx(taken_kwh[HEAT_PUMP], abs=1e-6)


@settings(max_examples=10)
@given(st.sampled_from(COMBINATIONS), st.sampled_from(["yesterday", "week-mean"]), st.integers(0, 1))
def test_no_plan_uses_anything_from_the_day_that_it_plans(rules, forecast, number):
    keys = dict(zip(("market.dispatch", "market.pricing", "control.method"), rules, strict=True))
    keys |= SUNNY | {"households.battery.share": 0.5, "households.heat_pump.share": 0.5, "time.days": 2}
    scenario, cases = scenario_and_cases(keys | {"forecast.method": forecast, "time.step_minutes": 60})
    factor = np.ones(len(scenario.timeline))
    factor[scenario.timeline.days[number]] = 0.5

    def changed(home):
        stores = {kind: replace(store, base_kw=store.base_kw * factor) for kind, store in home.stores.items()}
        tables = {
            name: getattr(home, name)
            for name in ("demand_kw", "pv_kw", "demand_by_period_kw", "pv_by_period_kw")
        }
        return replace(
            home, stores=stores, **{n: (kw.T * factor).T for n, kw in tables.items() if kw is not None}
        )

    other = scenario.with_homes(
        scenario.equipment, tuple(map(changed, scenario.homes)), scenario.history.homes
    )
    one, another = (list(simulate(each, cases[-1]))[number] for each in (scenario, other))
    np.testing.assert_array_equal(
        one.outcome.plans[-1].schedule.net_kw, another.outcome.plans[-1].schedule.net_kw
    )
    np.testing.assert_array_equal(one.outcome.signals[-1].min_kw, another.outcome.signals[-1].min_kw)
    assert np.abs(one.schedule.net_kw - another.schedule.net_kw).max() > 0.1


def test_yesterday_is_the_same_time_by_the_clock_when_the_clocks_change():
    keys = SUNNY | {"time.start": "2013-10-26", "time.days": 2, "forecast.method": "yesterday"}
    scenario, cases = scenario_and_cases(keys)
    first, second = simulate(scenario, cases[0])
    assert (len(first.schedule), len(second.schedule)) == (50, 48)
    happened_kw, expected_kw = first.outcome.delivery.street.demand_kw, second.market.street.demand_kw
    np.testing.assert_array_equal(expected_kw[:39], happened_kw[:39])
    np.testing.assert_array_equal(expected_kw[-7:], happened_kw[-7:])


def test_a_battery_covers_its_own_homes_error_as_far_as_it_can():
    battery = {"share": 0.5, "kwh": 500, "kw": 20, "initial_share": 0.5}
    day = last_day(SUNNY | {"households.battery": battery, "forecast.method": "yesterday"}, 0)
    error_kw = np.abs(day.schedule.net_kw - day.outcome.plans[-1].schedule.net_kw)
    has_one = day.outcome.delivery.street.max_kwh[BATTERY] > 0
    assert error_kw[:, has_one].max() < 1e-5 < 0.5 < error_kw[:, ~has_one].max()


def test_without_real_time_control_what_breaks_is_reported_and_a_margin_trades_it_for_spill():
    keys = SUNNY | {"forecast.method": "yesterday", "feeder.no_load_v": 252.7, "time.days": 3}
    watched, ahead, careful = (
        quick_run(keys | more)["retail-constrained"].summary
        for more in (
            {},
            {"control.real_time": False},
            {"control.real_time": False, "control.voltage_margin_v": 0.2},
        )
    )
    assert watched["within_limits"] and watched["last_defence_kwh"] > 0 == ahead["last_defence_kwh"]
    assert ahead["violation_steps"] > careful["violation_steps"]
    assert ahead["curtailed_kwh"] < careful["curtailed_kwh"]


def test_a_range_of_source_voltage_is_judged_and_held_at_both_ends():
    keys = SUNNY | {
        "households.ev": {"share": 1.0, "mode": "dumb", "plug_in": "always", "weekly_miles": 300, "kw": 20.0},
        "limits.min_v": 237.5,
    }
    low, high, both = (
        quick_run(keys | {"feeder.no_load_v": volts}) for volts in (239.0, 252.6, [239.0, 252.6])
    )
    assert both.no_load_v == (239.0, 252.6)
    assert set(low["retail"].violations["kind"]) == {"under-voltage"}
    assert set(both["retail"].violations["time"]) == {
        *low["retail"].violations["time"],
        *high["retail"].violations["time"],
    }
    assert both["retail-constrained"].summary["within_limits"]
    for volts in both.no_load_v:
        feeder = networks.load_feeder("street-6", no_load_v=volts)
        flow = networks.solve_power_flow(feeder, both["retail-constrained"].delivery).feeder
        assert flow["min_v"].min() >= 237.5 and flow["max_v"].max() <= 253


@pytest.mark.parametrize("curves", [False, True])
def test_the_range_over_which_a_pass_holds_is_exact(curves):
    keys = SUNNY | {"inverters.volt_var": curves}
    lowest_v, highest_v = quick_run(keys)["retail"].summary["holds_for_no_load_v"]
    for volts, passes in (
        (lowest_v - 0.05, False),
        (lowest_v, True),
        (highest_v, True),
        (highest_v + 0.05, False),
    ):
        assert last_day(keys | {"feeder.no_load_v": volts}, 0).state.within_limits.all() == passes


def test_a_measured_source_voltage_is_met_period_by_period(tmp_path):
    times = pd.date_range("2013-06-04", "2013-06-07", freq="10min", tz="UTC")
    volts = np.where((times.day == 5) & (times.hour == 12), 252.8, 245.0)
    pd.DataFrame({"time": times, "voltage (V)": volts}).to_csv(tmp_path / "volts.csv", index=False)
    results = quick_run(SUNNY | {"feeder.no_load_v": tmp_path / "volts.csv"})
    assert results.no_load_v == (245.0, 252.8)
    assert set(results["retail"].violations["time"].dt.tz_convert("UTC").dt.hour) == {12}
    held = results["retail-constrained"]
    spills = held.schedules["time"][held.schedules["pv_curtailed_kw"] > 1e-6]
    assert held.summary["within_limits"] and set(spills.dt.tz_convert("UTC").dt.hour) == {12}


@pytest.mark.parametrize("volts", [[250, 240], [240, 245, 250], 0, "245 V", [1.0, 250]])
def test_a_bad_source_voltage_is_refused_by_its_key(volts):
    with pytest.raises(InputError, match=r"feeder\.no_load_v"):
        studies.load_study(STREET, {"feeder.no_load_v": volts})


def test_an_unset_source_voltage_is_a_caution_that_names_it():
    results = quick_run(SUNNY | {"feeder": {"source": "ieee-european-lv"}, "households.pv.share": 0.1})
    (notice,) = (notice for notice in results.notices if notice.code == "source-voltage-unset")
    assert notice.severity == "caution" and notice.values["no_load_v"] == pytest.approx(
        results.no_load_v[0], abs=1e-3
    )


def test_the_balanced_model_steers_control_but_three_phases_give_the_verdict():
    keys = SUNNY | {
        "feeder.source": "ieee-european-lv",
        "feeder.no_load_v": 250.0,
        "households.pv.share": 0.5,
    }
    results = quick_run(keys | {"feeder.model": "balanced"})
    held = results["retail-constrained"].summary
    assert held["balanced_model"]["violation_steps"] == 0 < held["violation_steps"] and held["max_v"] > 254
    assert "balanced-model-differs" in {notice.code for notice in results.notices}


def one_market_day(path, **columns):
    times = pd.date_range("2013-06-05 04:30", periods=48, freq="30min", tz="UTC")
    pd.DataFrame({"time": times, **columns}).to_csv(path, index=False)
    return path


def test_prices_need_not_cover_the_week_before(tmp_path):
    prices = one_market_day(tmp_path / "prices.csv", **{"price (p/kWh)": np.linspace(30, 10, 48)})
    scenario, _ = scenario_and_cases(SUNNY | {"tariff.import_price": prices, "households.ev.share": 1.0})
    np.testing.assert_allclose(scenario.history.tariff.import_price, np.tile(np.linspace(0.3, 0.1, 48), 7))


def test_meters_need_cover_the_week_before_only_for_a_forecast(tmp_path):
    meters = one_market_day(
        tmp_path / "meters.csv", **{f"h{n} (kW)": np.linspace(0.2, n + 1, 48) for n in range(6)}
    )
    keys = SUNNY | {"households.demand": meters, "households.ev.share": 1.0}
    (notice,) = (notice for notice in quick_run(keys).notices if notice.code == "start-not-settled")
    assert notice.severity == "caution" and "meters.csv" in notice
    with pytest.raises(InputError, match="one whole day"):
        scenario_and_cases(keys | {"forecast.method": "yesterday"})


def test_what_a_measured_source_leaves_out_is_a_caution(tmp_path):
    volts = one_market_day(tmp_path / "volts.csv", **{"voltage (V)": np.linspace(244, 246, 48)})
    keys = {"feeder.tap_position": -1, "limits.unbalance": 0.013, "forecast.method": "yesterday"}
    scenario, _ = scenario_and_cases(SUNNY | keys | {"feeder.no_load_v": volts})
    assert {notice.code for notice in scenario.notices if notice.severity == "caution"} == {
        "tap-with-measured-voltage",
        "supply-unbalance-left-out",
        "study-days-reused",
    }


def test_another_engine_gives_each_end_of_a_range_its_own_inverter_response():
    keys = SUNNY | {"feeder.no_load_v": [225.0, 252.6], "inverters.volt_var": True, "time.step_minutes": 60}
    scenario, cases = scenario_and_cases(keys | {"feeder.engine": "opendss", "time.check_minutes": 30})
    day = next(simulate(scenario, cases[0]))
    feeder = CaseLog(scenario, is_constrained=True).add(0, day)["feeder"]
    np.testing.assert_allclose(feeder["min_v"], day.state.min_v, atol=0.01)
    np.testing.assert_allclose(feeder["cable_loading"], day.state.cable_loading, atol=1e-3)
