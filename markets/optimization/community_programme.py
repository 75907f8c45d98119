"""The coupling constraints of the community's programme: its meter, and the linearised network constraints."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.optimization.program import Terms, WarmProgram
from cosim.signals import LinearLimits
from households.scheduling.terms import Offer
from markets.trading_day import TradingDay

_BREACH_OVER_RAPID_PRICE = 10
"""A limit gives way only when no device can hold it, so breaking it costs far more than an uncharged car."""
_BROKEN_KW = 1e-5
_BINDING_KW = 0.05
_HOMES_PER_NEW_CONSTRAINT = 40
_FEWEST_NEW_CONSTRAINTS = 4
"""Brought in at once, in each step. Neighbouring limits move together, so holding a few holds most."""


class Power(NamedTuple):
    """Entries that each say: a unit of this column is `kw` of this home's net power in this step."""

    column: Ints
    step: Ints
    home: Ints
    kw: Floats


@dataclass(frozen=True, eq=False)
class Duals:
    """Prices per kWh."""

    energy: Floats
    """[steps] 0 in a step that the community does not pool."""
    limits: Floats
    """For each of the day's network constraints."""

    def towards(self, other: "Duals", share: float) -> "Duals":
        return Duals(
            self.energy + share * (other.energy - self.energy),
            self.limits + share * (other.limits - self.limits),
        )


