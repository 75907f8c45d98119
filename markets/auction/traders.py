"""Zero-intelligence-plus (ZIP) traders in one step's auction (Zhou 2020, 3.2 and Appendix B)."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats
from markets.auction.order_book import NEGLIGIBLE_KWH, Order, OrderBook, Trade


@dataclass(frozen=True)
class Traders:
    """No trader goes outside the retailer's two prices, so no trade leaves one worse off."""

    export_price: float
    import_price: float
    learning_rate: float

    def trade(self, wanted_kwh: Floats, rounds: int, random: np.random.Generator) -> list[Trade]:
        """The trades made before the gate closes. `wanted_kwh` is [homes], and negative for a seller."""
        prices = random.uniform(self.export_price, self.import_price, len(wanted_kwh)).tolist()
        orders = [
            Order(home, kwh > 0, prices[home], abs(kwh)) for home, kwh in enumerate(wanted_kwh.tolist())
        ]
        book, trades = OrderBook(), []
        for _ in range(rounds):
            if len({order.is_bid for order in orders if order.left_kwh > NEGLIGIBLE_KWH}) < 2:
                break
            for home in random.permutation(len(orders)).tolist():
                if orders[home].left_kwh > NEGLIGIBLE_KWH:
                    made = book.submit(orders[home])
                    self.learn(book, orders[home].is_bid, made[-1].price if made else None)
                    trades += made
        return trades

    def learn(self, book: OrderBook, bid_arrived: bool, traded_at: float | None) -> None:
        """Move the waiting orders after an arrival: towards a trade if they missed one, else towards profit."""
        for bid in book.bids:
            if traded_at is not None and bid.price >= traded_at:
                bid.price += self.learning_rate * (self.export_price - bid.price)
            elif bid_arrived == (traded_at is None):
                bid.price += self.learning_rate * (self.import_price - bid.price)
        for ask in book.asks:
            if traded_at is not None and ask.price <= traded_at:
                ask.price += self.learning_rate * (self.import_price - ask.price)
            elif bid_arrived != (traded_at is None):
                ask.price += self.learning_rate * (self.export_price - ask.price)
