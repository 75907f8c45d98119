"""Homes trade in pairs through an order book, and the retailer balances the rest (Zhou 2020, sections 3 and 4)."""

from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from cosim.arrays import Floats, ratio
from cosim.seeds import random_stream
from markets.auction.contracts import Contracts, Fulfilment
from markets.auction.traders import Traders
from markets.settlement import Pricing, Readings, Settlement


class DoubleAuction(Pricing):
    name: ClassVar[str] = "double-auction"
    has_common_price: ClassVar[bool] = False

    learning_rate: float = Field(default=0.05, gt=0, lt=1)
    """The share of the way to the import or export price that a trader moves after each order."""
    rounds: int = Field(default=30, ge=1, le=1000)
    """How often each trader may send its order before the gate closes."""

    def prices(self, readings: Readings) -> tuple[Floats, Floats]:
        settlement = self.settle(readings)
        return settlement.buy, settlement.sell

    def matched_kw(self, readings: Readings) -> Floats:
        contracts, shape = self._contracts(readings), readings.net_kw.shape
        kw = contracts.kwh / readings.step_hours
        return contracts.by_home(contracts.buyer, kw, shape) - contracts.by_home(contracts.seller, kw, shape)

    def settle(self, readings: Readings) -> Settlement:
        contracts, tariff, shape = self._contracts(readings), readings.tariff, readings.net_kw.shape
        outcome = Fulfilment.of(contracts, readings)

        def of_buyers(amounts: Floats) -> Floats:
            return contracts.by_home(contracts.buyer, amounts, shape)

        def of_sellers(amounts: Floats) -> Floats:
            return contracts.by_home(contracts.seller, amounts, shape)

        to_retailer = (readings.import_kwh - of_buyers(outcome.delivered_kwh)) * tariff.import_price[:, None]
        from_retailer = (readings.export_kwh - of_sellers(outcome.delivered_kwh)) * tariff.export_price[
            :, None
        ]
        value = outcome.delivered_kwh * contracts.price
        paid, earned = to_retailer + of_buyers(value), from_retailer + of_sellers(value)
        parts = {
            "bought": paid,
            "sold": -earned,
            "penalties": of_buyers(outcome.buyer_penalty) + of_sellers(outcome.seller_penalty),
            "compensation": -of_sellers(outcome.buyer_penalty) - of_buyers(outcome.seller_penalty),
        }
        names = np.array(readings.names, dtype=object)
        trades = pd.DataFrame(
            vars(contracts)
            | {"buyer": names[contracts.buyer], "seller": names[contracts.seller]}
            | vars(outcome)
        )
        return Settlement(
            buy=ratio(paid.sum(axis=1), readings.demand_kwh, tariff.import_price),
            sell=ratio(earned.sum(axis=1), readings.supply_kwh, tariff.export_price),
            parts={name: amounts.sum(axis=0) for name, amounts in parts.items()},
            retailer_bill=float(to_retailer.sum() - from_retailer.sum()),
            tables={"trades": trades},
        )

    def _contracts(self, readings: Readings) -> Contracts:
        """One auction for each step, on the power that homes took to market."""
        tariff = readings.tariff
        wanted_kw = readings.net_kw if readings.contracted_kw is None else readings.contracted_kw
        has_both_sides = (wanted_kw > 0).any(axis=1) & (wanted_kw < 0).any(axis=1)
        rows = []
        for step in np.flatnonzero(has_both_sides & tariff.rewards_trading).tolist():
            traders = Traders(
                tariff.export_price.item(step), tariff.import_price.item(step), self.learning_rate
            )
            random = random_stream(readings.seed, "auction", step)
            made = traders.trade(wanted_kw[step] * readings.step_hours, self.rounds, random)
            rows += [(step, *trade) for trade in made]
        steps, buyers, sellers, kwh, price = np.array(rows, dtype=float).reshape(-1, 5).T
        return Contracts(steps.astype(int), buyers.astype(int), sellers.astype(int), kwh, price)
