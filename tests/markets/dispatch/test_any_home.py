"""What both dispatches promise for any homes, prices and caps."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from households.home import BATTERY, EV, STORE_KINDS
from markets.dispatch.central import Central
from markets.dispatch.rules import Rules
from markets.dispatch.two_stage import TwoStage
from studies import run
from tests.households.scheduling.random_homes import VALUATION, random_home, random_prices
from tests.markets.dispatch.days import caps, trading_day

TINY = 1e-6
STEPS, HOURS = 12, 2.0
seeds = st.integers(0, 2**32)
dispatches = pytest.mark.parametrize(
    "dispatch", [Rules(), TwoStage(), TwoStage(band=0, plan_minutes=600, cycle_minutes=240)], ids=str
)


def random_day(seed, capped):
    rng = np.random.default_rng(seed)
    homes = [random_home(rng, name=f"home {number}") for number in range(3)]
    limits = None
    if capped:
        homes = [replace(home, fuse_kw=float(rng.choice([5, 23]))) for home in homes]
        limits = [
            caps(STEPS, -rng.choice([0, 1, np.inf], STEPS), rng.choice([0, 3, np.inf], STEPS)) for _ in homes
        ]
    yesterday_kw = rng.uniform(-3, 2, (STEPS + int(rng.integers(-1, 2)), 3))
    return trading_day(homes, *random_prices(rng), limits, HOURS, yesterday_kw=yesterday_kw)


def levels_kwh(home, plan):
    """What each store holds after each step, from first principles."""
    levels = {}
    for kind, store in home.stores.items():
        power_kw = plan.store_kw[:, STORE_KINDS.index(kind)]
        rise_kw = (
            power_kw.clip(min=0) * store.charge_efficiency + power_kw.clip(max=0) / store.discharge_efficiency
        )
        rise_kwh = HOURS * rise_kw - store.draw_kwh + plan.top_up_kwh * (kind == "ev")
        levels[kind] = store.initial_kwh + rise_kwh.cumsum()
    return levels


@dispatches
@given(seeds, st.booleans())
def test_every_plan_can_be_run(dispatch, seed, capped):
    day = random_day(seed, capped)
    for planner, plan in zip(day.planners, dispatch.plan(day).plans, strict=True):
        home = planner.home
        load_kw = home.unshifted_kw + plan.appliance_kw + plan.store_kw.sum(axis=1)
        assert plan.net_kw == pytest.approx(load_kw - plan.pv_kw)
        assert (plan.pv_kw >= -TINY).all() and (plan.pv_kw <= home.pv_kw + TINY).all()
        due_kw = sum(task.power_kw * task.block_steps * task.blocks_due.sum() for task in home.appliances)
        assert plan.appliance_kw.sum() == pytest.approx(due_kw)
        for kind, level_kwh in levels_kwh(home, plan).items():
            store, power_kw = home.stores[kind], plan.store_kw[:, STORE_KINDS.index(kind)]
            assert (power_kw <= store.max_charge_kw + TINY).all()
            assert (power_kw >= -store.max_discharge_kw - TINY).all()
            assert (level_kwh >= store.min_kwh - TINY).all() and (level_kwh <= store.max_kwh + TINY).all()
            if not capped and kind != "ev":
                assert level_kwh[-1] >= store.ready_kwh[-1] - TINY
            if kind == "ev":
                assert (level_kwh[power_kw < -TINY] >= store.reserve_kwh - TINY).all()
                assert store.may_export or (plan.net_kw[power_kw < -TINY] >= -TINY).all()


@dispatches
@given(seeds)
def test_caps_and_fuses_hold_and_pv_is_spilled_only_at_a_cap(dispatch, seed):
    day = random_day(seed, capped=True)
    for planner, plan in zip(day.planners, dispatch.plan(day).plans, strict=True):
        home = planner.home
        lowest_kw = np.maximum(planner.caps.min_kw, -home.fuse_kw)
        assert (plan.net_kw >= lowest_kw - TINY).all()
        spills = plan.pv_kw < home.pv_kw - TINY
        assert plan.net_kw[spills] == pytest.approx(lowest_kw[spills], abs=TINY)
        over = plan.net_kw > np.minimum(planner.caps.max_kw, home.fuse_kw) + TINY
        assert (plan.store_kw[over, BATTERY] <= TINY).all()
        assert planner.dumb_car or (plan.store_kw[over, EV] <= TINY).all()
        if "battery" in home.stores:
            store, level_kwh = home.stores["battery"], levels_kwh(home, plan)["battery"]
            is_flat_out = plan.store_kw[:, BATTERY] >= store.max_charge_kw - TINY
            assert (is_flat_out | (level_kwh >= store.max_kwh - TINY))[spills].all()


def community_cost(day, plans):
    cost = day.readings(plans).pooled_bill.sum()
    for planner, plan in zip(day.planners, plans, strict=True):
        stored_kwh = sum(level_kwh[-1] for level_kwh in levels_kwh(planner.home, plan).values())
        cost += VALUATION.rapid_price * plan.top_up_kwh.sum() - VALUATION.stored_value * stored_kwh
    return cost


@settings(max_examples=12)
@given(seeds)
def test_neither_beats_the_optimum(seed):
    day = random_day(seed, capped=False)
    best = community_cost(day, Central().plan(day).plans)
    for dispatch in (Rules(), TwoStage()):
        assert community_cost(day, dispatch.plan(day).plans) >= best - 0.005


@pytest.mark.parametrize(
    ("dispatch", "start", "step_minutes"), [("rules", "2013-10-26", 20), ("two-stage", "2013-03-30", 45)]
)
def test_a_constrained_study_with_every_device_over_a_clock_change(dispatch, start, step_minutes):
    devices = {"pv": {"share": 0.8, "kw": 10}, "ev": {"share": 0.4, "mode": "v2g"}}
    devices |= {name: {"share": 0.3} for name in ("battery", "heat_pump", "water_heater", "appliances")}
    results = run(
        {
            "time": {"start": start, "days": 2, "step_minutes": step_minutes},
            "feeder": {"source": "11-bus"},
            "households": devices,
            "tariff": {"import_price": "economy-7"},
            "market": {"dispatch": dispatch, "pricing": "alpha-beta"},
            "indices": {"yardstick": False},
        }
    )
    assert not results["trading"].summary["within_limits"]
    assert results["trading-constrained"].summary["within_limits"]
