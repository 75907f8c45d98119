"""What the feeder file says is connected, and phases that it does not give."""

from collections import Counter
from dataclasses import replace

import pytest

import studies
from networks import load_feeder
from studies.simulation.home_places import drawn_phases, with_table_phases
from studies.simulation.scenario import prepare


def changed(feeder, *changes):
    customers = [replace(each, **change) for each, change in zip(feeder.customers, changes, strict=True)]
    return replace(feeder, customers=tuple(customers))


def test_what_is_connected_stays_whatever_the_shares_and_the_table(tmp_path):
    feeder = changed(
        load_feeder("street-4"),
        {"pv_kw": 30.0, "battery_kw": 3.0},
        {"is_home": False, "own_demand_kw": (70.0, -10.0), "own_power_factor": 0.88},
        {"is_home": False, "generator_kw": 40.0},
        {},
    )
    (tmp_path / "homes.csv").write_text(f"household,pv_kw\n{feeder.customers[0].name},0\n", encoding="utf-8")
    keys = {"households.table": tmp_path / "homes.csv", "households.ev.share": 1.0, "time.days": 1}
    scenario = prepare(studies.load_study({"feeder": {"source": "street-4"}}, keys), feeder)
    home, school, generator, _ = scenario.homes
    assert [bool(each.ev) for each in scenario.equipment] == [True, False, False, True]
    assert scenario.equipment[0].connected == {"pv", "battery"}
    assert (home.inverter_kw, home.stores["battery"].max_kwh, home.fuse_kw) == pytest.approx((30, 6, 33))
    is_morning = scenario.timeline.clock_hours < 12
    assert school.demand_kw - school.pv_kw == pytest.approx(80 * is_morning - 10)
    assert school.power_factor == 0.88 and school.fuse_kw > 70
    by_hour = dict(zip(scenario.timeline.clock_hours, generator.pv_kw, strict=True))
    assert [by_hour[hour] for hour in (0, 3, 12, 18)] == [0, 40, 40, 0] and generator.fuse_kw >= 40
    assert not generator.demand_kw.any()


def run_existing(public_data, file):
    study = {"time": {"days": 1}, "market": {"dispatch": "individual"}, "indices": {"yardstick": False}}
    feeder = public_data / f"faults/feeders/existing-loads/{file}.dss"
    return studies.run(study, feeder=feeder, constrained=False)["retail"].summary


def test_a_files_own_pv_fails_a_run(public_data):
    summary = run_existing(public_data, "negative")
    # OpenDSS gives 256.3 V with the home drawing 1 kW. Ours draws less at times.
    assert summary["violation_steps"] > 0 and 256.3 <= summary["max_v"] < 258


@pytest.mark.parametrize(("file", "in_opendss"), [("big", 1.54), ("actual_shape", 1.40)])
def test_a_files_own_school_fails_a_run(public_data, file, in_opendss):
    summary = run_existing(public_data, file)
    assert summary["violation_steps"] == 48 and summary["peak_import_kw"] == pytest.approx(70.5, abs=0.5)
    assert summary["max_transformer_loading"] >= in_opendss


def test_only_phases_that_nothing_gives_are_drawn(tmp_path):
    feeder = changed(load_feeder("street-4"), {}, *[{"is_phase_assumed": True}] * 3)
    names = [each.name for each in feeder.customers]
    (tmp_path / "homes.csv").write_text(f"household,phase\n{names[1]},b\n", encoding="utf-8")
    feeder = with_table_phases(feeder, tmp_path / "homes.csv")
    draws = [drawn_phases(feeder, seed) for seed in range(150)]
    assert all(list(draw) == names[2:] for draw in draws) and draws[0] == drawn_phases(feeder, 0)
    counts = Counter(phase for draw in draws for phase in draw.values())
    assert [counts[phase] for phase in "abc"] == pytest.approx([100] * 3, abs=25)
