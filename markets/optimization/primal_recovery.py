"""Primal recovery: from the master problem's weights on a home's columns to a plan that the home can run."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from cosim.arrays import Floats
from households.charging import power_for_change_kw, stored_change_kwh
from households.home import BATTERY, EV, STORE_KINDS, Store
from households.scheduling.planner import HomePlanner
from households.scheduling.terms import HomePlan

_NEGLIGIBLE = 1e-9


def recover_plan(planner: HomePlanner, plans: Sequence[HomePlan], weights: Floats) -> HomePlan:
    """A plan that the home can run, as near as may be to the mean of plans that share their appliance times.

    The mean itself may not do. Where one plan charges and another discharges, the mean loses less and so can
    overfill the store. Where one exports and another has the car supply the home, the car would export.
    """
    heaviest = plans[int(weights.argmax())]
    if len(plans) == 1:
        return heaviest
    weights = weights / weights.sum()

    def mean_of(name: str) -> Floats:
        base = getattr(heaviest, name)
        return base + np.tensordot(weights, [getattr(plan, name) - base for plan in plans], 1)

    mean = HomePlan(*(mean_of(field.name) for field in fields(HomePlan)))  # type: ignore[arg-type]
    plan = replace(mean, net_kw=mean.net_kw.copy(), store_kw=mean.store_kw.copy())
    hours, valuation = planner.step_hours, planner.valuation
    cost = float(mean.private_cost) - valuation.rapid_price * mean.top_up_kwh.sum()
    for kind in (BATTERY, EV):
        store = planner.home.stores.get(STORE_KINDS[kind])
        if store and store.max_discharge_kw.any():
            _keep_within_store(plan, store, kind, hours)
            gains_kwh = [_gain_kwh(each, store, kind, hours) for each in (plan, *plans)]
            if kind == EV:
                gains_kwh = [
                    kwh + each.top_up_kwh.sum() for kwh, each in zip(gains_kwh, (plan, *plans), strict=True)
                ]
            cost -= valuation.stored_value * (gains_kwh[0] - weights @ gains_kwh[1:])
    cost += valuation.rapid_price * plan.top_up_kwh.sum()

    caps, fuse_kw = planner.caps, planner.home.fuse_kw
    lowest_kw = np.where(caps.may_spill, mean.net_kw, np.maximum(caps.min_kw, -planner.home.most_export_kw))
    spilt_kw = np.clip(lowest_kw - plan.net_kw, 0, plan.pv_kw)
    net_kw = plan.net_kw + spilt_kw
    is_too_low = (
        net_kw < np.minimum(np.maximum(caps.min_kw, -planner.home.most_export_kw), mean.net_kw) - _NEGLIGIBLE
    )
    is_too_high = net_kw > np.maximum(np.minimum(caps.max_kw, fuse_kw), mean.net_kw) + _NEGLIGIBLE
    if is_too_low.any() or is_too_high.any():
        return heaviest
    return replace(plan, net_kw=net_kw, pv_kw=plan.pv_kw - spilt_kw, private_cost=float(cost))


def with_appliances_set(planner: HomePlanner, appliance_kw: Floats) -> HomePlanner:
    """The home once it has promised these appliance times, which then count as demand."""
    home = replace(planner.home, demand_kw=planner.home.demand_kw + appliance_kw, appliances=())
    return HomePlanner(home, planner.step_hours, planner.valuation, planner.seed, planner.caps)


def _gain_kwh(plan: HomePlan, store: Store, kind: int, hours: float) -> float:
    efficiencies = store.charge_efficiency, store.discharge_efficiency
    return float(stored_change_kwh(plan.store_kw[:, kind], *efficiencies, hours).sum())


def _keep_within_store(plan: HomePlan, store: Store, kind: int, hours: float) -> None:
    """Change `plan` in place. The store never holds less than in the mean of the plans, so it cannot run out."""
    efficiencies = store.charge_efficiency, store.discharge_efficiency
    wanted_kw = plan.store_kw[:, kind].copy()
    power_kw = wanted_kw + (0 if store.may_export else np.clip(-plan.net_kw, 0, np.maximum(-wanted_kw, 0)))
    top_up_kwh = plan.top_up_kwh if kind == EV else np.zeros(len(power_kw))
    change_kwh = stored_change_kwh(power_kw, *efficiencies, hours)
    level_kwh = store.initial_kwh
    for step, draw_kwh in enumerate(store.draw_kwh.tolist()):
        level_kwh += change_kwh[step] + top_up_kwh[step] - draw_kwh
        if (over_kwh := level_kwh - store.max_kwh) > _NEGLIGIBLE:
            spared_kwh = min(over_kwh, top_up_kwh[step])
            top_up_kwh[step] -= spared_kwh
            change_kwh[step] -= over_kwh - spared_kwh
            level_kwh = store.max_kwh
        elif change_kwh[step] < 0 and level_kwh < store.reserve_kwh:
            kept_kwh = min(store.reserve_kwh - level_kwh, -change_kwh[step])
            change_kwh[step] += kept_kwh
            level_kwh += kept_kwh
    plan.store_kw[:, kind] = power_for_change_kw(change_kwh, *efficiencies, hours)
    plan.net_kw[:] += plan.store_kw[:, kind] - wanted_kw
