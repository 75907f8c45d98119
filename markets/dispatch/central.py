"""Dispatch `central`, the centralised optimum: one programme for all homes (Zhou 2018, eqs. 14 to 16)."""

from collections.abc import Callable
from functools import cache
from typing import ClassVar

import numpy as np
from pydantic import Field

from cosim.arrays import Floats, Ints
from cosim.notices import Notice
from cosim.optimization.mixed_integer import Discreteness, solve_mixed_integer
from cosim.optimization.program import Terms
from households.home import STORE_KINDS
from households.scheduling.planner import COST_GAP, HomePlanner
from households.scheduling.program_solver import ProgramSolver
from households.scheduling.terms import HomePlan, Offer
from markets.dispatch.coordinated import Coordinated
from markets.optimization.community_programme import Coupling, Duals, Power
from markets.optimization.diving import HullCuts, Integrality, Solution, dive
from markets.optimization.passive_homes import PassiveHomes
from markets.trading_day import Bids, Dispatch, TradingDay

_MANY_HOMES = 100
_MOST_CONSTRAINTS_BY_HOMES = 200_000
"""With many flexible homes under this many limits, one programme takes minutes, so column generation stands in."""
_NET_POWER = {"import_kw": 1.0, "over_cap_kw": 1.0, "export_kw": -1.0}
_MOST_HOMES_SEARCHED = 8
"""With more flexible homes than this, a branch and bound over all of them takes seconds and finds little."""
_MOST_UNGUIDED_CLASHES = 100
"""With more, as at negative prices, the relaxation is a poor guide and the homes' own plans are a good one."""
_NOTABLE_GAP_PER_HOME = 0.001
_CUT_SHORT = Notice(
    "optimum-search-cut-short",
    "caution",
    "On at least one day, the search over integer variables, such as appliance times, stopped before it proved "
    "the schedules optimal. They may cost over {gap_per_home:g} a home too much, and the optimum might load the "
    "feeder differently.",
    gap_per_home=_NOTABLE_GAP_PER_HOME,
)


class Central(Dispatch):
    """The lowest cost to the community, given every home's devices. Its fields are the study's `[market.central]`."""

    name: ClassVar[str] = "central"
    needs_pooling: ClassVar[bool] = True
    finds_marginal_prices: ClassVar[bool] = True
    leaves_passive_homes_alone: ClassVar[bool] = True
    takes_limits: ClassVar[bool] = True

    gap_per_home: float = Field(default=0.0002, ge=0)
    """Integer variables, such as appliance times, are searched further if the day may be off its optimum by more."""

    def plan(self, day: TradingDay) -> Bids:
        flexible = sum(planner.is_flexible for planner in day.planners)
        if flexible >= _MANY_HOMES and flexible * len(day.rows or ()) >= _MOST_CONSTRAINTS_BY_HOMES:
            return Coordinated().plan(day)
        memory = day.previous and day.previous.memory
        community = memory if isinstance(memory, _Community) else _Community(day)
        community.take(day)
        if community is not memory:
            community.crash()
        coupling = community.coupling
        relaxed = community.hull_cuts.relaxed(community.integrality)
        duals = coupling.duals()
        found, least_cost = community.integer_solution(relaxed, duals, self.gap_per_home * len(day.planners))

        net_kw = coupling.net_kw(found.values)
        plans = community.passive.plans(net_kw)
        for home, columns in community.columns.items():
            plans[home] = day.planners[home].read_plan(found.values[columns])
        energy_price, network_price = coupling.published(duals, net_kw)
        gap = max(found.cost - least_cost, 0.0)
        is_cut_short = gap > max(self.gap_per_home, _NOTABLE_GAP_PER_HOME) * len(plans)
        return Bids(
            tuple(plans[home] for home in range(len(plans))),
            energy_price=energy_price,
            network_price=network_price,
            gap=gap,
            memory=community,
            notices=(_CUT_SHORT,) if is_cut_short else (),
        )


