"""The community's optimum: one programme for all homes (Zhou 2018, eqs. 14 to 16)."""

from functools import cache
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy import sparse

from cosim.arrays import Floats, Ints
from cosim.optimization.mixed_integer import Discreteness, make_discrete
from cosim.optimization.solver import LinearProgram, load_program, solve
from households.scheduling.planner import COST_GAP, HomePlanner
from markets.dispatch.coordinated import Coordinated
from markets.optimization.community_programme import Coupling, Duals, Power, Terms
from markets.optimization.diving import Answer, Choices, Guide, Hulls, dive
from markets.optimization.passive_homes import PassiveHomes
from markets.trading_day import Bids, Dispatch, TradingDay

MANY_HOMES = 100
_MOST_ROWS_BY_HOMES = 200_000
"""With many flexible homes under this many limits, one programme takes minutes, so column generation stands in."""
_NET_POWER = {"import_kw": 1.0, "over_cap_kw": 1.0, "export_kw": -1.0}
_MOST_HOMES_SEARCHED = 8
"""With more flexible homes than this, a branch and bound over all of them takes seconds and finds little."""


class Central(Dispatch):
    name: ClassVar[str] = "central"
    needs_pooling: ClassVar[bool] = True
    finds_marginal_prices: ClassVar[bool] = True
    leaves_passive_homes_alone: ClassVar[bool] = True
    takes_limits: ClassVar[bool] = True

    gap_per_home: float = Field(default=0.0002, ge=0)
    """Whole choices, such as appliance times, are searched further if the day may be off its optimum by more."""

    def plan(self, day: TradingDay) -> Bids:
        flexible = sum(planner.is_flexible for planner in day.planners)
        if flexible >= MANY_HOMES and flexible * len(day.rows or ()) >= _MOST_ROWS_BY_HOMES:
            return Coordinated().plan(day)
        memory = day.previous and day.previous.memory
        community = memory if isinstance(memory, _Community) else _Community(day)
        community.take(day)
        coupling = community.coupling
        relaxed = community.hulls.relaxed(community.choices)
        duals = coupling.duals()
        answer, least_cost = community.made_whole(relaxed, duals, self.gap_per_home * len(day.planners))

        net_kw = coupling.net_kw(answer.solution)
        plans = community.passive.plans(net_kw)
        for home, columns in community.columns.items():
            plans[home] = day.planners[home].read_plan(answer.solution[columns])
        energy_price, network_price = coupling.published(duals, net_kw)
        return Bids(
            tuple(plans[home] for home in range(len(plans))),
            energy_price=energy_price,
            network_price=network_price,
            gap=max(answer.cost - least_cost, 0.0),
            memory=community,
        )


