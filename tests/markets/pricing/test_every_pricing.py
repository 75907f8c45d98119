"""What every pricing promises, whatever the meters and the tariff."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from markets.catalogue import PRICINGS
from tests.markets.meters import readings_of

STEPS, HOMES = 4, 5
SEEDS = st.integers(0, 10**6)
DEFAULTS = {name: pricing() for name, pricing in PRICINGS.items()}
VARIANTS = {
    "sdr, compensated": PRICINGS["sdr"](compensating_price=0.04),
    "mmr, gross": PRICINGS["mmr"](gross=True),
}
EVERY = DEFAULTS | VARIANTS


def pricings(*but):
    return pytest.mark.parametrize("name", [name for name in EVERY if name not in but])


def table(rng, lowest, highest, shape):
    """Coarsely rounded, so that zeros and ties are common."""
    return rng.uniform(lowest, highest, shape).round(rng.integers(3)) * (rng.random(shape) < 0.7)


def random_day(seed, inverted=False):
    rng = np.random.default_rng(seed)
    net_kw, buy = table(rng, -8, 8, (STEPS, HOMES)), table(rng, -1, 2, STEPS) / 2
    sell = buy + table(rng, 0, 1, STEPS) if inverted else table(rng, -1, 1, STEPS) / 2
    return readings_of(net_kw, buy, sell, np.maximum(-net_kw, 0) + table(rng, 0, 3, (STEPS, HOMES)))


def _awkward_day():
    """No supply, no demand, neither, and both, at usual, zero, negative, equal and inverted prices."""
    meters = [[2, 1, 0], [-2, -1, 0], [0, 0, 0], [3, -1, 1], [1, -3, -1], [2, -2, 0]]
    tariffs = [
        (0.15, 0.05),
        (0.15, 0),
        (0, 0),
        (0, -0.1),
        (0.15, -0.05),
        (-0.05, -0.1),
        (0.1, 0.1),
        (-0.05, 0.05),
    ]
    buy, sell = np.repeat(tariffs, len(meters), axis=0).T
    return readings_of(meters * len(tariffs), buy, sell)


def on_any_day(test):
    return example(day=_awkward_day())(
        example(day=readings_of([[0.0]]))(given(day=SEEDS.map(random_day))(test))
    )


def cost_of(net_kwh, tariff):
    """[steps, ...] what the retailer charges each meter."""
    return (np.maximum(net_kwh.T, 0) * tariff.import_price + np.minimum(net_kwh.T, 0) * tariff.export_price).T


@pricings()
@on_any_day
def test_bills_are_finite_and_money_balances(name, day):
    settlement = EVERY[name].settle(day)
    assert np.isfinite([*settlement.buy, *settlement.sell, *settlement.bills]).all()
    # Only this coordinator keeps anything: the gap between its two prices.
    income = settlement.tables["coordinator"]["income"].sum() if name == "alpha-beta" else 0
    assert income >= -1e-9
    assert settlement.bills.sum() == pytest.approx(settlement.retailer_bill + income, abs=1e-9)


@pricings()
@on_any_day
def test_the_retailer_is_paid_for_what_it_supplies(name, day):
    alone = cost_of(day.net_kw, day.tariff).sum(axis=1)
    pooled = np.minimum(cost_of(day.net_kw.sum(axis=1), day.tariff), alone)
    # An auction may close with some orders unmatched.
    lowest, highest = {"retail": (alone, alone), "double-auction": (pooled, alone)}.get(
        name, (pooled, pooled)
    )
    assert lowest.sum() - 1e-9 <= EVERY[name].settle(day).retailer_bill <= highest.sum() + 1e-9


@pricings("bill-sharing")
@on_any_day
def test_prices_lie_between_the_retailers(name, day):
    settlement, tariff = EVERY[name].settle(day), day.tariff
    lowest, highest = np.sort([tariff.export_price, tariff.import_price], axis=0)
    for price in (settlement.buy, settlement.sell):
        assert ((lowest - 1e-9 <= price) & (price <= highest + 1e-9)).all()


@pricings("bill-sharing", "mmr, gross")
@on_any_day
def test_no_home_pays_more_than_it_would_alone(name, day):
    assert (EVERY[name].settle(day).bills <= cost_of(day.net_kw, day.tariff).sum(axis=0) + 1e-9).all()


@pricings()
@given(seed=SEEDS)
def test_where_export_pays_at_least_what_import_costs_homes_settle_with_the_retailer(name, seed):
    day = random_day(seed, inverted=True)
    assert EVERY[name].settle(day).bills == pytest.approx(
        cost_of(day.net_kw, day.tariff).sum(axis=0), abs=1e-9
    )
