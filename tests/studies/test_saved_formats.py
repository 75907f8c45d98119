"""Results that a release saved must open in every later one. Never write the files in format_1 again."""

import json
from pathlib import Path

import pandas as pd

import studies

SAVED = Path(__file__).with_name("format_1")


def test_a_run_opens_whole(tmp_path):
    results = studies.load_results(SAVED / "run")
    for name, figures in json.loads((SAVED / "run" / "summary.json").read_bytes())["cases"].items():
        assert results[name].summary["bill_total"] == figures["bill_total"]
        for path in (SAVED / "run" / name).glob("*.csv"):
            assert results[name].tables[path.stem].shape == pd.read_csv(path).shape
    assert "Two homes" in (results.save(tmp_path / "again") / "report.html").read_text(encoding="utf-8")


def test_its_study_file_still_means_the_same():
    study = studies.load_study(SAVED / "run" / "study.toml")
    assert (study.feeder.no_load_v, study.households.ev.share, study.time.step_minutes) == (252.7, 0.5, 60)


def test_hosting_and_sweep_results_open_whole():
    hosting, sweep = (
        studies.HostingResults.load(SAVED / "hosting"),
        studies.SweepResults.load(SAVED / "sweep"),
    )
    assert hosting.samples.shape == pd.read_csv(SAVED / "hosting" / "samples.csv").shape and hosting.figures()
    assert sweep.table.shape == pd.read_csv(SAVED / "sweep" / "sweep.csv").shape and sweep.figures()
