"""Every control on a feeder with an explicit neutral, solved again by OpenDSS at both ends of the source's range."""

import numpy as np
import pytest

from networks.catalogue import CONTROLS
from studies.config.study_file import load_study
from studies.simulation.cases import Case, simulate
from studies.simulation.scenario import prepare
from tests.networks.opendss_replay import replay

SUMMER_PV = {
    "time.start": "2013-06-08",
    "feeder.no_load_v": (238.0, 248.0),
    "households.pv": {"share": 0.7, "kw": 6.0},
    "households.battery.share": 0.2,
}
WINTER_CARS = {
    "time.start": "2013-01-14",
    "feeder.no_load_v": (238.0, 246.0),
    "limits.cable_loading": 0.25,
    "tariff.import_price": "economy-7",
    "households.ev": {"share": 0.3, "mode": "v1g", "weekly_miles": 300.0, "plug_in": "always"},
}


@pytest.fixture(scope="module", params=[SUMMER_PV, WINTER_CARS], ids=["summer", "winter"])
def scenario(public_data, request):
    study = {
        "feeder": {"source": str(public_data / "four-wire/network N/Master.dss")},
        "time": {"days": 1, "step_minutes": 60, "check_minutes": 30, "initial_state": "as-given"},
        "market": {"dispatch": "individual"},
    }
    return prepare(load_study(study, request.param))


def replayed_excess(scenario, operator):
    """The most volts past a limit in any period, and the highest phase and neutral loading of any step."""
    study, limits, feeder = scenario.study, scenario.study.limits, scenario.grid.feeder
    (day,) = simulate(scenario, Case("day", study.market.design(), operator))
    names, periods = [home.name for home in scenario.homes], len(day.periods)
    net_kw, net_kvar = (
        np.vstack([getattr(day.periods, name), getattr(day.schedule, name)])
        for name in ("net_kw", "net_kvar")
    )
    worst = []
    for no_load_v in study.feeder.no_load_v:
        found = replay(study.feeder.source, names, net_kw, net_kvar, no_load_v)
        past_v = np.maximum(found.max_v - limits.max_v, limits.min_v - found.min_v)[:periods]
        loadings = (found.cable_loading(feeder), found.neutral_loading(feeder))
        worst.append([past_v.max(), *(each[periods:].max() / limits.cable_loading for each in loadings)])
    return np.max(worst, axis=0)


def test_without_control_the_day_breaks_the_voltage_and_in_winter_the_neutral(scenario):
    past_v, _, neutral = replayed_excess(scenario, None)
    assert past_v > 1
    assert (neutral > 1.05) == (scenario.study.time.start.month == 1)


@pytest.mark.parametrize("name", CONTROLS)
def test_every_control_holds_the_limits(scenario, name):
    past_v, phase, neutral = replayed_excess(scenario, CONTROLS[name]())
    assert past_v <= 0.01
    assert max(phase, neutral) <= 1.001
