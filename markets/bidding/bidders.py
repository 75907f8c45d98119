"""The homes' standing bids, and how they change them."""

import numpy as np

from cosim.arrays import Bools, Floats
from households.scheduling.terms import HomePlan
from households.scheduling.variables import TIE_BREAK_PRICE
from markets.settlement import Readings
from markets.trading_day import TradingDay

_INDIFFERENT_PRICE = 2 * TIE_BREAK_PRICE
"""A saving per kWh moved that is no more than a tie-break, and so no reason to change a bid."""


class Bidders:
    """Every home's latest bid. Prices are [steps] or [homes, steps]."""

    def __init__(self, day: TradingDay, standing: tuple[HomePlan, ...] | None) -> None:
        """A home with no standing bid, or with one that its caps now forbid, makes its next bid freely."""
        self._day = day
        self.has_choices = np.array([planner.has_choices for planner in day.planners])
        self.has_bid = np.zeros(len(day.planners), dtype=bool)
        if standing is not None:
            self.has_bid[:] = [home.allows(plan) for home, plan in zip(day.planners, standing, strict=True)]
        self.plans = standing or tuple(planner.idle_plan() for planner in day.planners)
        self.readings = day.readings(self.plans)
        # The buying and selling prices at which each home last chose to keep its bid.
        self._content_at = np.full((2, *self.readings.net_kw.T.shape), np.nan)

    def bid(self, buy: Floats, sell: Floats, limit_kw: Floats, may_bid: Bools) -> None:
        """Let homes answer the prices, moving by at most `limit_kw` [steps, homes] from their standing bids."""
        day, plans = self._day, list(self.plans)
        prices = np.empty_like(self._content_at)
        prices[0], prices[1] = buy, sell
        is_content = (np.abs(prices - self._content_at) <= _INDIFFERENT_PRICE).all(axis=(0, 2))
        asked = ~self.has_bid | (may_bid & self.has_choices & ~is_content)
        lowest_kw, highest_kw = (self.readings.net_kw + sign * limit_kw for sign in (-1, 1))
        for home in np.flatnonzero(asked).tolist():
            band_kw = (lowest_kw[:, home], highest_kw[:, home]) if self.has_bid[home] else None
            plans[home] = day.planners[home].plan(day.offer(home, prices[0, home], prices[1, home], band_kw))

        # Zhou 2018, Appendix B: a home keeps its bid unless a change saves it money.
        offered = day.readings(plans)
        saving = self.costs(buy, sell) - _costs(day, tuple(plans), offered, buy, sell)
        moved_kwh = np.abs(offered.net_kw - self.readings.net_kw).sum(axis=0) * day.step_hours
        keeps = asked & self.has_bid & (saving <= _INDIFFERENT_PRICE * moved_kwh + 1e-9)
        self._content_at[:, asked] = np.where(keeps[:, None], prices, np.nan)[:, asked]
        self.plans = tuple(
            old if kept else new for old, new, kept in zip(self.plans, plans, keeps, strict=True)
        )
        self.readings = day.readings(self.plans) if keeps.any() else offered
        self.has_bid[:] = True

    def costs(self, buy: Floats, sell: Floats) -> Floats:
        """[homes] what the standing bids cost at these prices."""
        return _costs(self._day, self.plans, self.readings, buy, sell)


def _costs(
    day: TradingDay, plans: tuple[HomePlan, ...], readings: Readings, buy: Floats, sell: Floats
) -> Floats:
    net_kwh = readings.net_kw.T * day.step_hours
    sold_kwh = readings.generation_kw.T * day.step_hours if day.pricing.is_gross else readings.export_kwh.T
    charge = 0 if day.network_charge is None else day.network_charge.T
    bills = (buy + charge) * net_kwh + (buy - sell) * sold_kwh
    return bills.sum(axis=1) + [plan.private_cost for plan in plans]
