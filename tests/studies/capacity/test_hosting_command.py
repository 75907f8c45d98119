import json
from types import SimpleNamespace

import pandapower as pp
import pandas as pd
import pytest
import tomli_w

from studies import HostingResults
from studies.cli import main
from tests.studies.capacity.two_bus import flat_study, two_bus


def command(*words):
    with pytest.raises(SystemExit) as stop:
        main(["hosting", *map(str, words), "--workers", "1"])
    return stop.value.code


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("hosting")
    (tmp_path / "fleet").mkdir()
    for name, ohm in (("long", 0.4), ("short", 0.1), ("middling", 0.2)):
        pp.to_json(two_bus("a" * 12, ohm), tmp_path / "fleet" / f"{name}.json")
    tables = flat_study(tmp_path) | {"name": "<b>Street", "feeder": {"source": "fleet/middling.json"}}
    (tmp_path / "study.toml").write_text(tomli_w.dumps(tables), encoding="utf-8")
    return tmp_path / "study.toml"


def test_the_files_are_as_promised(study, tmp_path, capsys):
    out = tmp_path / "out"
    assert command(study, "--technology", "pv", "--samples", 2, "--out", out) == 0
    cases = json.loads((out / "hosting.json").read_text(encoding="utf-8"))["cases"]
    assert list(cases) == ["retail", "retail-constrained", "trading", "trading-constrained"]
    promised = [cases["retail"][key] for key in ("min_share", "median_share", "max_share", "binding")]
    assert promised == [7 / 12, 7 / 12, 7 / 12, "over-voltage"]
    assert (out / "samples.csv").read_text().startswith("case,sample,share,passed,limit,min_v,max_v")
    assert (out / "deployments.csv").read_text().startswith("sample,order,household")
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "Typically 7 of 12 homes" in report
    assert "4 June 2013" in report
    assert "<b>Street" not in report
    assert "power_factor\u00a0=\u00a01" in report and "rests on synthetic weather" in report
    shown = capsys.readouterr()
    for words in ("240.0\u00a0V with no load", "source voltage was not given", "constrained pass presumes"):
        assert words in shown.out and words in report
    assert shown.err.index("roughly") < shown.err.index("tasks: 2/2")
    assert_loads_back(out)


@pytest.mark.parametrize("fault", ["full disk", "clash"])
def test_a_folder_that_cannot_take_the_results_is_found_before_the_work(
    study, tmp_path, fault, monkeypatch, capsys
):
    if fault == "clash":
        for name in (".lvcosim", "differences.csv"):
            (tmp_path / name).touch()
    else:
        monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=1000))
    monkeypatch.setattr("studies.capacity.assessment.run_tasks", None)
    assert command(study, "--out", tmp_path) == 2
    assert {"clash": "differences.csv", "full disk": "MB free"}[fault] in capsys.readouterr().err


def assert_loads_back(out):
    """Saving what was loaded gives the same words, figures and tables."""
    again = HostingResults.load(out).save(out.with_name("again"))
    for path in out.glob("*.csv"):
        assert (again / path.name).read_bytes() == path.read_bytes()
    assert HostingResults.load(again).answer == json.loads((out / "hosting.json").read_bytes())["answer"]


def test_a_fleet_is_ranked_and_a_bad_feeder_harms_no_other(study, tmp_path, capsys):
    bad, out = study.parent / "fleet" / "broken.json", tmp_path / "out"
    bad.write_text("{")
    words = (study, "--feeders", bad.parent, "--samples", 2, "--case", "retail", "--out", out)
    assert command(*words) == 1
    assert_loads_back(out)
    summary = pd.read_csv(out / "summary.csv")
    assert summary.feeder.tolist() == ["long", "middling", "short", "broken"]
    # 253 V is reached at 8.2, 16.4 and 32.9 kW of export, beside 6 kW of demand.
    assert summary[["rank", "median_homes"]].head(3).to_numpy().tolist() == [[1, 4], [2, 7], [3, 12]]
    assert summary.error.notna().tolist() == [False, False, False, True]
    assert "broken" in capsys.readouterr().err
    samples = (out / "samples.csv").read_text()

    bad.unlink()
    assert command(*words) == 0
    assert "Resumed: 6 tasks" in capsys.readouterr().err
    assert (out / "samples.csv").read_text() == samples
    assert not (out / "failures.csv").exists()


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--technology", "heatpump"), "did you mean 'heat-pump'"),
        (("--technology", "pv", "--technology", "ev"), "pv and ev are given"),
        (("--size-spread", 2), "--size-spread"),
        (("--tolerance", 5), "0.05 for 5 %"),
        (("--samples", 0), "--samples"),
        (("--step", 0), "--step"),
        (("--case", "tradin"), "did you mean 'trading'"),
        (("--feeders", "nowhere/*"), "no feeder was found"),
    ],
)
def test_bad_options_are_refused_with_the_fix(study, tmp_path, capsys, words, said):
    assert command(study, "--out", tmp_path / "out", *words) == 2
    assert said in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
