"""Each home follows its own rule-based manager (Alfaverh 2023, II-C)."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from households.scheduling.rules.manager import Outlook, manage
from markets.trading_day import Bids, Dispatch, TradingDay


class Rules(Dispatch):
    name: ClassVar[str] = "rules"
    answers_prices: ClassVar[bool] = False
    leaves_passive_homes_alone: ClassVar[bool] = True
    needs_market: ClassVar[bool] = False

    threshold_price: float | None = None
    """Energy is cheap below this buying price and dear above it; by default, each day's mean."""
    sale_kw: float = Field(default=1.0, ge=0, le=350)
    """The most that a V2G car exports while selling pays."""
    local_prices: bool = False
    """Follow the local market's prices for demand and PV alone, in place of the retailer's."""

    def plan(self, day: TradingDay) -> Bids:
        buy, sell = day.tariff.import_price, day.tariff.export_price
        if self.local_prices and day.pricing.pools:
            buy, sell = day.pricing.quote(day.readings([planner.idle_plan() for planner in day.planners]))
        elif day.pricing.pools:
            # Local prices are only known afterwards, so a seller expects that of a balanced market.
            sell = np.maximum((buy + sell) / 2, sell)
        threshold = float(buy.mean()) if self.threshold_price is None else self.threshold_price
        return Bids(manage(day.planners, Outlook(buy, sell, threshold), self.sale_kw))
