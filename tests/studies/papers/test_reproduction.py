"""The framework, on a made-up paper."""

import sys
from types import ModuleType

import pandas as pd
import pytest

import studies
from cosim.errors import InputError
from networks.loading import load_feeder
from studies.cli import main
from studies.papers.harness import Harness
from studies.report.theme import new_figure

STUDY = """
time = { days = 1, step_minutes = 60 }
feeder = { source = "street-4" }
households = { pv = { share = 0.5 } }
"""


def made_up_cases(harness):
    bills = harness.run("small", {"market.pricing": "mmr"}, save_as="mmr").summary["bill_total"]
    saving = bills["retail"] - bills["trading"]
    told = {
        "published": "<b>lots</b>",
        "ours": f"{saving:.2f}",
        "criterion": "by the bills",
        "why_not": "Small street.",
    }
    harness.claim("Trading saves money", holds=saving > 0, **told)
    harness.claim("Trading saves a fortune", holds=saving > 1000, **told)
    harness.table("bills", bills.reset_index(), "The bills")
    harness.figure("bills", new_figure().add_bar(y=bills), "A chart of the bills")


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
    assert "1 of 2 claims hold" in capsys.readouterr().out
    comparison = pd.read_csv(out / "comparison.csv", keep_default_na=False)
    assert list(comparison)[:5] == ["claim", "published", "ours", "holds", "explanation"]
    assert list(zip(comparison.holds, comparison.explanation, strict=True)) == [
        (True, ""),
        (False, "Small street."),
    ]
    report = (out / "report.html").read_text(encoding="utf-8")
    assert all(
        text in report for text in ("Small street.", "A chart of the bills", "quick form", "&lt;b&gt;lots")
    )
    again = studies.run(out / "studies" / "mmr" / "study.toml", constrained=False)
    assert again.study.market.pricing == "mmr"
    assert list(again.summary["bill_total"]) == pytest.approx(
        list(pd.read_csv(out / "bills.csv")["bill_total"])
    )


def test_an_unknown_paper_is_bad_input():
    with pytest.raises(InputError, match="did you mean 'hutty2021'"):
        studies.reproduce("Hutty")


def test_a_claim_that_does_not_hold_must_be_explained(tmp_path):
    with pytest.raises(UserWarning, match="no explanation"):
        Harness(tmp_path, quick=True).claim(
            "It works", published="1", ours="0", holds=False, criterion="equal"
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
