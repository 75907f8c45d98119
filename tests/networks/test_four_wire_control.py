"""A sunny day on network N, whose neutral is earthed at many points, solved again by OpenDSS from its own files."""

import pytest

from networks.catalogue import CONTROLS
from studies.config.study_file import load_study
from studies.simulation.cases import Case, simulate
from studies.simulation.scenario import prepare
from tests.networks.opendss_replay import replay

SUNNY = {
    "time": {
        "start": "2013-06-08",
        "days": 1,
        "step_minutes": 60,
        "check_minutes": 30,
        "initial_state": "as-given",
    },
    "households": {"pv": {"share": 1.0, "kw": 6.0}, "battery": {"share": 0.1}},
    "limits": {"cable_loading": 0.5},
    "market": {"dispatch": "individual"},
}


@pytest.fixture(scope="module")
def scenario(public_data):
    feeder = {"source": str(public_data / "four-wire/network N/Master.dss"), "no_load_v": 248.0}
    return prepare(load_study(SUNNY | {"feeder": feeder}))


@pytest.mark.parametrize("name", [None, *CONTROLS])
def test_every_control_holds_the_limits(scenario, name):
    study, feeder = scenario.study, scenario.grid.feeder
    (day,) = simulate(scenario, Case("day", study.market.design(), CONTROLS[name]() if name else None))
    names = [home.name for home in scenario.homes]
    periods, steps = (
        replay(study.feeder.source, names, each.net_kw, each.net_kvar, 248.0)
        for each in (day.periods, day.schedule)
    )
    loading = max(steps.cable_loading(feeder).max(), steps.neutral_loading(feeder).max())
    if name is None:
        assert periods.max_v.max() > 254 and loading > 0.52
    else:
        assert periods.min_v.min() >= 216.2 and periods.max_v.max() <= 253
        assert loading <= 0.5 and steps.transformer_loading.max() <= 1
