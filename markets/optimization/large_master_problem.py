"""The restricted master problem where many homes meet many network constraints, solved with a bounded effort."""

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from households.scheduling.terms import HomePlan
from households.scheduling.variables import TIE_BREAK_PRICE
from markets.optimization.community_programme import Duals
from markets.optimization.interior_point import Columns, Constraints, solve_master
from markets.optimization.master_problem import RestrictedMaster
from markets.optimization.primal_recovery import recover_plan
from markets.optimization.spilling import with_least_spill
from markets.trading_day import TradingDay

_LARGE_CONSTRAINTS_BY_HOMES = 25_000
_GAP_PER_HOME = 1e-4
_BROKEN_KW = 0.005
_MOST_IDLE_CONSTRAINTS = 900
"""Constraints with room are kept in the programme only while it holds fewer than this."""
_MOST_NEW_CONSTRAINTS = 30
"""In each step, at once."""
_ALIKE = 0.99
"""The cosine above which one broken constraint stands for another."""
_ROOM_KW = 0.3
_SLIGHT_WEIGHT = 1e-4
_LEAST_EFFORT = 50_000
_APPLIANCE_BATCHES = 4


def is_large(day: TradingDay) -> bool:
    """Whether the simplex method would be slow on this day's master problem."""
    return (
        len(day.rows or ()) * sum(planner.is_flexible for planner in day.planners)
        >= _LARGE_CONSTRAINTS_BY_HOMES
    )


def master_for(day: TradingDay) -> RestrictedMaster:
    return LargeMaster(day) if is_large(day) else RestrictedMaster(day)


