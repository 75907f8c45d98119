"""Every control's delivered day on a real feeder, solved again by OpenDSS from the feeder's own files."""

import numpy as np
import pytest

from networks.catalogue import CONTROLS
from studies.config.study_file import load_study
from studies.simulation.cases import Case, simulate
from studies.simulation.scenario import prepare
from tests.networks.opendss_replay import replay

SUMMER_PV = {
    "time.start": "2013-06-08",
    "feeder.no_load_v": 249.0,
    "households.pv": {"share": 1.0, "kw": 6.0},
    "households.battery.share": 0.2,
}
WINTER_CARS = {
    "time.start": "2013-01-14",
    "feeder.no_load_v": 224.0,
    "limits.transformer_loading": 0.15,
    "tariff.import_price": "economy-7",
    "households.ev": {"share": 0.9, "mode": "v1g", "weekly_miles": 300.0},
    "households.heat_pump.share": 0.2,
}


@pytest.fixture(scope="module", params=[SUMMER_PV, WINTER_CARS], ids=["summer", "winter"])
def scenario(public_data, request):
    master = public_data / "enwl/network_4/Feeder_1/Master.dss"
    study = {"feeder": {"source": str(master)}, "time": {"days": 1}, "market": {"dispatch": "individual"}}
    return prepare(load_study(study, request.param))


def replayed_excess(scenario, operator):
    """The most volts past a voltage limit, and the highest loading as a share of its limit."""
    study, limits = scenario.study, scenario.study.limits
    (day,) = simulate(scenario, Case("day", study.market.design(), operator))
    names, delivered = [home.name for home in scenario.homes], day.schedule
    found = replay(study.feeder.source, names, delivered.net_kw, delivered.net_kvar, study.feeder.no_load_v)
    loading = np.maximum(
        found.cable_loading(scenario.grid.feeder) / limits.cable_loading,
        found.transformer_loading / limits.transformer_loading,
    )
    return max(found.max_v.max() - limits.max_v, limits.min_v - found.min_v.min()), loading.max()


@pytest.mark.parametrize("name", [None, *CONTROLS])
def test_a_day_that_breaks_limits_holds_them_under_every_control(scenario, name):
    past_v, loading = replayed_excess(scenario, CONTROLS[name]() if name else None)
    assert (past_v <= 0.1 and loading <= 1.01) if name else past_v > 1
