"""Among equally cheap times, a device runs when its home's timing says. Prices and caps come first."""

from dataclasses import replace

import numpy as np
import pytest

from households.home import Appliance, Store, constant
from markets.dispatch.central import Central
from markets.dispatch.coordinated import Coordinated
from markets.dispatch.individual import Individual
from markets.dispatch.iterative import Iterative
from markets.dispatch.rules import Rules
from markets.dispatch.two_stage import TwoStage
from tests.markets.dispatch.days import battery, caps, plain_home, trading_day

STEPS = 48
CHEAP = slice(12, 26)
BUY = np.full(STEPS, 0.3)
BUY[CHEAP] = 0.1


def home_with(device, timing):
    """The device needs 2 kW for two half hours."""
    none, due = constant(0, STEPS), np.eye(STEPS, dtype=int)[0]
    store = Store(0.0, 2.0, none, constant(2, STEPS), constant(2, STEPS), none, np.zeros(STEPS), none)
    devices = {device: store}
    if device == "appliance":
        devices = {"appliances": (Appliance("washer", 2.0, 2, np.arange(STEPS) < STEPS - 1, due),)}
    return replace(plain_home(np.ones(STEPS), **devices), timing=timing)


def running(dispatch, home, **options):
    (plan,) = dispatch.plan(trading_day([home], BUY, step_hours=0.5, **options)).plans
    return np.flatnonzero(plan.net_kw > 1.01).tolist()


@pytest.mark.parametrize("dispatch", [Individual, Iterative, Rules, TwoStage, Central, Coordinated])
@pytest.mark.parametrize("device", ["ev", "water_heater", "appliance"])
@pytest.mark.parametrize(("timing", "steps"), [("earliest", [12, 13]), ("latest", [24, 25])])
def test_a_device_runs_at_one_end_of_the_cheap_hours(dispatch, device, timing, steps):
    assert running(dispatch(), home_with(device, timing)) == steps


def test_a_cap_moves_a_device_whatever_its_timing():
    capped = caps(STEPS, max_kw=np.where(np.arange(STEPS) < 15, 1, np.inf))
    assert running(Individual(), home_with("ev", "earliest"), caps=[capped]) == [15, 16]


@pytest.mark.parametrize(
    ("timing", "charges", "supplies"), [("earliest", [12], [26, 27]), ("latest", [25], [46, 47])]
)
def test_a_battery_both_charges_and_supplies_by_its_timing(timing, charges, supplies):
    home = replace(plain_home(np.ones(STEPS), battery=battery(STEPS, kwh=1)), timing=timing)
    (plan,) = Individual().plan(trading_day([home], BUY, step_hours=0.5)).plans
    assert np.flatnonzero(plan.net_kw > 1.01).tolist() == charges
    assert np.flatnonzero(plan.net_kw < 0.99).tolist() == supplies
