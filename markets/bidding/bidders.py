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
        if standing is None:
            self.tables, self.has_bid = day.street_planner.idle, np.zeros(len(day.planners), dtype=bool)
        else:
            self.tables = PlanTables.of(standing)
            self.has_bid = day.street_planner.allows(self.tables)
        self.readings = day.readings_of(self.tables)
        # The buying and selling prices at which each home last chose to keep its bid.
        self._content_at = np.full((len(day.planners), 2, len(self.readings.net_kw)), np.nan)

    def bid(self, buy: Floats, sell: Floats, limit_kw: Floats | float, may_bid: Bools) -> None:
        """Let homes answer the prices, moving by at most `limit_kw` [homes, steps] from their standing bids."""
        from markets.bidding.revising import invite, keep_unless_bettered

        day, standing, is_gross = self._day, self.tables, bool(self._day.pricing.is_gross)
        offers, asked = day.offers(buy, sell, (-limit_kw, limit_kw)), may_bid & self.has_choices
        invite(offers, standing.rows, self.has_bid, self._content_at, _INDIFFERENT_PRICE, asked)
        offered = day.street_planner.plan(offers, is_gross, asked, quick=True)
        keep_unless_bettered(
            offers,
            (standing.rows, standing.private_cost, standing.gap),
            (offered.rows, offered.private_cost, offered.gap),
            (asked, self.has_bid, is_gross),
            self._content_at,
            _INDIFFERENT_PRICE,
            float(day.step_hours),
        )
        self.tables, self.readings = offered, day.readings_of(offered)
        self.has_bid[:] = True

    def costs(self, buy: Floats, sell: Floats) -> Floats:
        """[homes] what the standing bids cost at these prices."""
        from markets.bidding.revising import bills_per_hour

        day, bills = self._day, np.empty(len(self.has_bid))
        bills_per_hour(self.tables.rows, day.offers(buy, sell), bool(day.pricing.is_gross), bills)
        return bills * day.step_hours + self.tables.private_cost
