"""Meter readings for the pricings, in steps of an hour."""

import numpy as np

from markets.settlement import Readings
from markets.tariff import Tariff
from tests.households.scheduling.random_homes import VALUATION


def readings_of(net_kw, buy=0.15, sell=0.05, generation_kw=None):
    """`net_kw` has a row for each step. By default, homes generate only what they export."""
    net_kw = np.array(net_kw, dtype=float)
    ones = np.ones(len(net_kw))
    generation_kw = np.maximum(-net_kw, 0) if generation_kw is None else np.array(generation_kw, dtype=float)
    names = tuple(f"home {number}" for number in range(net_kw.shape[1]))
    return Readings(names, net_kw, generation_kw, 1.0, Tariff(buy * ones, sell * ones, VALUATION))
