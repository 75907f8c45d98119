"""Market days for the dispatches that follow rules."""

import numpy as np

from households.devices.battery import BatterySettings
from households.home import Home
from households.scheduling.planner import HomePlanner
from households.scheduling.terms import Caps
from markets.pricing.sdr import SupplyDemandRatio
from markets.tariff import Tariff
from markets.trading_day import TradingDay
from tests.households.scheduling.random_homes import VALUATION


def trading_day(homes, buy=0.15, sell=0.05, caps=None, step_hours=1.0, pricing=None, yesterday_kw=None):
    ones = np.ones(len(homes[0].demand_kw))
    planners = tuple(
        HomePlanner(home, step_hours, VALUATION, 1, own)
        for home, own in zip(homes, caps or [None] * len(homes), strict=True)
    )
    tariff = Tariff(buy * ones, sell * ones, VALUATION)
    return TradingDay(
        planners, tariff, pricing or SupplyDemandRatio(), step_hours, 1, yesterday_kw=yesterday_kw
    )


def plain_home(net_kw, name="home", appliances=(), **stores):
    """A home whose demand less PV is `net_kw`."""
    net_kw = np.array(net_kw, dtype=float)
    return Home(name, np.maximum(net_kw, 0), np.maximum(-net_kw, 0), stores, appliances)


def battery(steps, kwh, kw=10.0, full=0.0, round_trip=1.0):
    return BatterySettings(kwh=kwh, kw=kw, round_trip=round_trip, initial_share=full).store(steps)


def caps(steps, min_kw=-np.inf, max_kw=np.inf):
    ones = np.ones(steps)
    return Caps(min_kw * ones, max_kw * ones, np.zeros(steps, dtype=bool))
