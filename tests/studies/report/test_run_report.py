"""The report of real runs on a four-home street, checked against the runs' own step-by-step tables."""

import json
import re
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cosim import Notice
from networks.control.lifo import LastInFirstOut
from networks.grid import CrossCheck, FeederGrid
from networks.writers import write_feeder_template
from studies import load_results, run
from studies.report.answer import hangs_on, is_good, opening
from studies.report.assumptions import cautions
from studies.report.case_tables import other_figures_table
from studies.report.limit_charts import limits_over_time
from studies.report.run_report import run_report
from studies.report.wording import reading
from studies.results.tables import CaseResults
from tests.studies.checks import skip_cross_check
from tests.studies.report.browser import opened_report

BOLD, SCRIPT = "<b>=1+1</b>", "</script><i>%{x}&amp;"
SUNNY = {"households.pv": {"share": 1.0, "kw": 10.0}}


def run_street(folder, settings, *, main_m=85, **options):
    """The template feeder with awkward names, a second main of this length, and no coordinates or service ratings."""
    write_feeder_template(folder)
    (folder / "buses.csv").unlink()
    for name, old, new in (
        ("homes.csv", "3 Mill Lane", BOLD),
        ("homes.csv", "Village hall", SCRIPT),
        ("cable_types.csv", ",120", ","),
        ("cables.csv", ",85,", f",{main_m},"),
    ):
        (folder / name).write_text((folder / name).read_text().replace(old, new))
    study = {"name": SCRIPT, "time": {"start": "2013-06-05", "days": 1}, "market": {"dispatch": "individual"}}
    return run(study, {"indices.yardstick": False} | settings, feeder=folder, **options)


def said(results):
    paragraphs = [*opening(results), ("Hangs on", " ".join(hangs_on(results)))]
    return {label: text.replace("\u00a0", " ") for label, text in paragraphs}


def voltage_chart(results):
    return limits_over_time(results, "", {"over-voltage": "highest", "under-voltage": "lowest"})


def with_summary(results, name, **changes):
    case = CaseResults(results[name].summary | changes, results[name].tables)
    return replace(results, cases={**results.cases, name: case})


@pytest.fixture(scope="module")
def sunny(tmp_path_factory):
    return run_street(tmp_path_factory.mktemp("sunny"), SUNNY | {"indices.yardstick": True}, main_m=900)


@pytest.fixture(autouse=True)
def only_the_shared_run_is_cross_checked(sunny, monkeypatch):
    skip_cross_check(monkeypatch)


@pytest.fixture(scope="module")
def figures(sunny):
    return sunny.figures()


@pytest.fixture(scope="module")
def saved(sunny, tmp_path_factory):
    return sunny.save(tmp_path_factory.mktemp("saved") / "results")


def test_the_opening_says_what_binds_where_and_when(sunny):
    feeder, words = sunny["trading"].feeder, said(sunny)
    peak, steps = feeder.loc[feeder.max_v.idxmax()], (feeder.max_v > 253).sum()
    assert words[""] == (
        "With or without trading, the feeder breaks its limits with no control, "
        "but stays within them under pro-rata control."
    )
    assert f"a limit is broken in {steps} of 48 steps" in words["What binds"]
    assert (
        f"rises to {peak.max_v:.1f} V at {BOLD} (phase c) at {peak.time:%H:%M} on 5 June 2013, "
        f"against a limit of 253 V ({steps} steps; cause: export)"
    ) in words["What binds"]
    assert "What control leaves" not in words


def test_the_opening_says_what_control_costs_and_trading_saves(sunny):
    bills = {name: case.bills.bill.sum() for name, case in sunny.cases.items()}
    spilled_kwh = sunny["trading-constrained"].schedules.pv_curtailed_kw.sum() / 2
    cost, saving = (
        bills["trading-constrained"] - bills["trading"],
        bills["retail-constrained"] - bills["trading-constrained"],
    )
    words = said(sunny)
    assert spilled_kwh > 1 and saving > 0.01
    assert re.search(
        f"curtails {spilled_kwh:.1f} kWh of PV .* costs the homes £{cost:.2f}", words["What control costs"]
    )
    assert f"trading saves the homes £{saving:.2f}, which is" in words["What trading changes"]


