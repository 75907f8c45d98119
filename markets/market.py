"""A market open for one day: it clears under the operator's signal, delivers and settles."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import TypeVar

import numpy as np

from cosim.arrays import Bools, Floats
from cosim.notices import Notice
from cosim.schedule import Reach, Schedule
from cosim.signals import Signal, Tender
from households.home import Home
from households.scheduling.delivery import StreetDelivery
from households.scheduling.planner import HomePlanner
from households.scheduling.street import Operation, Street
from markets.community_battery.budget import settle_with_battery
from markets.community_battery.peak_shaving import with_peak_shaving
from markets.community_battery.settings import CommunityBatterySettings
from markets.dispatch.individual import Individual
from markets.group import Group
from markets.pricing.retail import Retail
from markets.services.payments import FLEXIBILITY, SERVICES, Provision, provision
from markets.services.procurement import Award, Commitments
from markets.settlement import Pricing, Readings, Settlement
from markets.tariff import Tariff
from markets.trading_day import Bids, Dispatch, TradingDay

Item = TypeVar("Item")


@dataclass(frozen=True)
class MarketDesign:
    """The rules by which the homes that trade are scheduled and billed."""

    dispatch: Dispatch
    pricing: Pricing
    is_optimum: bool = False
    """True seeks only the lowest cost: network constraints steer homes outside the market too, which are still
    billed alone, and a community battery ignores its capacity price. The dispatch must be one that `takes_limits`."""

    def without_trading(self) -> "MarketDesign":
        """How the same homes behave when each deals with its supplier alone."""
        return MarketDesign(Individual() if self.dispatch.needs_market else self.dispatch, Retail())


@dataclass(frozen=True, eq=False)
class Clearing:
    """One round's result. Meets `cosim.protocols.Plan`."""

    operation: Operation
    schedule: Schedule
    bids: tuple[Bids, ...]
    """Of each group of homes, in the energy market."""
    network_price: Floats
    """[steps, homes] per kWh drawn."""
    awards: tuple[Award, ...] = ()
    """The services that have changed the plans since: the utility's first, then the operator's."""

    @property
    def converged(self) -> bool:
        return all(bids.converged for bids in self.bids)

    @property
    def rounds(self) -> int:
        return max(bids.rounds for bids in self.bids)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Where a bound on effort cut a search short."""
        return tuple(dict.fromkeys(notice for bids in self.bids for notice in bids.notices))


class Market:
    """Meets `cosim.protocols.MarketDay`. `homes`, `tariff` and the utility's `services` cover this day alone.

    With a `community_battery`, the last of `homes` is its connection. It stands idle where no home trades.
    Where `homes` are a forecast, `actual_homes` are what the day brings. It is delivered in `periods` to a step.
    """

    def __init__(
        self,
        homes: Sequence[Home],
        tariff: Tariff,
        design: MarketDesign,
        step_hours: float,
        seed: int,
        yesterday_kw: Floats | None = None,
        services: Tender | None = None,
        community_battery: CommunityBatterySettings | None = None,
        *,
        actual_homes: Sequence[Home] | None = None,
        periods: int = 1,
    ) -> None:
        self._shares_battery, outside = False, design.without_trading()
        if community_battery and community_battery.device:
            self._shares_battery = design.pricing.pools and any(home.trades for home in homes[:-1])
            if not self._shares_battery:
                homes = [*homes[:-1], replace(homes[-1], stores={})]
                actual_homes = actual_homes and [*actual_homes[:-1], homes[-1]]
            elif not design.is_optimum:
                dispatch = with_peak_shaving(design.dispatch, community_battery.capacity_price)
                design = replace(design, dispatch=dispatch)
        self.street, self._services = Street(homes, step_hours), services
        self._actual, self._periods = (
            Street(actual_homes, step_hours) if actual_homes else self.street,
            periods,
        )
        self._last: tuple[Signal, Clearing, Commitments] | None = None
        trades = np.array([home.trades or not design.pricing.pools for home in homes])
        self._groups = []
        # Homes outside the market plan first, so that those inside it know what room is left.
        for members, rules in ((~trades, outside), (trades, design)):
            if (columns := np.flatnonzero(members)).size:
                planners = tuple(
                    HomePlanner(homes[column], step_hours, tariff.valuation, seed)
                    for column in columns.tolist()
                )
                known_kw = None if yesterday_kw is None else yesterday_kw[:, columns]
                day = TradingDay(planners, tariff, rules.pricing, step_hours, seed, yesterday_kw=known_kw)
                self._groups.append(Group(columns, rules.dispatch, day))
        self._everyone: Group | None = None
        if design.is_optimum and len(self._groups) > 1:
            planners = self._by_home(group.day.planners for group in self._groups)
            day = replace(self._groups[-1].day, planners=planners, yesterday_kw=yesterday_kw)
            self._everyone = Group(np.arange(len(homes)), design.dispatch, day)

    @property
    def reach(self) -> Reach:
        return self.street.reach

    def clear(self, signal: Signal) -> Clearing:
        """Trade energy, then run each tender. What is already agreed stands if the signal only adds tenders."""
        tenders = signal.tenders if self._services is None else (self._services, *signal.tenders)
        if self._last and _only_adds_tenders(signal, self._last[0]):
            _, clearing, agreed = self._last
        else:
            clearing = self._trade_energy(signal)
            agreed = Commitments((), self._by_home(bids.plans for bids in clearing.bids))
        for tender in tenders[len(agreed.awards) :]:
            if not agreed.positions:
                positions = map(Group.positions, self._groups, clearing.bids)
                agreed = replace(agreed, positions=self._by_home(positions))
            agreed = agreed.after(tender)
        if tenders:
            operation = Operation.of(agreed.plans)
            schedule = self.street.planned_schedule(operation)
            clearing = replace(clearing, operation=operation, schedule=schedule, awards=agreed.awards)
        self._last = signal, clearing, agreed
        return clearing

    def _trade_energy(self, signal: Signal) -> Clearing:
        all_bids = []
        others_kw, network_price = np.zeros((2, *signal.min_kw.shape))
        joint = self._everyone.clear(signal, signal.rows) if self._everyone and signal.rows else None
        for group in self._groups:
            rows = signal.rows if group is self._groups[-1] else None
            bids = (
                group.part_of(joint)
                if joint
                else group.clear(signal, rows and group.rows_left(rows, others_kw))
            )
            others_kw[:, group.columns] = bids.net_kw
            if bids.network_price is not None:
                network_price[:, group.columns] = bids.network_price
            all_bids.append(bids)
        operation = Operation.of(self._by_home(bids.plans for bids in all_bids))
        return Clearing(operation, self.street.planned_schedule(operation), tuple(all_bids), network_price)

    def _by_home(self, by_group: Iterable[Sequence[Item]]) -> tuple[Item, ...]:
        items = list(chain.from_iterable(by_group))
        return tuple(
            items[index] for index in np.concatenate([group.columns for group in self._groups]).argsort()
        )

    def deliver(self, plan: Clearing, caps: Signal | None) -> StreetDelivery:
        turns_up: Bools | bool = False
        if self._services is not None:
            turns_up = plan.awards[0].agreed_kw * self._services.direction > 0
        return StreetDelivery(
            self._actual, plan.operation, caps, forecast=self.street, periods=self._periods, turns_up=turns_up
        )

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
            has_battery = self._shares_battery and group is self._groups[-1]
            settlement = (
                settle_with_battery(day.pricing, readings) if has_battery else day.pricing.settle(readings)
            )
            retailer_bill += settlement.retailer_bill
            for name, amounts in settlement.parts.items():
                parts.setdefault(name, np.zeros(len(self.street.homes)))[columns] = amounts
        return replace(settlement, parts=parts, retailer_bill=retailer_bill)

    def provisions(self, plan: Clearing, delivered: Schedule) -> dict[str, Provision]:
        """What the utility and the operator got, and paid for, where they called for anything."""
        own = int(self._services is not None)
        names = [home.name for home in self.street.homes]
        return {
            buyer: provision(awards, delivered.net_kw, names, self.street.step_hours)
            for buyer, awards in ((SERVICES, plan.awards[:own]), (FLEXIBILITY, plan.awards[own:]))
            if awards
        }


def _only_adds_tenders(signal: Signal, before: Signal) -> bool:
    is_same = all(getattr(signal, name) is getattr(before, name) for name in ("min_kw", "max_kw", "rows"))
    known = len(before.tenders)
    return is_same and len(signal.tenders) > known and signal.tenders[:known] == before.tenders
