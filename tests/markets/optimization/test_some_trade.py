"""The constrained optimum where only some homes trade, against a linear programme written out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from cosim.signals import LinearLimits, Signal
from households.scheduling.terms import Valuation
from markets.dispatch.central import Central
from markets.dispatch.coordinated import Coordinated
from markets.dispatch.individual import Individual
from markets.market import Market, MarketDesign
from markets.optimization import large_master_problem
from markets.pricing.mmr import MidMarketRate
from markets.tariff import Tariff
from tests.markets.dispatch.days import battery, plain_home

STEPS, KWH, KW, SELL = 4, 3.0, 2.0, 0.05
BUY = np.array([0.1, 0.2, 0.15, 0.3])
TRADES = np.array([False, True, False, True])
HAS_BATTERY = np.array([True, True, False, False])


def street(seed):
    random = np.random.default_rng(seed)
    net_kw = random.uniform(0.5, 2, (STEPS, 4)) - np.outer([0, 1, 1, 0], random.uniform(3, 6, 4))
    rows = LinearLimits(np.array([1, 2]), np.arange(2), -random.uniform(0.3, 1, (2, 4)), np.array([1.0, 2.5]))
    return net_kw, rows


def by_hand(net_kw, rows):
    """Variables: each home's battery power and spill, then import and export at three meters, all by step."""
    power, spill, bought, sold = np.split(np.eye(14 * STEPS).reshape(14, STEPS, -1), [4, 8, 11])
    meters = np.array([TRADES, [1, 0, 0, 0], [0, 0, 1, 0]], float)
    balance = bought - sold - np.tensordot(meters, power + spill, 1)
    stored = power.cumsum(axis=1).reshape(4 * STEPS, -1)
    network = np.einsum("rh,hrv->rv", rows.coefficients, (power + spill)[:, rows.step])
    room_kw = rows.bound - (rows.coefficients * net_kw[rows.step]).sum(axis=1)
    bounds = [(-kw, kw) for kw in np.repeat(KW * HAS_BATTERY, STEPS)]
    bounds += [(0, max(-kw, 0)) for kw in net_kw.T.ravel()] + [(0, None)] * 6 * STEPS
    return linprog(
        BUY @ bought.sum(axis=0) - SELL * sold.sum(axis=(0, 1)),
        np.vstack([stored, -stored, network]),
        np.concatenate([np.full(4 * STEPS, KWH), np.zeros(4 * STEPS), room_kw]),
        balance.reshape(3 * STEPS, -1),
        (meters @ net_kw.T).ravel(),
        bounds,
    ).fun


def billed(net_kw, rows, design):
    homes = [
        replace(
            plain_home(kw, str(number), **{"battery": battery(STEPS, KWH, KW)} if has else {}), trades=trades
        )
        for number, (kw, has, trades) in enumerate(zip(net_kw.T, HAS_BATTERY, TRADES, strict=True))
    ]
    market = Market(homes, Tariff(BUY, np.full(STEPS, SELL), Valuation(0.5, 0)), design, 1.0, 1)
    plan = market.clear(replace(Signal.silent(market.reach), rows=rows))
    excess_kw = (rows.coefficients * plan.schedule.net_kw[rows.step]).sum(axis=1) - rows.bound
    return market.settle(plan, plan.schedule).retailer_bill, excess_kw.max()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["central", "coordinated", "interior point"])
def test_homes_outside_the_market_are_billed_alone_but_steered(seed, method, monkeypatch):
    if method == "interior point":
        monkeypatch.setattr(large_master_problem, "_LARGE_CONSTRAINTS_BY_HOMES", 1)
    dispatch = Central() if method == "central" else Coordinated(tolerance=0)
    bill, excess_kw = billed(*street(seed), MarketDesign(dispatch, MidMarketRate(), is_optimum=True))
    assert bill == pytest.approx(by_hand(*street(seed)), abs=1e-3)
    assert excess_kw < 1e-3


def test_a_market_that_cannot_steer_them_does_worse():
    bill, excess_kw = billed(*street(0), MarketDesign(Central(), MidMarketRate()))
    assert bill > by_hand(*street(0)) + 0.01 or excess_kw > 0.01


def test_a_network_charge_ends_with_the_rows_that_set_it():
    homes = [plain_home(np.full(STEPS, -3.0), "a", battery=battery(STEPS, KWH, KW))]
    design = MarketDesign(Individual(), MidMarketRate())
    market = Market(homes, Tariff(BUY, np.full(STEPS, SELL), Valuation(0.5, 0)), design, 1.0, 1)
    silent = Signal.silent(market.reach)
    rows = LinearLimits(np.array([1]), np.array([0]), -np.ones((1, 1)), np.array([0.5]))
    assert market.clear(replace(silent, rows=rows)).network_price[1, 0] < -0.01
    assert not market.clear(silent).network_price.any()
