"""Homes that are scheduled and billed by the same rules: those that trade, or those that do not."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.notices import Notice
from cosim.signals import LinearLimits, Signal
from households.scheduling.terms import Caps
from markets.dispatch.central import Central
from markets.services.bidder import Position
from markets.trading_day import Bids, Dispatch, TradingDay

_NODE_LIMIT = Notice(
    "home-search-cut-short",
    "caution",
    "On at least one day, the search for a home's cheapest plan stopped at its node limit. The plan can be run, "
    "but a cheaper one might load the feeder differently.",
)


class Group:
    """Some of the homes, with their dispatch. Each clearing starts from the last one where it can."""

    def __init__(self, columns: Ints, dispatch: Dispatch, day: TradingDay) -> None:
        self.columns, self.dispatch, self.day = columns, dispatch, day
        self._charge_setter: Bids | None = None
        self._caps = Caps.none(len(day.tariff.import_price))
        """Those of the last clearing, with homes first. The day's planners start with none."""

    def clear(self, signal: Signal, rows: LinearLimits | None) -> Bids:
        may_spill = np.zeros(len(signal.min_kw), dtype=bool)
        if rows:
            may_spill[rows.step] = True
        min_kw, max_kw = signal.min_kw.T[self.columns], signal.max_kw.T[self.columns]
        last, planners = self._caps, list(self.day.planners)
        is_changed = (min_kw != last.min_kw) | (max_kw != last.max_kw) | (may_spill != last.may_spill)
        for home in np.flatnonzero(is_changed.any(axis=1)).tolist():
            planners[home] = planners[home].under(Caps(min_kw[home], max_kw[home], may_spill))
        self._caps = Caps(min_kw, max_kw, may_spill)
        previous = self.day.previous if self._caps.is_within(last) else None
        # A charge follows from the rows, so it is worked out again below or goes with them.
        day = replace(self.day, planners=tuple(planners), rows=rows, previous=previous, network_charge=None)
        if self.day.network_charge is not None:
            day = replace(day, previous=None)
        if rows and not self.dispatch.takes_limits:
            self._charge_setter = Central().plan(replace(day, previous=self._charge_setter))
            day = replace(day, rows=None, network_charge=self._charge_setter.network_price, previous=None)
        bids = self.dispatch.plan(day)
        if day.network_charge is not None:
            bids = replace(bids, network_price=day.network_charge)
        if rows and self._charge_setter:
            bids = replace(bids, notices=(*bids.notices, *self._charge_setter.notices))
        if any(plan.gap > 0 for plan in bids.plans):
            bids = replace(bids, notices=(*bids.notices, _NODE_LIMIT))
        self.day = replace(day, previous=bids)
        return bids

    def part_of(self, everyone: Bids) -> Bids:
        """These homes' share of a clearing of all homes."""
        price = everyone.network_price
        plans = tuple(everyone.plans[column] for column in self.columns)
        return replace(everyone, plans=plans, network_price=None if price is None else price[:, self.columns])

    def positions(self, bids: Bids) -> list[Position]:
        """Where these bids leave each home, if it is then asked to change its plan."""
        day = self.day
        matched_kw = day.pricing.matched_kw(day.readings(bids.plans))
        charges = np.zeros_like(matched_kw) if bids.network_price is None else bids.network_price
        return [
            Position(planner, day.tariff, charge, matched)
            for planner, charge, matched in zip(day.planners, charges.T, matched_kw.T, strict=True)
        ]

    def rows_left(self, rows: LinearLimits, others_kw: Floats) -> LinearLimits:
        """The network constraints on these homes, once the others have taken their part."""
        taken = (rows.coefficients * others_kw[rows.step]).sum(axis=1)
        return replace(rows, coefficients=rows.coefficients[:, self.columns], bound=rows.bound - taken)
