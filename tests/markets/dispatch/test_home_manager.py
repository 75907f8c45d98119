"""The home manager's rules, on days that can be worked by hand."""

import numpy as np
import pytest

from households.home import BATTERY, EV, HEAT_PUMP, Appliance, Store, constant
from markets.dispatch.rules import Rules
from markets.pricing.retail import Retail
from tests.markets.dispatch.days import battery, caps, plain_home, trading_day


def car(steps, initial_kwh=20.0, ready_kwh=20.0, discharge_kw=0.0, efficiency=1.0, **more):
    nothing = constant(0, steps)
    power = constant(5, steps), constant(discharge_kw, steps)
    return Store(
        initial_kwh, 30.0, nothing, constant(ready_kwh, steps), *power, nothing, nothing, efficiency, **more
    )


def managed(home, limits=None, rules=None, **day):
    return (rules or Rules()).plan(trading_day([home], caps=limits and [limits], **day)).plans[0]


def test_a_battery_stores_spare_pv_and_supplies_the_home():
    plan = managed(plain_home([1, -2, -2, 1, 3], battery=battery(5, kwh=2.7, round_trip=0.81)))
    assert plan.store_kw[:, BATTERY] == pytest.approx([0, 2, 1, -1, -1.43])


def test_a_battery_rests_while_energy_is_cheap():
    home, buy = plain_home([1, 1, 1], battery=battery(3, kwh=5, full=1)), np.array([0.1, 0.2, 0.3])
    assert managed(home, buy=buy).net_kw == pytest.approx([1, 0, 0])
    assert managed(home, rules=Rules(threshold_price=0.25), buy=buy).net_kw == pytest.approx([1, 1, 0])


def test_spare_pv_goes_to_the_battery_then_the_car_then_the_market():
    plan = managed(plain_home([-4, -9], battery=battery(2, kwh=3), ev=car(2)))
    assert plan.store_kw[:, BATTERY] == pytest.approx([3, 0])
    assert plan.store_kw[:, EV] == pytest.approx([1, 5])
    assert plan.net_kw == pytest.approx([0, -4])


def test_a_battery_keeps_room_for_pv_that_may_not_be_exported():
    plan = managed(plain_home([-2, -4, -4], battery=battery(3, kwh=5)), caps(3, np.array([-np.inf, -2, -2])))
    assert plan.store_kw[:, BATTERY] == pytest.approx([1, 2, 2])
    assert plan.pv_kw == pytest.approx([2, 4, 4])


def test_a_car_charges_while_energy_is_dear_only_for_what_cheap_hours_cannot_give():
    plan = managed(plain_home([0] * 4, ev=car(4, initial_kwh=8)), buy=np.array([0.3, 0.3, 0.1, 0.1]))
    assert plan.store_kw[:, EV] == pytest.approx([0, 2, 5, 5])


def test_a_car_keeps_its_cap_and_gets_the_rest_elsewhere():
    plan = managed(plain_home([1, 1], ev=car(2, initial_kwh=10)), caps(2, max_kw=4))
    assert plan.net_kw == pytest.approx([4, 4])
    assert plan.top_up_kwh == pytest.approx([0, 4])


def test_a_battery_leaves_a_capped_car_the_pv_that_it_needs():
    plan = managed(
        plain_home([-4, 0], battery=battery(2, kwh=5), ev=car(2, initial_kwh=17)), caps(2, max_kw=0)
    )
    assert plan.store_kw[0, [BATTERY, EV]] == pytest.approx([1, 3])
    assert not plan.top_up_kwh.any()


@pytest.mark.parametrize(
    ("dear", "may_export", "pricing", "net_kw"),
    [(0.3, True, None, -1), (0.3, True, Retail(), 0), (0.3, False, None, 0), (0.11, True, None, 2)],
)
def test_a_car_supplies_and_sells_only_when_that_pays_for_the_refill(dear, may_export, pricing, net_kw):
    home = plain_home([2, 0], ev=car(2, discharge_kw=5, efficiency=0.8, may_export=may_export))
    plan = managed(home, buy=np.array([dear, 0.1]), pricing=pricing)
    assert plan.net_kw == pytest.approx([net_kw, (2 - net_kw) / 0.8])


def test_a_heat_pump_runs_ahead_of_an_import_cap():
    nothing, two = constant(0, 4), constant(2, 4)
    pump = Store(0.0, 2.0, -two, nothing, two, two, nothing, two)
    plan = managed(plain_home([0] * 4, heat_pump=pump), caps(4, max_kw=np.array([np.inf, 0, 0, np.inf])))
    assert plan.store_kw[:, HEAT_PUMP] == pytest.approx([2, -2, -2, 2])


@pytest.mark.parametrize(
    ("max_kw", "expected_kw"), [(np.inf, [0, 0, 2, 2, 0]), (np.array([9, 9, 9, 0, 9]), [0, 2, 2, 0, 0])]
)
def test_an_appliance_runs_on_spare_pv_unless_a_cap_forbids(max_kw, expected_kw):
    washer = Appliance("washer", 2.0, 2, np.arange(5) < 4, np.array([1, 0, 0, 0, 0]))
    plan = managed(plain_home([1, 1, -2, -1, 1], appliances=(washer,)), caps(5, max_kw=max_kw))
    assert plan.appliance_kw == pytest.approx(expected_kw)


def test_a_car_supplies_the_home_in_every_dear_step_but_sells_only_at_the_peak():
    plan = managed(plain_home([1, 1, 0], ev=car(3, discharge_kw=5)), buy=np.array([0.3, 0.4, 0.1]))
    assert plan.net_kw == pytest.approx([0, -1, 3])


def test_with_local_prices_a_car_charges_while_a_neighbour_exports():
    driver = plain_home([1, 1, 1], "driver", ev=car(3, initial_kwh=17))
    day = trading_day([driver, plain_home([0, -4, 0], "roof")])
    assert Rules().plan(day).plans[0].store_kw[:, EV] == pytest.approx([3, 0, 0])
    assert Rules(local_prices=True).plan(day).plans[0].store_kw[:, EV] == pytest.approx([0, 3, 0])