class LargeMaster(RestrictedMaster):
    """Each solve holds only the constraints that earlier ones broke. Its cost is that of the recovered plans."""

    def __init__(self, day: TradingDay) -> None:
        self._is_held: Bools = np.zeros(0, dtype=bool)
        self._net_kw: Floats | None = None
        super().__init__(day)

    def take(self, day: TradingDay) -> Ints:
        before = super().take(day)
        self._is_held = np.append(self._is_held, False)[before]
        return before

    def open_to(self, is_open: Bools) -> None:
        self._closed = np.flatnonzero(~is_open)

    @property
    def effort(self) -> int:
        """Of the last solve, as constraints times homes."""
        return max(int(self._is_held.sum()) * len(self.coupling.day.planners), _LEAST_EFFORT)

    def solve(self) -> tuple[Floats, float, Duals]:
        coupling, hours, steps = self.coupling, self.coupling.day.step_hours, len(self.coupling.is_pooled)
        numbers = np.delete(np.arange(len(self.plans)), self._closed)
        numbers = numbers[np.argsort(self._owner[numbers], kind="stable")]
        net_kw = np.array([self.plans[number].net_kw for number in numbers])
        costs, spills = self._costs[numbers], self.passive.spills()
        columns = Columns(self._owner[numbers], net_kw, costs / hours)
        if self._net_kw is None:
            self._net_kw = coupling.fixed_kw.copy()
            self._net_kw[:, columns.home] = net_kw.T
        self._revise_held(self._net_kw)
        constraints, places = self._constraints()
        gap = _GAP_PER_HOME * len(coupling.day.planners) / hours
        open_weights, shares, prices = solve_master(constraints, columns, spills, gap)

        self._net_kw = coupling.fixed_kw.copy()
        np.add.at(self._net_kw, (spills.step, spills.home), shares * spills.kw)
        np.add.at(self._net_kw.T, columns.home, open_weights[:, None] * net_kw)
        weights, all_prices = np.zeros(len(self.plans)), np.zeros(steps + len(coupling.rows))
        weights[numbers], all_prices[places] = open_weights * (open_weights > _SLIGHT_WEIGHT), prices
        self._outcome = self._runnable(weights, self._net_kw)
        return weights, self._outcome[1], Duals(*np.split(all_prices, [steps]))

    def final_plans(self) -> tuple[dict[int, HomePlan], float]:
        return self._outcome

    def _batch(self, waiting: int, sure: int) -> int:
        return sure + int(np.ceil(len(self.homes) / _APPLIANCE_BATCHES))

    def _runnable(self, weights: Floats, mean_kw: Floats) -> tuple[dict[int, HomePlan], float]:
        """Each home's recovered plan, with PV spilled for any limit that those break, and the cost of it all."""
        coupling, day = self.coupling, self.coupling.day
        plans = self.passive.plans(mean_kw)
        for home in self.homes:
            used = np.flatnonzero((self._owner == home) & (weights > 0))
            plans[home] = recover_plan(day.planners[home], [self.plans[n] for n in used], weights[used])
        spilled = with_least_spill(day.planners, [plans[home] for home in range(len(plans))], coupling.rows)
        net_kw = np.column_stack([plan.net_kw for plan in spilled])
        bill = day.tariff.cost_per_hour(net_kw @ coupling.trades) @ coupling.is_pooled
        breach = coupling.breach_price * np.maximum(-coupling.room_kw(net_kw), 0).sum()
        tie_breaks = 2 * TIE_BREAK_PRICE * (mean_kw - coupling.fixed_kw)[:, self.passive.homes].sum()
        cost = (
            self._costs_of(np.arange(len(spilled)), spilled).sum()
            + (bill + breach + tie_breaks) * day.step_hours
        )
        return dict(enumerate(spilled)), float(cost)

    def _revise_held(self, net_kw: Floats) -> None:
        """Bring in the worst of each group of like limits that this power breaks, and let idle ones go."""
        constraints, room_kw = self.coupling.rows, self.coupling.room_kw(net_kw)
        is_new = (room_kw < -_BROKEN_KW) & ~self._is_held
        for step in np.unique(constraints.step[is_new]):
            broken = np.flatnonzero(is_new & (constraints.step == step))
            broken = broken[np.argsort(room_kw[broken], kind="stable")]
            self._is_held[broken[_unlike(constraints.coefficients[broken])]] = True
        held = np.flatnonzero(self._is_held)
        roomiest = held[np.argsort(room_kw[held], kind="stable")[_MOST_IDLE_CONSTRAINTS:]]
        self._is_held[roomiest[room_kw[roomiest] > _ROOM_KW]] = False
        # Where no step is pooled, the programme might otherwise have no row at all.
        self._is_held[room_kw.argmin()] = True

    def _constraints(self) -> tuple[Constraints, Ints]:
        """The meter's balances and the held limits, and the place of each among all steps and then all limits."""
        coupling, limits, tariff = self.coupling, self.coupling.rows, self.coupling.day.tariff
        steps = len(coupling.fixed_kw)
        pooled, held = np.flatnonzero(coupling.is_pooled), np.flatnonzero(self._is_held)
        step = np.append(pooled, limits.step[held])
        order = np.argsort(step, kind="stable")

        def joined(of_meter: Floats, of_limits: Floats) -> Floats:
            return np.concatenate([of_meter, of_limits])[order]

        constraints = Constraints(
            step[order],
            joined(coupling.shares_meter[pooled] * 1.0, limits.coefficients[held]),
            joined(-coupling.fixed_kw[pooled] @ coupling.trades, coupling.room_kw(coupling.fixed_kw)[held]),
            joined(tariff.import_price[pooled], np.full(len(held), coupling.breach_price)),
            joined(-tariff.export_price[pooled], np.zeros(len(held))),
        )
        return constraints, np.append(pooled, steps + held)[order]


def _unlike(coefficients: Floats) -> list[int]:
    """The first few constraints that each point another way than all those picked before."""
    directions = coefficients / np.maximum(np.linalg.norm(coefficients, axis=1, keepdims=True), 1e-12)
    is_left, picked = np.ones(len(directions), dtype=bool), list[int]()
    while is_left.any() and len(picked) < _MOST_NEW_CONSTRAINTS:
        picked.append(int(is_left.argmax()))
        is_left &= directions @ directions[picked[-1]] < _ALIKE
        is_left[picked[-1]] = False
    return picked
