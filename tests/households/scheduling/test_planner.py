from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from households.devices.battery import BatterySettings
from households.devices.ev import EvSettings
from households.home import BATTERY, EV, Appliance, Home
from households.profiles.travel import Travel
from households.scheduling.planner import HomePlanner
from households.scheduling.street import Operation, Street
from households.scheduling.terms import Caps, Offer, Valuation
from tests.households.scheduling.plain_milp import cheapest_day
from tests.households.scheduling.random_homes import DEVICES, VALUATION, random_home, random_prices

seeds = st.integers(0, 10**6)
HOURS = 2.0


def stored_kwh(home, plan, step_hours=HOURS):
    return Street([home], step_hours).stored_kwh(Operation.of([plan]))[:, :, 0]


def true_cost(home, plan, buy, sell):
    """From the plan's powers alone, so that an answer which charged and discharged at once would show."""
    bill = HOURS * plan.net_kw @ np.where(plan.net_kw > 0, buy, sell)
    left_kwh = stored_kwh(home, plan)[-1].sum()
    return bill + VALUATION.rapid_price * plan.top_up_kwh.sum() - VALUATION.stored_value * left_kwh


@given(seeds)
def test_warm_resolves_equal_a_plain_milp(seed):
    rng = np.random.default_rng(seed)
    home = random_home(rng, devices={name for name in DEVICES if name != "dumb" and rng.random() < 0.4})
    planner = HomePlanner(home, HOURS, VALUATION, seed)
    for _ in range(2):
        buy, sell = random_prices(rng)
        cost = true_cost(home, planner.plan(Offer(buy, sell)), buy, sell)
        assert cost == pytest.approx(cheapest_day(home, HOURS, buy, sell, VALUATION), abs=1e-3)


@settings(max_examples=60)
@given(seeds)
def test_plans_keep_energy_balance_stores_and_caps(seed):
    rng = np.random.default_rng(seed)
    home = random_home(rng)
    caps = Caps(-rng.choice([0, 1, np.inf], 12), rng.choice([6, 9, np.inf], 12), rng.random(12) < 0.2)
    plan = HomePlanner(home, HOURS, VALUATION, seed, caps).plan(Offer(*random_prices(rng)))
    street, level_kwh = Street([home], HOURS), stored_kwh(home, plan)[1:]

    loads_kw = home.unshifted_kw + plan.appliance_kw + plan.store_kw.sum(axis=1)
    np.testing.assert_allclose(plan.net_kw, loads_kw - plan.pv_kw, atol=1e-9)
    assert (plan.pv_kw >= 0).all() and (plan.pv_kw <= home.pv_kw + 1e-9).all()
    assert (level_kwh >= street.min_kwh[:, :, 0] - 1e-5).all()
    assert (level_kwh <= street.max_kwh[:, 0] + 1e-5).all()
    assert (plan.net_kw >= caps.min_kw - 1e-5).all() and (plan.net_kw <= caps.max_kw + 1e-5).all()
    due_kwh = sum(item.power_kw * item.block_steps * item.blocks_due.sum() for item in home.appliances)
    assert plan.appliance_kw.sum() == pytest.approx(due_kwh)
    if "ev" in home.stores and not home.stores["ev"].may_export:
        assert (plan.net_kw[plan.store_kw[:, EV] < -1e-5] > -1e-5).all()


def test_battery_stores_midday_pv_for_the_evening():
    battery = BatterySettings(kwh=5, kw=2.5, round_trip=0.81).store(2)
    home = Home("a", np.array([0.0, 2.0]), np.array([2.0, 0.0]), {"battery": battery})
    plan = HomePlanner(home, 1.0, Valuation(0.3, 0), 1).plan(Offer(np.full(2, 0.15), np.full(2, 0.05)))
    np.testing.assert_allclose(plan.store_kw[:, BATTERY], [2, -1.62])
    np.testing.assert_allclose(plan.net_kw, [0, 0.38], atol=1e-9)


def test_a_full_battery_does_not_burn_energy_when_paid_to_import():
    home = Home("a", np.ones(1), np.zeros(1), {"battery": BatterySettings(initial_share=1).store(1)})
    plan = HomePlanner(home, 1.0, Valuation(0.3, 0.06), 1).plan(Offer(np.array([-0.5]), np.array([-0.6])))
    assert plan.net_kw == pytest.approx([1])