class _Community:
    """The flexible homes' programmes side by side, kept warm from one clearing of a day to the next."""

    def __init__(self, day: TradingDay) -> None:
        self.coupling = Coupling(day)
        self.passive = PassiveHomes(self.coupling)
        self.columns: dict[int, Ints] = {}
        self._told: dict[int, HomePlanner] = {}
        self._rows: dict[int, Ints] = {}
        self.hull_cuts = HullCuts(self.coupling)
        flexible = {home: planner for home, planner in enumerate(day.planners) if planner.is_flexible}
        if not flexible:
            return
        costs = [planner.program(self.coupling.offer(home)).cost for home, planner in flexible.items()]
        edges = np.cumsum([0, *map(len, costs)])
        parts = [
            self._entries(home, flexible[home], start) for home, start in zip(flexible, edges, strict=False)
        ]
        power, own = (map(np.concatenate, zip(*entries, strict=True)) for entries in zip(*parts, strict=True))
        cost = np.concatenate(costs) / day.step_hours
        columns = self.coupling.add_columns(cost, np.zeros(len(cost)), Power(*power), Terms(*own))
        self.columns = dict(zip(flexible, np.split(columns, edges[1:-1]), strict=True))

    def _entries(self, home: int, planner: HomePlanner, start: int) -> tuple[Power, Terms]:
        model, own = planner.model, planner.model.entries
        rows = self._rows[home] = self.coupling.program.add_rows(model.row_lower, model.row_upper)
        columns = np.concatenate([model.columns[name] for name in _NET_POWER])
        steps = len(planner.fixed_kw)
        step, kw = np.arange(len(columns)) % steps, np.repeat(list(_NET_POWER.values()), steps)
        power = Power(columns + start, step, np.full(len(columns), home), kw)
        return power, Terms(rows[own.row], own.column + start, own.value)

    def take(self, day: TradingDay) -> None:
        """Move on to the latest caps and limits."""
        for home, columns in self.columns.items():
            if (planner := day.planners[home]) is not self._told.get(home):
                self.coupling.bound(columns, planner.unpriced.lower, planner.unpriced.upper)
                self._told[home] = planner
        self.passive.take(day.planners)
        self.coupling.take(day)
        self.integrality = self._integrality()

    def crash(self) -> None:
        """Start the simplex method with every store idle, which saves four pivots in five."""
        day = self.coupling.day
        idle_kw = np.column_stack([planner.fixed_kw - planner.home.pv_kw for planner in day.planners])
        steps = np.arange(len(idle_kw))
        basic: list[Ints] = [steps + len(steps) * (idle_kw @ self.coupling.trades < 0)]
        tight: list[Ints] = [steps]
        for home, columns in self.columns.items():
            own_columns, own_rows = day.planners[home].model.idle_basis(idle_kw[:, home] < 0)
            basic.append(columns[own_columns])
            tight.append(self._rows[home][own_rows])
        self.coupling.program.start_from(np.concatenate(basic), np.concatenate(tight))

    def integer_solution(self, relaxed: Solution, duals: Duals, gap: float) -> tuple[Solution, float]:
        """The best solution found that homes can run, and a lower bound. Each method takes longer than the last."""
        integrality = self.integrality
        if integrality.discreteness.is_met_by(relaxed.values):
            return relaxed, relaxed.cost
        best, least_cost = None, relaxed.cost
        if integrality.discreteness.clashes(relaxed.values).sum() <= _MOST_UNGUIDED_CLASHES:
            best = dive(self.coupling, integrality, solution=relaxed.values)
        if best is None or best.cost > least_cost + gap:
            prices = self.coupling.home_prices(duals)

            @cache
            def own_best(home: int) -> tuple[HomePlan, Offer]:
                offer = self.coupling.offer(home, prices[:, home])
                return self._told[home].plan(offer), offer

            least_cost += self._cost_of_clashes(relaxed, own_best)
            if best is None or best.cost > least_cost + gap:
                guided = dive(self.coupling, integrality, lambda home: self._guide(home, *own_best(home)))
                best = _cheaper(best, guided)
        if best is None or (best.cost > least_cost + gap and len(self.columns) <= _MOST_HOMES_SEARCHED):
            searched, open_gap = self._searched(integrality.discreteness, gap)
            best = _cheaper(best, searched) or searched
            least_cost = max(least_cost, searched.cost - max(gap, open_gap))
        return best, least_cost

    def _integrality(self) -> Integrality:
        passive = self.passive.integrality()
        lower, upper, owner = passive.lower, passive.upper, passive.owner
        exclusive, integer = [passive.discreteness.exclusive], [passive.discreteness.integer]
        for home, columns in self.columns.items():
            program, rules = self._told[home].unpriced, self._told[home].model.discreteness
            lower[columns], upper[columns], owner[columns] = program.lower, program.upper, home
            exclusive.append(columns[rules.exclusive])
            integer.append(columns[rules.integer])
        discreteness = Discreteness(np.concatenate(exclusive), np.concatenate(integer))
        # A home's model lists each of its exclusive pairs for all steps in turn.
        families = np.arange(sum(map(len, exclusive[1:]))) // len(self.coupling.is_pooled)
        return Integrality(discreteness, lower, upper, owner, np.append(passive.family, families))

    def _guide(self, home: int, plan: HomePlan, offer: Offer) -> Floats:
        """The integer choices in a home's own best plan under an offer, as values of its columns."""
        planner = self._told[home]
        if planner.home.appliances or any(store.exact_reserve for store in planner.home.stores.values()):
            # A plan does not show these choices.
            solver = ProgramSolver(planner.home, planner.step_hours)
            return solver.solve(planner.program(offer), planner.model.discreteness, quick=True)[0]
        values, columns = np.zeros(len(self.columns[home])), planner.model.columns
        powers = {("import_kw", "export_kw"): plan.net_kw} | {
            (f"{kind}.charge_kw", f"{kind}.discharge_kw"): store_kw
            for kind, store_kw in zip(STORE_KINDS, plan.store_kw.T, strict=True)
        }
        for (drawing, giving), kw in powers.items():
            if drawing in columns:
                values[columns[drawing]], values[columns[giving]] = np.maximum(kw, 0), np.maximum(-kw, 0)
        return values

    def _cost_of_clashes(self, relaxed: Solution, own_best: Callable[[int], tuple[HomePlan, Offer]]) -> float:
        """What homes must pay, at the relaxation's duals, to end their clashes: a Lagrangian bound on the rise."""
        cost = 0.0
        for home, columns in self.columns.items():
            planner, before = self._told[home], relaxed.values[columns]
            if planner.model.discreteness.clashes(before).any():
                best, offer = own_best(home)
                bill = best.net_kw @ np.where(best.net_kw > 0, offer.buy, offer.sell) * planner.step_hours
                least_cost = best.private_cost + bill - max(best.gap, COST_GAP)
                relaxed_bill = (planner.program(offer).cost - planner.unpriced.cost) @ before
                cost += max(float(least_cost - planner.read_plan(before).private_cost - relaxed_bill), 0.0)
        return cost

    def _searched(self, discreteness: Discreteness, gap: float) -> tuple[Solution, float]:
        """A MILP of the whole community, and any gap that its node limit left open."""
        coupling, hours = self.coupling, self.coupling.day.step_hours
        while True:
            relaxed, program = coupling.solve(), coupling.program.as_it_stands()
            solution, open_gap = solve_mixed_integer(
                program, discreteness, relaxed, "the community's day", gap=gap / hours, max_nodes=200
            )
            if not coupling.hold_broken_limits(solution):
                cost = coupling.cost + float(program.cost @ (solution - relaxed)) * hours
                return Solution(solution, cost), open_gap * hours


def _cheaper(*solutions: Solution | None) -> Solution | None:
    return min(filter(None, solutions), key=lambda found: found.cost, default=None)
