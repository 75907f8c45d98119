import datetime as dt
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from networks.loading import load_feeder
from studies import SweepResults, example_path, run, sweep
from studies.cli import main
from studies.cli.sweep_command import _show_verdicts
from studies.sweeps.planning import plan_sweep
from studies.sweeps.values import parse_variations
from tests.studies.checks import skip_cross_check


def command(study_file, out, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["sweep", str(study_file), "--out", str(out), *arguments])
    return stopped.value.code


@pytest.fixture(scope="module")
def fleet(study_file):
    vary = {"households.pv.kw": np.array([1.0, 8.0]), "feeder.source": "fleet"}
    return sweep(study_file, vary, workers=1)


def test_each_row_is_what_run_gives(study_file, fleet):
    alone = run(study_file, {"households.pv.kw": 8.0, "feeder.source": "fleet/long"}).summary
    rows = fleet.table.query("`households.pv.kw` == 8 and `feeder.source` == 'long'").set_index("case")
    figures = alone.select_dtypes(["number", "bool"]).astype(float)
    pd.testing.assert_frame_equal(rows[figures.columns].astype(float), figures, check_exact=True)
    assert rows["within_limits"].tolist() == [False, True, False, True]


def test_a_bad_feeder_is_a_row_with_its_reason_and_no_verdict(fleet):
    assert fleet.table["feeder.source"].tolist() == (["bad"] + ["long"] * 4 + ["short"] * 4) * 2
    assert fleet.failures["error"].str.contains("missing.dss").tolist() == [True, True]
    assert all(verdict is pd.NA for verdict in fleet.table.loc[fleet.failures.index, "within_limits"])
    assert fleet.summary["combinations"].tolist() == [4] * 4


def test_heat_maps_hold_the_table_and_leave_failures_blank(fleet):
    retail = fleet.figures()["max_v"].data[0]
    rows = fleet.table.query("case == 'retail'")
    assert (retail.type, retail.x, retail.y) == ("heatmap", ("1.0", "8.0"), ("bad", "long", "short"))
    expected = rows.pivot(index="feeder.source", columns="households.pv.kw", values="max_v")
    np.testing.assert_array_equal(retail.z, expected.reindex(retail.y))
    assert [text.endswith("*") for text in retail.text[1]] == [False, True]


def test_results_load_back(fleet, tmp_path):
    loaded = SweepResults.load(fleet.save(tmp_path / "out"))
    pd.testing.assert_frame_equal(loaded.table, fleet.table, atol=1e-8)
    assert (loaded.varied, loaded.notices) == (fleet.varied, fleet.notices)
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    for words in (
        "2 of the 6 gave no results",
        "In the constrained cases, all of them stay",
        "kw\u00a0=\u00a0(varied)",
    ):
        assert words in report


def test_three_keys_chart_the_worst_over_the_others_and_take_a_net(study_file, monkeypatch):
    skip_cross_check(monkeypatch)
    net = load_feeder(study_file.parent / "fleet/short").net
    vary = {"feeder.no_load_v": [250, 240], "market.pricing": ["sdr", "mmr"], "households.pv.kw": [1, 8]}
    results = sweep(study_file, vary, feeder=net, constrained=False, workers=1)
    line, _, points, *_ = results.figures()["max_v"].data
    worst = results.table.query("case == 'retail'").groupby("feeder.no_load_v")["max_v"].max()
    assert (line.x, line.y) == ((240, 250), tuple(worst))
    assert worst[250] - worst[240] == pytest.approx(10, abs=0.5)
    assert points.x == ("sdr", "mmr")
    assert set(results.table["case"]) == {"retail", "trading"}