def commuter(mode, **options):
    """Home, out for 10 kWh, then home for a dear hour and four cheap ones, with 1 kW of demand."""
    at_home, drive_kwh = np.array([1.0, 0, 1, 1, 1, 1, 1]), np.array([0, 10.0, 0, 0, 0, 0, 0])
    car = EvSettings(mode=mode, **options).store(Travel(at_home=at_home, drive_kwh=drive_kwh), 1.0)
    return Home("a", np.ones(7), np.zeros(7), {"ev": car})


DEAR_THEN_CHEAP = Offer(np.array([0.2, 0.2, 0.4, 0.1, 0.1, 0.1, 0.1]), np.array([0, 0, 0.3, 0, 0, 0, 0]))


@pytest.mark.parametrize(("mode", "dear_hour_kw"), [("dumb", 7.2), ("v1g", 0), ("v2h", -1), ("v2g", -7.2)])
def test_each_car_mode_in_the_dear_hour(mode, dear_hour_kw):
    home = commuter(mode)
    plan = HomePlanner(home, 1.0, Valuation(0.8, 0), 1).plan(DEAR_THEN_CHEAP)
    assert plan.store_kw[2, EV] == pytest.approx(dear_hour_kw)
    assert plan.store_kw[1, EV] == 0 and plan.top_up_kwh.sum() == pytest.approx(0, abs=1e-9)
    assert stored_kwh(home, plan, 1.0)[-1, EV] >= 48 - 1e-6


@pytest.mark.parametrize(("reserve", "dear_hour_kw"), [("floor", 7.2), ("exact", 0)])
def test_only_the_floor_restores_the_reserve_at_once(reserve, dear_hour_kw):
    home = commuter("v2g", reserve=reserve, reserve_share=0.95, ready_share=0.95)
    plan = HomePlanner(home, 1.0, Valuation(0.8, 0), 1).plan(DEAR_THEN_CHEAP)
    assert plan.store_kw[2, EV] == pytest.approx(dear_hour_kw)


def test_a_car_capped_out_of_its_energy_buys_it_at_the_rapid_price():
    caps = replace(Caps.none(7), max_kw=np.full(7, 0.5))
    plan = HomePlanner(commuter("v1g"), 1.0, Valuation(0.8, 0), 1, caps).plan(DEAR_THEN_CHEAP)
    assert plan.top_up_kwh.sum() == pytest.approx(10)
    np.testing.assert_allclose(plan.net_kw, 1)


def test_the_fuse_holds_charging_back():
    plan = HomePlanner(replace(commuter("dumb"), fuse_kw=5), 1.0, Valuation(0.8, 0), 1).plan(DEAR_THEN_CHEAP)
    assert plan.net_kw.max() == pytest.approx(5)


@pytest.mark.parametrize("mode", ["dumb", "v2g"])
@pytest.mark.parametrize(("starts", "car_kw"), [([2, 6], [4, 4]), ([2], [1, 4])])
def test_a_car_charging_flat_out_yields_only_to_an_appliance_that_cannot_wait(mode, starts, car_kw):
    may_start = np.isin(np.arange(7), starts)
    oven = Appliance("oven", 3.0, 1, may_start, np.eye(7, dtype=int)[0])
    home = replace(commuter(mode, reserve_share=0.95, ready_share=0.95), fuse_kw=5, appliances=(oven,))
    plan = HomePlanner(home, 1.0, Valuation(0.8, 0), 1).plan(DEAR_THEN_CHEAP)
    assert plan.net_kw.max() == pytest.approx(5)
    assert plan.store_kw[2:4, EV] == pytest.approx(car_kw)
    assert plan.top_up_kwh.sum() == pytest.approx(0, abs=1e-9)


def test_like_homes_break_ties_apart_and_repeatably():
    flat = Offer(np.full(7, 0.15), np.full(7, 0.05))

    def busiest_hours():
        homes = [replace(commuter("v1g"), name=str(number), timing="spread") for number in range(12)]
        return [HomePlanner(home, 1.0, Valuation(0.8, 0), 1).plan(flat).net_kw.argmax() for home in homes]

    assert len(set(busiest_hours())) >= 3
    assert busiest_hours() == busiest_hours()
