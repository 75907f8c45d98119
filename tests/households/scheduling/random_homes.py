"""Seeded homes with any mix of devices, and prices that may be zero, negative or inverted."""

import numpy as np

from households.devices.battery import BatterySettings
from households.devices.ev import EvSettings
from households.home import Appliance, Home, Store, constant
from households.profiles.travel import Travel
from households.scheduling.terms import Valuation

VALUATION = Valuation(rapid_price=0.6, stored_value=0.06)
DEVICES = ("battery", "dumb", "v1g", "v2h", "v2g", "heat_pump", "water_heater", "appliance")


def random_home(rng, steps=12, step_hours=2.0, devices=None, name="home"):
    if devices is None:
        devices = {device for device in DEVICES if rng.random() < 0.4}
    hours = (np.arange(steps) + 0.5) * 24 / steps
    sun = np.maximum(np.sin((hours - 1) / 14 * np.pi), 0) * (hours < 15)
    nothing, stores = constant(0, steps), {}
    if "battery" in devices:
        battery = BatterySettings(kwh=rng.uniform(2, 10), kw=rng.uniform(1, 4), initial_share=rng.random())
        stores["battery"] = battery.store(steps)
    if "water_heater" in devices:
        level_kwh, power_kw = constant(2, steps), constant(3, steps)
        draw_kwh = rng.random(steps) * step_hours * (rng.random(steps) < 0.4)
        stores["water_heater"] = Store(2.0, 6.0, nothing, level_kwh, power_kw, nothing, draw_kwh, nothing)
    if "heat_pump" in devices:
        base_kw = rng.uniform(0.2, 2, steps)
        stores["heat_pump"] = Store(
            0.0, 2.0, constant(-2, steps), nothing, 3 - base_kw, base_kw, nothing, base_kw
        )
    if modes := [mode for mode in ("v2h", "v2g", "v1g", "dumb") if mode in devices]:
        stores["ev"] = _random_car(rng, modes[0], steps, step_hours)
    appliances = ()
    if "appliance" in devices:
        block = int(rng.integers(1, 3))
        may_start, due = np.arange(steps) <= steps - block, np.zeros(steps, dtype=int)
        due[0] = 1 if block > 1 else 2
        appliances = (Appliance("washer", float(rng.choice([0.8, 2.0])), block, may_start, due),)
    pv_kw = sun * rng.choice([0, 2, 4]) * rng.uniform(0.5, 1, steps)
    return Home(name, rng.uniform(0.1, 2, steps), pv_kw, stores, appliances, inverter_kw=4.0)


def _random_car(rng, mode, steps, step_hours):
    leaves = int(rng.integers(1, steps // 2))
    returns = leaves + int(rng.integers(1, steps // 3))
    at_home, drive_kwh = np.ones(steps), np.zeros(steps)
    at_home[leaves:returns] = 0
    drive_kwh[leaves:returns] = rng.uniform(0, 45) / (returns - leaves)
    car = EvSettings(kwh=40, kw=float(rng.choice([3.6, 7.2])), mode=mode, reserve="exact")
    return car.store(Travel(at_home=at_home, drive_kwh=drive_kwh), step_hours)


def random_prices(rng, steps=12):
    """Buying and selling prices: ordinary half of the time, and otherwise anything."""
    if rng.random() < 0.5:
        sell = rng.uniform(0.02, 0.1, steps)
        return sell + rng.choice([0, 0.1], steps), sell
    return rng.uniform(-0.15, 0.35, steps).round(1), rng.uniform(-0.1, 0.25, steps).round(1)
