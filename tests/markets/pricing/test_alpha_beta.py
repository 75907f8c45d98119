"""Alpha-beta prices against the paper's printed equations, and its bills against a hand case."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from markets.pricing.alpha_beta import AlphaBeta, local_prices
from markets.settlement import Readings
from markets.tariff import Tariff
from tests.households.scheduling.random_homes import VALUATION


def readings(net_kw, buy, sell):
    net_kw, ones = np.array(net_kw, dtype=float), np.ones(len(net_kw))
    tariff = Tariff(buy * ones, sell * ones, VALUATION)
    return Readings(tuple("abc"), net_kw, np.maximum(-net_kw, 0), 0.5, tariff)


@pytest.mark.parametrize("alpha", [-0.9, -0.2, 0, 0.3, 0.99])
def test_local_prices_are_equations_28_and_29(alpha):
    grid, export = 0.18, 0.04
    beta, up, down = export / (export + grid), np.exp(2 * alpha), np.exp(-2 * alpha)
    steep = (grid - export) / 2 * ((2 - beta) * up + beta * down) / (up + down) + export
    gentle = (grid - export) / 2 * ((1 + beta) * up + (1 - beta) * down) / (up + down) + export
    prices = local_prices(np.array([alpha]), readings([[0] * 3], grid, export).tariff)
    assert np.concatenate(prices) == pytest.approx([steep, gentle] if alpha >= 0 else [gentle, steep])


def test_bills_follow_algorithm_1():
    # Alpha is 0.5 and then -0.5, beta is 0.25, and 1 kWh is matched in each step.
    swing = 0.05 * np.tanh(1)
    day = AlphaBeta().settle(readings([[4, 2, -2], [2, -4, -2]], 0.15, 0.05))
    paid_when_short, earned_when_long = 0.1 + 0.75 * swing + 2 * 0.15, 0.1 - 0.75 * swing + 2 * 0.05
    assert day.bills == pytest.approx(
        [
            paid_when_short * 2 / 3 + 0.1 - 0.25 * swing,
            paid_when_short / 3 - earned_when_long * 2 / 3,
            -(0.1 + 0.25 * swing) - earned_when_long / 3,
        ]
    )
    assert day.coordinator_surplus == pytest.approx(swing)


prices = arrays(float, 4, elements=st.sampled_from([-0.2, -0.05, 0.0, 0.05, 0.2]))


@settings(max_examples=100)
@given(arrays(float, (4, 3), elements=st.sampled_from([-3.0, -0.5, 0.0, 0.5, 2.0])), prices, prices)
def test_money_balances_and_nobody_loses_at_any_prices(net_kw, buy, sell):
    meters = readings(net_kw, buy, sell)
    day = AlphaBeta().settle(meters)
    coordinator = day.tables["coordinator"]
    assert np.isfinite(coordinator.to_numpy()).all()
    assert day.bills.sum() == pytest.approx(day.retailer_bill + coordinator["income"].sum(), abs=1e-12)
    assert (coordinator["income"] >= -1e-12).all()
    assert (day.bills <= buy @ meters.import_kwh - sell @ meters.export_kwh + 1e-12).all()
    for price in (day.buy, day.sell):
        assert (np.minimum(buy, sell) - 1e-12 <= price).all() and (
            price <= np.maximum(buy, sell) + 1e-12
        ).all()
