"""Whatever hosting skips or superposes, the ordinary runner must agree at every level."""

from functools import cache

import numpy as np
import pytest

from networks.loading import load_feeder
from studies import load_study
from studies.capacity.deployment import deploy
from studies.capacity.penetration_levels import assess_levels
from studies.capacity.question import Question
from studies.capacity.sampling import Sampler
from studies.capacity.superposition import Superposition
from studies.runs.runner import run_scenario
from studies.simulation.cases import four_cases
from tests.networks.street import street
from tests.studies.checks import skip_cross_check

SUMMER = {"time.start": "2013-06-19", "households.pv.kw": 12}
WINTER = {"time.start": "2013-01-16", "limits.min_v": 227.5}
CARS = WINTER | {"households.ev.weekly_miles": 500, "households.ev.kw": 11}


@cache
def feeder():
    return load_feeder(street())


def sampler(overrides):
    study = {"feeder": {"source": "11-bus"}, "time": {"days": 1}, "indices": {"yardstick": False}}
    return Sampler(load_study(study, overrides), feeder())


def draw(question, overrides, sample):
    return deploy(sampler(overrides).draw(sample), question)


def assess(deployment, question):
    study = deployment.full.study
    cases = four_cases(study.market.design(), study.control.operator())
    return assess_levels(Superposition(deployment, cases[0]), cases, question)


@pytest.mark.parametrize(
    ("technology", "overrides"),
    [
        ("pv", SUMMER | {"time.days": 2}),
        ("pv", SUMMER | {"control.method": "lifo", "households.fuse_a": 40}),
        ("pv", SUMMER | {"inverters.volt_watt": True, "inverters.volt_var": True}),
        ("pv", SUMMER | {"control.method": "envelope", "control.envelope.rule": "fixed"}),
        ("pv", SUMMER | {"households.battery.share": 0.4, "market.dispatch": "central"}),
        (
            "pv",
            SUMMER
            | {"feeder.no_load_v": [235, 241], "households.ev.share": 0.6, "households.ev.mode": "v2h"},
        ),
        (
            "pv",
            SUMMER
            | {"forecast.method": "yesterday", "control.real_time": False, "control.voltage_margin_v": 2},
        ),
        ("ev", CARS | {"households.pv.share": 0.6, "market.dispatch": "rules", "feeder.model": "balanced"}),
        ("ev", CARS | {"households.ev.mode": "dumb", "time.days": 2}),
        ("heat-pump", WINTER | {"households.heat_pump.shift_kwh": 0}),
    ],
)
def test_every_level_of_every_case_is_as_the_runner_finds_it(technology, overrides, monkeypatch):
    skip_cross_check(monkeypatch)
    question = Question(technology, step=2)
    sample = sampler(overrides).draw(1)
    deployment = deploy(sample, question)
    verdicts, study = assess(deployment, question), deployment.full.study
    cases = four_cases(study.market.design(), study.control.operator())
    assert {verdict.passed for verdict in verdicts["retail"]} == {True, False}
    for number, level in enumerate([0, 2, 4, 5]):
        results = run_scenario(sample.street(deployment.at(level).equipment), cases)
        for name, levels in verdicts.items():
            ours, summary = levels[number], results[name].summary
            is_constrained = name.endswith("constrained")
            assert ours.homes == level
            assert (ours.passed or ours.limit in ("curtailment", "unmet-energy")) == summary["within_limits"]
            assert (ours.min_v, ours.max_v) == pytest.approx((summary["min_v"], summary["max_v"]), abs=1e-6)
            curtailed_share = summary["curtailed_kwh"] / max(summary["pv_available_kwh"], 1e-9)
            assert ours.curtailed_share == pytest.approx(curtailed_share, abs=1e-9)
            if is_constrained:
                unmet_kwh = summary["unmet_kwh"] - results[name.split("-")[0]].summary["unmet_kwh"]
                assert (ours.unmet_share > 0) == (unmet_kwh > 1e-6)


def test_cars_that_control_leaves_short_fail_past_the_tolerance():
    overrides = CARS | {"households.ev.mode": "dumb", "limits.min_v": 216.2, "limits.cable_loading": 0.045}
    overrides |= {"households.annual_kwh": 300}

    def last_level(tolerance):
        question = Question("ev", ("retail-constrained",), tolerance, step=5)
        return assess(draw(question, overrides, 1), question)["retail-constrained"][-1]

    strict = last_level(0.05)
    assert (strict.passed, strict.limit, strict.cause) == (False, "unmet-energy", "cable")
    assert last_level(strict.unmet_share + 0.01).passed


def test_levels_are_nested_and_samples_differ():
    one, other = (
        draw(Question("pv", size_spread=0.3), SUMMER | {"households.ev.share": 0.4}, n) for n in (1, 2)
    )
    before = np.zeros((48, 5))
    for level, newest in enumerate(one.order, start=1):
        homes = one.at(level).homes
        pv_kw = np.column_stack([home.pv_kw for home in homes])
        assert np.flatnonzero((pv_kw != before).any(axis=0)).tolist() == [newest]
        assert sum("ev" in home.stores for home in homes) == 2
        before = pv_kw
    assert (before.max(axis=0)[one.order] <= one.rating_kw).all()
    assert len(set(one.rating_kw) | set(other.rating_kw)) == 10
    assert one.order.tolist() != other.order.tolist()
    assert not np.array_equal(one.full.homes[0].demand_kw, other.full.homes[0].demand_kw)


def test_a_case_does_not_depend_on_which_others_are_asked_for_or_on_stopping():
    whole, alone = Question("pv"), Question("pv", ("trading-constrained",), stop_at_failure=True)
    every, some = (assess(draw(each, SUMMER, 3), each)["trading-constrained"] for each in (whole, alone))
    assert [verdict.passed for verdict in some] == [True] * (len(some) - 1) + [False]
    assert some == every[: len(some)]
