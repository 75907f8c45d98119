"""How devices follow their plan through a day's periods, compiled since each period depends on the last.

Tables are [periods, homes] or [periods, kinds, homes], except where a field says that it is by step.
"""

from typing import NamedTuple

import numpy as np

from cosim.arrays import Bools, Floats
from cosim.jit import entry_point
from households.home import BATTERY, EV, STORE_KINDS

_KINDS = len(STORE_KINDS)
_ON_PLAN_KW = 1e-6
"""A smaller departure is a solver's rounding, and the plan stands."""
_NO_CUT_KW = 1e-12


class Stores(NamedTuple):
    """By step where they change with time."""

    min_kwh: Floats
    max_charge_kw: Floats
    max_discharge_kw: Floats
    draw_kw: Floats
    base_kw: Floats
    max_kwh: Floats
    reserve_kwh: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    car_may_export: Bools
    car_target_kwh: Floats
    direct_gain: Floats
    kept_share: Floats
    """Of what is stored, over a period of self-discharge."""
    is_present: Bools


class Intent(NamedTuple):
    """What homes mean to do, and the day that they meet."""

    store_kw: Floats
    planned_kwh: Floats
    """What the plan stores by the end of each period."""
    top_up_kwh: Floats
    fixed_kw: Floats
    """Demand, appliances and unshifted heating."""
    sun_kw: Floats
    spill_below_kw: Floats
    """By step: the net power below which PV is spilled, where the plan spills any."""
    min_kw: Floats
    """By step: the caps and fuses that hold on the day."""
    max_kw: Floats
    most_export_kw: Floats


class Course(NamedTuple):
    """What happens. The last five are the tables of a `Schedule`."""

    stored_kwh: Floats
    """At the start of each period, and at the day's end."""
    store_kw: Floats
    top_up_kwh: Floats
    net_kw: Floats
    firm_kw: Floats
    pv_kw: Floats
    other_generation_kw: Floats
    held_back_kw: Floats


