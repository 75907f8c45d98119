"""Dispatch `coordinated`: the community's optimum by Dantzig-Wolfe decomposition, so homes keep their device data.

The coordinator sends prices, and each home returns its cheapest schedule at them: a column. The restricted master
problem combines the columns, and its duals give the next prices. Each round also gives a lower bound on the cost,
so the distance from the optimum is known. docs/models/coordination.md writes the problem out.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from cosim.arrays import Floats
from cosim.notices import Notice
from markets.optimization.community_programme import Duals
from markets.optimization.large_master_problem import LargeMaster, is_large, master_for
from markets.optimization.master_problem import RestrictedMaster
from markets.optimization.primal_recovery import with_appliances_set
from markets.pricing.retail import Retail
from markets.trading_day import Bids, Dispatch, TradingDay

_LEAST_GAP_PER_HOME = 2e-4
"""Where trading saves next to nothing, a fiftieth of a penny a home is near enough."""
_GAP_OVER_SUBPROBLEM_GAP = 1.5
"""Heuristic pricing has done what it can once the subproblems' gap is most of the gap that is left."""
_FEW_HOMES, _SLOW_EXACT_ROUNDS = 5, 4
"""With more homes than this whose exact pricing is slow, it gets only this many rounds."""
_MOST_EFFORT, _FEWEST_ROUNDS = 2_100_000, 3
"""For one clearing of a large day: the effort of all its master problems, and the rounds that it gets regardless."""
_CUT_SHORT = Notice(
    "coordination-cut-short",
    "caution",
    "On at least one day, column generation stopped before it proved the schedules near the optimum. "
    "Homes at the optimum might load the feeder differently. The `gap` of each day is in rounds.csv.",
)


@dataclass(eq=False)
class _Search:
    """What one clearing of a day hands on to the next."""

    master: RestrictedMaster
    prices: Duals
    """Those that gave the best bound."""
    alone_cost: float
    """Of the homes each dealing with the retailer."""
    least_cost: float = -np.inf
    saving: float = 0.0
    rounds: int = 0

    def price(self, prices: Duals, heuristically: bool) -> tuple[float, int]:
        """Keep the best bound. Returns the gap of the subproblems, and how many columns were new."""
        least_cost, subproblem_gap, new_columns = self.master.price(prices, heuristically)
        if least_cost > self.least_cost:
            self.least_cost, self.prices = least_cost, prices
        return subproblem_gap, new_columns


class Coordinated(Dispatch):
    """Column generation with a certified gap. Its fields are the study's `[market.coordinated]`."""

    name: ClassVar[str] = "coordinated"
    needs_pooling: ClassVar[bool] = True
    finds_marginal_prices: ClassVar[bool] = True
    leaves_passive_homes_alone: ClassVar[bool] = True
    takes_limits: ClassVar[bool] = True

    tolerance: float = Field(default=0.005, ge=0, le=1)
    """Converged once the gap to the optimum is proved to be under this share of the saving from trading."""
    max_rounds: int = Field(default=200, ge=1, le=10_000)
    """The best schedule after this many rounds stands, and the day is reported as not converged."""
    damping: float = Field(default=0.7, ge=0, lt=1)
    """The weight of the best prices so far in the next ones."""

    def plan(self, day: TradingDay) -> Bids:
        memory = day.previous and day.previous.memory
        search = _resumed(memory, day) if isinstance(memory, _Search) else _opened(day)
        converged, rounds = self._converge(search), search.rounds
        if any(planner.home.appliances for planner in day.planners):
            rest, appliance_kw = _after_setting_appliances(search, day)
            converged &= self._converge(rest)
            plans, cost = rest.master.final_plans()
            plans |= {home: replace(plans[home], appliance_kw=kw) for home, kw in appliance_kw.items()}
            rounds += rest.rounds
        else:
            plans, cost = search.master.final_plans()

        bids = Bids(tuple(plans[home] for home in range(len(plans))), converged, rounds, memory=search)
        energy_price, network_price = search.master.coupling.published(search.prices, bids.net_kw)
        gap = max(cost - search.least_cost, 0.0)
        notices = () if converged else (_CUT_SHORT,)
        return replace(bids, energy_price=energy_price, network_price=network_price, gap=gap, notices=notices)

    def _converge(self, search: _Search) -> bool:
        """Generate columns. The master's duals oscillate, so prices move only part way to them (Wentges smoothing)."""
        master = search.master
        if isinstance(master, LargeMaster):
            return self._converge_within_effort(search, master)
        prices, damping, heuristically = search.prices, self.damping, True
        exact_rounds = self.max_rounds if _is_exact_pricing_quick(master.coupling.day) else _SLOW_EXACT_ROUNDS
        for search.rounds in range(1, self.max_rounds + 1):
            subproblem_gap, new_columns = search.price(prices, heuristically)
            if new_columns or search.rounds == 1:
                _, cost, duals = master.solve()
                damping = self.damping
            elif damping > 0:
                damping = 0
            elif heuristically:
                heuristically = False
            else:
                exact_rounds = 0  # No price can give a new column, so the gap is as small as it gets.
            gap, allowed_gap = cost - search.least_cost, self._allowed_gap(search, cost)
            if gap <= allowed_gap:
                return True
            heuristically &= gap > _GAP_OVER_SUBPROBLEM_GAP * subproblem_gap
            if not heuristically and (exact_rounds := exact_rounds - 1) < 0:
                break
            prices = search.prices.towards(duals, 1 - damping)
        return False

    def _converge_within_effort(self, search: _Search, master: LargeMaster) -> bool:
        """The duals of an interior point swing less, and so need less damping."""
        search.price(search.prices, heuristically=True)
        effort = 0
        for search.rounds in range(1, self.max_rounds + 1):
            _, cost, duals = master.solve()
            subproblem_gap, _ = search.price(
                search.prices.towards(duals, 1 - self.damping**3), heuristically=True
            )
            if (gap := cost - search.least_cost) <= self._allowed_gap(search, cost):
                return True
            effort += master.effort
            # Exact pricing could close the rest of the gap, but may take a second in each home.
            is_spent = effort >= _MOST_EFFORT or gap <= _GAP_OVER_SUBPROBLEM_GAP * subproblem_gap
            if is_spent and search.rounds >= _FEWEST_ROUNDS:
                break
        return False

    def _allowed_gap(self, search: _Search, cost: float) -> float:
        search.saving = max(search.saving, search.alone_cost - cost)
        return max(
            self.tolerance * search.saving, _LEAST_GAP_PER_HOME * len(search.master.coupling.day.planners)
        )


