"""Homes with nothing to shift, in the community's programme. All they can do is spill PV, step by step."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Floats
from cosim.optimization.mixed_integer import Discreteness
from households.scheduling.planner import HomePlanner
from households.scheduling.terms import HomePlan, Offer
from households.scheduling.variables import TIE_BREAK_PRICE
from markets.optimization.community_programme import Coupling, Power
from markets.optimization.diving import Integrality
from markets.optimization.interior_point import Spills

_SIGN = np.array([1.0, -1.0])


class PassiveHomes:
    """A home's plans at a high and a low price show its range in each step.

    Columns move it up or down from a base, and exist only where it has a choice. In a step that is not
    pooled the base is the net power nearest zero, where the retailer's price changes.
    """

    def __init__(self, coupling: Coupling) -> None:
        self.coupling = coupling
        self.homes = [home for home, planner in enumerate(coupling.day.planners) if not planner.is_flexible]
        self._planned: dict[int, tuple[HomePlanner, HomePlan]] = {}
        shape = (2, *coupling.fixed_kw.shape)
        self._column, self._range_kw = np.full(shape, -1), np.zeros(shape)
        # Like any other home, these use their PV when that costs nothing.
        prices = np.stack([coupling.private_buy, coupling.private_sell])
        self._cost = _SIGN[:, None, None] * (prices + 2 * TIE_BREAK_PRICE)

    def take(self, planners: tuple[HomePlanner, ...]) -> None:
        """Ask again those whose caps have changed."""
        coupling = self.coupling
        dear = np.ones(len(coupling.is_pooled))
        for home in self.homes:
            planner = planners[home]
            if home in self._planned and self._planned[home][0] is planner:
                continue
            plan = planner.plan(Offer(dear, dear))
            self._planned[home], lowest_kw = (planner, plan), plan.net_kw
            highest_kw = planner.plan(Offer(-dear, -dear)).net_kw if planner.has_choices else lowest_kw
            base_kw = np.where(coupling.shares_meter[:, home], lowest_kw, np.clip(0, lowest_kw, highest_kw))
            coupling.fixed_kw[:, home] = base_kw
            self._range_kw[:, :, home] = highest_kw - base_kw, base_kw - lowest_kw
        side, step, homes = np.nonzero((self._range_kw > 0) & (self._column < 0))
        if len(step):
            power = Power(np.arange(len(step)), step, homes, _SIGN[side])
            cost = self._cost[side, step, homes]
            self._column[side, step, homes] = coupling.add_columns(cost, np.zeros(len(step)), power)
        coupling.bound(self._column[self._column >= 0], 0, self._range_kw[self._column >= 0])

    def integrality(self) -> Integrality:
        """No home moves both up and down, which would pay where export earns more than import costs."""
        count, exists = len(self.coupling.program.cost), self._column >= 0
        upper = np.zeros(count)
        upper[self._column[exists]] = self._range_kw[exists]
        exclusive = self._column[:, (self._range_kw > 0).all(axis=0)].T
        alone = -1 - np.arange(len(exclusive))
        return Integrality(
            Discreteness(exclusive, np.zeros(0, int)), np.zeros(count), upper, np.full(count, -1), alone
        )

    def spills(self) -> Spills:
        """The same columns, each as a share of its range."""
        side, step, home = np.nonzero(self._range_kw > 0)
        range_kw = self._range_kw[side, step, home]
        return Spills(step, home, _SIGN[side] * range_kw, self._cost[side, step, home] * range_kw)

    def least_cost(self, prices: Floats) -> float:
        """Of all of them at `Coupling.home_prices`."""
        gains = np.minimum(self._cost + _SIGN[:, None, None] * prices, 0) * self._range_kw
        coupling = self.coupling
        per_hour = (coupling.fixed_kw * prices).sum() + gains.min(axis=0).sum()
        return float(per_hour * coupling.day.step_hours + coupling.private_bills(coupling.fixed_kw.T).sum())

    def plans(self, net_kw: Floats) -> dict[int, HomePlan]:
        """Given the net power [steps, homes] of a solution."""
        plans = {}
        for home, (_, plan) in self._planned.items():
            spilt_kw = np.clip(net_kw[:, home] - plan.net_kw, 0, plan.pv_kw)
            plans[home] = replace(plan, net_kw=plan.net_kw + spilt_kw, pv_kw=plan.pv_kw - spilt_kw)
        return plans
