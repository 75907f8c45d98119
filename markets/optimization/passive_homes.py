"""Homes with nothing to shift, in the community's programme. All they can do is spill PV, step by step."""

import numpy as np

from cosim.arrays import Floats
from cosim.optimization.mixed_integer import Discreteness
from households.scheduling.planner import HomePlanner
from households.scheduling.terms import HomePlan
from households.scheduling.variables import TIE_BREAK_PRICE
from markets.optimization.community_programme import Coupling, Power
from markets.optimization.diving import Integrality
from markets.optimization.interior_point import Spills

_SIGN = np.array([1.0, -1.0])


class PassiveHomes:
    """Each home has a range of net power in each step.

    Columns move it up or down from a base, and exist only where it has a choice. In a step that is not
    pooled the base is the net power nearest zero, where the retailer's price changes.
    """

    def __init__(self, coupling: Coupling) -> None:
        self.coupling = coupling
        self.homes = [home for home, planner in enumerate(coupling.day.planners) if not planner.is_flexible]
        self._planners: list[HomePlanner] = []
        shape = (2, *coupling.fixed_kw.shape)
        self._column, self._range_kw = np.full(shape, -1), np.zeros(shape)
        # Like any other home, these use their PV when that costs nothing.
        prices = np.stack([coupling.private_buy, coupling.private_sell])
        self._cost = _SIGN[:, None, None] * (prices + 2 * TIE_BREAK_PRICE)

    def take(self, planners: tuple[HomePlanner, ...]) -> None:
        """Move on to the latest caps."""
        coupling, self._planners = self.coupling, [planners[home] for home in self.homes]
        tables = np.array([(planner.fixed_kw, *planner.pv_range_kw) for planner in self._planners])
        load_kw, least_pv_kw, most_pv_kw = tables.reshape(-1, 3, len(coupling.is_pooled)).transpose(1, 2, 0)
        lowest_kw, highest_kw = load_kw - most_pv_kw, load_kw - least_pv_kw
        base_kw = np.where(coupling.shares_meter[:, self.homes], lowest_kw, np.clip(0, lowest_kw, highest_kw))
        coupling.fixed_kw[:, self.homes] = base_kw
        self._range_kw[:, :, self.homes] = highest_kw - base_kw, base_kw - lowest_kw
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
        for home, planner in zip(self.homes, self._planners, strict=True):
            most_kw = planner.pv_range_kw[1]
            spilt_kw = np.minimum(np.maximum(net_kw[:, home] - (planner.fixed_kw - most_kw), 0), most_kw)
            plans[home] = planner.plan_with_pv(most_kw - spilt_kw)
        return plans
