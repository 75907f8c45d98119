"""The framework, on a made-up paper."""

import json
import sys
from types import ModuleType

import pandas as pd
import pytest

import studies
from cosim.errors import InputError
from networks.loading import load_feeder
from studies.cli import main
from studies.papers.claims import Claims, Experiment, Finding
from studies.papers.harness import Cases, Harness, once
from studies.papers.samples import days_of, ranking
from studies.report.theme import new_figure

STUDY = """
time = { days = 1, step_minutes = 60 }
feeder = { source = "street-4" }
households = { pv = { share = 0.5 } }
"""


class Street(Cases):
    @once
    def bills(self):
        return self.run(self.study("small", {"market.pricing": "mmr"}), "mmr").summary["bill_total"]


def saves(least):
    def test(street):
        saving = street.bills()["retail"] - street.bills()["trading"]
        return Finding(f"£{saving:.2f}", saving > least)

    return test


DEAR = Experiment("dear imports", {"tariff.import_price": 900.0})
NO_SUN = Experiment("no PV", lambda street: {"households.pv.share": 0})


def made_up_cases(harness):
    claim, told = Claims(), {"published": "<b>lots</b>", "criterion": "by the bills"}
    claim("Trading saves money", kind="by-construction", experiments=[NO_SUN], **told)(saves(0))
    claim("Trading saves a penny", **told)(saves(0.01))
    claim("Trading saves pounds", experiments=[NO_SUN, DEAR], **told)(saves(100))
    claim("Trading saves a fortune", experiments=[DEAR], in_quick=False, **told)(saves(1e9))
    street = Street(harness)
    harness.judge(claim, street)
    harness.table("bills", street.bills().reset_index(), "The bills")
    harness.figure("bills", new_figure().add_bar(y=street.bills()), "A chart of the bills")


@pytest.fixture
def made_up_paper(tmp_path, monkeypatch):
    (tmp_path / "small.toml").write_text(STUDY)
    module = ModuleType("made_up")
    vars(module).update(__path__=[str(tmp_path)], TITLE="Made up", CITATION="Nobody", reproduce=made_up_cases)
    monkeypatch.setitem(sys.modules, "studies.papers.long2018", module)
    return "long2018"


def test_the_command_writes_claims_tables_a_report_and_studies_that_run_again(
    made_up_paper, tmp_path, capsys
):
    out = tmp_path / "out"
    with pytest.raises(SystemExit, match="0"):
        main(["reproduce", made_up_paper, "--out", str(out), "--quick"])
    assert "1 of 2 substantive claims hold" in capsys.readouterr().out
    comparison = pd.read_csv(out / "comparison.csv", keep_default_na=False)
    assert list(comparison)[:7] == ["claim", "published", "ours", "holds", "explanation", "criterion", "kind"]
    assert list(comparison.holds) == [True, True, False] and not comparison.explained.any()
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["claims_held"], summary["substantive_claims_held"]) == (2, 1)
    assert summary["notice_details"][0]["code"] == "quick-form"
    report = (out / "report.html").read_text(encoding="utf-8")
    assert all(text in report for text in ("1 of 2 substantive", "A chart of the bills", "&lt;b&gt;lots"))
    again = studies.run(out / "studies" / "mmr" / "study.toml", constrained=False)
    assert again.study.market.pricing == "mmr"
    assert list(again.summary["bill_total"]) == pytest.approx(
        list(pd.read_csv(out / "bills.csv")["bill_total"])
    )


def test_an_unknown_paper_is_bad_input():
    with pytest.raises(InputError, match="did you mean 'hutty2021'"):
        studies.reproduce("Hutty")


def test_a_failure_is_explained_only_by_an_experiment_in_which_the_claim_holds(made_up_paper):
    found = studies.reproduce(made_up_paper)
    holding, _, explained, unexplained = found.comparison.itertuples()
    assert holding.explanation == ""
    assert explained.explained and not explained.holds
    assert explained.explanation.startswith("With no PV, it still fails: £0.00. With dear imports, it holds")
    assert not unexplained.explained
    assert unexplained.explanation.startswith("Unexplained. With dear imports, it still fails")
    assert found.studies["mmr"].tariff.import_price == 0.15


@pytest.mark.parametrize(
    ("leads", "holds"), [([1, 1, -1], True), ([9, -1, -1], False), ([1, 1, -9], False), ([0, 0, 0], False)]
)
def test_a_ranking_needs_both_the_mean_and_most_samples(leads, holds):
    assert ranking(pd.DataFrame({"b": 0, "a": leads}), ["a", "b"]).holds == holds


def test_the_samples_are_all_of_a_months_weekend_days():
    assert [(sample.seed, sample.day.day) for sample in days_of(7)] == list(
        enumerate([6, 7, 13, 14, 20, 21, 27, 28], start=1)
    )


@pytest.mark.parametrize("name", ["comparison", "../bills"])
def test_a_table_cannot_replace_another_file(tmp_path, name):
    with pytest.raises(ValueError, match="taken, or is not a plain file name"):
        Harness(tmp_path, quick=True).table(name, pd.DataFrame())


@pytest.mark.parametrize("homes", [1, 31])
def test_a_street_has_exactly_its_homes_on_each_phase_in_turn(homes):
    customers = load_feeder(f"street-{homes}").customers
    assert "".join(customer.phase for customer in customers) == ("abc" * 11)[:homes]


@pytest.mark.parametrize("name", ["street-0", "street-1000"])
def test_a_street_of_no_homes_or_too_many_is_refused(name):
    with pytest.raises(InputError, match="neither a built-in feeder nor a file"):
        load_feeder(name)
