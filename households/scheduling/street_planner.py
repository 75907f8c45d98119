"""Many homes planned at once. Those with one store take a single compiled call between them."""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Bools, Floats
from households.scheduling.planner import HomePlanner
from households.scheduling.terms import Offer, PlanTables


class StreetPlanner:
    """Each home gets the plan that its own planner would give. Offers are as `terms.offer_table` makes them."""

    def __init__(self, planners: Sequence[HomePlanner]) -> None:
        self.planners = planners
        inputs = [planner.one_store for planner in planners]
        self.has_one_store: Bools = np.array([own is not None for own in inputs])
        self.has_choices: Bools = np.array([planner.has_choices for planner in planners])
        if some := next((own for own in inputs if own is not None), None):
            self._tables, self._facts = map(np.array, zip(*(own or some for own in inputs), strict=True))
        steps = len(planners[0].home.demand_kw)
        self._settled, free = PlanTables.zeros(len(planners), steps), Offer(np.zeros(steps), np.zeros(steps))
        for home, planner in enumerate(planners):
            if not self.has_choices[home]:
                self._settled.put(home, planner.plan(free))
            elif planner.dumb_car:
                self._settled.put(home, planner.idle_plan())

    def plan(
        self, offers: Floats, gross: bool = False, asked: Bools | None = None, quick: bool = False
    ) -> PlanTables:
        """The cheapest plans of the homes that are `asked`, by default all. Other homes' rows mean nothing.

        `quick` is for plans that later rounds will improve, as in `HomePlanner.plan_by_program`.
        """
        plans, waiting = self.plan_without_solver(offers, gross, asked)
        for home in np.flatnonzero(waiting).tolist():
            buy, sell, lowest_kw, highest_kw = offers[home]
            has_band = lowest_kw.max() > -np.inf or highest_kw.min() < np.inf
            offer = Offer(buy, sell, (lowest_kw, highest_kw) if has_band else None, gross)
            planner = self.planners[home]
            plans.put(
                home, planner.plan_by_program(offer, quick) if planner.is_flexible else planner.plan(offer)
            )
        return plans

    def plan_without_solver(
        self, offers: Floats, gross: bool = False, asked: Bools | None = None
    ) -> tuple[PlanTables, Bools]:
        """The plans of homes with one store or no choice, and which asked homes are left for `HomePlanner.plan`."""
        plans = self._settled.copy()
        waiting = self.has_choices if asked is None else self.has_choices & asked
        unsolved = waiting & self.has_one_store
        if unsolved.any():
            from households.scheduling.fast.one_store import plan_homes

            plan_homes(
                self._tables, self._facts, offers, bool(gross), unsolved, plans.rows, plans.private_cost
            )
        return plans, unsolved | (waiting & ~self.has_one_store)
