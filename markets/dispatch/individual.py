"""Each home plans alone, against the retailer's prices."""

from dataclasses import replace
from typing import ClassVar

from markets.pricing.retail import Retail
from markets.trading_day import Bids, Dispatch, TradingDay


class Individual(Dispatch):
    name: ClassVar[str] = "individual"
    leaves_passive_homes_alone: ClassVar[bool] = True
    needs_market: ClassVar[bool] = False

    def plan(self, day: TradingDay) -> Bids:
        alone = replace(day, pricing=Retail())
        return Bids(alone.answers(day.tariff.import_price, day.tariff.export_price))