def test_only_a_market_that_passes_is_called_within_limits(sunny):
    for passes in product((True, False), repeat=4):
        results = sunny
        for name, is_within in zip(sunny.cases, passes, strict=True):
            results = with_summary(results, name, within_limits=is_within)
            if not is_within:
                failed = CaseResults(results[name].summary, sunny["trading"].tables)
                results = replace(results, cases={**results.cases, name: failed})
        sentences = said(results)[""].split(". ")
        for sentence, (free, held) in ((sentences[0], passes[2:]), (sentences[-1], passes[:2])):
            assert ("stays within its limits with no control" in sentence) == free
            assert ("breaks" not in sentence) == (free and held)
            assert bool(re.search("even under|breaks them under", sentence)) == (not held)
        assert (is_good(results) is True) == all(passes)
        assert (is_good(results) is False) == (not (passes[1] and passes[3]))


def test_a_violation_that_control_leaves_is_given_with_its_cause(tmp_path):
    results = run_street(tmp_path, {"feeder.no_load_v": 256.0}, control=LastInFirstOut())
    words = said(results)
    assert "breaks its limits, even under LastInFirstOut control" in words[""]
    assert "still broken in 48 of 48 steps" in words["What control leaves"]
    assert "cause: no-load voltage" in words["What control leaves"]
    assert "control costs the homes nothing" in words["What control costs"]


def test_unsolved_steps_are_violations_and_are_marked(tmp_path):
    results = run_street(tmp_path, {"households.annual_kwh": 30_000}, main_m=4000, constrained=False)
    failed = results["trading"].feeder.query("min_v.isna()")
    words = said(results)
    assert 0 < len(failed) < 48
    assert re.search(
        f"no solution in {len(failed)} steps?, first at {failed.time.iloc[0]:%H:%M}", words["What binds"]
    )
    assert "likely to be worse" in words["Hangs on"]
    (marks,) = (trace for trace in voltage_chart(results).data if trace.name == "No solution")
    assert list(marks.x) == failed.time.dt.strftime("%Y-%m-%d %H:%M").tolist()


def test_a_run_with_no_solved_step_still_has_a_report(tmp_path):
    results = run_street(tmp_path / "feeder", {"households.annual_kwh": 1e6}, main_m=9000, constrained=False)
    assert results["trading"].summary["unsolved_steps"] == 48
    folder = results.save(tmp_path / "results")
    assert "no solution in 48 steps" in said(load_results(folder))["What binds"]
    with opened_report(folder / "report.html") as page:
        assert not re.search(r"\b(nan|NaT|None)\b", page.inner_text("body"))


def test_a_quiet_balanced_run_with_two_cases_claims_no_more_than_it_knows(tmp_path):
    results = run_street(tmp_path, {"feeder.model": "balanced"}, constrained=False)
    words = said(results)
    assert words[""] == "With or without trading, the feeder stays within its limits with no control."
    assert "not run" in words["What control costs"]
    assert "The source voltage was not given" in words["Hangs on"] and "presumes" not in words["Hangs on"]
    assert "estimated cable ratings" in words["Hangs on"]
    assert "optimum" not in words["What trading changes"]
    report = run_report(results).split("<noscript>")[0]
    assert "PV curtailed at all homes" not in report and not re.search(r"\b(nan|NaT|None)\b", report)


def test_bidding_that_did_not_converge_is_in_the_opening(sunny, tmp_path):
    market = {
        "market.dispatch": "iterative",
        "market.iterative.max_rounds": 2,
        "households.battery.share": 1.0,
    }
    stopped = run_street(tmp_path, SUNNY | market, constrained=False)
    assert "bidding did not converge on 1 of 1 day" in said(stopped)["Hangs on"]
    assert "converge" not in said(sunny)["Hangs on"]


