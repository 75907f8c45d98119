"""`lvcosim plan` from the study file to the report."""

import json

import pandas as pd
import pytest

from networks import load_feeder
from networks.writers import write_pandapower_json
from studies import PlanResults, plan
from studies.planning.tables import COLUMNS
from studies.simulation.cases import CASES
from tests.networks.readers.made_up import lvcosim
from tests.studies.planning.streets import LARGE_DEVICES, QUICK, lane
from tests.studies.report.browser import opened_report

NAMES = ["<img src=x onerror=alert(1)>", "=1+1", "</script>%{x}"]
STUDY = """name = "<b>Lane</b>"
time = { step_minutes = 60, check_minutes = 60, initial_state = "as-given" }
feeder = { source = "lane.json", no_load_v = [240, 246] }
households.pv.kw = 8
tariff.currency = "€"
"""
TWO_SCENARIOS = "year,scenario,pv\n2030,low,0\n2031,low,0\n2030,<i>high,0\n2031,<i>high,1\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    write_pandapower_json(lane(1, names=NAMES), folder / "lane.json")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    (folder / "uptake.csv").write_text(TWO_SCENARIOS, encoding="utf-8")
    options = ("--uptake", folder / "uptake.csv", "--out", folder / "out", "--samples", 1, "--workers", 1)
    assert lvcosim("plan", folder / "study.toml", *options) == 0
    return folder


def test_the_files_are_about_the_dearest_scenario_and_hold_the_others(folder):
    content, works = (
        json.loads((folder / "out/plan.json").read_text("utf-8")),
        pd.read_csv(folder / "out/works.csv"),
    )
    assert list(works)[:7] == ["case", "year", "remedy", "element", "before", "after", "cost"]
    assert content["scenario"] == "<i>high" and tuple(content["cases"]) == CASES
    retail, low = content["cases"]["retail"], content["scenarios"]["low"]["cases"]["retail"]
    assert (retail["first_failure_year"], low["first_failure_year"]) == (2031, None)
    assert retail["works_cost"] == pytest.approx(works.query("case == 'retail'")["cost"].sum() / 1.035)
    assert retail["present_cost"] > retail["works_cost"] > 0 == low["works_cost"]
    assert not works["element"].str.startswith("=").any()


def test_a_planned_feeder_needs_no_more_works(folder):
    options = {
        "uptake": pd.DataFrame({"year": [2031], "pv": [1]}),
        "cases": "retail",
        "samples": 1,
        "workers": 1,
    }
    again = plan(folder / "study.toml", {"feeder.source": folder / "out/retail/feeder.json"}, **options)
    assert again.works.empty and again.answer[0].endswith("stays within limits to 2031 with no works.")


def test_results_load_as_they_were_saved(folder):
    results = PlanResults.load(folder / "out")
    again = PlanResults.load(results.save(folder / "copy"))
    for name in COLUMNS:
        pd.testing.assert_frame_equal(getattr(results, name), getattr(again, name))
    assert again.answer == json.loads((folder / "out/plan.json").read_text("utf-8"))["answer"]
    assert list(again.figures()) == ["map", "headroom", "costs"] and tuple(again.planned_feeders) == CASES


def test_the_report_opens_offline_with_names_as_text_and_the_studys_currency(folder):
    with opened_report(folder / "out/report.html") as page:
        text = page.inner_text("body")
        assert "<b>Lane</b>" in text and "<i>high" in text and any(name in text for name in NAMES)
        assert "€" in text and "£" not in text and page.locator("img[src=x]").count() == 0


def test_a_bad_table_stops_it_before_any_work(folder, capsys):
    (folder / "costs.csv").write_text("item,cost\ntap,-1\n")
    options = ("--uptake", folder / "uptake.csv", "--costs", folder / "costs.csv", "--out", folder / "never")
    assert lvcosim("plan", folder / "study.toml", *options) == 2
    assert "costs.csv, row 2" in capsys.readouterr().err and not (folder / "never").exists()


def test_a_fleet_is_ranked_keeps_going_past_a_bad_feeder_and_resumes(tmp_path):
    (tmp_path / "fleet").mkdir()
    write_pandapower_json(load_feeder("street-1"), tmp_path / "fleet/a strong.json")
    write_pandapower_json(lane(1), tmp_path / "fleet/b weak.json")
    (tmp_path / "fleet/c broken.json").write_text("{")
    study = {"time": QUICK, "households": LARGE_DEVICES, "feeder": {"no_load_v": 244}}
    options = {
        "uptake": pd.DataFrame({"year": [2030], "pv": [1]}),
        "cases": ["retail"],
        "samples": 1,
        "workers": 1,
    }
    first, second = (
        plan(study, feeders=tmp_path / "fleet", out=tmp_path / "out", **options) for _ in range(2)
    )
    assert [name[:6] for name in first.summary["feeder"]] == ["b weak", "a stro"] and len(first.failures) == 1
    assert (first.resumed, second.resumed) == (0, 2)
    pd.testing.assert_frame_equal(PlanResults.load(tmp_path / "out").works, first.works)
