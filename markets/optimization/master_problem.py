"""The coordinator's programme: the cheapest mix of the homes' answers so far (Dantzig and Wolfe's master)."""

from collections.abc import Iterable

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from households.scheduling.planner import COST_GAP
from households.scheduling.terms import HomePlan, Offer
from markets.optimization.community_programme import Coupling, Duals, Power, Terms
from markets.optimization.diving import Answer, Hulls, dive
from markets.optimization.heuristic_pricing import QuickAnswers
from markets.optimization.passive_homes import PassiveHomes
from markets.optimization.primal_recovery import blend
from markets.trading_day import TradingDay

_USED = 1e-7
_SAME_KW = 1e-5
_SHARE_SET_AT_ONCE = 0.25
_CHOOSE_SIMPLEX = 0


class Mixer:
    """It knows a home only by the answers that it gave: their net power and their cost."""

    def __init__(self, day: TradingDay) -> None:
        self.coupling = coupling = Coupling(day)
        # New answers call for the primal simplex, and new limits for the dual.
        coupling.solver.setOptionValue("simplex_strategy", _CHOOSE_SIMPLEX)
        self.passive, self._hulls = PassiveHomes(coupling), Hulls(coupling)
        self.homes = [home for home, planner in enumerate(day.planners) if planner.is_flexible]
        self._weights_row = np.zeros(len(day.planners), dtype=int)
        self._weights_row[self.homes] = coupling.add_rows(*np.ones((2, len(self.homes))))
        self.plans: list[HomePlan] = []
        self._quick: dict[int, QuickAnswers] = {}
        self._known: set[tuple[int, bytes]] = set()
        self._owner: Ints = np.zeros(0, dtype=int)
        self._column: Ints = np.zeros(0, dtype=int)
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
        self._hulls.take(day)
        self.passive.take(day.planners)
        return self.coupling.take(day)

    def add(self, answers: Iterable[tuple[int, HomePlan]]) -> int:
        """Keep the answers that are new, and count them."""
        new = [(home, plan) for home, plan in answers if _key(home, plan) not in self._known]
        self._known.update(_key(home, plan) for home, plan in new)
        self._append(new)
        return len(new)

    def ask(self, duals: Duals, quickly: bool) -> tuple[float, float, int]:
        """Put prices to every home.

        Returns a cost that no schedule can beat, how much higher full searches might have put that, and how
        many answers were new.
        """
        coupling, hours = self.coupling, self.coupling.day.step_hours
        prices = coupling.home_prices(duals)
        answers, doubt = [], 0.0
        least_cost = self.passive.least_cost(prices) - hours * duals.limits @ coupling.rows.bound
        for home in self.homes:
            plan, above_best = self._answer(home, coupling.offer(prices[:, home]), quickly)
            least_cost += self._cost(plan) + hours * prices[:, home] @ plan.net_kw - above_best
            doubt += above_best - COST_GAP
            answers.append((home, plan))
        return float(least_cost), doubt, self.add(answers)

    def _answer(self, home: int, offer: Offer, quickly: bool) -> tuple[HomePlan, float]:
        planner = self.coupling.day.planners[home]
        if not quickly:
            return planner.plan(offer), COST_GAP
        if home not in self._quick or self._quick[home].planner is not planner:
            self._quick[home] = QuickAnswers(planner)
        return self._quick[home].answer(offer)

    def open_to(self, is_open: Bools) -> None:
        self.coupling.bound(self._column, 0, np.where(is_open, np.inf, 0))

    def mix(self) -> tuple[Floats, float, Duals]:
        """The weight of each answer in the cheapest mix, its cost and its duals."""
        answer = self._hulls.relaxed(self.passive.choices())
        return answer.solution[self._column], answer.cost, self.coupling.duals()

    def allowed(self) -> list[tuple[int, HomePlan]]:
        """The answers that homes can still run."""
        return self.used(self._is_allowed * 1.0)

    def used(self, weights: Floats) -> list[tuple[int, HomePlan]]:
        """The answers that have some weight."""
        return [(int(self._owner[n]), self.plans[n]) for n in np.flatnonzero(weights > _USED)]

    def appliance_times(self) -> tuple[dict[int, Floats], Floats]:
        """One whole appliance schedule for each home, and the mix that keeps to them.

        The homes that are surest go first, and the rest are mixed again around them.
        """
        planners, is_open = self.coupling.day.planners, self._is_allowed.copy()
        waiting, chosen = [home for home in self.homes if planners[home].home.appliances], {}
        weights = self.mix()[0]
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
            weights = self.mix()[0]
        self.open_to(self._is_allowed)
        return chosen, weights

    def final_plans(self) -> tuple[dict[int, HomePlan], float]:
        """Every home's plan and their cost. A home that cannot run its mix is held to what it can run."""
        coupling, is_open = self.coupling, self._is_allowed.copy()
        while True:
            answer = dive(coupling, self.passive.choices()) or Answer(coupling.solve(), coupling.cost)
            solution = answer.solution
            net_kw, weights = coupling.net_kw(solution), solution[self._column]
            plans, held = self.passive.plans(net_kw), []
            for home in self.homes:
                used = np.flatnonzero((self._owner == home) & (weights > _USED))
                plans[home] = blend(coupling.day.planners[home], [self.plans[n] for n in used], weights[used])
                if len(used) > 1 and np.abs(plans[home].net_kw - net_kw[:, home]).max() > _SAME_KW:
                    held.append((home, plans[home]))
            if not held:
                break
            is_open &= ~np.isin(self._owner, [home for home, _ in held])
            is_open = np.append(is_open, np.ones(len(held), dtype=bool))
            self._append(held)
            self.open_to(is_open)
        # Netting within a home makes its blend cost a little more or less than the mean of its answers.
        used = np.flatnonzero(weights > _USED)
        mean_cost = sum(weights[number] * self._cost(self.plans[number]) for number in used)
        cost = answer.cost - mean_cost + sum(self._cost(plans[home]) for home in self.homes)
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

    def _cost(self, plan: HomePlan) -> float:
        return plan.private_cost + self.coupling.private_bill(plan.net_kw)

    def _append(self, answers: list[tuple[int, HomePlan]]) -> None:
        if not answers:
            return
        owner, plans = np.array([home for home, _ in answers]), [plan for _, plan in answers]
        net_kw = np.array([plan.net_kw for plan in plans])
        number, step = np.nonzero(net_kw)
        cost = np.array([self._cost(plan) for plan in plans]) / self.coupling.day.step_hours
        columns = self.coupling.add_columns(
            cost,
            np.full(len(cost), np.inf),
            Power(number, step, owner[number], net_kw[number, step]),
            Terms(self._weights_row[owner], np.arange(len(cost)), np.ones(len(cost))),
        )
        self.plans += plans
        self._owner, self._column = np.append(self._owner, owner), np.append(self._column, columns)
        self._is_allowed = np.append(self._is_allowed, np.ones(len(cost), dtype=bool))


def _key(home: int, plan: HomePlan) -> tuple[int, bytes]:
    return home, plan.net_kw.round(6).tobytes()
