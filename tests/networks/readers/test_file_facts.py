"""What a feeder's file says counts. The right values are OpenDSS's, pandapower's, or worked by hand."""

import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from cosim import InputError
from networks import inspect_feeder, load_feeder, solve_power_flow, write_pandapower_json
from networks.grid import FeederGrid
from networks.model.cable_data import estimated_rating_a
from tests.networks.readers.made_up import STREET, gaps_to_opendss, notice_with, write
from tests.networks.street import steps_of, street

FAULTS = Path(__file__).with_name("faults")


def flow(name, **options):
    loads = pd.read_csv(next((FAULTS / name).parent.glob("*loads.csv")))
    return solve_power_flow(load_feeder(FAULTS / name, **options), loads)


def one_row(**net_kw):
    return pd.DataFrame({"time": 0, "household": list(net_kw), "net_kw": list(net_kw.values())})


@pytest.mark.parametrize(
    ("name", "right_v", "passes"),
    [
        ("four-wire-false-pass/feeder.dss", [253.63], False),
        ("rneut/feeder.dss", [206.15, 256.36, 255.37], False),
        ("line-temperature/net.json", [214.09], False),
        ("two-substations/feeder.dss", [236.73, 241.30, 240.68], True),
        ("switch-cable/feeder.dss", [228.56, 244.07, 242.01], True),
        ("pypsa-ohms/tables", [231.48], True),
        ("ignored-fields/mag0-from-3.1.2.json", [248.52], True),
    ],
)
def test_voltages(name, right_v, passes):
    result = flow(name)
    assert result.voltages.voltage_v[: len(right_v)].tolist() == pytest.approx(right_v, abs=0.006)
    assert result.within_limits == passes


@pytest.mark.parametrize(
    ("name", "kind", "value", "limit"),
    [
        ("neutral-overload/feeder.dss", "neutral", 1.43, 1),
        ("numcust-normhkva/feeder.dss", "transformer", 1.13, 1),
        ("max-loading/net.json", "cable", 0.66, 0.5),
        ("max-loading/net.json", "transformer", 0.48, 0.1),
    ],
)
def test_loadings(name, kind, value, limit):
    row = flow(name).violations.query("kind == @kind").iloc[0]
    assert (row.value, row.limit) == pytest.approx((value, limit), abs=0.006)


def test_the_files_tap_is_a_position_that_can_be_moved():
    assert flow("dss-tap/feeder.dss", tap_position=0).voltages.voltage_v[0] == pytest.approx(
        253.58, abs=0.006
    )
    assert FeederGrid(load_feeder(FAULTS / "dss-tap", no_load_v=252)).no_load_v == pytest.approx(240)


def test_single_phase_and_split_phase_supplies(tmp_path):
    result = flow("single-phase-transformer/tables")
    assert result.feeder.transformer_loading[0] == pytest.approx(
        15_000 / result.feeder.min_v[0] / 100, abs=1e-4
    )
    for script in ("feeder.dss", "from-lv.dss"):
        master = FAULTS / "single-phase-transformer" / script
        assert max(gaps_to_opendss(load_feeder(master), master)) < 0.001
    write(
        tmp_path,
        "bus,rating_kva,secondary_v,impedance_percent,phases\npole,50,480,4,split",
        "transformer.csv",
    )
    write(tmp_path, "from,to,length_m,r_ohm_per_km\npole,farm,0.01,0.6", "cables.csv")
    write(tmp_path, "household,bus,phase\nA,farm,\nB,farm,\nC,farm,\nmill,farm,a-b", "homes.csv")
    grid = FeederGrid(load_feeder(tmp_path))
    assert [each.phase for each in grid.feeder.customers] == ["a-b", "a", "b", "a"]
    assert (grid.no_load_v, abs(grid.loop_impedance_ohm[0])) == pytest.approx(
        (240, 0.04 * 480**2 / 50e3), rel=1e-3
    )


def test_seasons_frequency_and_a_missing_reactance():
    seasons = solve_power_flow(FAULTS / "ignored-fields/seasons.dss", one_row(h=90))
    assert seasons.feeder.cable_loading[0] == pytest.approx(122 / 110, abs=0.01)
    feeder = load_feeder(FAULTS / "ignored-fields/freq.dss")
    assert (feeder.net.f_hz, feeder.net.line.x_ohm_per_km[0]) == pytest.approx((50, 0.07))
    assert notice_with(load_feeder(FAULTS / "no-xhl"), "7 %").code == "default-reactance"


def test_what_is_connected_stays_connected_through_export(tmp_path):
    def last(name):
        return load_feeder(FAULTS / "existing-loads" / name).customers[-1]

    assert (last("negative.dss").pv_kw, last("negative.dss").is_home) == (12, False)
    assert (last("big.dss").own_demand_kw, last("big.dss").own_power_factor) == ((70,), pytest.approx(0.88))
    assert (set(last("actual_shape.dss").own_demand_kw), last("actual_shape.dss").own_power_factor) == (
        {70},
        1,
    )
    assert (last("numcust.dss").name, last("numcust.dss").is_home) == ("flats-12", True)

    write(tmp_path, "\n".join(["0.2"] * 60 + ["1"] + ["0.2"] * 35), "shape.csv")
    extra = (
        "New PVSystem.Roof phases=1 bus1=J1.1 pmpp=5 kva=3.68\nNew Generator.CHP bus1=J2 kw=20\n"
        "New Storage.Shed phases=1 bus1=J2.2 kwrated=5 kwhrated=13 %reserve=10\n"
        "New Loadshape.S npts=96 minterval=30 mult=(file=shape.csv)\nNew Load.School bus1=J1 kw=60 yearly=S"
    )
    feeder = load_feeder(write(tmp_path, STREET + extra))
    a, b, _, school, chp = feeder.customers
    assert (a.pv_kw, b.battery_kw, b.battery_kwh, chp.generator_kw, chp.phase) == (3.68, 5, 13, 20, "abc")
    assert school.own_demand_kw == (12,) * 12 + (60,) + (12,) * 35
    assert notice_with(feeder, "not used").values["names"] == ["storage.%reserve"]
    write_pandapower_json(feeder, tmp_path / "saved.json")
    assert load_feeder(tmp_path / "saved.json").customers == feeder.customers
    omitted = solve_power_flow(feeder, one_row(HomeA=1, HomeB=1))
    assert notice_with(omitted, "leave out").values["names"] == ["School", "CHP"]


