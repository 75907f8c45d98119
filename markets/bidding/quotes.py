"""The prices that the coordinator issues between rounds of bidding (Hutty 2021, eqs. 7 and 9)."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats, ratio
from markets.pricing.sdr import SupplyDemandRatio, supply_demand_ratio
from markets.settlement import Readings, retail_where_inverted
from markets.trading_day import TradingDay


@dataclass(frozen=True, eq=False)
class Quote:
    """Prices per kWh for each step, with the supply-demand ratio behind them where there is one."""

    buy: Floats
    sell: Floats
    sdr: Floats | None = None


def quote_for(day: TradingDay, readings: Readings) -> Quote:
    """What the pricing would charge for these bids."""
    # Prices are flat above a ratio of 1 only while there is no compensation.
    by_ratio = isinstance(day.pricing, SupplyDemandRatio) and day.pricing.compensating_price == 0
    sdr = np.minimum(supply_demand_ratio(readings), 1) if by_ratio else None
    return Quote(*day.pricing.quote(readings), sdr)


def damped(day: TradingDay, last: Quote, answer: Quote, damping: float) -> Quote:
    """Eq. 7, with `damping` as the weight of the last quote."""

    def blend(old: Floats, new: Floats) -> Floats:
        return damping * old + (1 - damping) * new

    if isinstance(day.pricing, SupplyDemandRatio) and last.sdr is not None and answer.sdr is not None:
        sdr = blend(last.sdr, answer.sdr)
        return Quote(*retail_where_inverted(day.tariff, *day.pricing.prices_at(sdr, day.tariff)), sdr)
    return Quote(blend(last.buy, answer.buy), blend(last.sell, answer.sell))


def price_moves(before: Quote, after: Quote) -> Floats:
    """[steps] the larger move of the two prices."""
    return np.maximum(np.abs(after.buy - before.buy), np.abs(after.sell - before.sell))


def distance(day: TradingDay, before: Quote, after: Quote) -> float:
    """Eq. 9, over the steps in which homes trade. With no ratio, prices move by a share of the retail gap."""
    if before.sdr is not None and after.sdr is not None:
        moved = np.abs(after.sdr - before.sdr)
    else:
        moved = ratio(price_moves(before, after), day.tariff.import_price - day.tariff.export_price)
    return float(moved[day.tariff.rewards_trading].max(initial=0))
