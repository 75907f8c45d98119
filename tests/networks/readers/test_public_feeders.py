"""Public feeders read to the right values."""

import numpy as np
import pytest

from cosim import InputError
from networks.analysis.inspection import inspect_feeder
from networks.loading import load_feeder
from tests.networks.readers.made_up import gaps_to_opendss, solve

WITH_THREE_PHASE_CUSTOMERS = "network_12/Feeder_3"


@pytest.mark.parametrize("part", range(3))
def test_enwl_feeders_solve_as_in_opendss(public_data, part):
    """Every fourth one. `benchmarks/opendss_agreement.py` does all 60, in both engines."""
    masters = sorted((public_data / "enwl").glob("*/*/Master.dss"))
    assert len(masters) == 60
    for master in [public_data / "enwl" / WITH_THREE_PHASE_CUSTOMERS / "Master.dss", *masters[::4]][part::3]:
        feeder = load_feeder(master)
        assert len(feeder.customers) == master.with_name("Loads.dss").read_text("utf-8").count("New Load")
        voltage_v, *loadings = gaps_to_opendss(feeder, master, steps=2)
        assert voltage_v < 0.01 and max(loadings) < 0.001, master
        if master.parent.match(WITH_THREE_PHASE_CUSTOMERS):
            assert gaps_to_opendss(feeder, master, engine="pandapower", steps=1)[0] < 0.05


@pytest.mark.parametrize(
    ("folder", "with_coordinates"), [("network_1/Feeder_3", True), ("network_3/Feeder_3", False)]
)
def test_enwls_own_master_file_is_the_same_feeder(public_data, folder, with_coordinates):
    feeder = load_feeder(public_data / "enwl" / folder / "Master.txt")
    assert gaps_to_opendss(feeder, public_data / "enwl" / folder / "Master.dss")[0] < 0.05
    summary = inspect_feeder(feeder).summary
    assert summary["buses_with_coordinates"] == with_coordinates * summary["buses"]


def test_a_whole_substation_keeps_its_ratings_and_coordinates(public_data):
    master = public_data / "enwl-whole/network_1/Master.dss"
    feeder = load_feeder(master.parent)
    summary = inspect_feeder(feeder).summary
    assert (summary["homes"], summary["cables_with_estimated_rating"]) == (200, 0)
    assert summary["buses_with_coordinates"] == summary["buses"]
    assert gaps_to_opendss(feeder, master, steps=1)[0] < 0.05


@pytest.mark.parametrize("form", ["csv", "opendss"])
def test_both_forms_of_the_ieee_feeder_solve_as_in_opendss(public_data, form):
    feeder = load_feeder(public_data / "ieee-european-lv" / form)
    assert len(feeder.customers) == 55
    assert gaps_to_opendss(feeder, public_data / "ieee-european-lv/opendss/Master.dss")[0] < 0.01


@pytest.mark.parametrize("folder", ["four-wire/network N", "csiro/O", "csiro/T"])
def test_the_australian_networks_solve_as_in_opendss(public_data, folder):
    master = public_data / folder / "Master.dss"
    voltage_v, *loadings = gaps_to_opendss(load_feeder(master), master, steps=5)
    assert voltage_v < 0.01 and max(loadings) < 0.001


def test_the_load_that_no_source_reaches_is_named(public_data):
    with pytest.raises(InputError, match="load1: no cable in service"):
        load_feeder(public_data / "csiro/H")


def test_an_old_pandapower_workbook_equals_its_json(public_data):
    saved, workbook = (
        load_feeder(public_data / "pandapower" / f"grid1_landnetz.{kind}") for kind in ("json", "xlsx")
    )
    assert len(saved.customers) == 100
    assert inspect_feeder(saved).summary == inspect_feeder(workbook).summary
    np.testing.assert_allclose(solve(saved).voltage_v, solve(workbook).voltage_v, atol=1e-6)


def test_a_net_of_several_voltage_levels_gives_its_low_voltage_part(public_data):
    summary = inspect_feeder(public_data / "pandapower/example_2.0.1.json").summary
    assert (summary["transformer"], summary["homes"], summary["transformer_kva"]) == ("MV-LV-Trafo", 12, 400)
