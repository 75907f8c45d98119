"""`demo`, `init` and `run` as a user meets them, and the folder that they write."""

import json
import re
import subprocess
import sys

import pandas as pd
import pytest

import studies
from studies.cli import main
from studies.config.study_file import parse_assignments

STUDY = """
[time]
start = 2013-06-05
days = 1
step_minutes = 60
[feeder]
source = "11-bus"
[limits]
min_v = 218.5
max_v = 241.5
[households]
pv = { share = 0.8, kw = 6 }
ev = { share = 0.2, mode = "v2h" }
[community_battery]
kwh = 10
bus = "3"
"""
COLUMNS = {
    "schedules": "time,household,net_kw,net_kvar,demand_kw,flexible_kw,heat_pump_kw,ev_kw,battery_kw,pv_kw,"
    "pv_curtailed_kw,voltage_v",
    "feeder": "time,min_v,max_v,cable_loading,transformer_loading,unbalance,losses_kw",
    "violations": "time,kind,element,phase,value,limit,cause",
    "prices": "time,buy,sell",
    "bills": "household,bill",
    "signals": "time",
}
FIGURES = {
    *("within_limits", "violation_steps", "converged", "min_v", "max_v", "curtailed_kwh", "unmet_kwh"),
    *("losses_kwh", "bill_total", "retailer_bill", "coordinator_surplus", "indices"),
}
INDICES = {
    *("value_tapping", "participation", "equality", "energy_balance", "power_flatness", "self_sufficiency"),
    *("economic", "technical", "overall"),
}


def exit_status(*words):
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    return stop.value.code or 0


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "study.toml").write_text(STUDY)
    assert exit_status("run", folder / "study.toml", "--out", folder / "out", "--set", "name=A street") == 0
    return folder / "out"


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def test_a_run_writes_every_promised_file_and_figure(saved):
    summary = json.loads((saved / "summary.json").read_text(), parse_constant=pytest.fail)
    assert summary["format"] == 1 and summary["notices"] and "pandapower" in summary["versions"]
    assert list(summary["cases"]) == ["retail", "retail-constrained", "trading", "trading-constrained"]
    for case, figures in summary["cases"].items():
        assert set(figures) >= FIGURES and None not in [figures["indices"][name] for name in INDICES]
        for table, columns in COLUMNS.items():
            assert (saved / case / f"{table}.csv").read_text(encoding="utf-8").startswith(columns)
    assert (saved / "households.csv").read_text(encoding="utf-8").startswith("household,bus,phase")
    assert "2013-06-05T05:30:00+01:00" in (saved / "retail" / "feeder.csv").read_text()
    assert "A street" in (saved / "report.html").read_text(encoding="utf-8")


def test_the_saved_study_gives_the_same_results_which_load_back(saved):
    loaded, again = studies.load_results(saved), studies.run(saved / "study.toml")
    pd.testing.assert_frame_equal(loaded.summary, again.summary)
    pd.testing.assert_frame_equal(
        loaded["trading-constrained"].schedules,
        again["trading-constrained"].schedules.astype({"household": str}),
        check_dtype=False,
        atol=1e-5,
    )


def test_a_runs_schedules_feed_powerflow_and_settle(saved, tmp_path):
    case, prices = saved / "trading-constrained", ("--import-price", 0.15, "--export-price", 0.05)
    loads = ("--loads", case / "schedules.csv", "--battery-bus", 3)
    assert exit_status("powerflow", "11-bus", *loads, "--out", tmp_path / "a") == 0
    assert (
        exit_status("settle", case / "schedules.csv", "--pricing", "sdr", *prices, "--out", tmp_path / "b")
        == 0
    )
    for ours, again, column in (("schedules", "a/voltages", "voltage_v"), ("bills", "b/bills", "bill")):
        expected = pd.read_csv(case / f"{ours}.csv")[column]
        assert pd.read_csv(tmp_path / f"{again}.csv")[column].tolist() == pytest.approx(
            expected.tolist(), abs=1e-3
        )


