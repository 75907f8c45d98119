"""Carry out a plan on the real day, period by period, with stored energy following what happens."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cosim.arrays import Bools, Floats, ratio
from cosim.schedule import NEGLIGIBLE_KW, Schedule, by_step, step_means
from cosim.signals import Signal
from households.home import BATTERY, EV
from households.scheduling.street import Operation, Street

if TYPE_CHECKING:
    from households.scheduling.following import Intent


class StreetDelivery:
    """Meets `cosim.protocols.Delivery`. `street` is the real day, and `forecast` the one that was planned for.

    After a cut, cars and heating make up what they missed as soon as they may. A battery keeps to its planned
    power, plus its own home's forecast error, as far as its charge allows. `caps` are obeyed in every period.
    `turns_up` is [steps, homes]: where a home has promised more net power, and so would not take up room for PV
    that was held back.
    """

    def __init__(
        self,
        street: Street,
        plan: Operation,
        caps: Signal | None = None,
        *,
        forecast: Street | None = None,
        periods: int = 1,
        turns_up: Bools | bool = False,
    ) -> None:
        from households.scheduling.following import Course, Stores, follow

        self.street, self.periods, self._follow = street, periods, follow
        self._hours, self._appliance_kw = street.step_hours / periods, plan.appliance_kw
        self._turns_up = np.broadcast_to(turns_up, street.demand_kw.shape).repeat(periods, axis=0)
        forecast, demand_kw = forecast or street, street.by_period("demand", periods)
        self._net_kvar = demand_kw * street.kvar_per_kw
        self._intent = _intent(street, forecast, plan, caps, demand_kw)
        self._stores = Stores(
            street.min_kwh,
            street.max_charge_kw,
            street.max_discharge_kw,
            street.draw_kwh / street.step_hours,
            street.base_kw,
            street.max_kwh,
            street.reserve_kwh,
            *street.efficiencies,
            street.car_may_export,
            forecast.car_target_kwh,
            street.direct_gain,
            (1 - street.self_discharge_per_day) ** (self._hours / 24),
            street.has_store,
        )
        stored_kwh = np.tile(street.initial_kwh, (len(demand_kw) + 1, 1, 1))
        self._course = Course(stored_kwh, np.empty_like(stored_kwh[1:]), *np.empty((6, *demand_kw.shape)))
        self.done = follow(self._stores, self._intent, self._course, self._hours, 0, demand_kw[:0])
        self.cut_kwh = 0.0
        """Import and export that homes wanted as each period came, and were refused."""

    def accept(self, net_kw: Floats) -> None:
        first, wanted_kw = self.done, self._course.net_kw[self.done :].copy()
        allowed_kw = np.ascontiguousarray(net_kw, float)
        self.done = self._follow(self._stores, self._intent, self._course, self._hours, first, allowed_kw)
        count = self.done - first
        self.cut_kwh += float(np.abs(allowed_kw[:count] - wanted_kw[:count]).sum()) * self._hours

    def adjust_inverters(self, pv_change_kw: Floats, kvar_change: Floats) -> None:
        course = self._course
        change_kw = np.clip(course.pv_kw + pv_change_kw, 0, self._intent.sun_kw) - course.pv_kw
        course.pv_kw[:] += change_kw
        course.net_kw[:] -= change_kw
        course.firm_kw[:] = np.maximum(np.where(course.firm_kw > 0, course.firm_kw - change_kw, 0), 0)
        course.held_back_kw[:] = np.maximum(course.held_back_kw - change_kw, 0)
        self._net_kvar = self._net_kvar + kvar_change

    @property
    def schedule(self) -> Schedule:
        course = self._course
        return Schedule(
            net_kw=course.net_kw.copy(),
            net_kvar=self._net_kvar,
            firm_kw=course.firm_kw.copy(),
            pv_kw=course.pv_kw.copy(),
            other_generation_kw=course.other_generation_kw.copy(),
            held_back_kw=np.where(self._turns_up, 0, course.held_back_kw),
        )

    @property
    def operation(self) -> Operation:
        """What the devices did, as each step's mean."""
        course, periods = self._course, self.periods
        return Operation(
            step_means(course.pv_kw, periods),
            self._appliance_kw,
            step_means(course.store_kw, periods),
            by_step(course.top_up_kwh, periods).sum(axis=1),
        )

    @property
    def stored_kwh(self) -> Floats:
        """[periods + 1, kinds, homes] at the start of each period, and at the day's end."""
        return self._course.stored_kwh


def _intent(
    street: Street, forecast: Street, plan: Operation, caps: Signal | None, demand_kw: Floats
) -> Intent:
    from households.scheduling.following import Intent

    periods = len(demand_kw) // len(street.demand_kw)

    def each_period(table: Floats) -> Floats:
        return table.repeat(periods, axis=0)

    expected_kw, heating_kw = forecast.demand_kw + forecast.base_kw.sum(axis=1), street.base_kw.sum(axis=1)
    planned_net_kw = expected_kw + plan.appliance_kw + plan.store_kw.sum(axis=1) - plan.pv_kw
    spills = plan.pv_kw < forecast.pv_kw - NEGLIGIBLE_KW
    most_pv_kw = np.where(spills, plan.pv_kw, np.inf)
    error_kw = street.demand_kw + heating_kw - expected_kw + plan.pv_kw - np.minimum(street.pv_kw, most_pv_kw)
    step_kw = plan.store_kw.copy()
    if forecast is not street:
        step_kw[:, BATTERY] -= error_kw * (street.max_kwh[BATTERY] > 0)

    fixed_kw, sun_kw = (
        demand_kw + each_period(heating_kw + plan.appliance_kw),
        street.by_period("pv", periods),
    )
    store_kw = each_period(step_kw)
    supplies_home = ~street.car_may_export & (step_kw[:, EV] < 0)
    if periods > 1 and supplies_home.any():
        # A car that may not export gives the step's planned energy as its home needs it.
        others_kw = store_kw.sum(axis=1) - store_kw[:, EV] - np.minimum(sun_kw, each_period(most_pv_kw))
        need_kw = by_step(np.maximum(fixed_kw + others_kw, 0), periods)
        share = ratio(need_kw, need_kw.mean(axis=1, keepdims=True), 1.0).reshape(fixed_kw.shape)
        store_kw[:, EV] *= np.where(each_period(supplies_home), share, 1)

    top_up_kwh = each_period(plan.top_up_kwh / periods)
    # The last step's is what the car lacks as the day ends, which is known only then.
    top_up_kwh[-periods:], top_up_kwh[-1] = 0, plan.top_up_kwh[-1]
    rise_kwh = (street.rise_kwh(store_kw, each_period(plan.pv_kw)) - each_period(street.draw_kwh)) / periods
    rise_kwh[:, EV] += top_up_kwh
    fuse_kw = np.broadcast_to(street.fuse_kw, street.demand_kw.shape)
    most_export_kw = np.broadcast_to(street.most_export_kw, street.demand_kw.shape)
    return Intent(
        store_kw=store_kw,
        planned_kwh=street.initial_kwh + rise_kwh.cumsum(axis=0),
        top_up_kwh=top_up_kwh,
        fixed_kw=fixed_kw,
        sun_kw=sun_kw,
        spill_below_kw=np.where(spills, planned_net_kw, -np.inf),
        min_kw=np.maximum(caps.min_kw if caps else -np.inf, -most_export_kw),
        max_kw=np.minimum(caps.max_kw if caps else np.inf, fuse_kw),
        most_export_kw=street.most_export_kw,
    )
