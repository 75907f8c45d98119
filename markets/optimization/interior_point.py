"""The cheapest mix of answers under many dense rows, by Mehrotra's interior-point method.

The simplex method needs thousands of dear pivots here. Homes are tied together only through the rows, so
each of a few dozen Newton steps comes down to one dense system with an equation for each row.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import linalg

from cosim.arrays import Floats, Ints

_MOST_ITERATIONS = 80
_FEASIBLE_KW = 1e-3
_STEP_SHARE = 0.99
_OPENING_PRODUCT = 0.05
"""Of each variable and its dual."""
_RIDGE = 1e-11


@dataclass(frozen=True, eq=False)
class Rows:
    """`coefficients[r] @ net_kw[step[r]]` aims at `bound[r]`, with a price for each kW over or under it."""

    step: Ints
    """In rising order."""
    coefficients: Floats
    bound: Floats
    over_price: Floats
    under_price: Floats

    @cached_property
    def blocks(self) -> list[tuple[int, slice]]:
        steps, starts = np.unique(self.step, return_index=True)
        edges = pairwise([*starts.tolist(), len(self.step)])
        return [(step, slice(*ends)) for step, ends in zip(steps.tolist(), edges, strict=True)]

    def of(self, net_kw: Floats) -> Floats:
        return np.concatenate([self.coefficients[rows] @ net_kw[step] for step, rows in self.blocks])

    def by_home(self, values: Floats, steps: int) -> Floats:
        table = np.zeros((steps, self.coefficients.shape[1]))
        for step, rows in self.blocks:
            table[step] = values[rows] @ self.coefficients[rows]
        return table


@dataclass(frozen=True, eq=False)
class Answers:
    """Whole days, whose weights sum to 1 in each home."""

    home: Ints
    """In rising order."""
    net_kw: Floats
    """[answers, steps]"""
    cost: Floats


@dataclass(frozen=True, eq=False)
class Moves:
    """Changes of one home's net power in one step, each taken in a share from 0 to 1."""

    step: Ints
    home: Ints
    kw: Floats
    cost: Floats


def cheapest_mix(rows: Rows, answers: Answers, moves: Moves, gap: float) -> tuple[Floats, Floats, Floats]:
    """The answers' weights, the moves' shares and the rows' prices, at a cost within `gap` of the least.

    If the iterations run out, the weights and shares are still valid ones, so judge them by their own cost.
    """
    matrix = _Matrix(rows, answers, moves)
    cost = np.concatenate([answers.cost, moves.cost, 0 * moves.cost, rows.over_price, rows.under_price])
    target = np.concatenate([np.ones(len(matrix.homes) + len(moves.kw)), rows.bound])
    x, y, z = _opening(matrix, cost)
    for _ in range(_MOST_ITERATIONS):
        primal, dual = target - matrix.times(x), cost - matrix.transposed_times(y) - z
        if x @ z < gap and np.abs(primal).max() < _FEASIBLE_KW:
            break
        try:
            x, y, z = _stepped(matrix, x, y, z, primal, dual)
        except linalg.LinAlgError:
            break
    weights, shares, *_ = matrix.columns(x)
    prices = np.clip(-matrix.equations(y)[2], -rows.under_price, rows.over_price)
    return weights / matrix.home_sums(weights)[matrix.owner], shares.clip(0, 1), prices