def test_a_constrained_pass_says_what_it_presumes_and_how_far_an_unconstrained_one_holds(sunny):
    words = said(sunny)["Hangs on"]
    assert "presumes perfect forecasts, and an operator that sees and cuts every home in real time" in words
    assert f"The source voltage is {sunny.no_load_v[0]:.1f} V" in words
    held = with_summary(sunny, "trading", holds_for_no_load_v=[220.01, 239.99])
    assert "passes from 220.01 to 239.99 V with trading" in said(held)["Hangs on"]


def test_a_slight_violation_is_not_rounded_to_its_limit():
    assert reading("over-voltage", 253.004, 253).startswith("253.004")
    assert reading("under-voltage", 216.18, 216.2).startswith("216.18")
    assert reading("cable", 1.0002, 1.0).startswith("100.02")


def test_a_payment_of_next_to_nothing_is_not_told(sunny):
    words = said(with_summary(sunny, "trading-constrained", services_paid=0.0003))
    assert "payments" not in words["What trading changes"] and "Other payments" not in words


def test_payments_are_told_apart_from_bills(sunny):
    held = sunny["trading-constrained"].summary
    paid = with_summary(
        sunny, "trading-constrained", flexibility_paid=50.0, total_cost=held["total_cost"] - 50
    )
    words = said(paid)
    cost = held["total_cost"] - sunny["trading"].summary["total_cost"]
    assert f"pay £50.00 for flexibility and saves the homes £{50 - cost:.2f}" in words["What control costs"]
    assert f"it costs £{cost:.2f})" in words["What control costs"]
    assert "optimum" not in words["What trading changes"]


def test_a_community_battery_is_not_a_home_and_other_payments_are_told(tmp_path):
    market = {"market.dispatch": "central", "market.pricing": "marginal", "control.method": "prices"}
    extras = {"community_battery.kwh": 20, "households.battery.share": 0.5, "services.turn_up.price": 0.1}
    results = run_street(tmp_path, SUNNY | market | extras | {"time.step_minutes": 60}, main_m=900)
    case, words, report = results["trading-constrained"], said(results), run_report(results)
    income, earned = case.bills.congestion.sum(), case.services.payment.sum()
    assert min(income, earned) > 0.01 and len(results.households) == 5
    assert f"the utility pays £{earned:.2f} for" in words["Other payments"]
    assert f"raise £{income:.2f} of congestion income" in words["Other payments"]
    assert "of the 4 homes" in words["What trading changes"]
    assert (
        "5 homes" not in report and "2 with a battery" in report and ">community battery</td>" not in report
    )


def test_what_is_left_to_real_time_curtailment_is_told(sunny):
    refused = with_summary(sunny, "trading-constrained", last_defence_days=1, last_defence_kwh=12.3)
    assert "on 1 of 1 day, and real-time curtailment refused 12.3 kWh" in said(refused)["What control costs"]


@pytest.mark.parametrize(
    ("check", "words"),
    [(CrossCheck(0.06, 0, 3, 0), "differ by up to 0.06 V"), (CrossCheck(0, 0, 3, 1), "not confirmed")],
)
def test_engines_that_disagree_are_in_the_opening(sunny, check, words, tmp_path, monkeypatch):
    monkeypatch.setattr(FeederGrid, "cross_checks", lambda _, each: [check] * len(each))
    assert words in said(run_street(tmp_path, {}, constrained=False))["Hangs on"]
    assert words not in said(sunny)["Hangs on"]


def test_cautions_are_chosen_by_severity_and_not_by_their_words(sunny):
    notices = [Notice("a", "caution", "Plain {n}.", n=n) for n in (1, 2)] + [Notice("b", "info", "Beware!")]
    assert list(cautions(sunny.study, notices))[:-1] == ["Plain 1. The notices have 1 more like this."]


