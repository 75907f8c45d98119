"""Homes bid, the coordinator prices, and both repeat until they settle (Hutty 2021, eqs. 6 to 10)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import Field

from cosim.arrays import Floats, ratio
from households.terms import HomePlan
from markets.pricing.sdr import SupplyDemandRatio, supply_demand_ratio
from markets.settlement import Readings, retail_where_inverted
from markets.trading_day import Bids, Dispatch, TradingDay

STEP_LIMITS_KW = ((12, 0.1), (6, 0.2), (2, 1.0))
"""Eq. 8, whose kWh are per half hour: the round from which each limit on a change of bid holds."""
_RESUMED_ROUND = 6


@dataclass(frozen=True, eq=False)
class _Quote:
    """Prices, with the supply-demand ratio behind them where there is one."""

    buy: Floats
    sell: Floats
    sdr: Floats | None


class Iterative(Dispatch):
    name: ClassVar[str] = "iterative"

    max_rounds: int = Field(default=25, ge=1, le=10_000)
    """The bids of this round stand, and the day is reported as not converged."""
    damping: float = Field(default=0.5, ge=0, lt=1)
    """The weight of the last prices in the next ones."""
    tolerance: float = Field(default=0.02, gt=0)
    """Converged once the supply-demand ratio, or each price as a share of the retail gap, moves by less."""

    def plan(self, day: TradingDay) -> Bids:
        plans: Sequence[HomePlan | None] = [None] * len(day.planners)
        if day.previous is not None and isinstance(day.previous.memory, _Quote):
            # Starting afresh would send every home to new steps, and the violations with them.
            quote, first_round = day.previous.memory, _RESUMED_ROUND
            plans = [
                plan if home.allows(plan) else None
                for home, plan in zip(day.planners, day.previous.plans, strict=True)
            ]
        else:
            quote, first_round = _quote(day, _unmanaged(day)), 1

        last_net_kw: Floats = np.zeros((len(day.tariff.import_price), len(plans)))
        last_move_kw = last_net_kw
        for count in range(1, self.max_rounds + 1):
            limit_kw = next((kw for start, kw in STEP_LIMITS_KW if first_round + count - 1 >= start), np.inf)
            bids = tuple(_bid(day, home, quote, plan, limit_kw) for home, plan in enumerate(plans))
            readings = day.readings(bids)
            answer = _quote(day, readings)
            move_kw = (readings.net_kw - last_net_kw) * [plan is not None for plan in plans]
            # A bid held back by its step limit may still have far to go, whatever the prices do (eq. 10).
            still_ramping = (move_kw * last_move_kw >= STEP_LIMITS_KW[0][1] ** 2 - 1e-9).any()
            can_judge = count >= 3 or not any(home.is_flexible for home in day.planners)
            converged = can_judge and not still_ramping and _distance(day, quote, answer) < self.tolerance
            if converged:
                break
            plans, last_net_kw, last_move_kw = bids, readings.net_kw, move_kw
            quote = self._damped(day, quote, answer)
        return Bids(bids, bool(converged), count, memory=quote)

    def _damped(self, day: TradingDay, last: _Quote, answer: _Quote) -> _Quote:
        """Eq. 7."""

        def blend(old: Floats, new: Floats) -> Floats:
            return self.damping * old + (1 - self.damping) * new

        if isinstance(day.pricing, SupplyDemandRatio) and last.sdr is not None and answer.sdr is not None:
            sdr = blend(last.sdr, answer.sdr)
            return _Quote(*retail_where_inverted(day.tariff, *day.pricing.prices_at(sdr, day.tariff)), sdr)
        return _Quote(blend(last.buy, answer.buy), blend(last.sell, answer.sell), None)


def _bid(day: TradingDay, home: int, quote: _Quote, last: HomePlan | None, limit_kw: float) -> HomePlan:
    planner = day.planners[home]
    if last is not None and not planner.is_flexible and day.network_charge is None:
        return last
    band_kw = None if last is None else (last.net_kw - limit_kw, last.net_kw + limit_kw)
    return planner.plan(day.offer(home, quote.buy, quote.sell, band_kw))


def _unmanaged(day: TradingDay) -> Readings:
    """Eq. 6: the first prices come from demand and PV alone."""
    return day.readings([planner.idle_plan() for planner in day.planners])


def _quote(day: TradingDay, readings: Readings) -> _Quote:
    # Prices are flat above a ratio of 1 only while there is no compensation.
    by_ratio = isinstance(day.pricing, SupplyDemandRatio) and day.pricing.compensating_price == 0
    return _Quote(
        *day.pricing.quote(readings), np.minimum(supply_demand_ratio(readings), 1) if by_ratio else None
    )


def _distance(day: TradingDay, before: _Quote, after: _Quote) -> float:
    """Eq. 9, over the steps in which homes trade."""
    if before.sdr is not None and after.sdr is not None:
        moved = np.abs(after.sdr - before.sdr)
    else:
        price_move = np.maximum(np.abs(after.buy - before.buy), np.abs(after.sell - before.sell))
        moved = ratio(price_move, day.tariff.import_price - day.tariff.export_price)
    return float(moved[day.tariff.rewards_trading].max(initial=0))