class _Matrix:
    """Columns: weights, shares, what is left of each share, kW over, kW under. Equations: homes, moves, rows."""

    def __init__(self, rows: Rows, answers: Answers, moves: Moves) -> None:
        self.rows, self.answers, self.moves = rows, answers, moves
        self.homes, self.first, self.owner = np.unique(answers.home, return_index=True, return_inverse=True)
        self.steps, self.width = answers.net_kw.shape[1], rows.coefficients.shape[1]
        self._of_homes = np.ascontiguousarray(rows.coefficients[:, self.homes])

    def columns(self, x: Floats) -> list[Floats]:
        return np.split(x, np.cumsum([len(self.owner), *[len(self.moves.kw)] * 2, len(self.rows.step)]))

    def equations(self, y: Floats) -> list[Floats]:
        return np.split(y, np.cumsum([len(self.homes), len(self.moves.kw)]))

    def home_sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.first)

    def _table(self, by_move: Floats) -> Floats:
        cells = np.bincount(self.moves.step * self.width + self.moves.home, by_move, self.steps * self.width)
        return cells.reshape(self.steps, self.width).astype(float, copy=False)

    def times(self, x: Floats) -> Floats:
        weights, shares, left, over_kw, under_kw = self.columns(x)
        net_kw = self._table(shares * self.moves.kw)
        net_kw[:, self.homes] += self.home_sums(weights[:, None] * self.answers.net_kw).T
        in_rows = self.rows.of(net_kw) - over_kw + under_kw
        return np.concatenate([self.home_sums(weights), shares + left, in_rows])

    def transposed_times(self, y: Floats) -> Floats:
        of_homes, of_moves, of_rows = self.equations(y)
        table, moves = self.rows.by_home(of_rows, self.steps), self.moves
        weights = (
            np.einsum("at,at->a", self.answers.net_kw, table.T[self.answers.home]) + of_homes[self.owner]
        )
        shares = table[moves.step, moves.home] * moves.kw + of_moves
        return np.concatenate([weights, shares, of_moves, -of_rows, of_rows])

    def normal_solver(self, scale: Floats) -> Callable[[Floats], Floats]:
        """It solves `A diag(scale) A' y = r`. The equations of homes and moves are eliminated first."""
        rows, moves = self.rows, self.moves
        weights, shares, left, over, under = self.columns(scale)
        home_total, move_total = self.home_sums(weights), shares + left
        mean_kw = self.home_sums(weights[:, None] * self.answers.net_kw) / home_total[:, None]
        move_kw = moves.kw * shares / move_total
        system = self._system(weights, mean_kw, self._table(moves.kw * move_kw * left))
        diagonal = np.diag_indices_from(system)
        system[diagonal] = system[diagonal] * (1 + _RIDGE) + over + under
        factor = linalg.cho_factor(system.T, overwrite_a=True, check_finite=False)

        def solved(right: Floats) -> Floats:
            of_homes, of_moves, of_rows = self.equations(right)
            net_kw = self._table(move_kw * of_moves)
            net_kw[:, self.homes] += mean_kw.T * of_homes
            of_rows = linalg.cho_solve(factor, of_rows - rows.of(net_kw), check_finite=False)
            table = rows.by_home(of_rows, self.steps)
            of_homes = of_homes / home_total - (mean_kw.T * table[:, self.homes]).sum(axis=0)
            of_moves = of_moves / move_total - move_kw * table[moves.step, moves.home]
            return np.concatenate([of_homes, of_moves, of_rows])

        return solved

    def _system(self, weights: Floats, mean_kw: Floats, move_spread: Floats) -> Floats:
        """Its lower triangle. A home joins two steps by the covariance of its answers in them."""
        place, rows = np.arange(len(self.owner)) - self.first[self.owner], self.rows
        departures = np.zeros((len(self.homes), place.max(initial=0) + 1, self.steps))
        departures[self.owner, place] = np.sqrt(weights)[:, None] * (
            self.answers.net_kw - mean_kw[self.owner]
        )
        spread = np.ascontiguousarray((departures.transpose(0, 2, 1) @ departures).transpose(1, 2, 0))
        system = np.zeros((len(rows.step),) * 2)
        for step, block in rows.blocks:
            later = slice(block.start, None)
            joined = spread[step, rows.step[later]]
            joined *= self._of_homes[later]
            system[later, block] = joined @ self._of_homes[block].T
            system[block, block] += (rows.coefficients[block] * move_spread[step]) @ rows.coefficients[
                block
            ].T
        return system


def _opening(matrix: _Matrix, cost: Floats) -> tuple[Floats, Floats, Floats]:
    """Even weights and shares, with duals that are feasible and about as far from their bounds."""
    rows, product = matrix.rows, _OPENING_PRODUCT
    x, y = np.zeros(len(cost)), np.zeros(len(matrix.homes) + len(matrix.moves.kw) + len(rows.step))
    (weights, shares, left, over_kw, under_kw), (of_homes, of_moves, of_rows) = (
        matrix.columns(x),
        matrix.equations(y),
    )
    counts = np.bincount(matrix.owner)
    weights[:], shares[:], left[:] = 1 / counts[matrix.owner], 0.5, 0.5
    of_rows[:] = rows.under_price - np.minimum((rows.over_price + rows.under_price) / 2, 0.005)
    of_answers, of_shares, *_ = matrix.columns(cost - matrix.transposed_times(y))
    of_homes[:] = np.minimum.reduceat(of_answers, matrix.first) - product * counts
    of_moves[:] = np.minimum(of_shares, 0) - 2 * product
    z = cost - matrix.transposed_times(y)
    room_kw = rows.bound - matrix.equations(matrix.times(x))[2]
    *_, over_price, under_price = matrix.columns(z)
    over_kw[:], under_kw[:] = product / over_price, product / under_price + np.maximum(room_kw, 0)
    return x, y, z


def _stepped(
    matrix: _Matrix, x: Floats, y: Floats, z: Floats, primal: Floats, dual: Floats
) -> tuple[Floats, Floats, Floats]:
    """One predictor and one corrector. `primal` and `dual` are the residuals."""
    solved = matrix.normal_solver(x / z)

    def direction(product_change: Floats) -> tuple[Floats, Floats, Floats]:
        dy = solved(primal - matrix.times((product_change - x * dual) / z))
        dz = dual - matrix.transposed_times(dy)
        return (product_change - x * dz) / z, dy, dz

    dx, dy, dz = direction(-x * z)
    fall = (x + _reach(x, dx) * dx) @ (z + _reach(z, dz) * dz) / (x @ z)
    dx, dy, dz = direction(fall**3 * (x @ z) / len(x) - x * z - dx * dz)
    along_x, along_z = _STEP_SHARE * _reach(x, dx), _STEP_SHARE * _reach(z, dz)
    return x + along_x * dx, y + along_z * dy, z + along_z * dz


def _reach(values: Floats, change: Floats) -> float:
    """The share of a change that leaves no value negative."""
    return 1 / max(1.0, float((-change / values).max()))
