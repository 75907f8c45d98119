"""What `delivery.csv` holds breaks the voltage limits in OpenDSS in exactly the steps that are reported."""

import numpy as np
import pytest

import studies
from networks.catalogue import CONTROLS
from studies.runs.runner import run_scenario
from studies.simulation.cases import four_cases
from studies.simulation.scenario import prepare, study_feeder
from tests.networks.opendss_replay import replay
from tests.networks.readers.made_up import STREET, write

NO_LOAD_V = 248.0
SUNNY = {
    "time": {"start": "2013-06-05", "days": 1},
    "households": {
        "pv": {"share": 1.0, "kw": 8.0},
        "battery": {"share": 0.4},
        "ev": {"share": 0.7, "mode": "v2h"},
    },
    "indices": {"yardstick": False},
}
FAR_HOMES = "".join(f"New Load.Far{n} Phases=1 Bus1=J2.{n} kV=0.23 kW=1\n" for n in (1, 2, 3))


@pytest.fixture(scope="module")
def master_and_feeder(tmp_path_factory):
    master = write(tmp_path_factory.mktemp("feeder"), STREET.replace("Length=120", "Length=420") + FAR_HOMES)
    return master, study_feeder(studies.load_study({"feeder": {"source": master, "no_load_v": NO_LOAD_V}}))


@pytest.mark.parametrize("real_time", [True, False])
@pytest.mark.parametrize("forecast", ["perfect", "yesterday"])
@pytest.mark.parametrize("control", CONTROLS)
def test_the_verdict_is_that_of_opendss(control, forecast, real_time, master_and_feeder):
    master, feeder = master_and_feeder
    keys = {"control.method": control, "forecast.method": forecast, "control.real_time": real_time}
    study = studies.load_study(SUNNY | {"feeder": {"source": master, "no_load_v": NO_LOAD_V}}, keys)
    cases = four_cases(study.market.design(), study.control.operator())
    results = run_scenario(prepare(study, feeder), cases, cross_check=False)
    names = results.households["household"].tolist()
    for name in ("trading", "trading-constrained"):
        case = results[name]
        net_kw, net_kvar = (
            case.delivery[column].to_numpy().reshape(144, -1) for column in ("net_kw", "net_kvar")
        )
        found = replay(master, names, net_kw, net_kvar, NO_LOAD_V)
        is_broken = ((found.max_v > 253) | (found.min_v < 216.2)).reshape(48, -1).any(axis=1)
        reported = case.violations["time"][case.violations["kind"].str.contains("voltage")]
        np.testing.assert_array_equal(case.feeder["time"].isin(reported), is_broken)
        if name == "trading":
            assert is_broken.any()
        elif real_time:
            assert not is_broken.any()
