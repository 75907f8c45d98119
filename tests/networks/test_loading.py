import copy
import random

import numpy as np
import pandapower as pp
import pytest
from pandapower.networks import create_cigre_network_lv
from pandapower.toolbox import nets_equal

from cosim import InputError
from networks.analysis.inspection import inspect_feeder
from networks.grid import FeederGrid
from networks.limits import LimitSettings
from networks.loading import load_feeder, with_connection
from networks.model.cable_data import estimated_rating_a
from networks.readers.built_in import BUILT_IN_FEEDERS, built_in_net
from networks.writers import write_pandapower_json
from tests.networks.street import add_cable, random_schedule, steps_of, street

UNEVEN_KW = [8.0, 5.0, -4.0, 1.0, 6.0]


def voltages(feeder, net_kw=UNEVEN_KW, engine="distflow"):
    return FeederGrid(feeder, engine=engine).check(steps_of(net_kw)).voltage_v[0]


def setting(element, row, **values):
    def change(net):
        for column, value in values.items():
            if isinstance(value, str) and column in net[element]:
                net[element][column] = net[element][column].astype(object)
            net[element].loc[row, column] = value

    return change


@pytest.mark.parametrize(
    ("name", "homes"), list(zip(BUILT_IN_FEEDERS, [10, 55, 80, 14, 57, 146], strict=True))
)
def test_built_in_feeders_solve_alike_in_both_engines(name, homes):
    feeder = load_feeder(name)
    assert len({customer.name for customer in feeder.customers}) == len(feeder.net.asymmetric_load) == homes
    found = FeederGrid(feeder).cross_check(random_schedule(homes, 1, -3, 3))
    assert found.voltage_v < 1e-3
    assert found.loading < 1e-4


def test_kerber_feeders_neither_read_nor_move_the_shared_random_state():
    types = []
    for seed in (1, 2):
        random.seed(seed)
        types.append(built_in_net.__wrapped__("kerber-rural")[0].line.std_type.tolist())
        assert random.random() == random.Random(seed).random()
    assert types[0] == types[1]


@pytest.mark.parametrize("export_kw", [3.0, 4.0])
def test_the_eleven_bus_feeder_does_what_the_paper_states(export_kw):
    grid = FeederGrid(load_feeder("11-bus"), LimitSettings(min_v=0.95 * 230, max_v=1.05 * 230))
    state = grid.check(steps_of([-export_kw] * 10, [2] * 10, [0] * 8 + [7, 0]))
    broken = {grid.limits.element[limit] for limit in np.flatnonzero(state.excess[0] > 0)}
    assert broken == {"home 2", "home 4", "home 5", "home 10", "line 1-3"} | (
        {"line 1-6", "line 1-9"} if export_kw == 4 else set()
    )
    assert state.within_limits[1:].all()


@pytest.mark.parametrize("engine", ["distflow", "pandapower"])
def test_no_load_voltage_is_set_at_neutral_tap_and_the_tap_moves_it(engine):
    for tap, expected_v in ((None, 245), (2, 245 / 1.05), (-1, 245 / 0.975)):
        feeder = load_feeder("kerber-rural", no_load_v=245, tap_position=tap)
        assert voltages(feeder, [0] * 14, engine) == pytest.approx(expected_v, abs=0.02)
    assert "from 245.0 V to 251.3 V" in feeder.notices[-1]


def test_reloading_a_feeder_changes_only_what_is_asked(tmp_path):
    net = street()
    net.line.loc[0, "max_i_ka"], net.ext_grid["s_sc_max_mva"] = np.nan, 20.0
    feeder = load_feeder(net, tap_position=1)
    ratings = tmp_path / "ratings.csv"
    ratings.write_text("cable,rating_a\nmain,99\n", encoding="utf-8")
    again = load_feeder(feeder, ratings=ratings)
    assert again.customers == feeder.customers
    assert voltages(again) == pytest.approx(voltages(feeder), abs=1e-6)
    assert (feeder.net.line.max_i_ka[0], again.net.line.max_i_ka[0]) == (0.163, 0.099)
    assert ["estimated" in " ".join(each.notices) for each in (feeder, again)] == [True, False]


def _switches(net):
    spare = pp.create_bus(net, 0.42)
    pp.create_switch(net, 3, spare, "b")
    net.asymmetric_load.loc[1, "bus"] = spare
    pp.create_switch(net, 4, add_cable(net, 3, 4, "normally open"), "l", closed=False)
    add_cable(net, 1, 3, "retired", in_service=False)