class _Community:
    """The flexible homes' programmes side by side, kept warm from one clearing of a day to the next."""

    def __init__(self, day: TradingDay) -> None:
        self.coupling = Coupling(day)
        self.passive = PassiveHomes(self.coupling)
        self.columns: dict[int, Ints] = {}
        self._told: dict[int, HomePlanner] = {}
        self.hulls = Hulls(self.coupling)
        flexible = {home: planner for home, planner in enumerate(day.planners) if planner.is_flexible}
        if not flexible:
            return
        costs = [planner.program(self.coupling.private_offer).cost for planner in flexible.values()]
        edges = np.cumsum([0, *map(len, costs)])
        parts = [
            self._entries(home, flexible[home], start) for home, start in zip(flexible, edges, strict=False)
        ]
        power, own = (map(np.concatenate, zip(*entries, strict=True)) for entries in zip(*parts, strict=True))
        cost = np.concatenate(costs) / day.step_hours
        columns = self.coupling.add_columns(cost, np.zeros(len(cost)), Power(*power), Terms(*own))
        self.columns = dict(zip(flexible, np.split(columns, edges[1:-1]), strict=True))

    def _entries(self, home: int, planner: HomePlanner, start: int) -> tuple[Power, Terms]:
        model, matrix = planner.model, planner.model.matrix
        rows = self.coupling.add_rows(model.row_lower, model.row_upper)
        own_columns = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
        columns = np.concatenate([model.columns[name] for name in _NET_POWER])
        steps = len(planner.fixed_kw)
        step, kw = np.arange(len(columns)) % steps, np.repeat(list(_NET_POWER.values()), steps)
        power = Power(columns + start, step, np.full(len(columns), home), kw)
        return power, Terms(rows[matrix.indices], own_columns + start, matrix.data)

    def take(self, day: TradingDay) -> None:
        """Move on to the latest caps and limits."""
        self.hulls.take(day)
        for home, columns in self.columns.items():
            if (planner := day.planners[home]) is not self._told.get(home):
                self.coupling.bound(columns, planner.unpriced.lower, planner.unpriced.upper)
                self._told[home] = planner
        self.passive.take(day.planners)
        self.coupling.take(day)
        self.choices = self._choices()

    def made_whole(self, relaxed: Answer, duals: Duals, gap: float) -> tuple[Answer, float]:
        """The best answer that homes can run, and a cost that none can beat. Each way is dearer than the last."""
        choices = self.choices
        if choices.discreteness.is_met_by(relaxed.solution):
            return relaxed, relaxed.cost
        best, least_cost = dive(self.coupling, choices), relaxed.cost
        if best is None or best.cost > least_cost + gap:
            prices = self.coupling.home_prices(duals)
            own_best = cache(lambda home: self._own_best(home, prices[:, home]))
            least_cost += self._cost_of_clashes(relaxed, prices, own_best)
            if best is None or best.cost > least_cost + gap:
                best = _cheaper(best, dive(self.coupling, choices, own_best))
        if best is None or (best.cost > least_cost + gap and len(self.columns) <= _MOST_HOMES_SEARCHED):
            searched = self._searched(choices.discreteness, gap)
            best = _cheaper(best, searched) or searched
        return best, least_cost

    def _choices(self) -> Choices:
        passive = self.passive.choices()
        lower, upper, owner = passive.lower, passive.upper, passive.owner
        exclusive, whole = [passive.discreteness.exclusive], [passive.discreteness.integer]
        for home, columns in self.columns.items():
            program, rules = self._told[home].unpriced, self._told[home].model.discreteness
            lower[columns], upper[columns], owner[columns] = program.lower, program.upper, home
            exclusive.append(columns[rules.exclusive])
            whole.append(columns[rules.integer])
        return Choices(Discreteness(np.concatenate(exclusive), np.concatenate(whole)), lower, upper, owner)

    def _own_best(self, home: int, price: Floats) -> Floats:
        """The columns of the day that a home would choose for itself at these prices."""
        planner = self._told[home]
        program, subject = planner.program(self.coupling.offer(price)), f"the day of {planner.home.name}"
        relaxed = solve(load_program(program), subject)
        return make_discrete(program, planner.model.discreteness, relaxed, subject, gap=COST_GAP)

    def _cost_of_clashes(self, relaxed: Answer, prices: Floats, own_best: Guide) -> float:
        """What homes must pay, at the relaxed prices, to end their clashes. The optimum is at least that dearer."""
        cost = 0.0
        for home, columns in self.columns.items():
            planner, before = self._told[home], relaxed.solution[columns]
            if planner.model.discreteness.clashes(before).any():
                program = planner.program(self.coupling.offer(prices[:, home]))
                cost += max(float(program.cost @ (own_best(home) - before)) - COST_GAP, 0.0)
        return cost

    def _searched(self, discreteness: Discreteness, gap: float) -> Answer:
        """Branch and bound on the whole community."""
        coupling, hours = self.coupling, self.coupling.day.step_hours
        while True:
            relaxed = coupling.solve()
            coupling.solver.ensureColwise()
            held = coupling.solver.getLp()
            entries = (held.a_matrix_.value_, held.a_matrix_.index_, held.a_matrix_.start_)
            program = LinearProgram(
                cost=np.array(held.col_cost_),
                lower=np.array(held.col_lower_),
                upper=np.array(held.col_upper_),
                matrix=sparse.csc_array(entries, shape=(held.num_row_, held.num_col_)),
                row_lower=np.array(held.row_lower_),
                row_upper=np.array(held.row_upper_),
            )
            solution = make_discrete(
                program, discreteness, relaxed, "the community's day", gap=gap / hours, max_nodes=200
            )
            if not coupling.hold_broken_limits(solution):
                return Answer(solution, coupling.cost + float(program.cost @ (solution - relaxed)) * hours)


def _cheaper(*answers: Answer | None) -> Answer | None:
    return min(filter(None, answers), key=lambda answer: answer.cost, default=None)
