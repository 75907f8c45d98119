import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim import InputError, Schedule
from networks import loading
from networks.grid import FeederGrid
from networks.limits import LimitSettings
from networks.loading import load_feeder, with_connection
from networks.model.guest import ONE_AT_A_TIME
from networks.powerflow.inverters import InverterSettings
from tests.networks.street import add_cable, random_schedule, steps_of, street

WITH_UNBALANCE = LimitSettings(unbalance=0.02)
ENGINES = ["distflow", "pandapower", "opendss"]


@cache
def meshed_feeder():
    """A ring, a doubled cable, capacitance, iron losses, a weak source and a tap."""
    net = street()
    add_cable(net, 3, 4, "link", r0_ohm_per_km=3.0)
    net.line["c_nf_per_km"], net.line["c0_nf_per_km"] = 800.0, 400.0
    net.line.loc[0, "parallel"] = 2
    net.trafo["pfe_kw"], net.trafo["i0_percent"] = 0.4, 1.5
    net.ext_grid["s_sc_max_mva"] = 20.0
    return with_connection(load_feeder(net, tap_position=1), "battery")


@cache
def one_cable_grid():
    """One home behind a loop resistance of 0.5 ohms, from an ideal 240 V source."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 0.24 * np.sqrt(3))
    pp.create_ext_grid(net, 0)
    add_cable(net, 0, 1, "service", length_km=1, x_ohm_per_km=0, r0_ohm_per_km=0.5, x0_ohm_per_km=0)
    pp.create_asymmetric_load(net, 1, p_b_mw=0.001, name="home")
    return FeederGrid(load_feeder(net))


@pytest.mark.parametrize("engine", ENGINES)
def test_one_cable_worked_by_hand(engine):
    # 40 A drops 20 V, so 8.8 kW arrives at 220 V and 800 W is lost; -20 A gives 250 V.
    state = one_cable_grid().with_engine(engine).check(steps_of([8.8], [-5.0]))
    assert state.voltage_v[:, 0] == pytest.approx([220, 250], abs=1e-3)
    assert state.losses_kw == pytest.approx([0.8, 0.2], abs=1e-4)
    assert state.cable_loading == pytest.approx([40 / 150, 20 / 150], abs=1e-5)
    assert state.unbalance[0] == pytest.approx((20 / 3) / (240 - 20 / 3), rel=1e-4)


@pytest.mark.parametrize(("engine", "heaviest"), [("distflow", 0.999), ("pandapower", 0.95)])
def test_solves_up_to_the_nose_of_the_curve_and_no_further(engine, heaviest):
    shares = np.array([0.5, 0.9, heaviest, 1.001, 2, 1e6])
    state = (
        one_cable_grid()
        .with_engine(engine)
        .check(Schedule.of_net_power(shares[:, None] * 240**2 / (4 * 0.5) / 1000))
    )
    assert state.solved.tolist() == [True] * 3 + [False] * 3
    assert state.voltage_v[:3, 0] == pytest.approx(120 * (1 + np.sqrt(1 - shares[:3])), abs=2e-3)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("model", ["three-phase", "balanced"])
def test_an_unsolved_step_is_all_nan_and_spoils_no_other(engine, model):
    grid = FeederGrid(load_feeder(street()), engine=engine, model=model)
    state = grid.check(steps_of([900] * 5, [2] * 5, [1, np.nan, 1, 1, 1], [np.inf] * 5))
    assert state.solved.tolist() == state.within_limits.tolist() == [False, True, False, False]
    alone = grid.check(steps_of([2] * 5))
    for field in fields(state)[2:]:
        assert np.isnan(getattr(state, field.name)[~state.solved]).all(), field.name
        assert getattr(state, field.name)[1] == pytest.approx(getattr(alone, field.name)[0], abs=1e-6)


@pytest.mark.parametrize("model", ["three-phase", "balanced"])
@pytest.mark.parametrize("name", ["meshed", "11-bus"])
@pytest.mark.parametrize("engine", ENGINES[1:])
def test_engines_agree_on_every_figure(name, model, engine):
    feeder = meshed_feeder() if name == "meshed" else with_connection(load_feeder(name), "battery")
    grid = FeederGrid(feeder, model=model)
    schedule = random_schedule(len(feeder.customers), 2)
    ours, theirs = grid.check(schedule), grid.with_engine(engine).check(schedule)
    assert theirs.solved.all()
    for field in fields(ours)[2:]:
        assert getattr(ours, field.name) == pytest.approx(getattr(theirs, field.name), abs=3e-4), field.name


def test_cross_check_sees_a_difference_and_counts_unsolved_steps():
    grid = FeederGrid(load_feeder(street()))
    schedule = steps_of([5] * 5, [np.nan] * 5)
    assert grid.cross_check(schedule).voltage_v < 1e-3
    grid._circuit.net.ext_grid["vm_pu"] *= 1.01
    found = grid.cross_check(schedule)
    assert found.voltage_v == pytest.approx(2.5, abs=0.2)
    assert found.loading > 1e-3
    assert (found.steps, found.unsolved_steps) == (2, 1)
    assert np.isnan(grid.cross_check(schedule[1:]).voltage_v)


def test_both_engines_match_the_published_ieee_day(public_data):
    folder = public_data / "ieee-european-lv"
    shapes = folder / "opendss" / "Daily_1min_100profiles"
    net_kw = np.column_stack([np.loadtxt(shapes / f"load_profile_{number}.txt") for number in range(1, 56)])
    schedule = Schedule.of_net_power(net_kw, net_kw * np.tan(np.arccos(0.95)))
    sheets = pd.read_excel(folder / "solution" / "Voltages_and_Currents_Load_#1_#32_#53_24hr.xlsx", None)
    published_v = np.column_stack([sheets[f"Load #{number}"].iloc[:, 2] for number in (1, 32, 53)])
    grid = FeederGrid(load_feeder("ieee-european-lv"))
    for engine, steps in (("distflow", np.arange(1440)), ("pandapower", np.array([0, 565, 567, 1100]))):
        voltage_v = grid.with_engine(engine).check(schedule[steps]).voltage_v[:, [0, 31, 52]]
        assert np.abs(voltage_v - published_v[steps]).max() < 0.05


def test_a_step_does_not_depend_on_its_batch():
    grid = FeederGrid(meshed_feeder())
    schedule = random_schedule(6, 4000, -60, 60)
    whole = grid.check(schedule)
    assert 0 < whole.solved.sum() < 4000
    for step in range(0, 4000, 97):
        alone = grid.check(schedule[step : step + 1])
        np.testing.assert_allclose(alone.values[0], whole.values[step], rtol=0, atol=1e-6)
    assert grid.check(schedule[:0]).values.shape == (0, len(grid.limits))


@given(st.lists(st.floats(-20, 15), min_size=5, max_size=5))
def test_losses_are_the_heat_in_the_cables_and_transformer(net_kw):
    # Balanced, each branch has one current, and loses 3 I²R.
    grid = balanced_street()
    state = grid.check(steps_of(net_kw))
    cable_a = 150 * state.values[0, np.array(grid.limits.kind) == "cable"]
    heat_kw = 3 * 0.1 * (cable_a**2).sum() / 1000 + 1.0 * state.transformer_loading[0] ** 2
    assert state.losses_kw[0] == pytest.approx(heat_kw, abs=1e-6)


@cache
def balanced_street():
    return FeederGrid(load_feeder(street()), model="balanced")


@pytest.mark.parametrize(
    ("limits", "model", "curves"),
    [(WITH_UNBALANCE, "three-phase", False), (WITH_UNBALANCE, "three-phase", True), (None, "balanced", True)],
)
def test_sensitivity_matches_a_finite_difference(limits, model, curves):
    inverters = InverterSettings(volt_watt=curves and [(238, 1), (260, 0)], volt_var=curves)
    grid = FeederGrid(
        meshed_feeder(),
        limits or LimitSettings(),
        model=model,
        inverters=inverters,
        inverter_kw=np.full(6, 15),
    )
    schedule = steps_of([-15, -14, 9, -3, -15, 2], [12, 10, 3, 1, 7, -1])
    assert grid.check(schedule).inverter_cut_kw.any() == curves
    steps, every_limit = np.divmod(np.arange(2 * len(grid.limits)), len(grid.limits))
    found = grid.sensitivity(schedule, steps, every_limit)
    for home, nudge in enumerate(0.01 * np.eye(6)):
        up, down = (grid.check(replace(schedule, net_kw=schedule.net_kw + sign * nudge)) for sign in (1, -1))
        assert found[:, home] == pytest.approx(((up.excess - down.excess) / 0.02).ravel(), rel=2e-3, abs=1e-5)


def test_sensitivity_of_an_unsolved_step_is_that_at_no_load():
    per_kw = one_cable_grid().sensitivity(steps_of([500]), np.zeros(3, int), np.arange(3))
    assert per_kw[:, 0] == pytest.approx([-500 / 240, 500 / 240, 1000 / 240 / 150], rel=1e-6)


def test_cables_in_series_share_the_limit_of_the_weakest():
    net = street()
    joint, far, unused = pp.create_buses(net, 3, 0.42, name=["joint", "far", "unused"])
    add_cable(net, 4, joint, "thick")
    add_cable(net, far, joint, "thin", max_i_ka=0.05)
    add_cable(net, joint, unused, "dead end", max_i_ka=0.01)
    pp.create_asymmetric_load(net, far, p_c_mw=0.001, name="fir")
    grid = FeederGrid(load_feeder(net))
    limits = grid.limits
    cables = [
        each[1:] for each in zip(limits.kind, limits.element, limits.phase, strict=True) if "cable" in each
    ]
    assert [each for each in cables if each[0] not in ("main", "spur")] == [
        ("middle", "a"),
        ("middle", "b"),
        ("thin", "c"),
    ]
    layout = grid.layout()
    table = layout.cables.set_index("cable")
    assert table.limit_element[["thick", "thin", "dead end"]].tolist() == ["thin", "thin", None]
    assert table.loading_factor["thick"] == pytest.approx(1 / 3)
    assert layout.customers.iloc[-1].tolist() == ["fir", "far", "c", pytest.approx(800)]
    assert layout.buses.bus[layout.buses.is_source].tolist() == ["b1"]
    assert layout.buses.x.isna().all()


def test_a_three_phase_customer_reports_the_phase_nearest_a_limit():
    state = FeederGrid(load_feeder(street())).check(steps_of([-20, 0, 0, 0, 0], [0, 0, 0, 20, 0]))
    elm_v = state.values[:, 4:7]
    assert state.voltage_v[:, 4].tolist() == [elm_v[0].max(), elm_v[1].min()]


def test_an_unbalance_limit_fails_a_step_that_is_otherwise_fine():
    feeder, schedule = load_feeder(street()), steps_of([0, 6, 0, 0, 0])
    assert FeederGrid(feeder).check(schedule).within_limits[0]
    assert not FeederGrid(feeder, LimitSettings(unbalance=0.005)).check(schedule).within_limits[0]


def test_a_balanced_model_warns_that_it_misses_the_worst_voltage():
    schedule = steps_of([0, 10, 0, 0, 0])
    three_phase = FeederGrid(load_feeder(street()))
    assert three_phase.check(schedule).min_v[0] < balanced_street().check(schedule).min_v[0] - 10
    assert "can miss the worst voltage" in balanced_street().notices[0]
    assert three_phase.notices == ()


def test_a_grid_survives_pickling():
    grid, schedule = FeederGrid(meshed_feeder()), random_schedule(6, 3)
    assert np.array_equal(
        pickle.loads(pickle.dumps(grid)).check(schedule).values, grid.check(schedule).values
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "distflo"}, "did you mean 'distflow'"),
        ({"model": "balanced", "limits": WITH_UNBALANCE}, "no unbalance to limit"),
        ({"inverters": InverterSettings(volt_watt=True)}, "rating for each customer"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        FeederGrid(meshed_feeder(), **options)


def test_limits_must_be_volts_and_leave_a_band():
    for wrong in ({"min_v": 0.94}, {"min_v": 260}, {"cable_loading": 100}, {"unbalance": 2}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            LimitSettings(**wrong)


def test_a_scaled_source_is_a_feeder_loaded_at_that_voltage():
    grid = FeederGrid(load_feeder("ieee-european-lv"))
    net_kw = np.random.default_rng(0).uniform(-2, 3, (2, 55))
    schedule = Schedule.of_net_power(net_kw)
    scaled = grid.with_no_load_v(np.array([235.0, 250.0]))
    for step, volts in enumerate((235.0, 250.0)):
        built = FeederGrid(load_feeder("ieee-european-lv", no_load_v=volts))
        assert built.no_load_v == pytest.approx(volts)
        assert scaled.check(schedule).values[step] == pytest.approx(built.check(schedule).values[step])
        assert scaled.check(schedule).losses_kw[step] == pytest.approx(built.check(schedule).losses_kw[step])
        pair = ([step] * 2, [3, 120])
        assert scaled.sensitivity(schedule, *pair) == pytest.approx(built.sensitivity(schedule, *pair))
    assert scaled.cross_check(schedule).voltage_v < 0.01
    with pytest.raises(InputError, match="2 no-load voltages"):
        scaled.check(schedule[:1])


def test_a_sensitivity_is_of_the_step_that_is_asked_for():
    grid, schedule = FeederGrid(load_feeder(street())), steps_of([0] * 5, [15] * 5)
    forwards, backwards = (grid.sensitivity(schedule, steps, [0, 0]) for steps in ([1, 0], [-1, 0]))
    assert backwards == pytest.approx(forwards) and forwards[0] != pytest.approx(forwards[1], rel=1e-3)
    with pytest.raises(IndexError):
        grid.sensitivity(schedule, [0, 7], [0, 0])


def test_a_loading_that_is_not_a_number_is_no_pass():
    net = street()
    net.line["max_i_ka"] = 1e-320
    with np.errstate(all="ignore"):
        state = FeederGrid(load_feeder(net)).check(steps_of([1] * 5))
    assert not state.within_limits[0] and not state.cable_loading[0] <= 1


def test_a_feeder_is_read_under_the_lock_that_guards_the_warnings_filters(monkeypatch):
    def read(source, usual=loading._read):
        with ThreadPoolExecutor(1) as other:
            assert not other.submit(ONE_AT_A_TIME.acquire, blocking=False).result()
        return usual(source)

    monkeypatch.setattr(loading, "_read", read)
    assert len(load_feeder("street-4").customers) == 4
