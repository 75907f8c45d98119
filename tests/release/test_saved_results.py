"""Results that a release saved must open in every later one. Never write the files in format_1 again."""

import csv
import json
import tomllib
from pathlib import Path

import pytest

import studies
from tests.release.reference import columns_of
from tests.release.surface import lvcosim

SAVED = Path(__file__).with_name("format_1")
LOADERS = {
    "run": studies.load_results,
    "hosting": studies.HostingResults.load,
    "sweep": studies.SweepResults.load,
}
HEADINGS = {"run": "summary.json", "hosting": "hosting.json", "sweep": "sweep.json"}
FIGURES = {
    "run": "tightest_limit map_highest_voltage map_highest_voltage_controlled voltage_against_distance "
    "voltage loading power curtailment prices who_pays convergence",
    "hosting": "chance spreads curtailment headroom",
    "sweep": "violation_steps max_v min_v max_cable_loading max_transformer_loading total_cost "
    "shared_kwh self_sufficiency",
}


def plain_cell(text):
    try:
        return float(text)
    except ValueError:
        return {"": None, "True": True, "False": False}.get(text, text)


def plain_columns(path):
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    return {column: [plain_cell(row[place]) for row in rows] for place, column in enumerate(header)}


def loaded_table(results, path):
    if path.parent.name not in LOADERS:
        return getattr(results[path.parent.name], path.stem)
    return getattr(results, "table" if path.stem == "sweep" else path.stem)


def assert_holds(found, saved, place):
    """`found` may have more keys than were saved."""
    if isinstance(saved, dict):
        for key, value in saved.items():
            assert_holds(found[key], value, f"{place}.{key}")
    elif isinstance(saved, list):
        assert len(found) == len(saved), place
        for number, pair in enumerate(zip(found, saved, strict=True)):
            assert_holds(*pair, f"{place}[{number}]")
    elif isinstance(saved, float):
        assert found == pytest.approx(saved, rel=1e-12, abs=1e-15), place
    else:
        assert found == (saved.isoformat() if hasattr(saved, "isoformat") else saved), place


def assert_as_saved(results, kind):
    folder = SAVED / kind
    for path in sorted(folder.rglob("*.csv")):
        assert_holds(
            columns_of(loaded_table(results, path)), plain_columns(path), f"{path.relative_to(SAVED)}"
        )
    study = tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))
    del study["format"]
    assert_holds(results.study.model_dump(mode="json", by_alias=True), study, "study")
    heading = json.loads((folder / HEADINGS[kind]).read_bytes())
    assert all(isinstance(notice, str) for notice in results.notices)
    assert list(results.notices) == heading["notices"] and dict(results.versions) == heading["versions"]
    if kind == "run":
        assert_holds({name: case.summary for name, case in results.cases.items()}, heading["cases"], "cases")
        assert list(results.summary.index) == list(heading["cases"])
    elif kind == "sweep":
        assert_holds(results.varied, heading["varied"], "varied")
        assert results.failures.empty
    else:
        for key in ("technology", "tolerance", "size_spread", "keep_existing"):
            assert getattr(results.question, key) == heading[key]
        assert results.on_stress_days == heading["time"]["stress_days"] and results.answer
        assert [home.name for home in results.feeder.customers] == ["home 1", "home 2"]


@pytest.mark.parametrize("kind", LOADERS)
def test_saved_results_load_with_equal_values(kind):
    assert_as_saved(LOADERS[kind](SAVED / kind), kind)


@pytest.mark.parametrize("kind", LOADERS)
def test_their_figures_draw(kind):
    figures = LOADERS[kind](SAVED / kind).figures()
    for name in FIGURES[kind].split():
        assert json.loads(figures[name].to_json())["data"], name


@pytest.mark.parametrize("kind", LOADERS)
def test_they_save_again_and_reload_equal(kind, tmp_path):
    folder = LOADERS[kind](SAVED / kind).save(tmp_path / "again")
    assert "Two homes" in (folder / "report.html").read_text(encoding="utf-8")
    assert_as_saved(LOADERS[kind](folder), kind)


def test_a_saved_run_runs_again_and_writes_every_file_and_column(tmp_path):
    assert lvcosim("run", SAVED / "run" / "study.toml", "--out", tmp_path / "run")[0] == 0
    for path in (SAVED / "run").rglob("*.csv"):
        assert set(plain_columns(path)) <= set(plain_columns(tmp_path / path.relative_to(SAVED))), path
    old, new = (json.loads((root / "run" / "summary.json").read_bytes()) for root in (SAVED, tmp_path))
    assert set(old) <= set(new) and all(isinstance(notice, str) for notice in new["notices"])
    assert all(set(figures) <= set(new["cases"][case]) for case, figures in old["cases"].items())


def test_a_saved_hosting_study_runs_again():
    results = studies.hosting(SAVED / "hosting" / "study.toml", samples=1, cases=["retail"], workers=1)
    assert results.failures.empty and all(isinstance(notice, str) for notice in results.notices)
    for path in (SAVED / "hosting").glob("*.csv"):
        assert set(plain_columns(path)) <= set(getattr(results, path.stem)), path


def test_a_saved_sweep_runs_again():
    results = studies.sweep(SAVED / "sweep" / "study.toml", {"seed": [1]}, constrained=False, workers=1)
    assert results.failures.empty and all(isinstance(notice, str) for notice in results.notices)
    assert set(plain_columns(SAVED / "sweep" / "sweep.csv")) <= set(results.table)
