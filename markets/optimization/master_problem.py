"""Dantzig and Wolfe's restricted master problem: the cheapest convex combination of each home's columns."""

from collections.abc import Iterable, Sequence

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.optimization.program import Terms
from households.scheduling.planner import COST_GAP
from households.scheduling.terms import HomePlan, Offer, offer_table
from markets.optimization.community_programme import Coupling, Duals, Power
from markets.optimization.diving import HullCuts, Solution, dive
from markets.optimization.heuristic_pricing import HeuristicPricing
from markets.optimization.passive_homes import PassiveHomes
from markets.optimization.primal_recovery import recover_plan
from markets.trading_day import TradingDay

_USED = 1e-7
_SAME_KW = 1e-5
_SHARE_SET_AT_ONCE = 0.25
_MOST_WEIGHT = 2.0
"""Never reached, since weights add up to 1. The dual simplex method is steadier with a bound."""


class RestrictedMaster:
    """A column is a plan that a home returned at some prices. The master uses only its net power and its cost."""

    def __init__(self, day: TradingDay) -> None:
        self.coupling = coupling = Coupling(day)
        self.passive, self._hull_cuts = PassiveHomes(coupling), HullCuts(coupling)
        self.homes = [home for home, planner in enumerate(day.planners) if planner.is_flexible]
        self._is_flexible = np.array([planner.is_flexible for planner in day.planners])
        self._convexity_row = np.zeros(len(day.planners), dtype=int)
        self._convexity_row[self.homes] = coupling.program.add_rows(*np.ones((2, len(self.homes))))
        self.plans: list[HomePlan] = []
        self._heuristics: dict[int, HeuristicPricing] = {}
        self._known: set[tuple[int, bytes]] = set()
        self._owner: Ints = np.zeros(0, dtype=int)
        self._column: Ints = np.zeros(0, dtype=int)
        self._costs: Floats = np.zeros(0)
        self._is_allowed: Bools = np.zeros(0, dtype=bool)
        self.take(day)

    def take(self, day: TradingDay) -> Ints:
        """Move on to the latest caps and limits. Returns each limit's place among the last ones, or -1."""
        last = self.coupling.day.planners
        for home in self.homes:
            planner = day.planners[home]
            if not last[home].caps.is_within(planner.caps):
                for number in np.flatnonzero((self._owner == home) & self._is_allowed):
                    if not planner.allows(plan := self.plans[number]):
                        self._is_allowed[number] = False
                        self._known.discard(_key(home, plan))
        self.open_to(self._is_allowed)
        self.passive.take(day.planners)
        return self.coupling.take(day)

    def add(self, columns: Iterable[tuple[int, HomePlan]]) -> int:
        """Keep the columns that are new, and count them."""
        keyed = {_key(home, plan): (home, plan) for home, plan in columns}
        new = [column for key, column in keyed.items() if key not in self._known]
        self._known.update(keyed)
        self._append(new)
        return len(new)

    def price(self, duals: Duals, heuristically: bool) -> tuple[float, float, int]:
        """Solve every home's pricing subproblem at these duals, and keep the columns.

        Returns the Lagrangian lower bound, the subproblems' gap (how much higher exact pricing might have put
        that bound), and how many columns were new.
        """
        coupling, hours = self.coupling, self.coupling.day.step_hours
        prices = coupling.home_prices(duals)
        least_cost = self.passive.least_cost(prices) - hours * duals.limits @ coupling.rows.bound
        if not self.homes:
            return float(least_cost), 0.0, 0
        buy, sell = (coupling.private_buy + prices).T, (coupling.private_sell + prices).T
        offers = offer_table(buy.shape, buy, sell, None)
        plans, waiting = coupling.day.street_planner.plan_without_solver(offers, asked=self._is_flexible)
        gap = 0.0
        for home in np.flatnonzero(waiting).tolist():
            plan, above_best = self._priced(home, Offer(buy[home], sell[home]), heuristically)
            plans.put(home, plan)
            gap += above_best
        net_kw = plans.net_kw[self.homes]
        bill = hours * (net_kw * np.where(net_kw > 0, buy[self.homes], sell[self.homes])).sum()
        least_cost += plans.private_cost[self.homes].sum() + bill - gap
        new_columns = self.add((home, plans.plan(home)) for home in self.homes)
        return float(least_cost), gap - COST_GAP * waiting.sum(), new_columns

    def _priced(self, home: int, offer: Offer, heuristically: bool) -> tuple[HomePlan, float]:
        planner = self.coupling.day.planners[home]
        if not heuristically:
            plan = planner.plan(offer)
            return plan, max(plan.gap, COST_GAP)
        if home not in self._heuristics or self._heuristics[home].planner is not planner:
            self._heuristics[home] = HeuristicPricing(planner)
        return self._heuristics[home].plan(offer)

    def open_to(self, is_open: Bools) -> None:
        self.coupling.bound(self._column, 0, _MOST_WEIGHT * is_open)

    def solve(self) -> tuple[Floats, float, Duals]:
        """The optimal weight of each column, the cost and the duals."""
        optimum = self._hull_cuts.relaxed(self.passive.integrality())
        return optimum.values[self._column], optimum.cost, self.coupling.duals()

    def allowed(self) -> list[tuple[int, HomePlan]]:
        """The columns that homes can still run."""
        return self.used(self._is_allowed * 1.0)

    def used(self, weights: Floats) -> list[tuple[int, HomePlan]]:
        """The columns that have some weight."""
        return [(int(self._owner[n]), self.plans[n]) for n in np.flatnonzero(weights > _USED)]

    def appliance_times(self) -> tuple[dict[int, Floats], Floats]:
        """One of its own appliance schedules for each home, and the weights that keep to them.

        The homes that are surest go first, and the master is solved again for the rest.
        """
        planners, is_open = self.coupling.day.planners, self._is_allowed.copy()
        waiting, chosen = [home for home in self.homes if planners[home].home.appliances], {}
        weights = self.solve()[0]
        while waiting:
            favourites = {home: self._favourite_times(home, weights) for home in waiting}
            waiting.sort(key=lambda home: -favourites[home][0])
            sure = sum(share > 1 - _USED for share, _ in favourites.values())
            count = self._batch(len(waiting), sure)
            for home in waiting[:count]:
                chosen[home] = favourites[home][1]
                for number in np.flatnonzero(self._owner == home):
                    is_open[number] &= np.array_equal(self.plans[number].appliance_kw, chosen[home])
            waiting = waiting[count:]
            self.open_to(is_open)
            weights = self.solve()[0]
        self.open_to(self._is_allowed)
        return chosen, weights

    def final_plans(self) -> tuple[dict[int, HomePlan], float]:
        """Every home's plan and their cost. A home that cannot run its combination is held to what it can run."""
        coupling, is_open = self.coupling, self._is_allowed.copy()
        while True:
            optimum = dive(coupling, self.passive.integrality()) or Solution(coupling.solve(), coupling.cost)
            solution = optimum.values
            net_kw, weights = coupling.net_kw(solution), solution[self._column]
            plans, held = self.passive.plans(net_kw), []
            for home in self.homes:
                used = np.flatnonzero((self._owner == home) & (weights > _USED))
                plans[home] = recover_plan(
                    coupling.day.planners[home], [self.plans[n] for n in used], weights[used]
                )
                if len(used) > 1 and np.abs(plans[home].net_kw - net_kw[:, home]).max() > _SAME_KW:
                    held.append((home, plans[home]))
            if not held:
                break
            is_open &= ~np.isin(self._owner, [home for home, _ in held])
            is_open = np.append(is_open, np.ones(len(held), dtype=bool))
            self._append(held)
            self.open_to(is_open)
        # Netting within a home makes its plan cost a little more or less than the mean of its columns.
        recovered = self._costs_of(np.array(self.homes, int), [plans[home] for home in self.homes])
        cost = optimum.cost - weights @ self._costs + recovered.sum()
        self.open_to(self._is_allowed)
        return plans, float(cost)

    def _batch(self, waiting: int, sure: int) -> int:
        """How many homes promise their appliance times at once."""
        return sure + int(np.ceil(_SHARE_SET_AT_ONCE * (waiting - sure)))

    def _favourite_times(self, home: int, weights: Floats) -> tuple[float, Floats]:
        """The appliance schedule that has most weight, with that weight."""
        used = np.flatnonzero((self._owner == home) & (weights > _USED))
        times, kind = np.unique([self.plans[n].appliance_kw for n in used], axis=0, return_inverse=True)
        shares = np.bincount(kind, weights[used])
        return float(shares.max()), times[shares.argmax()]

    def _costs_of(self, homes: Ints, plans: Sequence[HomePlan]) -> Floats:
        """Each plan's cost apart from the community's meter."""
        net_kw = np.array([plan.net_kw for plan in plans]).reshape(len(plans), len(self.coupling.is_pooled))
        return self.coupling.private_bills(net_kw, homes) + [plan.private_cost for plan in plans]

    def _append(self, columns: list[tuple[int, HomePlan]]) -> None:
        if not columns:
            return
        owner, plans = np.array([home for home, _ in columns]), [plan for _, plan in columns]
        net_kw = np.array([plan.net_kw for plan in plans])
        number, step = np.nonzero(net_kw)
        cost = self._costs_of(owner, plans)
        added = self.coupling.add_columns(
            cost / self.coupling.day.step_hours,
            np.full(len(cost), _MOST_WEIGHT),
            Power(number, step, owner[number], net_kw[number, step]),
            Terms(self._convexity_row[owner], np.arange(len(cost)), np.ones(len(cost))),
        )
        self.plans += plans
        self._owner, self._column = np.append(self._owner, owner), np.append(self._column, added)
        self._costs = np.append(self._costs, cost)
        self._is_allowed = np.append(self._is_allowed, np.ones(len(cost), dtype=bool))


def _key(home: int, plan: HomePlan) -> tuple[int, bytes]:
    return home, plan.net_kw.round(6).tobytes()
