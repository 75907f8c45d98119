"""Many homes planned at once. Those with one store take a single compiled call between them."""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Bools, Floats
from households.scheduling.planner import HomePlanner
from households.scheduling.terms import Offer, PlanTables, keeps_within
from households.scheduling.variables import usable_pv_kw


class StreetPlanner:
    """Each home gets the plan that its own planner would give. Offers are as `terms.offer_table` makes them."""

    def __init__(self, planners: Sequence[HomePlanner]) -> None:
        self.planners = planners
        inputs = [planner.one_store for planner in planners]
        self.has_one_store: Bools = np.array([own is not None for own in inputs])
        self.has_choices: Bools = np.array([planner.has_choices for planner in planners])
        if some := next((own for own in inputs if own is not None), None):
            self._tables, self._facts = map(np.array, zip(*(own or some for own in inputs), strict=True))
        self._min_kw = np.array([planner.caps.min_kw for planner in planners])
        self._has_dumb_car = np.array([planner.dumb_car is not None for planner in planners])
        load_kw, pv_kw = np.array([(planner.fixed_kw, planner.home.pv_kw) for planner in planners]).swapaxes(
            0, 1
        )
        self.idle = PlanTables.zeros(*pv_kw.shape)
        """Each home's `HomePlanner.idle_plan`. It is shared, so leave it as it is."""
        self.idle.rows[:, 0], self.idle.rows[:, 1] = load_kw - pv_kw, pv_kw
        for home in np.flatnonzero(self._has_dumb_car).tolist():
            self.idle.put(home, planners[home].idle_plan())
        # A home with no choice only spills what its caps refuse. The others' net power and PV are planned over this.
        most_export_kw = np.array([planner.home.most_export_kw for planner in planners])[:, None]
        self._settled, pv_kw = self.idle.copy(), usable_pv_kw(pv_kw, load_kw, self._min_kw, most_export_kw)
        self._settled.rows[:, 0], self._settled.rows[:, 1] = load_kw - pv_kw, pv_kw

    def allows(self, plans: PlanTables) -> Bools:
        """Each home's `HomePlanner.allows`."""
        max_kw = np.array([planner.caps.max_kw for planner in self.planners])
        is_allowed = np.asarray(keeps_within(plans.net_kw, self._min_kw, max_kw))
        for home in np.flatnonzero(self._has_dumb_car).tolist():
            is_allowed[home] = self.planners[home].allows(plans.plan(home))
        return is_allowed

    def plan(
        self, offers: Floats, gross: bool = False, asked: Bools | None = None, quick: bool = False
    ) -> PlanTables:
        """The cheapest plans of the homes that are `asked`, by default all. Other homes' rows mean nothing.

        `quick` is for plans that later rounds will improve, as in `HomePlanner.plan_by_program`.
        """
        plans, waiting = self.plan_without_solver(offers, gross, asked)
        for home in np.flatnonzero(waiting).tolist():
            buy, sell, lowest_kw, highest_kw = offers[home]
            offer, planner = Offer(buy, sell, (lowest_kw, highest_kw), gross), self.planners[home]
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
