"""A market open for one day: it clears under the operator's signal, delivers and settles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.schedule import Reach, Schedule
from cosim.signals import LinearLimits, Signal
from households.delivery import StreetDelivery
from households.home import Home
from households.planner import HomePlanner
from households.street import Operation, Street
from households.terms import Caps, HomePlan
from markets.dispatch.central import Central
from markets.dispatch.individual import Individual
from markets.pricing.retail import Retail
from markets.settlement import Pricing, Readings, Settlement
from markets.tariff import Tariff
from markets.trading_day import Bids, Dispatch, TradingDay


@dataclass(frozen=True)
class MarketDesign:
    """The rules by which the homes that trade are scheduled and billed."""

    dispatch: Dispatch
    pricing: Pricing

    def without_trading(self) -> "MarketDesign":
        """How the same homes behave when each deals with its supplier alone."""
        return MarketDesign(Individual() if self.dispatch.needs_market else self.dispatch, Retail())


@dataclass(frozen=True, eq=False)
class Clearing:
    """One round's result. Meets `cosim.protocols.Plan`."""

    operation: Operation
    schedule: Schedule
    bids: tuple[Bids, ...]
    """Of each group of homes."""
    network_price: Floats
    """[steps, homes] per kWh drawn."""

    @property
    def converged(self) -> bool:
        return all(bids.converged for bids in self.bids)

    @property
    def rounds(self) -> int:
        return max(bids.rounds for bids in self.bids)


class _Group:
    """The homes that trade, or those that do not, with what their last clearing can lend to the next."""

    def __init__(self, columns: Ints, design: MarketDesign, day: TradingDay) -> None:
        self.columns, self.design, self.day = columns, design, day
        self._charge_setter: Bids | None = None

    def clear(self, signal: Signal, rows: LinearLimits | None) -> Bids:
        may_spill = np.zeros(len(signal.min_kw), dtype=bool)
        if rows:
            may_spill[rows.step] = True
        last = self.day
        planners = tuple(
            planner.under(Caps(signal.min_kw[:, column], signal.max_kw[:, column], may_spill))
            for column, planner in zip(self.columns, last.planners, strict=True)
        )
        day = replace(last, planners=planners, rows=rows)
        if not all(new.caps.is_within(old.caps) for new, old in zip(planners, last.planners, strict=True)):
            day = replace(day, previous=None)
        if rows and not self.design.dispatch.takes_limits:
            self._charge_setter = Central().plan(
                replace(day, network_charge=None, previous=self._charge_setter)
            )
            day = replace(day, rows=None, network_charge=self._charge_setter.network_price, previous=None)
        bids = self.design.dispatch.plan(day)
        if day.network_charge is not None:
            bids = replace(bids, network_price=day.network_charge)
        self.day = replace(day, previous=bids)
        return bids


class Market:
    """Meets `cosim.protocols.MarketDay`. `homes` and `tariff` cover this day alone."""

    def __init__(
        self,
        homes: Sequence[Home],
        tariff: Tariff,
        design: MarketDesign,
        step_hours: float,
        seed: int,
        yesterday_kw: Floats | None = None,
    ) -> None:
        self.street = Street(homes, step_hours)
        trades = np.array([home.trades or not design.pricing.pools for home in homes])
        self._groups = []
        # Homes outside the market plan first, so that those inside it know what room is left.
        for members, rules in ((~trades, design.without_trading()), (trades, design)):
            if (columns := np.flatnonzero(members)).size:
                planners = tuple(
                    HomePlanner(homes[column], step_hours, tariff.valuation, seed)
                    for column in columns.tolist()
                )
                known_kw = None if yesterday_kw is None else yesterday_kw[:, columns]
                day = TradingDay(planners, tariff, rules.pricing, step_hours, seed, yesterday_kw=known_kw)
                self._groups.append(_Group(columns, rules, day))

    @property
    def reach(self) -> Reach:
        return self.street.reach

    def clear(self, signal: Signal) -> Clearing:
        plans: dict[int, HomePlan] = {}
        all_bids = []
        others_kw, network_price = np.zeros((2, *signal.min_kw.shape))
        for group in self._groups:
            rows = signal.rows if group is self._groups[-1] else None
            bids = group.clear(signal, rows and _left_for(group.columns, rows, others_kw))
            plans.update(zip(group.columns.tolist(), bids.plans, strict=True))
            others_kw[:, group.columns] = bids.net_kw
            if bids.network_price is not None:
                network_price[:, group.columns] = bids.network_price
            all_bids.append(bids)
        operation = Operation.of([plans[column] for column in range(len(plans))])
        return Clearing(operation, self.street.planned_schedule(operation), tuple(all_bids), network_price)

    def deliver(self, plan: Clearing, signal: Signal, first_step: int) -> StreetDelivery:
        return StreetDelivery(self.street, plan.operation, signal, first_step)

    def settle(self, plan: Clearing, delivered: Schedule) -> Settlement:
        """Bills for every home on delivered energy, with the prices of those that trade."""
        parts: dict[str, Floats] = {}
        retailer_bill = 0.0
        generation_kw = delivered.pv_kw + delivered.other_generation_kw
        for group, bids in zip(self._groups, plan.bids, strict=True):
            day, columns = group.day, group.columns
            readings = Readings(
                names=tuple(planner.home.name for planner in day.planners),
                net_kw=delivered.net_kw[:, columns],
                generation_kw=generation_kw[:, columns],
                step_hours=day.step_hours,
                tariff=day.tariff,
                seed=day.seed,
                contracted_kw=bids.net_kw,
                energy_price=bids.energy_price,
                network_price=bids.network_price,
            )
            settlement = group.design.pricing.settle(readings)
            retailer_bill += settlement.retailer_bill
            for name, amounts in settlement.parts.items():
                parts.setdefault(name, np.zeros(len(self.street.homes)))[columns] = amounts
        return replace(settlement, parts=parts, retailer_bill=retailer_bill)


def _left_for(columns: Ints, rows: LinearLimits, others_kw: Floats) -> LinearLimits:
    """The limits on some homes, once the others have taken their part."""
    taken = (rows.coefficients * others_kw[rows.step]).sum(axis=1)
    return replace(rows, coefficients=rows.coefficients[:, columns], bound=rows.bound - taken)
