"""`central` and `coordinated` on small communities, where the optimum is known or can be searched for."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.signals import LinearLimits
from households.home import BATTERY, EV, Appliance
from households.scheduling.terms import Offer
from markets.dispatch.central import Central
from markets.dispatch.coordinated import Coordinated
from markets.dispatch.individual import Individual
from markets.dispatch.iterative import Iterative
from markets.optimization.primal_recovery import recover_plan
from tests.households.scheduling.plain_milp import cheapest_day
from tests.households.scheduling.random_homes import VALUATION, random_home, random_prices
from tests.markets.dispatch.days import battery, caps, plain_home, trading_day
from tests.markets.dispatch.test_any_home import community_cost, levels_kwh

STEPS, HOURS, TINY = 12, 2.0, 1e-5
TIE_BREAKS = 0.005
"""The most that the homes' tie-break prices and the default gaps add to a small community's day."""
seeds = st.integers(0, 2**32)
both = pytest.mark.parametrize("dispatch", [Central(), Coordinated(tolerance=0)], ids=lambda each: each.name)


def random_day(seed, homes=3):
    rng = np.random.default_rng(seed)
    community = [random_home(rng, name=f"home {number}") for number in range(homes)]
    return trading_day(community, *random_prices(rng), step_hours=HOURS)


def within(day, step, coefficients, bound):
    """The day under network limits, in whose steps PV may be spilled."""
    step, may_spill = np.array(step), np.isin(np.arange(len(day.tariff.import_price)), step)
    rows = LinearLimits(step, np.arange(len(step)), np.array(coefficients, float), np.array(bound, float))
    planners = tuple(home.under(replace(home.caps, may_spill=may_spill)) for home in day.planners)
    return replace(day, planners=planners, rows=rows)


def assert_can_be_run(home, plan):
    load_kw = home.unshifted_kw + plan.appliance_kw + plan.store_kw.sum(axis=1)
    np.testing.assert_allclose(plan.net_kw, load_kw - plan.pv_kw, atol=TINY)
    assert np.clip(plan.pv_kw, 0, home.pv_kw) == pytest.approx(plan.pv_kw, abs=TINY)
    for task in home.appliances:
        running = plan.appliance_kw / task.power_kw
        assert set(running.round(9)) == {0, 1}
        assert running.sum() == pytest.approx(task.block_steps * task.blocks_due.sum())
        assert task.block_steps == 1 or np.ptp(np.flatnonzero(running)) == task.block_steps - 1
    for kind, level_kwh in levels_kwh(home, plan).items():
        store = home.stores[kind]
        assert np.clip(level_kwh, store.min_kwh, store.max_kwh) == pytest.approx(level_kwh, abs=TINY)
        if kind == "ev":
            discharges = plan.store_kw[:, EV] < -TINY
            assert (level_kwh[discharges] >= store.reserve_kwh - TINY).all()
            assert store.may_export or (plan.net_kw[discharges] >= -TINY).all()


@settings(max_examples=8)
@given(seeds)
def test_no_dispatch_beats_central_and_the_certified_gap_is_true(seed):
    day = random_day(seed)
    optimum = community_cost(day, Central().plan(day).plans)
    for dispatch in (Individual(), Iterative(max_rounds=3)):
        assert community_cost(day, dispatch.plan(day).plans) >= optimum - TIE_BREAKS
    bids = Coordinated().plan(day)
    assert -TIE_BREAKS <= community_cost(day, bids.plans) - optimum <= bids.gap + TIE_BREAKS


@both
@pytest.mark.parametrize("seed", range(4))
def test_one_home_alone_gets_the_optimum_of_a_plain_milp(dispatch, seed):
    rng = np.random.default_rng(seed)
    home, (buy, sell) = random_home(rng, devices={"battery", "v2h", "appliance"}), random_prices(rng)
    day = trading_day([home], buy, sell, step_hours=HOURS)
    bids = dispatch.plan(day)
    above = community_cost(day, bids.plans) - cheapest_day(home, HOURS, buy, sell, VALUATION)
    assert -TINY <= above <= TIE_BREAKS + bids.gap * (dispatch.name == "coordinated")


@pytest.mark.parametrize("dispatch", [Central(), Coordinated()], ids=lambda each: each.name)
@settings(max_examples=5)
@given(seeds)
def test_plans_can_be_run_as_limits_and_caps_tighten(dispatch, seed):
    day, rng = random_day(seed), np.random.default_rng(seed)
    first = dispatch.plan(day)
    coefficients = rng.uniform(0.3, 1, (STEPS, 3)) * rng.choice([-1, 1], (STEPS, 1))
    limited = within(day, np.arange(STEPS), coefficients, np.where(coefficients[:, 0] > 0, 12, 1))
    second = dispatch.plan(replace(limited, previous=first))
    planners = tuple(home.under(replace(home.caps, min_kw=np.full(STEPS, -0.5))) for home in limited.planners)
    third = dispatch.plan(replace(limited, planners=planners, previous=second))
    for bids in (first, second, third):
        for planner, plan in zip(day.planners, bids.plans, strict=True):
            assert_can_be_run(planner.home, plan)
    assert third.net_kw.min() >= -0.5 - TINY


def test_a_mean_of_charging_and_discharging_neither_overfills_nor_misreports():
    home = plain_home(np.zeros(STEPS), battery=battery(STEPS, 4, kw=2, full=0.5, round_trip=0.64))
    (planner,) = trading_day([home], step_hours=HOURS).planners
    swings = np.where(np.arange(STEPS) % 2, 1.0, 0.1)
    swings[-2:] = -1
    plans = [
        planner.plan(Offer(price, price)) for price in (swings, np.append(np.roll(swings[:-2], 1), [-1, -1]))
    ]
    weights = np.array([0.5, 0.5])
    mean = replace(plans[0], store_kw=(plans[0].store_kw + plans[1].store_kw) / 2)
    assert levels_kwh(home, mean)["battery"].max() > 4.1

    plan = recover_plan(planner, plans, weights)
    assert_can_be_run(home, plan)
    stored_kwh = levels_kwh(home, plan)["battery"][-1]
    assert plan.private_cost == pytest.approx(-VALUATION.stored_value * stored_kwh, abs=1e-3)


@both
def test_a_battery_takes_what_the_cable_cannot_before_pv_is_spilled(dispatch):
    homes = [plain_home([-6, 0], "roof"), plain_home([0, 0], "store", battery=battery(2, kwh=1))]
    # Export pays more than storing is worth, so only the limit of 3 kW makes the battery charge.
    day = within(trading_day(homes, buy=0.2, sell=np.array([0.1, 0.01])), [0], [[-1, -1]], [3])
    bids = dispatch.plan(day)
    assert bids.plans[1].store_kw[0, BATTERY] == pytest.approx(1)
    assert bids.plans[0].pv_kw[0] == pytest.approx(4)
    # The last kWh of PV is spilled, so it is worth nothing where it is made.
    np.testing.assert_allclose(bids.network_price, [[-0.1, -0.1], [0, 0]], atol=1e-3)


@both
def test_an_appliance_runs_whole_where_half_of_it_would_fit_twice(dispatch):
    washer = Appliance("washer", 2.0, 1, np.ones(3, dtype=bool), np.array([1, 0, 0]))
    day = trading_day([plain_home([-1.5, -1, 0], "roof"), plain_home([0, 0, 0], "user", (washer,))])
    assert dispatch.plan(day).plans[1].appliance_kw.tolist() == [2, 0, 0]


@both
def test_a_limit_that_no_device_can_hold_gives_way(dispatch):
    day = within(trading_day([plain_home([5, 0], battery=battery(2, 1, full=1))]), [0], [[1]], [2])
    assert dispatch.plan(day).net_kw[0, 0] == pytest.approx(4)


@both
@pytest.mark.parametrize(("buy", "net_kw"), [(-0.05, -3), (-0.2, 2)])
def test_at_inverted_prices_a_home_with_only_pv_exports_or_imports_whichever_pays(dispatch, buy, net_kw):
    home = replace(plain_home([2]), pv_kw=np.array([5.0]))
    day = within(trading_day([home], buy=buy, sell=0.1), [0], [[-1]], [10])
    assert dispatch.plan(day).net_kw[0, 0] == pytest.approx(net_kw)


def test_coordinated_says_when_it_ran_out_of_rounds():
    homes = [
        plain_home([-4, -1, 1, 1], "roof"),
        plain_home([0, 0, 0, 0], battery=battery(4, 20, round_trip=0.6)),
    ]
    day = trading_day(homes, caps=[caps(4)] * 2)
    hurried, patient = Coordinated(max_rounds=1).plan(day), Coordinated().plan(day)
    assert (hurried.converged, patient.converged) == (False, True)
    assert hurried.gap > 0.01 > patient.gap


@pytest.mark.parametrize("seed", range(3))
def test_at_inverted_prices_coordinated_stays_near_central_on_roofs_alone(seed):
    rng, step = np.random.default_rng(seed), np.arange(STEPS).repeat(2)
    homes = [
        replace(plain_home(rng.uniform(0.2, 2, STEPS), str(home)), pv_kw=rng.uniform(0, 4, STEPS))
        for home in range(8)
    ]
    day = trading_day(homes, buy=rng.normal(0, 0.1, STEPS), sell=np.full(STEPS, 0.05))
    day = within(day, step, -rng.uniform(0.1, 1, (len(step), 8)), np.full(len(step), 2.0))
    bids = Coordinated().plan(day)
    above = community_cost(day, bids.plans) - community_cost(day, Central().plan(day).plans)
    assert above <= bids.gap < 0.2