def test_pandapower_shows_progress_and_its_parts_join_up(saved, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("studies.cli.feeder_commands._STEPS_AT_ONCE", 2)
    loads = pd.read_csv(saved / "trading" / "schedules.csv")
    loads = loads[loads.time.isin(loads.time.unique()[6:9])]
    loads.to_csv(tmp_path / "loads.csv", index=False)
    options = ("--loads", tmp_path / "loads.csv", "--battery-bus", 3, "--engine", "pandapower")
    assert exit_status("powerflow", "11-bus", *options, "--out", tmp_path / "out") == 0
    assert "steps: 3/3" in capsys.readouterr().err
    found = pd.read_csv(tmp_path / "out" / "voltages.csv")
    assert found.time.tolist() == loads.time.tolist()
    assert found.voltage_v.tolist() == pytest.approx(loads.voltage_v.tolist(), abs=0.05)


def test_a_name_that_looks_like_a_number_can_be_set(study):
    named = studies.load_study(study, parse_assignments(["community_battery.bus=4", "name=2024", "seed=5"]))
    assert (named.community_battery.bus, named.name, named.seed) == ("4", "2024", 5)


def test_the_template_holds_with_every_table_uncommented(tmp_path):
    text = studies.example_path("template").read_text(encoding="utf-8")
    (tmp_path / "all.toml").write_text(re.sub(r"(?m)^# (?=\[|\w+ = [^\"])", "", text), encoding="utf-8")
    study = studies.load_study(tmp_path / "all.toml")
    assert study.inverters.volt_var and study.community_battery.device and study.services.turn_down


def test_init_writes_a_study_that_loads_and_never_overwrites(tmp_path):
    assert exit_status("init", tmp_path / "new.toml") == 0
    assert studies.load_study(tmp_path / "new.toml").feeder.source == "ieee-european-lv"
    assert exit_status("init", tmp_path / "new.toml") == 2


def test_a_folder_of_other_files_is_refused_and_kept(study, tmp_path, capsys):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "summary.json").write_text("{}")
    assert exit_status("run", study, "--out", tmp_path / "mine") == 2
    assert "mine" in capsys.readouterr().err
    assert [path.read_text() for path in (tmp_path / "mine").iterdir()] == ["{}"]


def test_a_failure_while_saving_leaves_the_earlier_results(saved, tmp_path, monkeypatch):
    results = studies.load_results(saved)
    results.save(tmp_path / "out")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    monkeypatch.setattr("studies.report.run_report.run_report", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        results.save(tmp_path / "out")
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("households.pv.shar=1", ["households.pv.shar", "'share'"]),
        ("households.pv.share=80", ["households.pv.share", "1"]),
        ("time.step_minutes=90", ["time.step_minutes", "60"]),
        ("time.timezone=Europe/Londn", ["time.timezone"]),
        ("feeder.source=ieee-european", ["feeder.source", "'ieee-european-lv'"]),
        ("households.demand=missing.csv", ["households.demand", "missing.csv"]),
        ("time.start=05/06/2013", ["time.start", "year-month-day"]),
        ("tariff.import_price=15p", ["tariff.import_price", "0.15 for 15p"]),
        ("limits.min_v=260", ["limits"]),
        ("market.pricing=marginal", ["iterative", "central, coordinated"]),
        ("control.method=prorata", ["control.method", "'pro-rata'"]),
        ("format=2", ["format", "upgrade"]),
    ],
)
def test_bad_input_exits_2_naming_the_file_the_key_and_the_fix(assignment, words, study, tmp_path, capsys):
    assert exit_status("run", study, "--out", tmp_path / "out", "--set", assignment) == 2
    error = capsys.readouterr().err
    assert all(word in error for word in ["study.toml", "Fix:", *words]) and "Traceback" not in error
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("words", "unwanted"), [(["--help"], "numpy"), (["run", "missing.toml", "--out", "out"], "pandapower")]
)
def test_help_and_input_errors_do_not_wait_for_large_libraries(words, unwanted, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "studies.cli", *words]
    imports = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "typer" in loaded and unwanted not in loaded
