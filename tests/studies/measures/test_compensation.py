"""The search for a compensating price against fresh runs, and Long's measures against energy balances."""

import pytest

from cosim.errors import InputError
from studies import run
from studies.measures.compensation import compensation_savings, lowest_compensating_price
from studies.measures.sharing import sharing_metrics

STUDY = {
    "time": {"days": 2, "step_minutes": 60},
    "feeder": {"source": "11-bus", "model": "balanced"},
    "households": {"pv": {"share": 0.6}, "battery": {"share": 0.4}, "trading_share": 0.8},
    "market": {"dispatch": "two-stage", "pricing": "sdr"},
    "indices": {"yardstick": False},
}


@pytest.fixture(scope="module")
def results():
    return run(STUDY, constrained=False)


def test_a_run_at_the_price_found_leaves_no_home_worse_off_and_a_lower_price_does(results):
    price = lowest_compensating_price(results)
    again = run(STUDY, {"market.sdr.compensating_price": price}, constrained=False)
    assert results.summary.loc["trading", "participation"] < 1
    assert again.summary.loc["trading", "participation"] == 1
    savings = compensation_savings(again, [price - 1e-4, 0])
    assert savings.iloc[0].min() < -0.005
    at_first = results["trading"].outcomes.set_index("household")["trading_saving"]
    assert savings.iloc[1].to_numpy() == pytest.approx(at_first[savings.columns].to_numpy())


def test_compensation_only_moves_money_between_the_homes_that_trade(results):
    savings = compensation_savings(results, [0, 0.03, 0.1, 5])
    assert len(savings.columns) == 8
    saved = results.summary.loc["retail", "total_cost"] - results.summary.loc["trading", "total_cost"]
    assert savings.sum(axis=1).to_numpy() == pytest.approx(saved)


def test_no_price_will_do_where_the_dispatch_loses_money():
    changes = {"market.two-stage.cycle_minutes": 720, "market.two-stage.band": 4, "time.day_starts": "12:00"}
    homes = {"households.pv.share": 1.0, "households.battery.share": 1.0}
    assert lowest_compensating_price(run(STUDY, changes | homes, constrained=False)) is None


def test_a_case_or_price_that_makes_no_sense_is_refused(results):
    with pytest.raises(InputError, match="no trading case"):
        lowest_compensating_price(results, "retail")
    with pytest.raises(InputError, match="not negative"):
        compensation_savings(results, [-0.01])


def test_without_batteries_the_measures_follow_from_the_meters():
    changes = {"households.battery.share": 0.0, "households.trading_share": 1.0, "market.pricing": "mmr"}
    results = run(STUDY, changes, constrained=False)
    metrics = sharing_metrics(results)
    own_meters, one_meter = results["retail"].outcomes, results.summary.loc["trading"]
    for case, import_kwh, export_kwh in (
        ("retail", own_meters["import_kwh"].sum(), own_meters["export_kwh"].sum()),
        ("trading", one_meter["import_kwh"], one_meter["export_kwh"]),
    ):
        row = metrics.loc[case]
        assert row["self_consumption"] == pytest.approx(1 - export_kwh / row["pv_kwh"])
        assert row["self_sufficiency"] == pytest.approx(1 - import_kwh / row["load_kwh"])
    assert metrics.loc["trading", "willingness"] == 1
    with pytest.raises(InputError, match="no compensating price"):
        lowest_compensating_price(results)
