"""Homes at the end of one resistive cable from a 240 V source, where P = V (V - 240) / R at the far end."""

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from studies import connect
from tests.studies.capacity.two_bus import flat_study, power_at_kw, two_bus


@pytest.fixture
def ask(tmp_path, no_stress_search):
    def answer(net, overrides=None, table=None, demand_kw=0.5, **devices):
        study = flat_study(tmp_path, demand_kw)
        if table:
            pd.DataFrame(table).to_csv(tmp_path / "homes.csv", index=False)
            study["households"]["table"] = str(tmp_path / "homes.csv")
        options = {"household": "home 0", "samples": 1, "workers": 1}
        return connect(study, overrides, feeder=net, **options | devices)

    return answer


def test_export_is_limited_where_the_voltage_reaches_253(ask):
    results = ask(two_bus("a", ohm=0.5), pv_kw=10)
    assert (results.verdict, results.binding, results.import_limit_kw) == (
        "accept-with-limit",
        "over-voltage",
        None,
    )
    assert results.export_limit_kw == 6.57  # 253 x 13 / 0.5 = 6,578 W
    assert results.loop_impedance_ohm == pytest.approx(0.5, abs=1e-4)
    assert results.voltages.max_v_with[0] == pytest.approx(120 + np.sqrt(120**2 + 0.5 * 9500), abs=1e-3)
    options = results.options.set_index("supply")
    assert options.verdict["abc"] == "accept" and options.is_better.tolist() == [False, False, False, True]


@pytest.mark.parametrize(("pv_kw", "verdict"), [(7.07, "accept"), (7.09, "accept-with-limit")])
def test_the_homes_own_demand_takes_some_of_its_output(ask, pv_kw, verdict):
    assert ask(two_bus("a", ohm=0.5), pv_kw=pv_kw).verdict == verdict


def test_a_battery_exports_with_the_pv_and_imports_with_the_rest_at_each_end_of_the_source_range(ask):
    devices = {"pv_kw": 4, "battery_kw": 3, "ev_kw": 3.6, "heat_pump_kw": 2}
    results = ask(two_bus("a", ohm=0.5), {"feeder.no_load_v": [236, 242]}, **devices)
    assert results.export_limit_kw == 5.56  # 253 x 11 / 0.5 = 5,566 W
    assert results.import_limit_kw == 8.56  # 216.2 x 19.8 / 0.5 = 8,562 W


def test_the_cable_and_the_fuse_bind_too(ask):
    cable = ask(two_bus("a", rating_a=30), ev_kw=7.2)
    assert (cable.import_limit_kw, cable.binding) in {(7.01, "cable"), (7.02, "cable"), (7.01, "neutral")}
    fuse = ask(
        two_bus("a", ohm=0.05), table={"household": ["home 0"], "fuse_a": [60]}, ev_kw=7.2, heat_pump_kw=6.2
    )
    assert (fuse.import_limit_kw, fuse.binding) == (13.8, "fuse")


def test_no_limit_is_offered_that_would_stop_the_heat_pump(ask):
    results = ask(two_bus("a", ohm=1.5), heat_pump_kw=4)
    assert (results.verdict, results.import_limit_kw) == ("reinforce", 3.43)  # 216.2 x 23.8 / 1.5


def test_what_the_home_has_counts_at_its_rating_and_towards_g98(ask):
    net, table = two_bus("a", ohm=0.5), {"household": ["home 0"], "pv_kw": [5.0]}
    alone, added = ask(net, battery_kw=3), ask(net, table=table, battery_kw=3)
    assert (alone.verdict, alone.application.is_within_g98) == ("accept", True)
    assert (added.export_limit_kw, added.application.is_within_g98) == (6.57, False)
    assert ask(net, ev_kw=7).application.is_within_g98 is None


def test_a_neighbour_keeps_its_output_even_with_a_volt_watt_curve(ask):
    curve = {"inverters.volt_watt": [[245, 1.0], [250, 0.0]]}
    results = ask(two_bus("aa", ohm=0.5), curve, {"household": ["home 1"], "pv_kw": [3.0]}, pv_kw=10)
    assert results.export_limit_kw == pytest.approx(power_at_kw(253, 0.5) - 2.5, abs=0.01)
    assert results.options.set_index("supply").export_limit_kw["b"] == 6.57


@pytest.mark.parametrize(("device", "is_worse"), [("pv_kw", True), ("ev_kw", False)])
def test_a_feeder_that_fails_already_is_never_accepted_and_says_whose_doing_it_is(ask, device, is_worse):
    results = ask(two_bus("aa", ohm=2), None, {"household": ["home 1"], "pv_kw": [3.0]}, **{device: 1})
    assert (results.verdict, results.binding) == ("reinforce", "over-voltage")
    assert (results.makes_it_worse, results.already_failing_share) == (is_worse, 1)
    assert ("would not make it worse" in results.answer[1]) != is_worse


def test_import_is_limited_by_the_voltage_that_it_raises_on_another_phase(ask):
    results = ask(two_bus("abc", ohm=0.1, zero_ohm=1.0), {"feeder.no_load_v": 250}, demand_kw=0.01, ev_kw=7.2)
    # The neutral's 0.3 ohm lifts phase b by I x 0.3 at 60 degrees, and phase a's loop is 0.4 ohm.
    amps = (np.sqrt(253**2 - 0.75 * 250**2) - 125) / 0.3
    assert results.binding == "over-voltage" and results.decision.binding.element != "home 0"
    assert results.import_limit_kw == pytest.approx(amps * (250 - 0.4 * amps) / 1000, abs=0.02)


def test_a_rating_that_passes_is_not_accepted_if_a_lesser_power_fails(ask):
    net = two_bus("a")
    net.line[["x_ohm_per_km", "x0_ohm_per_km"]] = 1.0
    results = ask(net, {"feeder.no_load_v": 250}, pv_kw=22)
    assert results.voltages.max_v_with[0] < 253
    # (V² - P R)² + (P X)² = (250 V)² at V = 253, and the lesser root.
    watts = min(np.roots([0.2**2 + 1, -2 * 253**2 * 0.2, 253**4 - (250 * 253) ** 2]))
    assert results.export_limit_kw == pytest.approx(watts / 1000, abs=0.01)


def test_a_measured_source_voltage_is_used(ask, tmp_path):
    times = pd.date_range("2013-06-03", "2013-06-07", freq="30min", tz="UTC")
    pd.DataFrame({"time": times, "voltage": 245.0}).to_csv(tmp_path / "volts.csv", index=False)
    results = ask(two_bus("a", ohm=0.5), {"feeder.no_load_v": str(tmp_path / "volts.csv")}, pv_kw=10)
    assert results.export_limit_kw == 4.04  # 253 x 8 / 0.5


def test_data_that_cannot_give_the_stress_days_falls_back_with_a_caution(ask, monkeypatch):
    def uncovered(study, device):
        raise InputError("the prices end in June.")

    monkeypatch.setattr("studies.connection.seasons.on_stress_days", uncovered)
    results = ask(two_bus("a"), ev_kw=7)
    assert [str(season.start) for season in results.seasons] == ["2013-06-04"]
    assert {"one-season", "stress-day-not-covered"} <= {
        n.code for n in results.notices if n.severity == "caution"
    }
