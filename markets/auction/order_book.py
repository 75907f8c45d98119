"""One step's order book, with priority by price and then by time (Zhou 2020, eqs. 1 to 7)."""

from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

NEGLIGIBLE_KWH = 1e-7


@dataclass(eq=False, slots=True)
class Order:
    """A bid or an ask. Its trader may change the price while it waits."""

    home: int
    is_bid: bool
    price: float
    left_kwh: float


class Trade(NamedTuple):
    buyer: int
    seller: int
    kwh: float
    price: float


_price = attrgetter("price")


class OrderBook:
    """Each side is kept in order of arrival, so the first order at the best price is the one to match."""

    def __init__(self) -> None:
        self.bids: list[Order] = []
        self.asks: list[Order] = []

    def submit(self, order: Order) -> list[Trade]:
        """Enter an order and match all that crosses. An order sent again goes to the back of the queue."""
        side = self.bids if order.is_bid else self.asks
        if order in side:
            side.remove(order)
        side.append(order)
        trades = []
        while self.bids and self.asks:
            bid, ask = max(self.bids, key=_price), min(self.asks, key=_price)
            if bid.price < ask.price:
                break
            trades.append(
                Trade(bid.home, ask.home, min(bid.left_kwh, ask.left_kwh), (bid.price + ask.price) / 2)
            )
            for matched, queue in ((bid, self.bids), (ask, self.asks)):
                matched.left_kwh -= trades[-1].kwh
                if matched.left_kwh <= NEGLIGIBLE_KWH:
                    queue.remove(matched)
        return trades
