"""Schedule the battery after the homes have bid (Hutty 2021, eq. 11)."""

from collections import deque
from dataclasses import replace
from typing import ClassVar

import numpy as np
from scipy import sparse

from cosim.arrays import Floats
from cosim.optimization.mixed_integer import solve_mixed_integer
from cosim.optimization.solver import LinearProgram, WarmSolver
from households.scheduling.planner import COST_GAP
from households.scheduling.terms import HomePlan
from markets.community_battery.budget import balancing_price, narrowed
from markets.community_battery.without_battery import day_of_homes
from markets.dispatch.iterative import Iterative
from markets.settlement import Readings
from markets.tariff import Tariff
from markets.trading_day import Bids, Dispatch, TradingDay

_SUBJECT = "the community battery's day"


def with_peak_shaving(homes: Dispatch, capacity_price: float) -> Dispatch:
    """The homes' dispatch, followed by the battery's."""
    kind = JointThenPeakShaving if homes.takes_limits else ThenPeakShaving
    return kind(homes=homes, capacity_price=capacity_price)


class ThenPeakShaving(Dispatch):
    """The homes follow their own dispatch, and the battery then takes what they leave."""

    homes: Dispatch
    capacity_price: float

    def plan(self, day: TradingDay) -> Bids:
        battery = _Battery(day, self.capacity_price)
        if isinstance(self.homes, Iterative):
            bids = deque(self.homes.rounds(day_of_homes(day), battery.narrowed_tariff), maxlen=1)[0]
        else:
            bids = self.homes.plan(day_of_homes(day))
        return replace(bids, plans=(*bids.plans, battery.plan(bids.net_kw.sum(axis=1))))


class JointThenPeakShaving(ThenPeakShaving):
    """The homes' dispatch plans them with the battery for the lowest bill. The battery alone then shaves the peak.

    The capacity price is not billed, so it is kept out of the prices that the homes plan on.
    """

    takes_limits: ClassVar[bool] = True

    def plan(self, day: TradingDay) -> Bids:
        joint = self.homes.plan(day)
        if self.capacity_price == 0:
            return joint
        battery = _Battery(day, self.capacity_price, *_room_kw(day, joint.net_kw))
        shaved = replace(joint, plans=(*joint.plans[:-1], battery.plan(joint.net_kw[:, :-1].sum(axis=1))))
        if joint.gap is None:
            return shaved
        before, after = (
            day.readings(bids.plans).pooled_bill.sum() + bids.plans[-1].private_cost
            for bids in (joint, shaved)
        )
        return replace(shaved, gap=max(joint.gap + after - before, 0.0))


def _room_kw(day: TradingDay, net_kw: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest power of the battery that breaks no network constraint more than `net_kw` does."""
    lowest_kw, highest_kw = np.full(len(net_kw), -np.inf), np.full(len(net_kw), np.inf)
    if constraints := day.rows:
        step, effect = constraints.step, constraints.coefficients[:, -1]
        room_kw = np.maximum(constraints.bound - (constraints.coefficients * net_kw[step]).sum(axis=1), 1e-7)
        for tighten, bound_kw, acts in (
            (np.maximum, lowest_kw, effect < 0),
            (np.minimum, highest_kw, effect > 0),
        ):
            tighten.at(bound_kw, step[acts], net_kw[step[acts], -1] + room_kw[acts] / effect[acts])
    return lowest_kw, highest_kw


class _Battery:
    """Its programme for one day, kept warm while the homes' bids change."""

    def __init__(
        self,
        day: TradingDay,
        capacity_price: float,
        lowest_kw: Floats | float = -np.inf,
        highest_kw: Floats | float = np.inf,
    ) -> None:
        self.day, self.planner = day, day.planners[-1]
        tariff, is_pooled = day.tariff, day.tariff.rewards_trading
        # Where homes settle with the retailer one by one, so does the battery.
        offer = day.offer(-1, tariff.import_price * ~is_pooled, tariff.export_price * ~is_pooled)
        own, columns = self.planner.program(replace(offer, gross=False)), self.planner.model.columns
        pick = sparse.eye_array(len(own.cost), format="csr")
        power = pick[columns["import_kw"]] + pick[columns["over_cap_kw"]] - pick[columns["export_kw"]]
        steps = len(is_pooled)
        one, zero, unbounded = sparse.eye_array(steps), np.zeros(steps), np.full(steps, np.inf)
        # The new columns are the community's import and export in each step, its peak, and the homes' net power.
        matrix = sparse.block_array(
            [
                [own.matrix, None, None, None, None],
                [-power, one, -one, None, -one],
                [None, one, one, -np.ones((steps, 1)), None],
                [power, None, None, None, None],
            ],
            format="csc",
        )
        prices = np.concatenate([tariff.import_price * is_pooled, -tariff.export_price * is_pooled])
        self._own_columns = len(own.cost)
        self._program = LinearProgram(
            cost=np.concatenate([own.cost, prices * day.step_hours, [capacity_price], zero]) / day.step_hours,
            lower=np.concatenate([own.lower, zero, zero, [0], zero]),
            upper=np.concatenate([own.upper, unbounded, unbounded, [np.inf], zero]),
            matrix=matrix,
            row_lower=np.concatenate([own.row_lower, zero, -unbounded, zero + lowest_kw]),
            row_upper=np.concatenate([own.row_upper, zero, zero, zero + highest_kw]),
        )
        self._solver = WarmSolver(self._program)

    def plan(self, homes_kw: Floats) -> HomePlan:
        """Its best day beside this net power of all the homes."""
        lower, upper, hours = self._program.lower.copy(), self._program.upper.copy(), self.day.step_hours
        lower[-len(homes_kw) :] = upper[-len(homes_kw) :] = homes_kw
        program = replace(self._program, lower=lower, upper=upper)
        relaxed, rules = self._solver.solve(program, _SUBJECT), self.planner.model.discreteness
        solution, gap = solve_mixed_integer(
            program, rules, relaxed, _SUBJECT, gap=COST_GAP / hours, max_nodes=200
        )
        return replace(self.planner.read_plan(solution[: self._own_columns]), gap=gap * hours)

    def narrowed_tariff(self, homes: Readings) -> Tariff:
        """The tariff that the homes would be billed on if these bids stood (eq. 12)."""
        net_kw = np.column_stack([homes.net_kw, self.plan(homes.net_kw.sum(axis=1)).net_kw])
        names = (*homes.names, self.planner.home.name)
        everyone = Readings(names, net_kw, np.maximum(-net_kw, 0), self.day.step_hours, self.day.tariff)
        return narrowed(self.day.tariff, balancing_price(everyone))
