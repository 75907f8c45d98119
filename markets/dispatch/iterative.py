"""Homes bid, the coordinator prices, and both repeat until they settle (Hutty 2021, 2.2; Zhou 2018, 3.3)."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, field_validator

from cosim.arrays import Bools, Floats
from cosim.seeds import random_stream
from households.scheduling.terms import PlanTables
from markets.bidding.bidders import Bidders
from markets.bidding.convergence import Cycles, Turns, is_ramping
from markets.bidding.learning import Experience
from markets.bidding.quotes import Quote, damped, distance, price_moves, quote_for
from markets.settlement import Readings, retail_where_inverted
from markets.tariff import Tariff
from markets.trading_day import Bids, Dispatch, TradingDay

_SHRINKING_KW = (
    *(4.0, 3.0, 2.0, 1.5, 1.0, 0.7, 0.5, 0.35, 0.25, 0.18),
    *(0.12, 0.09, 0.06, 0.04, 0.03, 0.02, 0.015, 0.01, 0.007, 0.005),
)
"""They add up to twice a car's charger, so a bid can get anywhere, and end small enough for prices to hold."""
_RESUMED_ROUND, _RESUMED_KW = 6, 0.2
"""A resumed clearing takes up the step limits here or later, so that homes stay near their standing bids."""


@dataclass(frozen=True, eq=False)
class _Round:
    tables: PlanTables
    converged: bool
    count: int
    quote: Quote

    def bids(self) -> Bids:
        return Bids(self.tables.plans(), self.converged, self.count, memory=self.quote)


