from dataclasses import replace

import pandas as pd
import pytest

import studies
from cosim.errors import InputError
from studies.measures.annual import annual_savings, annual_totals

STREET = {
    "time": {"start": "2013-06-05", "days": 1, "step_minutes": 60},
    "feeder": {"source": "street-8", "model": "balanced"},
    "households": {"pv": {"share": 0.5}, "ev": {"share": 0.5}},
    "market": {"dispatch": "individual"},
    "indices": {"yardstick": False},
}


def run(changes=None):
    return studies.run(STREET, changes, constrained=False)


@pytest.fixture(scope="module")
def summer():
    return run()


@pytest.fixture(scope="module")
def winter():
    return run({"time.start": "2013-12-05", "time.days": 2})


def mean_saving(table):
    return table["saving"] @ table["homes"] / table["homes"].sum()


def test_seasons_of_unequal_length_count_by_their_weights(summer, winter):
    year = annual_totals([summer, winter], [1, 4])
    # A fifth of 365 days is 73 one-day runs, and the rest is 146 two-day runs.
    expected = 73 * summer.summary["import_kwh"] + 146 * winter.summary["import_kwh"]
    assert year["import_kwh"].to_dict() == pytest.approx(expected.to_dict())
    saving = year["total_cost"]["retail"] - year["total_cost"]["trading"]
    assert 8 * mean_saving(annual_savings([summer, winter], [1, 4])) == pytest.approx(saving) and saving > 10


def test_homes_are_typed_by_their_devices_even_in_saved_results(summer, tmp_path):
    table, homes = annual_savings(studies.load_results(summer.save(tmp_path / "out"))), summer.households
    assert set(table.index) == {"no devices", "PV", "EV", "PV and EV"}
    pv_only = summer["trading"].outcomes[(homes["pv_kw"] > 0) & (homes["ev_kwh"] == 0)]
    expected = [len(pv_only), 365 * pv_only["trading_saving"].mean()]
    assert table.loc["PV", ["homes", "saving"]].tolist() == pytest.approx(expected, rel=1e-4)


def test_the_studys_own_types_or_the_callers_labels_take_their_place(summer):
    typed = replace(summer, households=summer.households.assign(household_type=list("aaabbbbb")))
    assert annual_savings(typed)["homes"].to_dict() == {"a": 3, "b": 5}
    phases = summer.households.set_index("household")["phase"]
    assert annual_savings(summer, groups=phases[:4])["homes"].to_dict() == {"a": 2, "b": 1, "c": 1}


def test_a_baseline_gives_the_retail_case(summer):
    dearer = run({"tariff.import_price": 0.25})
    table = annual_savings(summer, case="retail", baseline=dearer, groups={"home 1": "first"})
    costs = [365 * each["retail"].outcomes["total_cost"][0] for each in (dearer, summer)]
    assert table.loc["first", ["retail_cost", "cost"]].tolist() == pytest.approx(costs)
    assert table.loc["first", "saving"] > 0


def test_a_community_battery_is_no_home_and_what_it_holds_is_theirs():
    results = run({"community_battery.kwh": 200, "households.pv.kw": 10, "households.trading_share": 0.75})
    assert results["trading"].outcomes["stored_value"].iloc[-1] > 0.1
    table, costs = annual_savings(results), results.summary["total_cost"]
    assert table["homes"].sum() == 8
    assert 8 * mean_saving(table) == pytest.approx(365 * (costs["retail"] - costs["trading"]))


@pytest.mark.parametrize("weights", [[1], [0, 0], [2, -1], [1, float("nan")]])
def test_unusable_weights_are_refused(summer, winter, weights):
    with pytest.raises(InputError, match="not weights for 2 runs"):
        annual_totals([summer, winter], weights)


def test_runs_that_do_not_compare_are_refused(summer, winter):
    fewer = replace(winter, households=pd.DataFrame(winter.households[:7]))
    for problem, arguments in {
        "no runs": {"runs": []},
        "different homes": {"runs": [summer, fewer]},
        "other days": {"runs": summer, "baseline": winter},
        "no case named": {"runs": summer, "case": "trading-constrained"},
    }.items():
        with pytest.raises(InputError, match=problem):
            annual_savings(**arguments)