def test_a_nets_scaling_generation_and_minimum_fault_level():
    net, weak = street(), street()
    pp.create_load(net, 3, 0.01, scaling=4, name="mill")
    pp.create_load(net, 3, -0.003, name="turbine")
    pp.create_asymmetric_sgen(net, 2, p_a_mw=0.002, scaling=2, type="PV")
    ash, *_, mill, turbine = load_feeder(net).customers
    assert (ash.pv_kw, mill.own_demand_kw, turbine.generator_kw) == (4, (40,), 3)
    net = street()
    net.ext_grid["s_sc_max_mva"], net.ext_grid["s_sc_min_mva"], weak.ext_grid["s_sc_max_mva"] = 200, 5, 5
    assert (
        FeederGrid(load_feeder(net)).busbar_impedance_ohm
        == FeederGrid(load_feeder(weak)).busbar_impedance_ohm
    )


def test_a_star_star_transformers_earthing_is_on_its_primary():
    net = street()
    net.trafo["vector_group"], net.trafo["rn_ohm"] = "YNyn", 5.0
    added_ohm = (
        FeederGrid(load_feeder(net)).loop_impedance_ohm - FeederGrid(load_feeder(street())).loop_impedance_ohm
    )
    assert added_ohm[0] == pytest.approx(5 * (0.42 / 11) ** 2, abs=1e-5)


def test_nothing_passes_within_an_import_gap_even_after_export(tmp_path):
    ring = "".join(
        f"New Line.MV{i} bus1=SourceBus bus2=HV r1={r} x1=3 r0=20 x0=9 length=3 units=km\n"
        for i, r in enumerate((9, 8))
    )
    feeder = load_feeder(write(tmp_path, STREET + ring + "Edit Transformer.TX buses=[HV Bar]"))
    write_pandapower_json(feeder, tmp_path / "saved.json")
    for each in (feeder, load_feeder(tmp_path / "saved.json")):
        notice = notice_with(each, "tightened")
        gap_v = notice.values["gap_v"]
        assert (notice.code, notice.severity) == ("import-gap", "caution")
        assert 0.01 < gaps_to_opendss(each, tmp_path / "Master.dss")[0] < gap_v
        passes = [
            FeederGrid(each).with_no_load_v(253 - share * gap_v).check(steps_of([0] * 3)).within_limits[0]
            for share in (0.9, 1.1)
        ]
        assert passes == [False, True]


def test_small_cables_are_rated_low():
    assert 65 < estimated_rating_a(np.array(1.15)) <= 75  # 16 mm² copper is listed at 75 A.


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("EQ.xml", '<rdf:RDF xmlns:cim="http://iec.ch/TC57/CIM100#"/>', "a CIM model"),
        ("net.dgs", "$$General;ID(a:40)", "PowerFactory"),
        ("net.json", json.dumps({"type": "FeatureCollection", "features": []}), "GeoJSON"),
        ("net.json", json.dumps({"type": "input", "data": {"node": []}}), "power-grid-model"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, text, words):
    with pytest.raises(InputError, match=f"this is .*{words}"):
        inspect_feeder(write(tmp_path, text, name))


@pytest.mark.parametrize(
    "cables",
    [
        "id,from_node,to_node,from_status,to_status,r1,x1,c1,tan1,r0,x0,i_n,length_m\n"
        "3,1,2,1,1,0.064,0.015,0,0,0.256,0.06,200,200\n4,1,2,1,0,0.064,0.015,0,0,0.256,0.06,200,200",
        "from,to,r_ohm,x_ohm,r0,x0,rating_a,length_m\n1,2,0.064,0.015,0.256,0.06,200,200",
    ],
)
def test_the_way_forward_from_power_grid_model_gives_its_voltages(tmp_path, cables):
    write(tmp_path, cables, "cables.csv")
    write(tmp_path, "household,bus,phase\nA,2,a\nB,2,b", "homes.csv")
    write(tmp_path, "bus,rating_kva,secondary_v,impedance_percent\n1,200,420,4.57", "transformer.csv")
    result = solve_power_flow(tmp_path, one_row(A=10, B=-5))
    assert result.voltages.voltage_v.tolist() == pytest.approx(
        [236.2944, 247.1284], abs=1e-3
    )  # Version 1.12.
    assert result.feeder.cable_loading[0] == pytest.approx(10_000 / 236.2944 / 200, abs=1e-4)


def test_json_is_not_written_under_another_suffix(tmp_path):
    with pytest.raises(InputError, match=r"name it x\.json"):
        write_pandapower_json("street-3", tmp_path / "x.csv")
    assert not list(tmp_path.iterdir())
