from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from households.devices.battery import BatterySettings
from households.home import BATTERY, EV, Home
from households.scheduling.delivery import StreetDelivery
from households.scheduling.planner import HomePlanner
from households.scheduling.street import Operation, Street
from households.scheduling.terms import Offer, Valuation
from tests.households.scheduling.random_homes import VALUATION, random_home, random_prices
from tests.households.scheduling.test_planner import DEAR_THEN_CHEAP, commuter


def delivered(homes, step_hours, offer, cut, valuation=VALUATION):
    """`cut(step, wanted)` gives the net power that the operator allows."""
    street = Street(homes, step_hours)
    plan = Operation.of([HomePlanner(home, step_hours, valuation, 1).plan(offer) for home in homes])
    delivery, allowed = StreetDelivery(street, plan), []
    for step in range(len(street.demand_kw)):
        allowed.append(cut(step, delivery.schedule[step : step + 1]))
        delivery.accept(allowed[-1])
    return plan, delivery, np.vstack(allowed)


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_any_curtailment_is_obeyed_and_keeps_every_balance(seed):
    rng = np.random.default_rng(seed)
    homes = [random_home(rng, name=str(number)) for number in range(3)]

    def cut(_, wanted):
        share = rng.choice([0, 0, 0.5, 1], wanted.net_kw.shape)
        return wanted.net_kw + share * (wanted.firm_kw - wanted.net_kw)

    _, delivery, allowed_kw = delivered(homes, 2.0, Offer(*random_prices(rng)), cut)
    street, operation, net_kw = delivery.street, delivery.operation, delivery.schedule.net_kw
    power = street.device_power_kw(operation)
    loads_kw = sum(power[f"{name}_kw"] for name in ("demand", "flexible", "heat_pump", "ev", "battery"))

    np.testing.assert_allclose(net_kw, allowed_kw, atol=1e-7)
    np.testing.assert_allclose(net_kw, loads_kw - power["pv_kw"], atol=1e-9)
    np.testing.assert_array_equal(power["demand_kw"], np.column_stack([home.demand_kw for home in homes]))
    assert (
        min(power[name].min() for name in ("pv_kw", "pv_curtailed_kw", "heat_pump_kw", "flexible_kw")) > -1e-7
    )
    level_kwh = street.stored_kwh(operation)[1:]
    assert (level_kwh >= street.min_kwh - 1e-5).all() and (level_kwh <= street.max_kwh + 1e-5).all()
    assert (level_kwh[-1, EV] >= street.car_target_kwh - 1e-5).all()
    assert (operation.top_up_kwh >= -1e-7).all()
    assert (net_kw[~street.car_may_export & (operation.store_kw[:, EV] < -1e-5)] > -1e-5).all()
    assert (operation.store_kw <= street.max_charge_kw + 1e-7).all()
    assert (operation.store_kw >= -street.max_discharge_kw - 1e-7).all()


@given(st.integers(0, 10**6))
def test_every_plan_lies_within_the_reach_that_the_operator_is_told(seed):
    rng = np.random.default_rng(seed)
    homes = [random_home(rng, name=str(number)) for number in range(3)]
    _, delivery, net_kw = delivered(homes, 2.0, Offer(*random_prices(rng)), lambda _, wanted: wanted.net_kw)
    reach = delivery.street.reach
    assert (net_kw >= reach.lowest_kw - 1e-6).all() and (net_kw <= reach.highest_kw + 1e-6).all()


def test_a_car_cut_in_one_hour_catches_up_in_the_next():
    def cut(step, wanted):
        return wanted.firm_kw if step == 2 else wanted.net_kw

    plan, delivery, _ = delivered([commuter("dumb")], 1.0, DEAR_THEN_CHEAP, cut)
    charged_kw = delivery.operation.store_kw[:, EV, 0]
    assert charged_kw[2:4] == pytest.approx([0, 7.2])
    assert charged_kw.sum() == pytest.approx(plan.store_kw[:, EV].sum())
    assert delivery.operation.top_up_kwh.sum() == pytest.approx(0, abs=1e-9)