def _is_exact_pricing_quick(day: TradingDay) -> bool:
    """At negative or inverted prices, a home with several devices can take a second to prove its best plan."""
    tariff, several = day.tariff, sum(each.is_flexible and each.one_store is None for each in day.planners)
    return several <= _FEW_HOMES or bool((tariff.rewards_trading & (tariff.export_price >= 0)).all())


def _opened(day: TradingDay) -> _Search:
    """The first columns are at the retailer's prices, so the master never costs more than homes acting alone."""
    master, tariff = master_for(day), day.tariff
    alone = replace(day, pricing=Retail()).answers(tariff.import_price, tariff.export_price)
    master.add((home, alone[home]) for home in master.homes)
    if day.previous:
        known = day.previous.plans
        master.add((home, known[home]) for home in master.homes if day.planners[home].allows(known[home]))
    net_kw = np.array([plan.net_kw for plan in alone])
    alone_cost = (
        sum(plan.private_cost for plan in alone) + tariff.cost_per_hour(net_kw).sum() * day.step_hours
    )
    price = np.where(master.coupling.trades @ net_kw > 0, tariff.import_price, tariff.export_price)
    prices = Duals(price * master.coupling.is_pooled, np.zeros(len(master.coupling.rows)))
    return _Search(master, prices, float(alone_cost))


def _resumed(search: _Search, day: TradingDay) -> _Search:
    before = search.master.take(day)
    if is_large(day) != isinstance(search.master, LargeMaster):
        master = master_for(day)
        master.add(search.master.allowed())
        search = replace(search, master=master)
    prices = replace(search.prices, limits=np.append(search.prices.limits, 0)[before])
    return replace(search, prices=prices, least_cost=-np.inf)


def _after_setting_appliances(search: _Search, day: TradingDay) -> tuple[_Search, dict[int, Floats]]:
    """A new search in which each home keeps to one of its own appliance schedules, and those schedules."""
    appliance_kw, weights = search.master.appliance_times()
    planners = tuple(
        with_appliances_set(planner, appliance_kw[home]) if home in appliance_kw else planner
        for home, planner in enumerate(day.planners)
    )
    master = master_for(replace(day, planners=planners))
    master.add(
        (home, replace(plan, appliance_kw=np.zeros_like(plan.appliance_kw)))
        for home, plan in search.master.used(weights)
        if planners[home].is_flexible
    )
    return replace(search, master=master, least_cost=-np.inf), appliance_kw