def test_a_senseless_pair_is_a_row_and_the_command_fails_at_the_end(study_file, tmp_path, capsys):
    vary = ["--vary", "market.pricing=retail,sdr", "--vary", "time.start=2013-06-04", "--no-constrained"]
    assert command(study_file, tmp_path / "out", *vary, "--set", "market.dispatch=central") == 1
    assert (
        "market.pricing=retail, time.start=2013-06-04: market: dispatch 'central'" in capsys.readouterr().err
    )
    table = SweepResults.load(tmp_path / "out").table
    assert table["case"].tolist() == ["", "retail", "trading"]
    assert set(table["time.start"]) == {dt.date(2013, 6, 4)}
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize(("most", "passed", "failed"), [(2, "yes", "NO"), (1, "1 of 1", "0 of 1")])
def test_the_terminal_says_which_options_passed(fleet, most, passed, failed, monkeypatch, capsys):
    monkeypatch.setattr("studies.cli.sweep_command._MOST_COMBINATIONS_SHOWN", most)
    _show_verdicts(replace(fleet, table=fleet.table.query("`feeder.source` == 'long'")))
    shown = capsys.readouterr().out
    assert re.search(rf"1\.0 +(long)?( +{passed}){{4}}\n", shown)
    assert re.search(rf"8\.0 +(long)?( +{failed} +{passed}){{2}}\n", shown)


def test_a_sweep_with_no_failure_exits_with_0_and_one_with_only_failures_still_reports(study_file, tmp_path):
    assert command(study_file, tmp_path / "out", "--vary", "seed=1", "--no-constrained") == 0
    assert command(study_file, tmp_path / "out", "--vary", "feeder.source=fleet/bad") == 1
    assert "No combination gave results" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert len(SweepResults.load(tmp_path / "out").failures) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--vary households.pv.shar=0.1,0.2", "did you mean 'share'"),
        ("--vary households.pv.share=0.1,1.5", "1.5 cannot be used"),
        ("--vary feeder.source=11-bus,ieee-europen-lv", "did you mean 'ieee-european-lv'"),
        ("--vary seed=1..999999999999", "limit of 10,000"),
        ("--vary seed=1..200 --vary time.days=1..51", "200 × 51 combinations"),
        ("--vary seed=1,1", "given twice"),
        ("--vary seed=1 --vary seed=2", "varied twice"),
        ("--vary seed=1 --set seed=2", "both set and varied"),
        ("--vary seed=1,,2", "is not KEY=A,B,C"),
        ("--set seed=1", "nothing is varied"),
        ("--vary seed=1,2 --set market.dispatch=central --set market.pricing=retail", "does not go with"),
        ("--vary seed=1,2 --set households.demand=bad.csv --workers 1", "bad.csv"),
        ("--vary seed=1,2 --workers 0", "1 or more"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(study_file, tmp_path, capsys, arguments, words):
    assert command(study_file, tmp_path / "out", *arguments.split()) == 2
    assert words in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_values_split_only_at_their_own_commas():
    texts = [
        "a=[1,2],{ x = 1, y = 'p,q' }",
        "b=\"x,y\", O'Neill.csv,D'Arcy.csv",
        "c=3..1,0.5,true",
        "feeder.source=12",
    ]
    assert parse_variations(texts) == {
        "a": [[1, 2], {"x": 1, "y": "p,q"}],
        "b": ["x,y", "O'Neill.csv", "D'Arcy.csv"],
        "c": [3, 2, 1, 0.5, True],
        "feeder.source": ["12"],
    }


def test_a_study_whose_feeder_is_a_fleet_is_swept_over_it(study_file):
    assert plan_sweep(study_file, {}, {"feeder.source": "fleet"}).varied == {
        "feeder.source": ["bad", "long", "short"]
    }


def test_a_varied_table_does_not_wipe_out_a_key_within_it(study_file):
    plan = plan_sweep(study_file, {"households.pv": [{"share": 0.5}]}, {"households.pv.kw": 2})
    assert (plan.study(0).households.pv.share, plan.study(0).households.pv.kw) == (0.5, 2)


def test_the_command_in_the_hutty_example_has_36_combinations():
    example = example_path("hutty-penetrations")
    vary = parse_variations(re.findall(r"--vary (\S+)", example.read_text(encoding="utf-8")))
    assert plan_sweep(example, vary, {}).runnable == 36