def test_a_car_cut_all_day_is_short_by_its_trip():
    _, delivery, _ = delivered([commuter("v1g")], 1.0, DEAR_THEN_CHEAP, lambda _, wanted: wanted.firm_kw)
    assert delivery.operation.top_up_kwh.sum() == pytest.approx(10)


def test_a_battery_that_was_not_charged_has_nothing_to_give():
    home = Home("a", np.array([0.0, 2.0]), np.zeros(2), {"battery": BatterySettings(round_trip=1).store(2)})
    offer = Offer(np.array([0.1, 0.3]), np.zeros(2))
    plan, delivery, net_kw = delivered(
        [home], 1.0, offer, lambda step, wanted: wanted.net_kw * (0.25 if step == 0 else 1), Valuation(1, 0)
    )
    assert plan.store_kw[:, BATTERY, 0] == pytest.approx([2, -2])
    assert delivery.operation.store_kw[:, BATTERY, 0] == pytest.approx([0.5, -0.5])
    assert net_kw[:, 0] == pytest.approx([0.5, 1.5])


def test_a_v2h_car_does_not_export_what_a_fuller_battery_has_no_room_for():
    car = commuter("v2h").stores["ev"]
    battery = BatterySettings(kwh=2, round_trip=1, initial_share=1).store(7)
    street = Street([Home("a", np.zeros(7), np.zeros(7), {"battery": battery, "ev": car})], 1.0)
    plan = Operation.of([HomePlanner(street.homes[0], 1.0, VALUATION, 1).idle_plan()])
    plan.store_kw[[0, 2], BATTERY, 0], plan.store_kw[2, EV] = (-2, 2), -2
    delivery = StreetDelivery(street, plan)
    delivery.accept(0 * delivery.schedule.net_kw[:1])
    assert delivery.schedule.net_kw[2, 0] == pytest.approx(0)


@pytest.mark.parametrize(("mode", "held_back_kw"), [("v2h", 0), ("v2g", 3)])
def test_spilled_pv_is_not_released_into_export_while_a_v2h_car_discharges(mode, held_back_kw):
    home = replace(commuter(mode), pv_kw=np.full(7, 3.0))
    plan = Operation.of([HomePlanner(home, 1.0, VALUATION, 1).idle_plan()])
    plan.pv_kw[0], plan.store_kw[0, EV] = 0, -1
    assert Street([home], 1.0).planned_schedule(plan).held_back_kw[0, 0] == held_back_kw


def test_discharge_is_cut_before_pv_since_its_energy_keeps():
    battery = replace(BatterySettings(round_trip=1).store(1), initial_kwh=2.0)
    home = Home("a", np.zeros(1), np.array([3.0]), {"battery": battery})
    _, delivery, _ = delivered([home], 1.0, Offer(np.ones(1), np.ones(1) / 2), lambda *_: np.array([[-2.5]]))
    assert delivery.operation.store_kw[0, BATTERY, 0] == pytest.approx(0)
    assert delivery.operation.pv_kw[0, 0] == pytest.approx(2.5)


def test_a_home_that_promised_to_turn_up_does_not_ask_for_its_held_back_pv():
    homes = [Home(name, np.zeros(1), np.array([3.0])) for name in "ab"]
    street, offer = Street(homes, 1.0), Offer(np.ones(1), np.ones(1))
    plan = Operation.of([HomePlanner(home, 1.0, VALUATION, 1).plan(offer) for home in homes])
    plan.pv_kw[:] = 1
    delivery = StreetDelivery(street, plan, turns_up=np.array([[True, False]]))
    assert delivery.schedule.held_back_kw.tolist() == [[0, 2]]


def test_a_plan_cannot_run_a_store_that_the_home_lacks():
    home = Home("a", np.full(3, 2.0), np.zeros(3))
    plan = Operation.of([HomePlanner(home, 1.0, VALUATION, 1).idle_plan()])
    plan.store_kw[:2], plan.store_kw[2] = -0.5, 1
    delivery = StreetDelivery(Street([home], 1.0), plan)
    assert delivery.schedule.net_kw[:, 0].tolist() == [2, 2, 2] and not delivery.operation.store_kw.any()