def test_a_sweep_is_cautioned_for_every_value_that_it_takes(sunny):
    varied = {"households.weather": ["epw.csv", "synthetic"], "households.demand": ["meters.csv"]}
    words = " ".join(cautions(sunny.study, (), varied))
    assert "rests on synthetic weather." in words


def test_unknown_summary_figures_are_shown(sunny):
    table = other_figures_table(with_summary(sunny, "trading", standing_charge=1234.5)).frame
    assert table.iloc[:, [0, 3]].to_numpy().tolist() == [["Standing charge", "1,234.50"]]


def test_every_axis_has_a_unit_and_limits_are_drawn(figures):
    for name, figure in figures.items():
        titles = [
            axis.title.text
            for axis in figure.select_yaxes()
            if axis.visible is not False and axis.showticklabels is not False
        ]
        assert all(re.search(r"\(.+\)$", title) for title in titles), name
    for name, limits in (
        ("voltage", {216.2, 253}),
        ("voltage_against_distance", {216.2, 253}),
        ("loading", {100}),
    ):
        assert {shape.y0 for shape in figures[name].layout.shapes} == limits
    assert figures["voltage"].data[0].x[0] == "2013-06-05 05:30", "local time, not UTC"


def test_a_year_keeps_its_peak_and_stays_small(sunny):
    def for_a_year(table):
        year = pd.concat([table] * 365, ignore_index=True)
        return year.assign(time=pd.date_range(table.time[0], periods=len(year), freq="30min"))

    cases = {}
    for name, case in sunny.cases.items():
        year = for_a_year(case.feeder)
        year.loc[9001, ["max_v", "min_v"]] = 290.0, 180.0
        cases[name] = CaseResults(case.summary, case.tables | {"feeder": year})
    figure = voltage_chart(replace(sunny, cases=cases))
    highest, lowest = figure.data[:2]
    assert (np.max(highest.y), np.min(lowest.y)) == (290, 180)
    assert len(figure.to_json()) < 500_000


def test_loaded_results_give_the_same_words_and_tables(saved):
    def visible(html):
        return re.sub(r"<script.*?</script>", "", html, flags=re.DOTALL)

    assert visible(run_report(load_results(saved))) == visible(
        (saved / "report.html").read_text(encoding="utf-8")
    )


def test_the_report_opens_offline_and_names_stay_text(saved):
    assert (saved / "report.html").stat().st_size < 6e6
    with opened_report(saved / "report.html") as page:
        assert page.title() == page.inner_text("h1") == SCRIPT
        assert BOLD in page.inner_text("#answer")
        assert {BOLD, SCRIPT} <= set(page.locator("td").all_inner_texts())
        assert page.locator("b, i").count() == 0
        assert BOLD in page.locator(".annotation-text").all_text_contents()
        hovered = page.evaluate(
            """async () => {
                const chart = [...document.querySelectorAll(".chart")].find(c => c.data[0].name == "PV, no EV");
                const shown = [];
                for (const pointNumber of chart.data[0].text.keys()) {
                    Plotly.Fx.hover(chart, [{curveNumber: 0, pointNumber}]);
                    await new Promise(done => setTimeout(done, 120));
                    shown.push(chart.querySelector(".hovertext").textContent);
                }
                return shown;
            }"""
        )
        assert {BOLD, SCRIPT} <= {text.rpartition(": ")[0] for text in hovered}
        for notice in json.loads((saved / "summary.json").read_text(encoding="utf-8"))["notices"]:
            assert notice in page.inner_text("#notices")


def test_the_manual_names_every_file_column_figure_and_chart(sunny, saved, figures):
    manual = (Path(__file__).parents[3] / "docs" / "results.md").read_text(encoding="utf-8")
    names = {path.name for path in saved.rglob("[!.]*.*")} | set(figures)
    for path in saved.rglob("*.csv"):
        names |= set(pd.read_csv(path, nrows=0).columns)
    for case in sunny.cases.values():
        names |= {*case.summary, *case.summary["indices"]}
    assert {name for name in names if f"`{name.removesuffix('_controlled')}`" not in manual} == set()
