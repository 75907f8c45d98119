"""The bundled examples, and a real feeder with real data, from the study file to a replay in OpenDSS."""

import numpy as np
import pytest

import studies
from networks.loading import load_feeder
from tests.studies.checks import assert_balanced, assert_safe_in_opendss, by_home, replayed

CONSTRAINED = ("retail-constrained", "trading-constrained")


def example(name, **overrides):
    return studies.run(studies.example_path(name), {"indices.yardstick": False} | overrides)


def assert_control_restores_limits(results, kinds):
    for case in CONSTRAINED:
        free = results[case.removesuffix("-constrained")]
        assert not free.summary["within_limits"] and set(free.violations["kind"]) & set(kinds)
        assert results[case].summary["within_limits"] and results[case].violations.empty
        assert results[case].summary["cross_check"]["voltage_v"] < 0.05
    assert_balanced(results)


@pytest.fixture(scope="module")
def ieee_master(public_data):
    return public_data / "ieee-european-lv" / "opendss" / "Master.dss"


@pytest.fixture(scope="module")
def demo():
    return example("demo")


@pytest.fixture(scope="module")
def winter():
    return example("winter-ev", **{"time.days": 2})


def test_the_demo_breaks_limits_only_when_unconstrained(demo):
    assert_control_restores_limits(demo, ["over-voltage"])
    assert demo["trading"].summary["total_cost"] < demo["retail"].summary["total_cost"]


def test_the_demo_replays_in_opendss(demo, ieee_master):
    assert replayed(demo, "trading", ieee_master).max_v.max() > 253.1
    for case in CONSTRAINED:
        assert_safe_in_opendss(demo, case, ieee_master, load_feeder("ieee-european-lv"))


def test_the_retailers_bill_follows_from_the_meters(demo):
    for case, meters in (("retail", lambda kw: kw), ("trading-constrained", lambda kw: kw.sum(axis=1))):
        kwh = meters(by_home(demo, case, "net_kw")) / 2
        bill = 0.15 * kwh.clip(min=0).sum() + 0.05 * kwh.clip(max=0).sum()
        assert demo[case].summary["bill_total"] == pytest.approx(bill)


def test_the_winter_example_breaks_limits_only_when_unconstrained(winter):
    assert_control_restores_limits(winter, ["under-voltage", "cable"])
    np.testing.assert_array_equal(
        *(by_home(winter, case, "demand_kw") for case in ("retail", CONSTRAINED[1]))
    )


def test_the_winter_example_replays_in_opendss(winter, ieee_master):
    for case in CONSTRAINED:
        assert_safe_in_opendss(winter, case, ieee_master, load_feeder("ieee-european-lv"))


def test_the_11_bus_example_keeps_five_per_cent_and_its_lines():
    results = example("11-bus")
    assert (results.study.limits.min_v, results.study.limits.max_v) == (218.5, 241.5)
    for case in CONSTRAINED:
        assert not results[case.removesuffix("-constrained")].summary["within_limits"]
        assert results[case].summary["within_limits"]
    assert_balanced(results, surplus=None)


@pytest.mark.parametrize("method", ["pro-rata", "least-curtailment", "lifo"])
def test_with_pv_alone_every_curtailed_step_ends_at_its_limit(method):
    only_pv = {"households.ev.share": 0, "households.battery.share": 0, "households.pv.share": 1}
    results = example(
        "demo", **only_pv, **{"time.start": "2013-06-19", "time.days": 1, "control.method": method}
    )
    feeder = results[CONSTRAINED[1]].feeder
    cut = feeder[by_home(results, CONSTRAINED[1], "pv_curtailed_kw").sum(axis=1) > 1e-6]
    assert len(cut) > 10 and results[CONSTRAINED[1]].summary["within_limits"]
    assert (
        (cut["max_v"] >= 252.5) | (cut[["cable_loading", "transformer_loading"]].max(axis=1) >= 0.98)
    ).all()


def test_an_enwl_feeder_with_london_meters_and_pvgis_weather(public_data):
    master = public_data / "enwl" / "network_2" / "Feeder_1" / "Master.dss"
    households = {
        "demand": str(public_data / "meters" / "low-carbon-london"),
        "weather": str(next((public_data / "weather").glob("*.csv"))),
        "pv": {"share": 0.8},
        "ev": {"share": 0.4},
    }
    study = {"feeder": {"source": str(master), "no_load_v": 245.0}, "households": households}
    results = studies.run(study, {"time.start": "2013-06-08", "time.days": 1, "indices.yardstick": False})
    assert_control_restores_limits(results, ["over-voltage"])
    assert_safe_in_opendss(results, CONSTRAINED[1], master, load_feeder(master))
    assert all(word in " ".join(results.notices) for word in ("meters", "2005", "rating"))


def test_the_demo_converges_shows_signals_and_has_no_caution(demo):
    assert demo.summary["converged"].all() and "min_kw" in set(demo["trading-constrained"].signals["signal"])
    assert {notice.severity for notice in demo.notices} <= {"assumption", "info"}
    assert "plans-break-limits" not in {notice.code for notice in demo.notices}
