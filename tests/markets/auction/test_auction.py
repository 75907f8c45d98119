import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import studies
from households.scheduling.terms import Valuation
from markets.auction.order_book import Order, OrderBook
from markets.auction.traders import Traders
from markets.pricing.double_auction import DoubleAuction
from markets.pricing.retail import Retail
from markets.settlement import Readings
from markets.tariff import Tariff


def readings(net_kw, contracted_kw=None, import_price=0.15, export_price=0.05, seed=1):
    net_kw = np.atleast_2d(np.asarray(net_kw, dtype=float))
    prices = (np.full(len(net_kw), price) for price in (import_price, export_price))
    names = tuple(f"h{home}" for home in range(net_kw.shape[1]))
    contracted_kw = None if contracted_kw is None else np.atleast_2d(np.asarray(contracted_kw, dtype=float))
    tariff = Tariff(*prices, Valuation(0.3, 0.0))
    return Readings(names, net_kw, np.maximum(-net_kw, 0), 1.0, tariff, seed, contracted_kw)


def test_the_best_price_trades_first_and_then_the_earliest_order():
    book = OrderBook()
    for home, price in enumerate([0.10, 0.08, 0.08, 0.13]):
        assert book.submit(Order(home, False, price, 1.0)) == []
    trades = book.submit(Order(9, True, 0.12, 3.5))
    assert np.array(trades) == pytest.approx(np.array([(9, 1, 1, 0.10), (9, 2, 1, 0.10), (9, 0, 1, 0.11)]))
    assert [(order.home, order.left_kwh) for order in book.bids + book.asks] == [(9, 0.5), (3, 1.0)]


def test_an_order_sent_again_loses_its_place():
    book, first, second = OrderBook(), Order(0, True, 0.1, 1.0), Order(1, True, 0.1, 1.0)
    for order in (first, second, first):
        book.submit(order)
    assert [trade.buyer for trade in book.submit(Order(2, False, 0.1, 9.0))] == [1, 0]


@pytest.mark.parametrize(
    ("bid_arrived", "traded_at", "bid", "ask"),
    [
        (True, None, 0.087, 0.12),
        (False, None, 0.08, 0.113),
        (True, 0.10, 0.08, 0.113),
        (False, 0.10, 0.087, 0.12),
        (True, 0.13, 0.08, 0.123),
        (False, 0.07, 0.077, 0.12),
    ],
)
def test_traders_move_towards_a_trade_they_missed_and_otherwise_towards_profit(
    bid_arrived, traded_at, bid, ask
):
    book = OrderBook()
    book.submit(Order(0, True, 0.08, 1.0))
    book.submit(Order(1, False, 0.12, 1.0))
    Traders(0.05, 0.15, 0.1).learn(book, bid_arrived, traded_at)
    assert (book.bids[0].price, book.asks[0].price) == pytest.approx((bid, ask))


def test_the_scarce_side_gets_the_better_price():
    def mean_price(net_kw):
        return DoubleAuction().settle(readings([net_kw] * 24)).tables["trades"]["price"].mean()

    assert mean_price([1] * 16 + [-1] * 4) > 0.10 > mean_price([1] * 4 + [-1] * 16)


def test_the_seed_alone_decides_the_trades():
    net_kw = np.random.default_rng(0).normal(size=(4, 8))
    first, again, other = (DoubleAuction().settle(readings(net_kw, seed=seed)) for seed in (1, 1, 2))
    assert first.tables["trades"].equals(again.tables["trades"])
    assert not np.allclose(first.bills, other.bills)


def test_orders_unmatched_when_the_gate_closes_go_to_the_retailer():
    day = readings([[1, -1]] * 40)
    settlement = DoubleAuction(rounds=1).settle(day)
    unmatched = 40 - len(settlement.tables["trades"])
    assert 0 < unmatched < 40
    assert settlement.retailer_bill == pytest.approx(0.10 * unmatched)


@pytest.mark.parametrize(
    ("delivered_kw", "bills"),
    [
        # The buyer agreed 3 kWh with the seller and 2 kWh with the retailer, which it may drop for nothing.
        ([3, -3], lambda p: [3 * p, -3 * p]),
        ([1, -3], lambda p: [p + 2 * (p - 0.05), -3 * p]),
        ([-3, -3], lambda p: [3 * (p - 0.05) - 3 * 0.05, -3 * p]),
        ([5, -1], lambda p: [3 * p + 2 * 0.15, -p + 2 * (0.15 - p)]),
        ([0, 0], lambda p: [0, 0]),
    ],
)
def test_a_broken_trade_costs_the_breaker_what_the_other_side_loses(delivered_kw, bills):
    settlement = DoubleAuction().settle(readings(delivered_kw, contracted_kw=[5, -3]))
    (price,) = settlement.tables["trades"]["price"]
    assert settlement.bills == pytest.approx(bills(price))


power_kw = arrays(float, (3, 5), elements=st.just(0.0) | st.floats(-8, 8))
price = arrays(float, 3, elements=st.just(0.0) | st.floats(-0.2, 0.4))


@settings(max_examples=80, deadline=None, derandomize=True)
@given(power_kw, price, price)
def test_all_that_can_be_matched_is_and_nobody_pays_more_than_at_retail(net_kw, import_price, export_price):
    day = readings(net_kw, None, import_price, export_price)
    settlement = DoubleAuction().settle(day)
    assert settlement.bills.sum() == pytest.approx(day.pooled_bill.sum(), abs=1e-6)
    assert (settlement.bills <= Retail().settle(day).bills + 1e-9).all()
    trades = settlement.tables["trades"]
    assert trades["price"].between(export_price[trades["step"]], import_price[trades["step"]]).all()


@settings(max_examples=80, deadline=None, derandomize=True)
@given(power_kw, power_kw, price, price)
def test_money_balances_and_a_home_that_keeps_its_word_loses_nothing(planned_kw, net_kw, buy, sell):
    net_kw[:, 0] = planned_kw[:, 0]
    settlement = DoubleAuction().settle(readings(net_kw, planned_kw, buy, sell))
    assert np.isfinite([*settlement.bills, *settlement.buy, *settlement.sell]).all()
    assert settlement.coordinator_surplus == pytest.approx(0, abs=1e-9)
    as_planned = DoubleAuction().settle(readings(planned_kw, None, buy, sell))
    assert settlement.bills[0] == pytest.approx(as_planned.bills[0], abs=1e-9)


def test_meter_readings_alone_can_be_settled(tmp_path):
    times = pd.date_range("2013-06-04 12:00", periods=2, freq="h", tz="UTC").repeat(2)
    loads = pd.DataFrame({"time": times, "household": ["a", "b"] * 2, "net_kw": [2, -1, 1, 1]})
    results = studies.settle(loads, "double-auction")
    results.save(tmp_path / "out")
    assert results.bill_total == pytest.approx(0.45)
    trades = pd.read_csv(tmp_path / "out" / "trades.csv")
    assert trades[["buyer", "seller", "kwh"]].to_numpy().tolist() == [["a", "b", 1.0]]
