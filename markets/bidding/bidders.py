"""The homes' standing bids, and how they change them."""

import numpy as np

from cosim.arrays import Bools, Floats
from households.scheduling.terms import HomePlan, PlanTables
from households.scheduling.variables import TIE_BREAK_PRICE
from markets.trading_day import TradingDay

_INDIFFERENT_PRICE = 2 * TIE_BREAK_PRICE
"""A saving per kWh moved that is no more than a tie-break, and so no reason to change a bid."""


class Bidders:
    """Every home's latest bid. Prices are [steps] or [homes, steps]."""

    def __init__(self, day: TradingDay, standing: tuple[HomePlan, ...] | None) -> None:
        """A home with no standing bid, or with one that its caps now forbid, makes its next bid freely."""
        self._day = day
        self.has_choices = day.street_planner.has_choices
        self.has_bid = np.zeros(len(day.planners), dtype=bool)
        if standing is not None:
            self.has_bid[:] = [home.allows(plan) for home, plan in zip(day.planners, standing, strict=True)]
        self.tables = PlanTables.of(standing or [planner.idle_plan() for planner in day.planners])
        self.readings = day.readings_of(self.tables)
        # The buying and selling prices at which each home last chose to keep its bid.
        self._content_at = np.full((len(day.planners), 2, len(self.readings.net_kw)), np.nan)

    def bid(self, buy: Floats, sell: Floats, limit_kw: Floats, may_bid: Bools) -> None:
        """Let homes answer the prices, moving by at most `limit_kw` [steps, homes] from their standing bids."""
        day, standing = self._day, self.tables
        limit_kw = np.where(self.has_bid[:, None], limit_kw.T, np.inf)
        offers = day.offers(buy, sell, (standing.net_kw - limit_kw, standing.net_kw + limit_kw))
        prices = offers[:, :2]
        is_content = (np.abs(prices - self._content_at) <= _INDIFFERENT_PRICE).all(axis=(1, 2))
        asked = ~self.has_bid | (may_bid & self.has_choices & ~is_content)
        offered = day.street_planner.plan(offers, day.pricing.is_gross, asked, quick=True)

        # Zhou 2018, Appendix B: a home keeps its bid unless a change saves it money.
        saving = self._costs(standing, offers) - self._costs(offered, offers)
        moved_kwh = np.abs(offered.net_kw - standing.net_kw).sum(axis=1) * day.step_hours
        keeps = asked & self.has_bid & (saving <= _INDIFFERENT_PRICE * moved_kwh + 1e-9)
        self._content_at[asked] = np.nan
        self._content_at[keeps] = prices[keeps]
        # A bid that is kept is as good as the one just found, so it has the gap of that search.
        gap = np.where(asked, offered.gap, standing.gap)
        offered.take(standing, keeps | ~asked)
        offered.gap[:] = gap
        self.tables, self.readings = offered, day.readings_of(offered)
        self.has_bid[:] = True

    def costs(self, buy: Floats, sell: Floats) -> Floats:
        """[homes] what the standing bids cost at these prices."""
        return self._costs(self.tables, self._day.offers(buy, sell))

    def _costs(self, plans: PlanTables, offers: Floats) -> Floats:
        buy, sell = offers[:, 0], offers[:, 1]
        sold_kw = plans.generation_kw if self._day.pricing.is_gross else np.maximum(-plans.net_kw, 0)
        bills = np.vecdot(buy, plans.net_kw + sold_kw) - np.vecdot(sell, sold_kw)
        return bills * self._day.step_hours + plans.private_cost
