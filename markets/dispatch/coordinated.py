"""Homes only answer prices, and the coordinator mixes their answers: column generation, with a certified gap."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from cosim.arrays import Floats
from markets.optimization.community_programme import Duals
from markets.optimization.large_master_problem import LargeMixer, is_large, mixer_for
from markets.optimization.master_problem import Mixer
from markets.optimization.primal_recovery import with_appliances_set
from markets.pricing.retail import Retail
from markets.trading_day import Bids, Dispatch, TradingDay

_LEAST_GAP_PER_HOME = 2e-4
"""Where trading saves next to nothing, a fiftieth of a penny a home is near enough."""
_GAP_OVER_DOUBT = 1.5
"""Quick answers have done what they can once the doubt in them is most of the gap that is left."""
_MOST_EFFORT, _FEWEST_ROUNDS = 2_100_000, 3
"""For one clearing of a large day: the effort of all its mixes together, and the mixes that it gets regardless."""


@dataclass(eq=False)
class _Search:
    """What one clearing of a day hands on to the next."""

    mixer: Mixer
    prices: Duals
    """Those that gave the best bound."""
    alone_cost: float
    """Of the homes each dealing with the retailer."""
    least_cost: float = -np.inf
    saving: float = 0.0
    rounds: int = 0

    def ask(self, prices: Duals, quickly: bool) -> tuple[float, int]:
        """Keep the best bound. Returns the rest of what `Mixer.ask` does."""
        least_cost, doubt, new_answers = self.mixer.ask(prices, quickly)
        if least_cost > self.least_cost:
            self.least_cost, self.prices = least_cost, prices
        return doubt, new_answers


class Coordinated(Dispatch):
    name: ClassVar[str] = "coordinated"
    needs_pooling: ClassVar[bool] = True
    finds_marginal_prices: ClassVar[bool] = True
    leaves_passive_homes_alone: ClassVar[bool] = True
    takes_limits: ClassVar[bool] = True

    tolerance: float = Field(default=0.005, ge=0, le=1)
    """Converged once the mix is certain to be within this share of the saving from trading of the optimum."""
    max_rounds: int = Field(default=200, ge=1, le=10_000)
    """The best mix of this many answers stands, and the day is reported as not converged."""
    damping: float = Field(default=0.7, ge=0, lt=1)
    """The weight of the best prices so far in the next ones."""

    def plan(self, day: TradingDay) -> Bids:
        memory = day.previous and day.previous.memory
        search = _resumed(memory, day) if isinstance(memory, _Search) else _opened(day)
        converged, rounds = self._converge(search), search.rounds
        if any(planner.home.appliances for planner in day.planners):
            rest, appliance_kw = _after_setting_appliances(search, day)
            converged &= self._converge(rest)
            plans, cost = rest.mixer.final_plans()
            plans |= {home: replace(plans[home], appliance_kw=kw) for home, kw in appliance_kw.items()}
            rounds += rest.rounds
        else:
            plans, cost = search.mixer.final_plans()

        bids = Bids(tuple(plans[home] for home in range(len(plans))), converged, rounds, memory=search)
        energy_price, network_price = search.mixer.coupling.published(search.prices, bids.net_kw)
        gap = max(cost - search.least_cost, 0.0)
        return replace(bids, energy_price=energy_price, network_price=network_price, gap=gap)

    def _converge(self, search: _Search) -> bool:
        """Ask, mix and ask again. The mix's own duals swing wildly, so prices move only part way to them."""
        mixer = search.mixer
        if isinstance(mixer, LargeMixer):
            return self._converge_within_effort(search, mixer)
        prices, damping, quickly = search.prices, self.damping, True
        for search.rounds in range(1, self.max_rounds + 1):
            doubt, new_answers = search.ask(prices, quickly)
            if new_answers or search.rounds == 1:
                _, cost, duals = mixer.mix()
                damping = self.damping
            elif damping > 0:
                damping = 0
            elif quickly:
                quickly = False
            else:
                return True
            gap, allowed_gap = cost - search.least_cost, self._allowed_gap(search, cost)
            if gap <= allowed_gap:
                return True
            quickly &= gap > _GAP_OVER_DOUBT * doubt
            prices = search.prices.towards(duals, 1 - damping)
        return False

    def _converge_within_effort(self, search: _Search, mixer: LargeMixer) -> bool:
        """The duals of an interior point swing less, and so need less damping."""
        search.ask(search.prices, quickly=True)
        effort = 0
        for search.rounds in range(1, self.max_rounds + 1):
            _, cost, duals = mixer.mix()
            doubt, _ = search.ask(search.prices.towards(duals, 1 - self.damping**3), quickly=True)
            if (gap := cost - search.least_cost) <= self._allowed_gap(search, cost):
                return True
            effort += mixer.effort
            # Full searches could close the rest of the gap, but may take a second in each home.
            is_spent = effort >= _MOST_EFFORT or gap <= _GAP_OVER_DOUBT * doubt
            if is_spent and search.rounds >= _FEWEST_ROUNDS:
                break
        return False

    def _allowed_gap(self, search: _Search, cost: float) -> float:
        search.saving = max(search.saving, search.alone_cost - cost)
        return max(
            self.tolerance * search.saving, _LEAST_GAP_PER_HOME * len(search.mixer.coupling.day.planners)
        )


def _opened(day: TradingDay) -> _Search:
    """The first answers are to the retailer's prices, so no mix is dearer than the homes acting alone."""
    mixer, tariff = mixer_for(day), day.tariff
    alone = replace(day, pricing=Retail()).answers(tariff.import_price, tariff.export_price)
    mixer.add((home, alone[home]) for home in mixer.homes)
    if day.previous:
        known = day.previous.plans
        mixer.add((home, known[home]) for home in mixer.homes if day.planners[home].allows(known[home]))
    net_kw = np.array([plan.net_kw for plan in alone])
    alone_cost = (
        sum(plan.private_cost for plan in alone) + tariff.cost_per_hour(net_kw).sum() * day.step_hours
    )
    price = np.where(net_kw.sum(axis=0) > 0, tariff.import_price, tariff.export_price)
    prices = Duals(price * mixer.coupling.is_pooled, np.zeros(len(mixer.coupling.rows)))
    return _Search(mixer, prices, float(alone_cost))


def _resumed(search: _Search, day: TradingDay) -> _Search:
    before = search.mixer.take(day)
    if is_large(day) != isinstance(search.mixer, LargeMixer):
        mixer = mixer_for(day)
        mixer.add(search.mixer.allowed())
        search = replace(search, mixer=mixer)
    prices = replace(search.prices, limits=np.append(search.prices.limits, 0)[before])
    return replace(search, prices=prices, least_cost=-np.inf)


def _after_setting_appliances(search: _Search, day: TradingDay) -> tuple[_Search, dict[int, Floats]]:
    """A search among homes that have each promised one of their own appliance schedules, and those."""
    appliance_kw, weights = search.mixer.appliance_times()
    planners = tuple(
        with_appliances_set(planner, appliance_kw[home]) if home in appliance_kw else planner
        for home, planner in enumerate(day.planners)
    )
    mixer = mixer_for(replace(day, planners=planners))
    mixer.add(
        (home, replace(plan, appliance_kw=np.zeros_like(plan.appliance_kw)))
        for home, plan in search.mixer.used(weights)
        if planners[home].is_flexible
    )
    return replace(search, mixer=mixer, least_cost=-np.inf), appliance_kw