class Iterative(Dispatch):
    name: ClassVar[str] = "iterative"
    needs_common_price: ClassVar[bool] = True
    leaves_passive_homes_alone: ClassVar[bool] = True

    max_rounds: int = Field(default=30, ge=1, le=10_000)
    """The bids of this round stand, and the day is reported as not converged."""
    resumed_rounds: int = Field(default=15, ge=1, le=10_000)
    """The same, when bidding carries on after the operator has tightened its caps; at most `max_rounds`."""
    first_prices: Literal["unmanaged", "retail", "random"] = "unmanaged"
    """Those of demand and PV alone; the retailer's; or drawn at random between the retailer's."""
    damping: float = Field(default=0.5, ge=0, lt=1)
    """The weight of the last prices in the next ones."""
    step_limits_kw: tuple[tuple[PositiveInt, PositiveFloat], ...] = tuple(enumerate(_SHRINKING_KW, 2))
    """Pairs of a round and the most that a bid may change from that round on; [] leaves bids free."""
    ramping_rate: float | None = Field(default=None, ge=0)
    """Also limit each change to this share of the last bid's size."""
    ramping_floor_kw: float = Field(default=0.1, ge=0)
    """The change that `ramping_rate` always allows, so that a bid of zero can move."""
    bidding_share: float = Field(default=1.0, gt=0, le=1)
    """The share of homes, drawn afresh each round, that may change their bids."""
    learning_rate: float | None = Field(default=None, ge=0, le=1)
    """If set, homes bid against their own estimate of prices, with this weight on past rounds."""
    learning_window: int = Field(default=10, ge=1, le=10_000)
    """How many past rounds a home learns from."""
    tolerance: float = Field(default=0.02, gt=0)
    """Converged once the supply-demand ratio, or each price as a share of the retail gap, moves by less."""
    price_tolerance: float | None = Field(default=None, gt=0)
    """If set, the only test of convergence: no price moves by this much per kWh."""

    @field_validator("step_limits_kw")
    @classmethod
    def _shrink(cls, limits: tuple[tuple[int, float], ...]) -> tuple[tuple[int, float], ...]:
        if any(later[0] <= earlier[0] or later[1] > earlier[1] for earlier, later in pairwise(limits)):
            raise ValueError("the rounds should rise, and the limits should not")
        return limits

    def plan(self, day: TradingDay) -> Bids:
        return deque(self._rounds(day, None), maxlen=1)[0].bids()

    def rounds(
        self, day: TradingDay, tariff_for: Callable[[Readings], Tariff] | None = None
    ) -> Iterator[Bids]:
        """The bids after each round, up to the first that has converged or the last that is allowed.

        `tariff_for` gives the tariff that each round is priced at, where that depends on the bids.
        """
        return map(_Round.bids, self._rounds(day, tariff_for))

    def _rounds(self, day: TradingDay, tariff_for: Callable[[Readings], Tariff] | None) -> Iterator[_Round]:
        def priced(readings: Readings) -> tuple[TradingDay, Readings]:
            if tariff_for is None:
                return day, readings
            tariff = tariff_for(readings)
            return replace(day, tariff=tariff), replace(readings, tariff=tariff)

        random = random_stream(day.seed, "bidding")
        if day.previous is not None and isinstance(day.previous.memory, Quote):
            # Starting afresh would send every home to new steps, and the violations with them.
            bidders, quote = Bidders(day, day.previous.plans), day.previous.memory
            small_from = min((start for start, kw in self.step_limits_kw if kw <= _RESUMED_KW), default=0)
            earlier, last_round = (
                max(small_from, _RESUMED_ROUND) - 1,
                min(self.resumed_rounds, self.max_rounds),
            )
        else:
            bidders = Bidders(day, None)
            quote = self._first_quote(*priced(bidders.readings), random)
            earlier, last_round = 0, self.max_rounds
        experience = (
            None if self.learning_rate is None else Experience(self.learning_rate, self.learning_window)
        )
        turns, cycles = Turns(bidders.has_choices), Cycles()
        last_move_kw: Floats | None = None
        # A free bid joins a herd in the cheapest step, and needs the large limits again to leave it.
        starts_again = ~bidders.has_bid & bidders.has_choices & (earlier > 0)
        count, everyone = 0, np.ones_like(starts_again)
        is_random, some_start_again = self.bidding_share < 1 or experience, starts_again.any()
        while count < last_round:
            count += 1
            before_kw, had_bid = bidders.readings.net_kw, bidders.has_bid.copy()
            may_bid = self._may_bid(len(had_bid), random) if is_random else everyone
            buy, sell = quote.buy, quote.sell
            if experience:
                buy, sell = experience.estimate(quote, day.tariff, random.random(before_kw.T.shape))
            stage = earlier + count
            limit_kw = self._limit_kw(stage, before_kw)
            if some_start_again and (every_other := 2 * count - 2) < stage:
                stage = every_other
                limit_kw = np.where(starts_again[:, None], self._limit_kw(stage, before_kw), limit_kw)
            bidders.bid(buy, sell, limit_kw, may_bid)
            now, readings = priced(bidders.readings)
            answer = quote_for(now, readings)
            move_kw = (bidders.readings.net_kw - before_kw) * had_bid
            is_comparable = bool(had_bid[bidders.has_choices].all())
            is_steady = is_comparable and self._is_steady(now, quote, answer, move_kw, last_move_kw)
            converged = turns.all_taken(may_bid, is_steady) or not bidders.has_choices.any()
            if not converged:
                quote = damped(now, quote, answer, self.damping)
                last_move_kw = move_kw if is_comparable else None
                if experience:
                    experience.add(answer, bidders.costs(answer.buy, answer.sell))
                elif self._repeats_itself(stage):
                    period = cycles.period(count, bidders.readings.net_kw, move_kw, quote)
                    # Whole laps of a cycle change nothing, so only the part of one that is left is run.
                    count = count if period is None else last_round - (last_round - count) % period
            yield _Round(bidders.tables, converged, count, quote)
            if converged:
                return

    def _first_quote(self, day: TradingDay, unmanaged: Readings, random: np.random.Generator) -> Quote:
        tariff = day.tariff
        if self.first_prices == "unmanaged":  # Hutty 2021, eq. 6
            return quote_for(day, unmanaged)
        if self.first_prices == "retail":
            return Quote(tariff.import_price, tariff.export_price)
        shares = np.sort(random.random((2, len(tariff.import_price))), axis=0)
        sell, buy = tariff.export_price + shares * (tariff.import_price - tariff.export_price)
        return Quote(*retail_where_inverted(tariff, buy, sell))

    def _may_bid(self, homes: int, random: np.random.Generator) -> Bools:
        """Zhou 2018, eq. 9."""
        return random.permutation(homes) < max(round(self.bidding_share * homes), 1)

    def _limit_kw(self, count: int, net_kw: Floats) -> Floats | float:
        """Eq. 8 of each paper, as [homes, steps] where it varies."""
        fixed_kw = min((kw for start, kw in self.step_limits_kw if count >= start), default=np.inf)
        if self.ramping_rate is None:
            return fixed_kw
        return np.minimum(np.maximum(self.ramping_rate * np.abs(net_kw.T), self.ramping_floor_kw), fixed_kw)

    def _is_steady(
        self, day: TradingDay, quote: Quote, answer: Quote, move_kw: Floats, last_move_kw: Floats | None
    ) -> bool:
        if self.price_tolerance is not None:  # Zhou 2018, 5.1
            return bool(price_moves(quote, answer).max() < self.price_tolerance)
        # With no earlier move to compare, any large one may be the start of a ramp.
        last_move_kw = move_kw if last_move_kw is None else last_move_kw
        return distance(day, quote, answer) < self.tolerance and not is_ramping(move_kw, last_move_kw)

    def _repeats_itself(self, count: int) -> bool:
        """Whether every round from this one on follows the same rule, with nothing left to chance."""
        return self.bidding_share == 1 and all(count >= start for start, _ in self.step_limits_kw)