@entry_point
def follow(
    stores: Stores, intent: Intent, course: Course, hours: float, first: int, allowed_kw: Floats
) -> int:
    """Carry out periods from `first` at `allowed_kw`, and fill in the rest of the day as homes then want it.

    It stops accepting after the first period in which a cut changes what is stored, and returns the next.
    """
    periods, homes = course.net_kw.shape
    per_step = periods // len(intent.min_kw)
    accepted = first + len(allowed_kw)
    spare_kw = np.zeros(_KINDS)

    def power_kw(kind: int, home: int, rise_kwh: float, sun_kw: float) -> float:
        if rise_kwh > 0:
            efficiency, gain = stores.charge_efficiency[kind, home], stores.direct_gain[kind, home]
            if gain:
                rise_kwh -= gain * min(rise_kwh / (efficiency + gain), sun_kw * hours)
            return rise_kwh / efficiency / hours
        return rise_kwh * stores.discharge_efficiency[kind, home] / hours

    # Homes do not affect each other, so one that is never cut keeps the course that it has.
    is_moved = np.empty(homes, np.bool_)
    for home in range(homes):
        is_moved[home] = len(allowed_kw) == 0
        for period in range(first, accepted):
            is_moved[home] |= abs(allowed_kw[period - first, home] - course.net_kw[period, home]) > _NO_CUT_KW

    for period in range(first, periods):
        step, part = divmod(period, per_step)
        is_cut = period < accepted
        for home in range(homes):
            if not is_moved[home]:
                continue
            top_up_kwh, load_kw, all_spare_kw = (
                intent.top_up_kwh[period, home],
                intent.fixed_kw[period, home],
                0.0,
            )
            sun_kw = intent.sun_kw[period, home]
            for kind in range(_KINDS):
                kw = intent.store_kw[period, kind, home]
                if not stores.is_present[kind, home]:
                    course.store_kw[period, kind, home] = spare_kw[kind] = 0.0
                    continue
                idle_kwh = course.stored_kwh[period, kind, home] * stores.kept_share[kind, home]
                idle_kwh -= stores.draw_kw[step, kind, home] * hours
                # The least is due by the step's end, so its earlier periods need only be on the way there.
                least_kwh = stores.min_kwh[step, kind, home]
                before_kwh = (
                    stores.min_kwh[step - 1, kind, home] if step else course.stored_kwh[0, kind, home]
                )
                least_kwh += min(before_kwh - least_kwh, 0.0) * (per_step - 1 - part) / per_step
                needed_kw = 0.0 if kind == EV else power_kw(kind, home, least_kwh - idle_kwh, sun_kw)
                if kind == EV:
                    idle_kwh, least_kwh = idle_kwh + top_up_kwh, max(least_kwh, stores.reserve_kwh[EV, home])
                wanted_kw = kw
                if kind != BATTERY:
                    wanted_kw = max(
                        kw, power_kw(kind, home, intent.planned_kwh[period, kind, home] - idle_kwh, sun_kw)
                    )
                lowest_kw = max(
                    power_kw(kind, home, least_kwh - idle_kwh, sun_kw),
                    -stores.max_discharge_kw[step, kind, home],
                )
                highest_kw = power_kw(kind, home, stores.max_kwh[kind, home] - idle_kwh, sun_kw)
                highest_kw = min(max(highest_kw, 0.0), stores.max_charge_kw[step, kind, home])
                wanted_kw = min(max(wanted_kw, min(lowest_kw, 0.0)), highest_kw)
                if abs(wanted_kw - kw) > _ON_PLAN_KW:
                    kw = wanted_kw
                course.store_kw[period, kind, home] = kw
                spare_kw[kind] = max(kw - max(needed_kw, -stores.base_kw[step, kind, home]), 0.0)
                load_kw, all_spare_kw = load_kw + kw, all_spare_kw + spare_kw[kind]

            pv_kw = min(max(load_kw - intent.spill_below_kw[step, home], 0.0), sun_kw)
            net_kw = load_kw - pv_kw
            if not stores.car_may_export[home] and net_kw < -_ON_PLAN_KW:
                kept_kw = min(max(-course.store_kw[period, EV, home], 0.0), -net_kw)
                course.store_kw[period, EV, home] += kept_kw
                net_kw += kept_kw

            # First the home's own caps and fuse, then the operator's cut. PV is the last to be cut.
            for is_operator in (False, True):
                if is_operator:
                    change_kw = allowed_kw[period - first, home] - net_kw if is_cut else 0.0
                else:
                    change_kw = (
                        min(max(net_kw, intent.min_kw[step, home]), intent.max_kw[step, home]) - net_kw
                    )
                if abs(change_kw) <= (_NO_CUT_KW if is_operator else _ON_PLAN_KW):
                    continue
                moved_kw = 0.0
                if change_kw < 0:
                    for kind in range(_KINDS):
                        cut_kw = min(moved_kw - change_kw, spare_kw[kind])
                        course.store_kw[period, kind, home] -= cut_kw
                        spare_kw[kind] -= cut_kw
                        moved_kw, all_spare_kw = moved_kw - cut_kw, all_spare_kw - cut_kw
                else:
                    for kind in (EV, BATTERY):
                        cut_kw = min(max(-course.store_kw[period, kind, home], 0.0), change_kw - moved_kw)
                        course.store_kw[period, kind, home] += cut_kw
                        moved_kw += cut_kw
                    cut_kw = min(change_kw - moved_kw, pv_kw)
                    pv_kw, net_kw = pv_kw - cut_kw, net_kw + cut_kw
                net_kw += moved_kw
                if is_operator and moved_kw != 0:
                    accepted = period + 1

            for kind in range(_KINDS):
                if not stores.is_present[kind, home]:
                    course.stored_kwh[period + 1, kind, home] = 0.0
                    continue
                kw = course.store_kw[period, kind, home]
                kw = (
                    kw * stores.charge_efficiency[kind, home]
                    + stores.direct_gain[kind, home] * min(kw, pv_kw)
                    if kw > 0
                    else kw / stores.discharge_efficiency[kind, home]
                )
                rise_kwh = (kw - stores.draw_kw[step, kind, home]) * hours
                kept_kwh = course.stored_kwh[period, kind, home] * stores.kept_share[kind, home]
                course.stored_kwh[period + 1, kind, home] = kept_kwh + rise_kwh
            # Rapid charging is paid for only as far as the car really needs it.
            is_last = period == periods - 1
            needed_kwh = stores.car_target_kwh[home] if is_last else stores.min_kwh[step, EV, home]
            short_kwh = needed_kwh - course.stored_kwh[period + 1, EV, home]
            if abs(short_kwh - top_up_kwh) > _ON_PLAN_KW * hours:
                top_up_kwh = max(short_kwh, 0.0 if is_last else top_up_kwh)
            course.top_up_kwh[period, home] = top_up_kwh
            course.stored_kwh[period + 1, EV, home] += top_up_kwh

            car_kw, battery_kw = course.store_kw[period, EV, home], course.store_kw[period, BATTERY, home]
            supplies_home = not stores.car_may_export[home] and car_kw < -_ON_PLAN_KW
            room_kw = net_kw if supplies_home else net_kw + intent.most_export_kw[home]
            course.net_kw[period, home], course.pv_kw[period, home] = net_kw, pv_kw
            course.firm_kw[period, home] = max(net_kw - max(all_spare_kw, 0.0), 0.0)
            course.other_generation_kw[period, home] = max(-car_kw, 0.0) + max(-battery_kw, 0.0)
            course.held_back_kw[period, home] = min(max(room_kw, 0.0), sun_kw - pv_kw)
    return accepted
