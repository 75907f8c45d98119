"""Schedule the battery after the homes have bid (Hutty 2021, eq. 11)."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cosim.arrays import Floats
from cosim.optimization.mixed_integer import make_discrete
from cosim.optimization.solver import LinearProgram, load_program, solve
from households.scheduling.planner import COST_GAP
from households.scheduling.terms import HomePlan
from markets.community_battery.budget import balancing_price, narrowed
from markets.community_battery.without_battery import day_of_homes
from markets.dispatch.iterative import Iterative
from markets.trading_day import Bids, Dispatch, TradingDay

_SUBJECT = "the community battery's day"


class ThenPeakShaving(Dispatch):
    """The homes follow their own dispatch, and the battery then takes what they leave."""

    homes: Dispatch
    capacity_price: float

    def plan(self, day: TradingDay) -> Bids:
        homes_day = day_of_homes(day)
        bids = self.homes.plan(homes_day)
        battery = self._battery_plan(day, bids.net_kw.sum(axis=1))
        if isinstance(self.homes, Iterative):
            # Homes bid against the prices that they will be billed, which the battery's gain has narrowed.
            tariff = narrowed(day.tariff, balancing_price(day.readings([*bids.plans, battery])))
            again = self.homes.plan(replace(homes_day, tariff=tariff, previous=bids))
            bids = replace(again, rounds=bids.rounds + again.rounds)
            battery = self._battery_plan(day, bids.net_kw.sum(axis=1))
        return replace(bids, plans=(*bids.plans, battery))

    def _battery_plan(self, day: TradingDay, homes_kw: Floats) -> HomePlan:
        planner, tariff, is_pooled = day.planners[-1], day.tariff, day.tariff.rewards_trading
        # Where homes settle with the retailer one by one, so does the battery.
        offer = day.offer(-1, tariff.import_price * ~is_pooled, tariff.export_price * ~is_pooled)
        own, columns = planner.program(replace(offer, gross=False)), planner.model.columns
        pick = sparse.eye_array(len(own.cost), format="csr")
        power = pick[columns["import_kw"]] + pick[columns["over_cap_kw"]] - pick[columns["export_kw"]]
        steps = len(homes_kw)
        one, all_steps = sparse.eye_array(steps), np.ones((steps, 1))
        # The new columns are the community's import and export in each step, and its peak.
        matrix = sparse.block_array(
            [[own.matrix, None, None, None], [-power, one, -one, None], [None, one, one, -all_steps]],
            format="csc",
        )
        prices = np.concatenate([tariff.import_price * is_pooled, -tariff.export_price * is_pooled])
        program = LinearProgram(
            cost=np.concatenate([own.cost, prices * day.step_hours, [self.capacity_price]]) / day.step_hours,
            lower=np.concatenate([own.lower, np.zeros(2 * steps + 1)]),
            upper=np.concatenate([own.upper, np.full(2 * steps + 1, np.inf)]),
            matrix=matrix,
            row_lower=np.concatenate([own.row_lower, homes_kw, np.full(steps, -np.inf)]),
            row_upper=np.concatenate([own.row_upper, homes_kw, np.zeros(steps)]),
        )
        relaxed = solve(load_program(program), _SUBJECT)
        gap = COST_GAP / day.step_hours
        solution = make_discrete(
            program, planner.model.discreteness, relaxed, _SUBJECT, gap=gap, max_nodes=200
        )
        return planner.read_plan(solution[: len(own.cost)])
