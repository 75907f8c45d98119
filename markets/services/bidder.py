"""A home's optimal bid for a service, given the trades that it has already made (Zhou 2020, eqs. 23 to 38)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from cosim.arrays import Bools, Floats
from cosim.optimization.solver import LinearProgram
from households.home import BATTERY, EV, STORE_KINDS
from households.scheduling.planner import HomePlanner
from households.scheduling.terms import HomePlan, Offer
from households.scheduling.variables import Variable
from markets.tariff import Tariff


@dataclass(frozen=True, eq=False)
class Position:
    """Where the energy market left one home. Each array has a value for each step."""

    planner: HomePlanner
    tariff: Tariff
    network_price: Floats
    matched_kw: Floats
    """Net power that neighbours have agreed to supply or take."""


class Bidder(HomePlanner):
    """A planner whose price changes from `sell` to `buy` at its matched power, and not at zero.

    That is eqs. 24 to 35 in one: a kWh dropped from a trade saves the trade's price and costs a penalty, and
    the two always come to the retailer's price on the other side.
    """

    def __init__(self, position: Position, present: HomePlan, turns_up: Bools, may_spill: bool) -> None:
        planner, self._may_spill = position.planner, turns_up & may_spill
        caps = replace(planner.caps, may_spill=self._may_spill | (present.pv_kw < planner.home.pv_kw))
        super().__init__(planner.home, planner.step_hours, planner.valuation, planner.seed, caps)
        self._position, self._present, self._turns_up = position, present, turns_up
        self._traded_steps = np.flatnonzero(position.matched_kw)
        # Spilling within a band takes the solver, even with nothing to shift.
        self.is_flexible |= bool(present.pv_kw[self._may_spill].any())

    def answer(self, reward: Floats, band_kw: tuple[Floats, Floats]) -> HomePlan:
        """The cheapest plan within the band, when each kWh more that is drawn earns `reward`."""
        tariff, extra = self._position.tariff, self._position.network_price - reward
        return self.plan(Offer(tariff.import_price + extra, tariff.export_price + extra, band_kw))

    @cached_property
    def one_store(self) -> None:
        """The change of price at the matched power is stated only in the programme."""

    @cached_property
    def variables(self) -> dict[str, Variable]:
        variables, present = dict(super().variables), self._present
        variables["pv_kw"] = replace(variables["pv_kw"], lower=np.where(self._may_spill, 0, present.pv_kw))
        # Turn-up would otherwise pay a store to waste energy by cycling, which also takes long to solve.
        for kind in (BATTERY, EV):
            if discharge := variables.get(name := f"{STORE_KINDS[kind]}.discharge_kw"):
                most_kw = np.where(self._turns_up, np.maximum(-present.store_kw[:, kind], 0), discharge.upper)
                variables[name] = replace(discharge, upper=most_kw)
        return variables

    def program(self, offer: Offer) -> LinearProgram:
        steps, matched_kw = self._traded_steps, self._position.matched_kw
        own = super().program(replace(offer, buy=np.where(matched_kw == 0, offer.buy, offer.sell)))
        unbounded = np.full(len(steps), np.inf)
        return LinearProgram(
            cost=np.concatenate([own.cost, (offer.buy - offer.sell)[steps] * self.step_hours]),
            lower=np.concatenate([own.lower, np.zeros(len(steps))]),
            upper=np.concatenate([own.upper, unbounded]),
            matrix=self._matrix,
            row_lower=np.concatenate([own.row_lower, -unbounded]),
            row_upper=np.concatenate([own.row_upper, matched_kw[steps]]),
        )

    def read_plan(self, solution: Floats) -> HomePlan:
        return super().read_plan(solution[: len(self.unpriced.cost)])

    @cached_property
    def _matrix(self) -> sparse.csc_array:
        """For each step with a trade, a column for unmatched power and a row: net - unmatched <= matched."""
        own, count = self.unpriced.matrix.tocoo(), len(self._traded_steps)
        new_rows, new_columns = (size + np.arange(count) for size in own.shape)
        meter = [
            self.model.columns[name][self._traded_steps] for name in ("import_kw", "over_cap_kw", "export_kw")
        ]
        values = np.concatenate([own.data, np.repeat([1.0, 1.0, -1.0, -1.0], count)])
        places = (
            np.concatenate([own.row, np.tile(new_rows, 4)]),
            np.concatenate([own.col, *meter, new_columns]),
        )
        return sparse.csc_array((values, places), shape=(own.shape[0] + count, own.shape[1] + count))