@pytest.mark.parametrize(
    "change",
    [
        _switches,
        lambda net: add_cable(net, 2, 1, "second main", r_ohm_per_km=0.3),
        setting("trafo", 0, mag0_percent=100, mag0_rx=0.3, shift_degree=150),
        setting("trafo", 0, vector_group="YNyn", mag0_percent=500),
        setting("trafo", 0, parallel=2, vk0_percent=3, pfe_kw=0.3, i0_percent=2, vn_lv_kv=0.433),
        setting(
            "trafo",
            0,
            tap_changer_type="Ratio",
            tap_side="lv",
            tap_pos=2,
            tap_neutral=0,
            tap_step_percent=1.5,
        ),
    ],
)
def test_a_users_net_solves_as_pandapower_solves_it_and_is_left_alone(change):
    net = street()
    change(net)
    powers = ["p_a_mw", "p_b_mw", "p_c_mw"]
    marks = net.asymmetric_load[powers]
    net.asymmetric_load[powers] = marks.mul(np.array(UNEVEN_KW) / 1000 / marks.sum(axis=1), axis=0)
    before = copy.deepcopy(net)
    found_v = voltages(load_feeder(net))[:4]
    load_feeder(net, no_load_v=240, tap_position=1)
    assert nets_equal(net, before)
    pp.runpp_3ph(net, numba=False)
    buses = net.asymmetric_load.bus[:4]
    expected_pu = [net.res_bus_3ph[f"vm_{phase}_pu"][bus] for bus, phase in zip(buses, "aabc", strict=True)]
    assert found_v == pytest.approx(np.array(expected_pu) * 420 / np.sqrt(3), abs=0.002)


def test_a_fault_level_an_mv_line_and_an_impedance_are_all_a_series_impedance():
    by_level, by_line, by_element = street(), street(), street()
    by_level.ext_grid["s_sc_max_mva"], by_level.ext_grid["rx_max"] = 11**2 / 5, 0.75
    for net in (by_line, by_element):
        net.ext_grid["bus"] = pp.create_bus(net, 11)
    add_cable(by_line, 5, 0, "mv", length_km=1, r_ohm_per_km=3, x_ohm_per_km=4)
    pp.create_impedance(by_element, 5, 0, 3 / 121, 4 / 121, 1)
    expected_v = voltages(load_feeder(by_line))
    assert np.abs(expected_v - voltages(load_feeder(street()))).max() > 0.05
    assert voltages(load_feeder(by_level)) == pytest.approx(expected_v, abs=1e-6)
    assert voltages(load_feeder(by_element)) == pytest.approx(expected_v, abs=1e-6)


def test_a_cable_of_no_length_solves_in_both_engines():
    net = street()
    net.line.loc[1, "length_km"] = 0
    assert FeederGrid(load_feeder(net)).cross_check(steps_of(UNEVEN_KW)).voltage_v < 1e-3


def test_one_of_several_transformers_is_chosen_by_name():
    net = create_cigre_network_lv()
    with pytest.raises(InputError, match="Trafo R0-R1, Trafo I0-I1, Trafo C0-C1"):
        load_feeder(net)
    with pytest.raises(InputError, match="did you mean 'Trafo C0-C1'"):
        load_feeder(net, transformer="Trafo C0C1")
    feeder = load_feeder(net, transformer="Trafo R0-R1")
    assert [customer.phase for customer in feeder.customers] == ["abc", "a", "abc", "abc", "abc", "abc"]
    assert "not taken for homes (Load R1, Load R15" in " ".join(feeder.notices)


@pytest.mark.parametrize(
    ("change", "notice"),
    [
        (lambda net: pp.create_sgen(net, 3, 0.004, name="roof"), "4 kW of other generation"),
        (lambda net: pp.create_storage(net, 3, 0.004, 0.01, name="shed"), "4 kW of storage, at shed"),
        (lambda net: pp.create_load(net, 3, 0.002, name="fir"), "1 of 6 loads have no phase (fir)"),
        (lambda net: pp.create_load(net, 0, 0.5, name="mill"), "above 1 kV are left out: mill"),
        (lambda net: pp.create_bus(net, 0.42, name="lost"), "no source feeds are left out: lost"),
        (setting("asymmetric_load", 1, name="ash"), "'ash (2)'"),
        (setting("asymmetric_load", 1, in_service=False), "out of service are left out: beech"),
        (setting("asymmetric_load", 4, p_a_mw=0.005), "uneven in the feeder (elm)"),
        (setting("line", 1, r0_ohm_per_km=np.nan), "1 of 3 cables have no zero-sequence"),
        (setting("line", 1, max_i_ka=99999), "estimated from resistance for 1 of 3"),
        (setting("line", 1, max_i_ka=1), "may be placeholders that hide an overload: middle"),
        (setting("line", 1, length_km=3), "check their units: middle"),
        (setting("trafo", 0, tap_side="hv", tap_pos=1, tap_step_percent=2.5), "The tap is applied"),
    ],
)
def test_each_assumption_is_a_notice(change, notice):
    net = street()
    change(net)
    assert notice in " ".join(load_feeder(net).notices)


