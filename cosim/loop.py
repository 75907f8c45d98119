"""One market day: the market and the network negotiate a plan, and then the day happens."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from cosim.protocols import Delivery, Grid, MarketDay, Operator, PlanT
from cosim.real_time import curtail_in_real_time, release_held_back_pv
from cosim.schedule import Schedule
from cosim.signals import Curtailment, Signal
from cosim.verdict import DeliveryGrid, Verdict

DeliveryT = TypeVar("DeliveryT", bound=Delivery)


@dataclass(frozen=True, eq=False)
class Grids:
    """The feeder in the two worlds: as the operator plans for it, and as it is on the day."""

    planning: Grid
    """With the operator's margins, and the source voltages that it expects."""
    real: DeliveryGrid
    """Only this gives the verdict."""
    watched: DeliveryGrid | None
    """The model by which the operator curtails in real time, or None if it cannot."""
    has_curves: bool = True
    """Whether inverters may answer the voltage. If not, a day is judged only when its verdict is asked for."""

    @classmethod
    def of(cls, grid: Grid) -> "Grids":
        """A feeder that is on the day just as it was planned for."""
        return cls(grid, real := DeliveryGrid((grid,)), real)


@dataclass(frozen=True, eq=False)
class Negotiation(Generic[PlanT]):
    signals: tuple[Signal, ...]
    """The signal under which the market cleared in each round."""
    plans: tuple[PlanT, ...]
    """The plan of each round. The last is the one delivered."""
    violating_steps: tuple[int, ...]
    """How many steps of each round's plan broke a limit."""


@dataclass(frozen=True, eq=False)
class DayOutcome(Negotiation[PlanT], Generic[PlanT, DeliveryT]):
    """What happened on one market day. `real_time_cuts` has a row for each period."""

    real_time_cuts: Curtailment
    delivery: DeliveryT
    undisturbed: Schedule
    """The delivered periods before any inverter curve acted on them."""
    real: DeliveryGrid

    @cached_property
    def verdict(self) -> Verdict:
        """A fresh power flow of what was delivered, never one of the operator's own checks."""
        return self.real.judge(self.undisturbed)


def run_day(
    market: MarketDay[PlanT, DeliveryT],
    grid: Grid | Grids,
    operator: Operator | None,
    max_rounds: int,
    opening: Negotiation[PlanT] | None = None,
) -> DayOutcome[PlanT, DeliveryT]:
    """Negotiate a plan, deliver it, and judge what was delivered.

    With no operator the network is measured but sends no signal. `opening` is a first round that this market
    has already cleared in silence.
    """
    grids = grid if isinstance(grid, Grids) else Grids.of(grid)
    agreed = negotiate(market, grids.planning, operator, max_rounds, opening)
    signal, watched = agreed.signals[-1], grids.watched if operator else None
    # An operator that watches the day needs its caps only to guide the plans.
    caps_hold = signal.is_envelope or watched is None
    delivery = market.deliver(agreed.plans[-1], signal if caps_hold else None)
    if operator and watched:
        order = market.reach.connection_order
        wanted_kw, cuts = curtail_in_real_time(delivery, watched, operator, order)
        if not caps_hold:
            cuts = release_held_back_pv(delivery, watched, operator, order, wanted_kw, cuts)
    else:
        cuts = Curtailment.none(delivery.schedule)
    outcome = DayOutcome(
        agreed.signals, agreed.plans, agreed.violating_steps, cuts, delivery, delivery.schedule, grids.real
    )
    if grids.has_curves:
        state = outcome.verdict.by_period
        delivery.adjust_inverters(-np.nan_to_num(state.inverter_cut_kw), np.nan_to_num(state.inverter_kvar))
    return outcome


def negotiate(
    market: MarketDay[PlanT, DeliveryT],
    grid: Grid,
    operator: Operator | None,
    max_rounds: int,
    opening: Negotiation[PlanT] | None = None,
) -> Negotiation[PlanT]:
    """Clear, check and respond, until the plan breaks no limit or another round cannot help."""
    if opening:
        signals, plans = [opening.signals[0]], [opening.plans[0]]
    else:
        signals = [operator.open_day(grid, market.reach) if operator else Signal.silent(market.reach)]
        plans = [market.clear(signals[0])]
    violating_steps = []
    while True:
        schedule = plans[-1].schedule
        state = grid.check(schedule)
        violating_steps.append(int((~state.within_limits).sum()))
        if operator is None or violating_steps[-1] == 0 or len(plans) >= max_rounds:
            break
        answer = operator.respond(grid, schedule, state, signals[-1])
        if answer is None:
            break
        signals.append(answer)
        plans.append(market.clear(answer))
    return Negotiation(tuple(signals), tuple(plans), tuple(violating_steps))
