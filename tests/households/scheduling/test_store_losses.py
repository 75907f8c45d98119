"""A charger that shares the PV's inverter, and self-discharge."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import studies
from households.devices.battery import BatterySettings
from households.devices.ev import EvSettings
from households.home import BATTERY, EV, Home
from households.profiles.travel import Travel
from households.scheduling.delivery import StreetDelivery
from households.scheduling.planner import HomePlanner
from households.scheduling.street import Operation, Street
from households.scheduling.terms import Offer, Valuation
from tests.households.scheduling.test_fast import assert_is_the_optimum, random_offer, random_planner, seeds


def delivered(home, plan, hours):
    return StreetDelivery(Street([home], hours), Operation.of([plan]))


@pytest.mark.parametrize("solver", ["plan", "plan_by_program"])
@pytest.mark.parametrize(("dc_pv_kw", "dc_charge_kw"), [(3.0, 2.0), (3.0, 6.0)])
def test_the_meter_follows_huttys_eqs_26_and_27(solver, dc_pv_kw, dc_charge_kw):
    car = EvSettings(dc_coupled=True).store(Travel(np.ones(1), np.zeros(1)), 1.0)
    car = replace(car, initial_kwh=car.ready_kwh[-1] - 0.94 * dc_charge_kw)
    home, price = Home("a", np.zeros(1), np.array([0.95 * dc_pv_kw]), {"ev": car}), np.array([0.1])
    plan = getattr(HomePlanner(home, 1.0, Valuation(0.8, 0), 1), solver)(Offer(price, price))
    spare_kw = dc_pv_kw - dc_charge_kw
    assert -plan.net_kw[0] == pytest.approx(min(0.95 * spare_kw, spare_kw / 0.95))
    assert delivered(home, plan, 1.0).stored_kwh[-1, EV, 0] == pytest.approx(car.ready_kwh[-1])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(seeds)
def test_a_dc_coupled_car_is_planned_exactly_and_delivered_as_planned(seed):
    rng = np.random.default_rng(seed)
    planner, plan = random_planner(rng, [rng.choice(["v1g", "v2h", "v2g"])]), None
    home = replace(planner.home, stores={"ev": replace(planner.home.stores["ev"], direct_gain=0.0965)})
    planner = HomePlanner(home, planner.step_hours, planner.valuation, 1, planner.caps)
    for _ in range(2):
        offer = random_offer(rng, plan)
        assert_is_the_optimum(planner, offer, plan := planner.plan(offer))
    if (np.abs(plan.net_kw) <= home.fuse_kw).all():
        delivery = delivered(home, plan, planner.step_hours)
        assert delivery.stored_kwh[:, EV].max() <= home.stores["ev"].max_kwh + 1e-5
        if plan.pv_kw == pytest.approx(home.pv_kw):
            assert delivery.schedule.net_kw[:, 0] == pytest.approx(plan.net_kw, abs=1e-5)


@pytest.mark.parametrize("dispatch", ["central", "rules"])
def test_dc_coupling_saves_a_little_under_other_dispatches(dispatch):
    study = {
        "feeder": {"source": "street-4"},
        "time": {"days": 2, "initial_state": "as-given"},
        "households": {"pv": {"share": 1}, "ev": {"share": 1, "mode": "v2g"}},
        "market": {"dispatch": dispatch},
        "indices": {"yardstick": False},
    }
    apart, coupled = (
        studies.run(study, {"households.ev.dc_coupled": flag}, constrained=False)["trading"].summary
        for flag in (False, True)
    )
    assert 0 < apart["total_cost"] - coupled["total_cost"] < 0.1 * 0.15 * apart["pv_available_kwh"]


def test_an_idle_battery_loses_its_share_in_a_day_and_a_car_makes_up_its_own():
    battery = BatterySettings(kwh=10, initial_share=1, self_discharge_per_day=0.02).store(24)
    car = EvSettings(self_discharge_per_day=0.02).store(Travel(np.ones(24), np.zeros(24)), 1.0)
    home = Home("a", np.zeros(24), np.zeros(24), {"battery": battery, "ev": car})
    delivery = delivered(home, HomePlanner(home, 1.0, Valuation(0.8, 0), 1).idle_plan(), 1.0)
    assert delivery.stored_kwh[-1, [BATTERY, EV], 0] == pytest.approx([9.8, 48])
    assert delivery.schedule.net_kw.sum() == pytest.approx(24 * 48 * (1 - 0.98 ** (1 / 24)) / (0.95 * 0.94))