class Coupling:
    """A warm programme to which `central` or `coordinated` adds columns, each with the net power it stands for.

    Costs are per kW, so that duals are per kWh. A network constraint is added only once a solution breaks it.
    Homes that do not trade stay off the community's meter, but count in the network constraints.
    """

    def __init__(self, day: TradingDay) -> None:
        self.day, tariff = _without_past(day), day.tariff
        self.is_pooled = tariff.rewards_trading & day.pricing.pools
        self.trades = np.array([planner.home.trades for planner in day.planners])
        self.shares_meter = self.is_pooled[:, None] & self.trades
        self.private_buy = tariff.import_price[:, None] * ~self.shares_meter
        """[steps, homes] what a home pays the retailer directly: nothing where it shares the community's meter."""
        self.private_sell = tariff.export_price[:, None] * ~self.shares_meter
        self.breach_price = _BREACH_OVER_RAPID_PRICE * max(tariff.valuation.rapid_price, 0.3)
        self.fixed_kw = np.zeros((len(self.is_pooled), len(day.planners)))
        """[steps, homes] net power that no column stands for. `take` tells the programme of it."""
        none = np.zeros(0, dtype=int)
        self.rows = self._no_rows = LinearLimits(none, none, self.fixed_kw[:0], np.zeros(0))
        self._held_in: Ints = none
        """The programme's row for each of `rows`, or -1."""
        self._power = Power(none, none, none, np.zeros(0))

        self.program = WarmProgram()
        # The first rows are the meter, one for each step, and the first columns its import and then its export.
        # Where nothing is pooled, those are free.
        steps = self.program.add_rows(np.zeros(len(self.is_pooled)), np.zeros(len(self.is_pooled)))
        for price, sign in ((tariff.import_price, 1.0), (tariff.export_price, -1.0)):
            self._add_slacks(steps, sign * price * self.is_pooled, -sign)

    def add_columns(self, cost: Floats, upper: Floats, power: Power, own: Terms | None = None) -> Ints:
        """Columns from 0 to `upper`. `power` and `own`, their terms in other rows, number them from 0."""
        held = np.flatnonzero(self._held_in >= 0)
        row, column, value = self._terms(held, power)
        metered = Terms(power.step, power.column, power.kw * self.trades[power.home])
        parts = [metered, Terms(self._held_in[held][row], column, value)]
        terms = Terms._make(map(np.concatenate, zip(*parts, *([own] if own else []), strict=True)))
        columns = self.program.add_columns(cost, upper, terms)
        added = power._replace(column=columns[power.column])
        self._power = Power._make(map(np.concatenate, zip(self._power, added, strict=True)))
        return columns

    def bound(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        self.program.lower[columns], self.program.upper[columns] = lower, upper

    def take(self, day: TradingDay) -> Ints:
        """Move on to the day's latest limits. Returns each row's place among the last ones, or -1."""
        rows = day.rows or self._no_rows
        known = {key: number for number, key in enumerate(_keys(self.rows))}
        before = np.array([known.pop(key, -1) for key in _keys(rows)], dtype=int)
        dropped = np.delete(self._held_in, before[before >= 0])
        self.program.row_upper[dropped[dropped >= 0]] = np.inf
        self.day, self.rows, self._held_in = _without_past(day), rows, np.append(self._held_in, -1)[before]
        held, meter_kw = self._held_in >= 0, -self.fixed_kw @ self.trades
        self.program.row_lower[: len(meter_kw)] = self.program.row_upper[: len(meter_kw)] = meter_kw
        self.program.row_upper[self._held_in[held]] = self.room_kw(self.fixed_kw)[held]
        return before

    def solve(self) -> Floats:
        """The optimum within all of the limits."""
        while True:
            solution = self.program.solve("the community's day")
            if not self.hold_broken_limits(solution):
                return solution

    def hold_broken_limits(self, solution: Floats) -> bool:
        """Bring in the worst limits that this solution breaks and the programme lacks. Say whether there were any."""
        if not self.rows:
            return False
        room_kw = self.room_kw(self.net_kw(solution))
        broken = np.flatnonzero((room_kw < -_BROKEN_KW) & (self._held_in < 0))
        if broken.size == 0:
            return False
        broken = broken[np.lexsort((room_kw[broken], self.rows.step[broken]))]
        step = self.rows.step[broken]
        at_once = max(_FEWEST_NEW_CONSTRAINTS, len(self.day.planners) // _HOMES_PER_NEW_CONSTRAINT)
        broken = broken[np.arange(len(step)) - np.searchsorted(step, step) < at_once]
        count, upper = len(broken), self.room_kw(self.fixed_kw)[broken]
        self._held_in[broken] = self.program.add_rows(
            np.full(count, -np.inf), upper, self._terms(broken, self._power)
        )
        self._add_slacks(self._held_in[broken], np.full(count, self.breach_price), -1.0)
        return True

    @property
    def cost(self) -> float:
        """Of the last solution."""
        return self.program.least_cost * self.day.step_hours + self.private_bills(self.fixed_kw.T).sum()

    def private_bills(self, net_kw: Floats, homes: Ints | slice = slice(None)) -> Floats:
        """What each of these homes pays the retailer directly, for its row of `net_kw` [homes, steps]."""
        price = np.where(net_kw > 0, self.private_buy.T[homes], self.private_sell.T[homes])
        return (net_kw * price).sum(axis=1) * self.day.step_hours

    def net_kw(self, solution: Floats) -> Floats:
        column, step, home, kw = self._power
        steps, homes = self.fixed_kw.shape
        moved_kw = np.bincount(step * homes + home, kw * solution[column], steps * homes)
        return self.fixed_kw + moved_kw.reshape(steps, homes)

    def room_kw(self, net_kw: Floats) -> Floats:
        return self.rows.bound - np.einsum("rh,rh->r", self.rows.coefficients, net_kw[self.rows.step])

    def duals(self) -> Duals:
        """Of the last solution."""
        prices = -self.program.row_duals
        limits = np.where(self._held_in >= 0, prices[self._held_in], 0).clip(0, self.breach_price)
        return Duals(prices[: len(self.is_pooled)] * self.is_pooled, limits)

    def network_price(self, limit_prices: Floats) -> Floats:
        """[steps, homes] per kWh drawn."""
        price, priced = np.zeros_like(self.fixed_kw), np.flatnonzero(limit_prices)
        np.add.at(price, self.rows.step[priced], limit_prices[priced, None] * self.rows.coefficients[priced])
        return price

    def home_prices(self, duals: Duals) -> Floats:
        """[steps, homes] what the community adds to the private prices."""
        return duals.energy[:, None] * self.trades + self.network_price(duals.limits)

    def offer(self, home: int, price: Floats | float = 0.0) -> Offer:
        """One home's column of `home_prices`, as that home meets it."""
        return Offer(self.private_buy[:, home] + price, self.private_sell[:, home] + price)

    def published(self, duals: Duals, net_kw: Floats) -> tuple[Floats, Floats | None]:
        """The energy price, and any network price, that go with a final plan. A limit with room has none."""
        energy_price = np.where(self.is_pooled, duals.energy, self.day.tariff.import_price)
        binds = self.room_kw(net_kw) < _BINDING_KW
        return energy_price, self.network_price(duals.limits * binds) if self.rows else None

    def _terms(self, rows: Ints, power: Power) -> Terms:
        """How columns enter some of the limits, in order of row, with those rows numbered from 0."""
        order = np.argsort(power.step.astype(np.int16), kind="stable")
        edges, step = (
            np.searchsorted(power.step[order], np.arange(len(self.is_pooled) + 1)),
            self.rows.step[rows],
        )
        counts = edges[step + 1] - edges[step]
        row = np.repeat(np.arange(len(rows)), counts)
        entry = order[np.arange(len(row)) + (edges[step] - counts.cumsum() + counts)[row]]
        value = self.rows.coefficients[rows[row], power.home[entry]] * power.kw[entry]
        matters = value != 0
        return Terms(row[matters], power.column[entry[matters]], value[matters])

    def _add_slacks(self, rows: Ints, cost: Floats, sign: float) -> None:
        count = len(rows)
        self.program.add_columns(
            cost, np.full(count, np.inf), Terms(rows, np.arange(count), np.full(count, sign))
        )


def _without_past(day: TradingDay) -> TradingDay:
    """The last bids remember this programme. Holding them would keep each day alive until a search for cycles."""
    return replace(day, previous=None)


def _keys(rows: LinearLimits) -> list[tuple[int, int, bytes]]:
    """A row stays the same row when only its bound moves."""
    slopes = (row.tobytes() for row in rows.coefficients)
    return list(zip(rows.step.tolist(), rows.limit.tolist(), slopes, strict=True))
