"""The circuit by conductor, against OpenDSS's solution of the original script."""

import gc
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace
from importlib import import_module

import numpy as np
import pandapower as pp
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from cosim import InputError
from networks import LimitSettings, load_feeder, write_pandapower_json
from networks.grid import FeederGrid
from tests.networks.random_feeders import SUPPLIES, random_script
from tests.networks.readers.made_up import gaps_to_opendss, write
from tests.networks.street import add_cable, random_schedule, steps_of, street


@pytest.mark.parametrize("supply", SUPPLIES)
@settings(max_examples=5, derandomize=True, deadline=None, phases=[Phase.generate])
@given(has_neutral=st.booleans(), seed=st.integers(0, 10**6))
def test_random_feeders_solve_as_in_opendss(tmp_path_factory, supply, has_neutral, seed):
    master = write(tmp_path_factory.mktemp("feeder"), random_script(supply, has_neutral, seed))
    feeder = load_feeder(master)
    voltage_v, *loadings = gaps_to_opendss(feeder, master)
    assert voltage_v < 0.01 and max(loadings) < 0.001
    assert "import-checked" in [notice.code for notice in feeder.notices]


@pytest.mark.parametrize("supply", SUPPLIES)
def test_any_wiring_survives_export_and_has_exact_sensitivities(tmp_path, supply):
    feeder = load_feeder(write(tmp_path, random_script(supply, True, 3)))
    write_pandapower_json(feeder, tmp_path / "saved.json")
    again = load_feeder(tmp_path / "saved.json")
    assert again.customers == feeder.customers
    assert {n.code for n in again.notices} == {n.code for n in feeder.notices}
    grid, schedule = FeederGrid(again, LimitSettings(unbalance=0.02)), random_schedule(8, 1)
    ours = grid.check(schedule)
    for other in (FeederGrid(feeder, grid.limit_settings), grid.with_engine("pandapower")):
        theirs = other.check(schedule)
        for field in fields(ours)[2:]:
            assert getattr(ours, field.name) == pytest.approx(getattr(theirs, field.name), abs=3e-4), (
                field.name
            )
    every_limit = np.arange(len(grid.limits))
    found = grid.sensitivity(schedule, 0 * every_limit, every_limit)
    for home, nudge in enumerate(0.002 * np.eye(8)):
        up, down = (grid.check(replace(schedule, net_kw=schedule.net_kw + sign * nudge)) for sign in (1, -1))
        assert found[:, home] == pytest.approx((up.excess - down.excess)[0] / 0.004, rel=5e-3, abs=2e-4)


def test_trading_between_phases_overloads_a_neutral_that_three_wire_data_leaves_out():
    net = street()
    net.line["max_i_ka"] = 0.05
    state = FeederGrid(load_feeder(net), LimitSettings(min_v=200, max_v=290)).check(
        steps_of([0, 9, -9, 0, 0])
    )
    # Two equal currents 60 degrees apart add up to √3 times either.
    assert state.neutral_loading[0] == pytest.approx(np.sqrt(3) * 9000 / 242.5 / 50, rel=0.05)
    assert {state.limits.kind[limit] for limit in np.flatnonzero(state.excess[0] > 0)} == {"neutral"}


@pytest.mark.parametrize("engine", ["pandapower", "opendss"])
def test_two_transformers_of_a_net_share_a_mesh(engine):
    net = street()
    net.ext_grid["s_sc_max_mva"] = 30.0
    far = pp.create_bus(net, 11)
    add_cable(net, 0, far, "mv", length_km=2)
    net.trafo.loc[1] = net.trafo.loc[0]
    net.trafo.loc[1, ["name", "hv_bus", "lv_bus", "vk0_percent"]] = "T2", far, 3, 3.0
    grid = FeederGrid(load_feeder(net), engine=engine)
    assert {"T1", "T2"} <= set(grid.limits.element)
    found = grid.cross_check(random_schedule(5, 2))
    assert (found.engine, found.voltage_v < 1e-3, found.loading < 1e-4) == (engine, True, True)


def test_a_nets_capacitor_raises_the_voltage_as_in_pandapower():
    net = street()
    net.asymmetric_load["scaling"], net.asymmetric_load["phase"] = 0.0, "a"
    pp.create_shunt(net, 3, q_mvar=-0.02, step=2, max_step=2)
    found_v = FeederGrid(load_feeder(net)).check(steps_of([0] * 5)).voltage_v[0, 1]
    pp.runpp(net, numba=False)
    assert found_v == pytest.approx(net.res_bus.vm_pu[3] * 420 / np.sqrt(3), abs=1e-3)
    assert found_v > 245


def test_a_pole_transformer_has_no_balanced_model(tmp_path):
    with pytest.raises(InputError, match="no balanced model"):
        FeederGrid(load_feeder(write(tmp_path, random_script("split-phase", False, 0))), model="balanced")


def test_overlapping_calls_leave_the_process_as_it_was():
    def solve(_):
        return FeederGrid(load_feeder(street())).cross_check(steps_of([3] * 5)).voltage_v

    solve(0)
    module = vars(import_module("pandapower.pf.runpp_3ph"))
    before = dict(module), list(warnings.filters), gc.isenabled()
    with ThreadPoolExecutor(3) as pool:
        assert max(pool.map(solve, range(6))) < 1e-3
    assert (dict(module), warnings.filters, gc.isenabled()) == before
