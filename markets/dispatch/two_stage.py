"""A coordinator runs all batteries from the community's meter: a plan, then a rule (Long 2018, 3.2)."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from cosim.arrays import Floats
from households.scheduling.planner import HomePlanner
from households.scheduling.rules.charging_range import ChargingRange
from households.scheduling.rules.draft import Draft
from markets.dispatch.individual import Individual
from markets.optimization.rolling_plan import PooledBattery, RollingPlan
from markets.trading_day import Bids, Dispatch, TradingDay

_ALL_IT_CAN = np.array([[-np.inf], [np.inf]])


class TwoStage(Dispatch):
    name: ClassVar[str] = "two-stage"
    answers_prices: ClassVar[bool] = False
    needs_pooling: ClassVar[bool] = True
    leaves_passive_homes_alone: ClassVar[bool] = True

    plan_minutes: int = Field(default=30, ge=1, le=1440)
    """How often the next 24 hours are planned again, and the length of the plan's periods."""
    band: float = Field(default=0.5, ge=0, le=4)
    """The width of the band around the plan, as a share of the batteries' power: 0 obeys it and 4 ignores it."""
    cycle_minutes: int = Field(default=1, ge=1, le=1440)
    """How often the batteries get a new signal; never more often than once a step."""

    def plan(self, day: TradingDay) -> Bids:
        others = Individual().plan(replace(day, planners=tuple(map(_without_battery, day.planners))))
        draft = Draft(day.planners, others.plans)
        if draft.owners("battery").size:
            draft.add_store("battery", self._battery_kw(day, draft))
        return Bids(draft.plans())

    def _battery_kw(self, day: TradingDay, draft: Draft) -> Floats:
        charging = draft.charging_range("battery")
        battery = _pooled(charging)
        period_steps, cycle_steps = (
            max(round(minutes / 60 / day.step_hours), 1)
            for minutes in (self.plan_minutes, self.cycle_minutes)
        )
        held_back_kw = np.maximum(draft.min_kw - draft.net_kw, 0)
        metered_kw = (draft.net_kw + held_back_kw).sum(axis=1)
        held_back_kw = held_back_kw[:, draft.owners("battery")]
        forecast_kw = metered_kw + _forecast_error_kw(day)
        plan = RollingPlan(battery, day.tariff, forecast_kw, metered_kw, day.step_hours, period_steps)

        level_kwh, power_kw = charging.stack("initial_kwh"), np.zeros_like(held_back_kw)
        for step in range(len(power_kw)):
            if step % period_steps == 0:
                planned_kw = plan.set_point_kw(step, level_kwh.sum())
                lowest_kw = planned_kw - self.band * battery.discharge_kw / 2
                highest_kw = planned_kw + self.band * battery.charge_kw / 2
            if step % cycle_steps == 0:
                measured_kw = metered_kw[max(step + 1 - cycle_steps, 0) : step + 1].mean()
                signal_kw = min(max(-measured_kw, lowest_kw), highest_kw)  # eqs. 13 to 16
            least_kw, most_kw = charging.power_kw(charging.allowed_kwh(step, level_kwh, _ALL_IT_CAN))
            # PV that goes into a battery because it may not be exported never reaches the community's meter.
            unseen_kw = np.minimum(held_back_kw[step], np.maximum(most_kw, 0)).sum()
            power_kw[step] = share_out(signal_kw + unseen_kw, charging.max_kwh, least_kw, most_kw)
            level_kwh += charging.rise_kwh(power_kw[step])
        return power_kw


def share_out(total: float, weights: Floats, least: Floats, most: Floats) -> Floats:
    """Parts in proportion to the weights, each within its bounds, that add up as nearly as they can to `total`."""
    corners = np.concatenate([least / weights, most / weights])
    order = corners.argsort(kind="stable")
    corners, slopes = corners[order], np.concatenate([weights, -weights])[order].cumsum()
    gains = np.concatenate([[least.sum()], np.maximum(slopes[:-1], 0) * (corners[1:] - corners[:-1])])
    return np.minimum(np.maximum(np.interp(total, gains.cumsum(), corners) * weights, least), most)


def _without_battery(planner: HomePlanner) -> HomePlanner:
    stores = dict(planner.home.stores)
    if stores.pop("battery", None) is None:
        return planner
    home = replace(planner.home, stores=stores)
    return HomePlanner(home, planner.step_hours, planner.valuation, planner.seed, planner.caps)


def _pooled(charging: ChargingRange) -> PooledBattery:
    return PooledBattery(
        charging.max_kwh.sum(),
        *(charging.stack(name).sum(axis=1).max() for name in ("max_charge_kw", "max_discharge_kw")),
        *(np.average(efficiency, weights=charging.max_kwh) for efficiency in charging.efficiencies),
    )


def _forecast_error_kw(day: TradingDay) -> Floats | float:
    """Yesterday's demand less PV, minus today's. A first day has no yesterday, and is forecast exactly."""
    if day.yesterday_kw is None:
        return 0.0
    today_kw = np.sum([planner.home.unshifted_kw - planner.home.pv_kw for planner in day.planners], axis=0)
    # When the clocks change, the days are lined up from their starts.
    return np.resize(day.yesterday_kw.sum(axis=1), len(today_kw)) - today_kw
