"""One market day: alternate the market and the network until they agree, then deliver."""

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.protocols import Delivery, Grid, MarketDay, Operator, PlanT
from cosim.schedule import NEGLIGIBLE_KW, Schedule
from cosim.signals import NO_LIMIT, Curtailment, Signal

DeliveryT = TypeVar("DeliveryT", bound=Delivery)


@dataclass(frozen=True, eq=False)
class DayOutcome(Generic[PlanT, DeliveryT]):
    """What happened on one market day. It holds no verdict: that takes a power flow of what was delivered."""

    signals: tuple[Signal, ...]
    """The signal under which the market cleared in each round."""
    plans: tuple[PlanT, ...]
    """The plan of each round. The last is the one delivered."""
    violating_steps: tuple[int, ...]
    """How many steps of each round's plan broke a limit."""
    real_time_cuts: Curtailment
    inverter_kvar: Floats
    """[steps, homes] what volt-var curves added to the delivered reactive power."""
    delivery: DeliveryT


def run_day(
    market: MarketDay[PlanT, DeliveryT], grid: Grid, operator: Operator | None, max_rounds: int
) -> DayOutcome[PlanT, DeliveryT]:
    """Clear, check and respond until no limit is broken, then curtail whatever still violates.

    With no operator the network is measured but sends no signal.
    """
    signals = [operator.open_day(grid, market.reach) if operator else Signal.silent(market.reach)]
    plans, violating_steps = [], []
    while True:
        plans.append(market.clear(signals[-1]))
        schedule = plans[-1].schedule
        state = grid.check(schedule)
        violating_steps.append(int((~state.within_limits).sum()))
        if operator is None or violating_steps[-1] == 0 or len(plans) >= max_rounds:
            break
        answer = operator.respond(grid, schedule, state, signals[-1])
        if answer is None:
            break
        signals.append(answer)

    first_unsafe = int(state.within_limits.argmin()) if operator and violating_steps[-1] else len(schedule)
    delivery = market.deliver(plans[-1], signals[-1], first_unsafe)
    real_time_cuts = Curtailment(schedule.net_kw.copy(), np.full(schedule.net_kw.shape, NO_LIMIT))
    if operator:
        order, wanted_kw = market.reach.connection_order, schedule.net_kw.copy()
        steps = slice(first_unsafe, first_unsafe)
        while (wanted := delivery.propose()) is not None:
            steps = slice(steps.stop, steps.stop + len(wanted))
            wanted_kw[steps] = wanted.net_kw
            on_plan = np.abs(wanted.net_kw - schedule.net_kw[steps]).max() < 1e-9
            if not (on_plan and state.within_limits[steps].all()):
                cut = operator.curtail(grid, wanted, order)
                real_time_cuts.net_kw[steps], real_time_cuts.limit[steps] = cut.net_kw, cut.limit
            delivery.accept(real_time_cuts.net_kw[steps])
        if not signals[-1].is_envelope:
            released_kw = _room_for_held_back_pv(delivery.schedule, grid, operator, order)
            delivery.adjust_inverters(released_kw, np.zeros_like(released_kw))
            real_time_cuts = _eased(real_time_cuts, wanted_kw, released_kw)
    if not np.array_equal(delivery.schedule.net_kw, schedule.net_kw):
        state = grid.check(delivery.schedule)
    inverter_kvar = np.nan_to_num(state.inverter_kvar)
    delivery.adjust_inverters(-np.nan_to_num(state.inverter_cut_kw), inverter_kvar)
    return DayOutcome(
        tuple(signals), tuple(plans), tuple(violating_steps), real_time_cuts, inverter_kvar, delivery
    )


def _eased(cut: Curtailment, wanted_kw: Floats, released_kw: Floats) -> Curtailment:
    """The cuts that still stand once PV is released."""
    net_kw = cut.net_kw - released_kw
    is_undone = (cut.net_kw > wanted_kw) & (net_kw < wanted_kw + NEGLIGIBLE_KW) & (released_kw > 0)
    return Curtailment(net_kw, np.where(is_undone, NO_LIMIT, cut.limit))


def _room_for_held_back_pv(delivered: Schedule, grid: Grid, operator: Operator, order: Ints) -> Floats:
    """PV that can be let through after all, since a cap set in an early round may outlive its reason."""
    released_kw = np.zeros_like(delivered.net_kw)
    steps = np.flatnonzero((delivered.held_back_kw > NEGLIGIBLE_KW).any(axis=1))
    if steps.size == 0:
        return released_kw
    capped = delivered[steps]
    zero = np.zeros_like(capped.net_kw)
    uncapped = replace(
        capped,
        net_kw=capped.net_kw - capped.held_back_kw,
        pv_kw=capped.pv_kw + capped.held_back_kw,
        firm_kw=capped.net_kw,
        other_generation_kw=zero,
        held_back_kw=zero,
    )
    net_kw = operator.curtail(grid, uncapped, order).net_kw
    is_safe = grid.check(uncapped.curtailed_to(net_kw)).within_limits
    released_kw[steps[is_safe]] = (capped.net_kw - net_kw)[is_safe]
    return released_kw
