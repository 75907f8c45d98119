"""Real-time curtailment's promises on the three-phase IEEE feeder."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from cosim import Schedule, Signal
from cosim.signals import NO_LIMIT
from networks.catalogue import CONTROLS
from networks.control.least_curtailment import LeastCurtailment
from networks.control.lifo import LastInFirstOut
from networks.control.pro_rata import ProRata
from networks.curtailment.boundary import furthest_safe_kw
from networks.curtailment.control import Control
from tests.networks.control.resistive import reaching, wanting

HOMES = 55
ORDER = np.random.default_rng(0).permutation(HOMES)
every_rule = pytest.mark.parametrize("name", ["pro-rata", "least-curtailment", "lifo"])


def random_steps(seed, steps, pv_kw=6.0, ev_kw=7.2):
    random = np.random.default_rng(seed)
    demand_kw = random.gamma(1, 0.4, (steps, HOMES))
    has_pv, has_ev = random.random((2, steps, HOMES)) < random.uniform(0.3, 1, (2, steps, 1))
    net_kw = demand_kw - has_pv * random.uniform(0, pv_kw, (steps, 1)) + has_ev * ev_kw
    return wanting(net_kw, inflexible_kw=demand_kw)


def is_at_limit(state):
    """[steps, limits] within 0.5 V or 2 %."""
    return state.excess > -np.where(state.limits.is_voltage, 0.5, 0.02 * state.limits.bound)


@every_rule
@pytest.mark.parametrize("limit", ["usual", "cable", "transformer", "unbalance", "curves"])
@settings(max_examples=2)
@given(seed=st.integers(0, 10_000))
def test_cuts_stay_in_range_end_at_a_limit_and_leave_safe_steps_alone(grids, name, limit, seed):
    grid, schedule = grids[limit], random_steps(seed, 6, ev_kw=np.array([[0], [7.2], [50]] * 2))
    cut = CONTROLS[name]().curtail(grid, schedule, ORDER)
    after = grid.check(schedule.curtailed_to(cut.net_kw))
    is_cut = cut.net_kw != schedule.net_kw
    assert ((cut.net_kw - schedule.net_kw) * (cut.net_kw - schedule.firm_kw) <= 0).all()
    assert np.array_equal(is_cut, cut.limit != NO_LIMIT)
    assert not is_cut[grid.check(schedule).within_limits].any()
    assert after.within_limits[grid.check(schedule.curtailed_to(schedule.firm_kw)).within_limits].all()
    assert is_at_limit(after).any(axis=1)[is_cut.any(axis=1)].all()


@every_rule
def test_with_pv_alone_each_cut_names_a_limit_that_binds_on_its_own_phase(grids, phase, name):
    grid, schedule = grids["usual"], random_steps(1, 40, ev_kw=0)
    cut = CONTROLS[name]().curtail(grid, schedule, ORDER)
    after = grid.check(schedule.curtailed_to(cut.net_kw))
    step, home = np.nonzero(cut.limit != NO_LIMIT)
    assert len(set(step)) > 10
    assert after.within_limits.all()
    assert after.max_v[step] == pytest.approx(252.97, abs=0.035)
    assert is_at_limit(after)[step, cut.limit[step, home]].all()
    assert np.array_equal(np.array(grid.limits.phase)[cut.limit[step, home]], phase[home])


@every_rule
def test_other_phases_are_not_cut_for_an_over_voltage(grids, phase, name):
    schedule = wanting(np.select([phase == "a", phase == "b"], [-5.0, -0.5], 1.0))
    limit = CONTROLS[name]().curtail(grids["usual"], schedule, ORDER).limit[0]
    # The neutral is overloaded too, and import on another phase does add to that.
    is_cut = (limit != NO_LIMIT) & (np.array(grids["usual"].limits.kind)[limit] != "neutral")
    assert set(phase[is_cut]) == {"a"}


def test_lifo_spares_earlier_connections(grids, phase):
    schedule = wanting(-5.0 * (phase == "b"))
    net_kw = LastInFirstOut().curtail(grids["usual"], schedule, ORDER).net_kw[0]
    (marginal,) = ORDER[(net_kw > -5) & (net_kw < 0)]
    assert (net_kw[(phase == "b") & (marginal > ORDER)] == -5).all()
    assert (net_kw[(phase == "b") & (marginal < ORDER)] == 0).any()


def test_least_curtailment_spills_clearly_less_than_pro_rata(grids):
    schedule = wanting(0.3 - np.linspace(0, 3.68, 25)[:, None] * np.ones(HOMES), inflexible_kw=0.3)
    least, pro_rata = (
        (control.curtail(grids["usual"], schedule, ORDER).net_kw - schedule.net_kw).sum(axis=1)
        for control in (LeastCurtailment(), ProRata())
    )
    assert 0 < least.sum() < 0.75 * pro_rata.sum()
    assert (least <= pro_rata + 0.01).all()


def test_least_curtailment_matches_a_general_optimiser_on_the_ac_flow(grids):
    grid, schedule = grids["usual"], wanting(np.full(HOMES, -3.4))

    def headroom(net_kw):
        return -grid.check(Schedule.of_net_power(np.atleast_2d(net_kw))).excess - grid.limits.margin

    constraint = {
        "type": "ineq",
        "fun": lambda net_kw: headroom(net_kw)[0],
        "jac": lambda net_kw: (headroom(net_kw + 0.01 * np.eye(HOMES)) - headroom(net_kw)).T / 0.01,
    }
    bounds = [(-3.4, 0)] * HOMES
    best = minimize(
        np.sum, np.zeros(HOMES), jac=np.ones_like, bounds=bounds, constraints=constraint, tol=1e-3
    )
    cut_kw = LeastCurtailment().curtail(grid, schedule, ORDER).net_kw + 3.4
    assert cut_kw.sum() == pytest.approx((best.x + 3.4).sum(), rel=0.02)


@every_rule
def test_a_step_gets_the_same_answer_alone_as_in_a_batch(grids, name):
    grid, schedule, control = grids["cable"], random_steps(2, 8), CONTROLS[name]()
    alone = [control.curtail(grid, schedule[step : step + 1], ORDER).net_kw[0] for step in range(8)]
    assert control.curtail(grid, schedule, ORDER).net_kw == pytest.approx(np.array(alone), abs=1e-4)


def test_a_long_batch_is_curtailed_throughout(grids):
    grid, schedule = grids["usual"], random_steps(3, 800, ev_kw=0)
    assert grid.check(
        schedule.curtailed_to(ProRata().curtail(grid, schedule, ORDER).net_kw)
    ).within_limits.all()


def test_where_limits_conflict_pro_rata_passes_wherever_least_curtailment_can(grids):
    grid, schedule = grids["no room"], random_steps(4, 40)
    pro_rata, least = (
        grid.check(schedule.curtailed_to(control.curtail(grid, schedule, ORDER).net_kw)).within_limits
        for control in (ProRata(), LeastCurtailment())
    )
    assert least.any()
    assert pro_rata[least].all()


def test_a_no_load_voltage_past_the_limit_stops_export_and_spares_import(grids):
    schedule = wanting([np.full(HOMES, -2.0), np.full(HOMES, 0.01)])
    cut = ProRata().curtail(grids["no room"], schedule, ORDER)
    assert (cut.net_kw[0] == 0).all()
    assert (cut.net_kw[1] == 0.01).all()


@every_rule
def test_release_from_a_safe_export_never_goes_below_it(grids, name):
    grid, schedule = grids["usual"], random_steps(5, 12, ev_kw=0)
    safe_kw = ProRata().curtail(grid, schedule, ORDER).net_kw
    released = CONTROLS[name]().curtail(grid, replace(schedule, firm_kw=safe_kw), ORDER)
    assert (released.net_kw <= safe_kw).all()
    assert grid.check(schedule.curtailed_to(released.net_kw)).within_limits.all()


def test_a_users_rule_that_cuts_nothing_still_ends_at_the_limit(grids):
    class Idle(Control):
        def choose_cuts(self, problem, connection_order):
            return np.zeros_like(problem.room_kw)

    grid, schedule = grids["usual"], wanting(np.full(HOMES, -4.0))
    after = grid.check(schedule.curtailed_to(Idle().curtail(grid, schedule, ORDER).net_kw))
    assert 252.9 < after.max_v[0] <= 253


def test_the_boundary_is_found_from_a_point_with_no_solution(grids):
    grid, schedule = grids["usual"], wanting(np.full(HOMES, 200.0))
    assert not grid.check(schedule).solved[0]
    state = grid.check(
        schedule.curtailed_to(furthest_safe_kw(grid, schedule, schedule.firm_kw, schedule.net_kw))
    )
    assert state.within_limits[0]
    assert is_at_limit(state).any()


@every_rule
def test_caps_make_the_plan_safe_and_are_not_repeated(grids, name):
    grid, schedule, control = grids["usual"], random_steps(6, 10), CONTROLS[name]()
    reach = reaching(np.minimum(schedule.net_kw, -3), np.maximum(schedule.net_kw, 7), schedule.firm_kw)
    state = grid.check(schedule)
    signal = control.respond(grid, schedule, state, Signal.silent(reach))
    capped_kw = schedule.net_kw.clip(signal.min_kw, signal.max_kw)
    assert grid.check(schedule.curtailed_to(capped_kw)).within_limits.all()
    assert np.array_equal(capped_kw[state.within_limits], schedule.net_kw[state.within_limits])
    assert np.array_equal(signal.limit_behind_min != NO_LIMIT, np.isfinite(signal.min_kw))
    assert np.array_equal(signal.limit_behind_max != NO_LIMIT, np.isfinite(signal.max_kw))
    assert control.respond(grid, schedule, state, signal) is None


@every_rule
def test_trading_between_phases_is_cut_for_the_neutral_alone(grids, phase, name):
    grid = grids["cable"]
    kind = np.array(grid.limits.kind)
    levels_kw = np.linspace(0.1, 3, 30)[:, None] * np.select([phase == "a", phase == "b"], [-1.0, 1.0])
    is_broken = grid.check(wanting(levels_kw)).excess > 0
    only_neutral = is_broken.any(axis=1) & ~is_broken[:, kind != "neutral"].any(axis=1)
    schedule = wanting(levels_kw[only_neutral])
    cut = CONTROLS[name]().curtail(grid, schedule, ORDER)
    after = grid.check(schedule.curtailed_to(cut.net_kw))
    assert only_neutral.sum() > 2 and after.within_limits.all()
    assert is_at_limit(after)[:, kind == "neutral"].any(axis=1).all()
    assert set(kind[cut.limit[cut.limit != NO_LIMIT]]) == {"neutral"}