def test_mag0_means_what_it_did_in_the_pandapower_that_made_the_net():
    def loaded(version, mag0):
        net = street()
        net.version, net.trafo["mag0_percent"] = version, mag0
        feeder = load_feeder(net)
        assert net.trafo.mag0_percent[0] == mag0
        return feeder.net.trafo.vk0_percent[0], [notice.code for notice in feeder.notices]

    # The primary's 0.9 of the 4 % is in parallel with the magnetising branch, which is about 4 % here.
    assert loaded("3.4.0", 100) == (pytest.approx(2.3, abs=0.02), ["low-mag0"])
    assert loaded("3.1.2", 1) == (loaded("3.4.0", 100)[0], ["mag0-ratio", "low-mag0"])
    assert loaded("3.1.2", 1e9) == (pytest.approx(4), [])


def test_a_complete_net_has_no_notices():
    assert load_feeder(street()).notices == ()


def test_inspecting_and_writing_take_a_net_a_path_or_a_name(tmp_path):
    write_pandapower_json(street(), tmp_path / "saved.json")
    assert inspect_feeder("street-4").summary["homes"] == 4
    assert inspect_feeder(street()).homes.equals(inspect_feeder(tmp_path / "saved.json").homes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: pp.create_gen(net, 3, 0.01, name="chp"), "gen 'chp'"),
        (lambda net: pp.create_impedance(net, 3, 4, 0.1, 0.1, 1, name="choke"), "choke: an impedance"),
        (lambda net: pp.create_switch(net, 3, 4, "b", z_ohm=0.1, name="fuse"), "fuse: a switch"),
        (lambda net: pp.create_ext_grid(net, 4, name="backfeed"), "T1, backfeed: several sources"),
        (setting("line", 1, length_km=300), "middle: length_km is 300"),
        (setting("line", 1, r_ohm_per_km=np.nan), "middle: r_ohm_per_km is missing"),
        (setting("line", 1, x_ohm_per_km="low"), "middle: x_ohm_per_km is not a number"),
        (setting("line", 1, to_bus=77), "middle: the to_bus"),
        (setting("line", 1, in_service=False), "beech, cedar: no cable in service"),
        (setting("bus", 4, vn_kv=0.23), "b4: this bus's vn_kv"),
        (setting("trafo", 0, vector_group="Yyn0"), "T1: a transformer of vector group Yyn"),
        (setting("trafo", 0, sn_mva=400), "T1: the transformer's sn_mva is 400"),
        (setting("trafo", 0, tap_changer_type="Ideal"), "T1: only one plain ratio tap"),
        (setting("trafo", 0, in_service=False), "no transformer or external grid"),
        (setting("ext_grid", 0, in_service=False), "no external grid in service"),
        (setting("ext_grid", 0, vm_pu=11), "does not suit"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(change, message):
    net = street()
    change(net)
    with pytest.raises(InputError, match=message):
        load_feeder(net)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("ieee-european", {}, "did you mean 'ieee-european-lv'"),
        ("11-bus", {"no_load_v": 1.05}, "give it in volts"),
        ("11-bus", {"no_load_v": 415}, "phase to neutral"),
        ("11-bus", {"tap_position": 1}, "no transformer to tap"),
        ("kerber-rural", {"tap_position": 3}, "from -2 to 2"),
        (42, {}, "cannot be made from"),
    ],
)
def test_bad_arguments_say_how_to_fix_them(source, options, message):
    with pytest.raises(InputError, match=message):
        load_feeder(source, **options)


def test_estimated_ratings_are_near_pandapowers_standard_cables():
    types = pp.available_std_types(street()).filter(like="NAYY", axis=0)
    assert len(types) == 3
    assert estimated_rating_a(types.r_ohm_per_km.to_numpy(float)) == pytest.approx(
        1000 * types.max_i_ka.to_numpy(float), rel=0.04
    )


def test_a_connection_is_added_last_to_a_copy():
    feeder = load_feeder(street())
    larger = with_connection(with_connection(feeder, "store", None), "hub", "b3")
    assert [(each.name, each.bus, each.phase) for each in larger.customers[5:]] == [
        ("store", 1, "abc"),
        ("hub", 3, "abc"),
    ]
    assert (len(feeder.net.asymmetric_load), len(larger.net.asymmetric_load)) == (5, 7)
    with pytest.raises(InputError, match="no low-voltage bus named 'hv'"):
        with_connection(feeder, "store", "hv")
    with pytest.raises(InputError, match="already has a customer"):
        with_connection(feeder, "ash", None)
