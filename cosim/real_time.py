"""An operator that watches the day: it cuts what still breaks a limit, and lets through PV that has room."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.protocols import Delivery, Operator
from cosim.schedule import NEGLIGIBLE_KW, Schedule, by_step, periods_of
from cosim.signals import NO_LIMIT, Curtailment
from cosim.verdict import DeliveryGrid


def curtail_in_real_time(
    delivery: Delivery, grid: DeliveryGrid, operator: Operator, order: Ints
) -> tuple[Floats, Curtailment]:
    """Cut the periods of each step that would fail. Returns the net power that homes wanted, and the cuts.

    The rest of the day is decided at once. Where a cut changes stored energy, homes want something else
    afterwards, and only the periods that changed are decided again.
    """
    wanted = delivery.schedule
    total, per_step = len(wanted), grid.periods
    cuts = Curtailment.none(wanted)
    wanted_kw, is_new, fails = wanted.net_kw.copy(), np.ones(total, bool), np.zeros(total // per_step, bool)
    while delivery.done < total:
        if is_new.any():
            wanted_kw[is_new] = cuts.net_kw[is_new] = wanted.net_kw[is_new]
            cuts.limit[is_new] = NO_LIMIT
            # A step that is under way stays watched, though the cuts so far may have made its mean pass.
            is_open = by_step(is_new, per_step).any(axis=1) & (
                np.arange(len(fails)) * per_step >= delivery.done
            )
            was_failing, steps = fails.copy(), np.flatnonzero(is_open)
            fails[steps] = ~_passes(grid, wanted, steps)
            is_spared = (was_failing & ~fails).repeat(per_step)
            cuts.net_kw[is_spared], cuts.limit[is_spared] = wanted.net_kw[is_spared], NO_LIMIT
            periods = np.flatnonzero(fails.repeat(per_step) & (is_new | ~was_failing.repeat(per_step)))
            cut = _curtailed(grid, operator, wanted[periods], periods, order)
            cuts.net_kw[periods], cuts.limit[periods] = cut.net_kw, cut.limit
        delivery.accept(cuts.net_kw[delivery.done :])
        before, wanted = wanted, delivery.schedule
        is_new = _differs(wanted, before) & (np.arange(total) >= delivery.done)
    return wanted_kw, cuts


def release_held_back_pv(
    delivery: Delivery,
    grid: DeliveryGrid,
    operator: Operator,
    order: Ints,
    wanted_kw: Floats,
    cuts: Curtailment,
) -> Curtailment:
    """Let PV through where there is room after all, since a cap may outlive its reason. Returns the cuts left."""
    delivered = delivery.schedule
    is_held = (delivered.held_back_kw > NEGLIGIBLE_KW).any(axis=1)
    if not is_held.any():
        return cuts
    periods, zero = np.flatnonzero(is_held), np.zeros_like(delivered.net_kw)
    uncapped = replace(
        delivered,
        net_kw=delivered.net_kw - delivered.held_back_kw,
        pv_kw=delivered.pv_kw + delivered.held_back_kw,
        firm_kw=delivered.net_kw,
        other_generation_kw=zero,
        held_back_kw=zero,
    )
    net_kw = delivered.net_kw.copy()
    net_kw[periods] = _curtailed(grid, operator, uncapped[periods], periods, order).net_kw
    is_safe, steps = np.zeros(len(net_kw) // grid.periods, bool), np.unique(periods // grid.periods)
    is_safe[steps] = _passes(grid, uncapped.curtailed_to(net_kw), steps)
    released_kw = (delivered.net_kw - net_kw) * is_safe.repeat(grid.periods)[:, None]
    delivery.adjust_inverters(released_kw, zero)
    net_kw = cuts.net_kw - released_kw
    is_undone = (cuts.net_kw > wanted_kw) & (net_kw < wanted_kw + NEGLIGIBLE_KW) & (released_kw > 0)
    return Curtailment(net_kw, np.where(is_undone, NO_LIMIT, cuts.limit))


def _passes(grid: DeliveryGrid, day: Schedule, steps: Ints) -> Bools:
    if steps.size == 0:
        return np.zeros(0, bool)
    return grid.judge(day[periods_of(steps, grid.periods)], steps).state.within_limits


def _curtailed(
    grid: DeliveryGrid, operator: Operator, wanted: Schedule, periods: Ints, order: Ints
) -> Curtailment:
    cuts = Curtailment.none(wanted)
    if periods.size:
        for rows, each in grid.during(periods):
            cut = operator.curtail(each, wanted[rows], order)
            cuts.net_kw[rows], cuts.limit[rows] = cut.net_kw, cut.limit
    return cuts


def _differs(one: Schedule, other: Schedule) -> Bools:
    names = ("net_kw", "firm_kw", "pv_kw")
    return np.any([np.abs(getattr(one, name) - getattr(other, name)) > 1e-9 for name in names], axis=(0, 2))
