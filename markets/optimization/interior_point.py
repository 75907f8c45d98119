"""The restricted master problem of a large congested day, by Mehrotra's predictor-corrector method.

The network constraints are dense, so the simplex method needs thousands of costly pivots. But only they couple
the homes. Each home's own equations can therefore be eliminated (a Schur complement), which leaves each Newton
step one Cholesky factorisation with an equation for each constraint. A general solver does not use that
structure: on one large day this took 0.08 s, against 0.58 s for HiGHS's interior point and 1.7 s for Clarabel.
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
_STARTING_PRODUCT = 0.05
"""Of each variable and its dual."""
_RIDGE = 1e-11


@dataclass(frozen=True, eq=False)
class Constraints:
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
        return np.concatenate([self.coefficients[block] @ net_kw[step] for step, block in self.blocks])

    def by_home(self, values: Floats, steps: int) -> Floats:
        table = np.zeros((steps, self.coefficients.shape[1]))
        for step, block in self.blocks:
            table[step] = values[block] @ self.coefficients[block]
        return table


@dataclass(frozen=True, eq=False)
class Columns:
    """The homes' schedules for the day, whose weights sum to 1 in each home."""

    home: Ints
    """In rising order."""
    net_kw: Floats
    """[columns, steps]"""
    cost: Floats


@dataclass(frozen=True, eq=False)
class Spills:
    """PV spilled at one passive home in one step, as a change of net power, each taken in a share from 0 to 1."""

    step: Ints
    home: Ints
    kw: Floats
    cost: Floats


def solve_master(
    constraints: Constraints, columns: Columns, spills: Spills, gap: float
) -> tuple[Floats, Floats, Floats]:
    """The columns' weights, the spills' shares and the duals, at a cost within `gap` of the least.

    If the iterations run out, the weights and shares are still valid ones, so judge them by their own cost.
    """
    matrix = _Matrix(constraints, columns, spills)
    cost = np.concatenate(
        [columns.cost, spills.cost, 0 * spills.cost, constraints.over_price, constraints.under_price]
    )
    target = np.concatenate([np.ones(len(matrix.homes) + len(spills.kw)), constraints.bound])
    x, y, z = _starting_point(matrix, cost)
    for _ in range(_MOST_ITERATIONS):
        primal, dual = target - matrix.times(x), cost - matrix.transposed_times(y) - z
        if x @ z < gap and np.abs(primal).max() < _FEASIBLE_KW:
            break
        try:
            x, y, z = _stepped(matrix, x, y, z, primal, dual)
        except linalg.LinAlgError:
            break
    weights, shares, *_ = matrix.variables(x)
    prices = np.clip(-matrix.equations(y)[2], -constraints.under_price, constraints.over_price)
    return weights / matrix.home_sums(weights)[matrix.owner], shares.clip(0, 1), prices


class _Matrix:
    """The matrix `A` of the standard form `A x = b`, `x >= 0`, which is never built.

    Variables: weights, shares, what is left of each share, kW over, kW under. Equations: homes, spills, constraints.
    """

    def __init__(self, constraints: Constraints, columns: Columns, spills: Spills) -> None:
        self.constraints, self.columns, self.spills = constraints, columns, spills
        self.homes, self.first, self.owner = np.unique(columns.home, return_index=True, return_inverse=True)
        self.steps, self.width = columns.net_kw.shape[1], constraints.coefficients.shape[1]
        self._of_homes = np.ascontiguousarray(constraints.coefficients[:, self.homes])

    def variables(self, x: Floats) -> list[Floats]:
        return np.split(
            x, np.cumsum([len(self.owner), *[len(self.spills.kw)] * 2, len(self.constraints.step)])
        )

    def equations(self, y: Floats) -> list[Floats]:
        return np.split(y, np.cumsum([len(self.homes), len(self.spills.kw)]))

    def home_sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.first)

    def _table(self, by_spill: Floats) -> Floats:
        cells = np.bincount(
            self.spills.step * self.width + self.spills.home, by_spill, self.steps * self.width
        )
        return cells.reshape(self.steps, self.width).astype(float, copy=False)

    def times(self, x: Floats) -> Floats:
        weights, shares, left, over_kw, under_kw = self.variables(x)
        net_kw = self._table(shares * self.spills.kw)
        net_kw[:, self.homes] += self.home_sums(weights[:, None] * self.columns.net_kw).T
        in_constraints = self.constraints.of(net_kw) - over_kw + under_kw
        return np.concatenate([self.home_sums(weights), shares + left, in_constraints])

    def transposed_times(self, y: Floats) -> Floats:
        of_homes, of_spills, of_constraints = self.equations(y)
        table, spills = self.constraints.by_home(of_constraints, self.steps), self.spills
        weights = (
            np.einsum("at,at->a", self.columns.net_kw, table.T[self.columns.home]) + of_homes[self.owner]
        )
        shares = table[spills.step, spills.home] * spills.kw + of_spills
        return np.concatenate([weights, shares, of_spills, -of_constraints, of_constraints])

    def normal_solver(self, scale: Floats) -> Callable[[Floats], Floats]:
        """It solves `A diag(scale) A' y = r`. The equations of homes and spills are eliminated first."""
        constraints, spills = self.constraints, self.spills
        weights, shares, left, over, under = self.variables(scale)
        home_total, spill_total = self.home_sums(weights), shares + left
        mean_kw = self.home_sums(weights[:, None] * self.columns.net_kw) / home_total[:, None]
        spill_kw = spills.kw * shares / spill_total
        system = self._system(weights, mean_kw, self._table(spills.kw * spill_kw * left))
        diagonal = np.diag_indices_from(system)
        system[diagonal] = system[diagonal] * (1 + _RIDGE) + over + under
        factor = linalg.cho_factor(system.T, overwrite_a=True, check_finite=False)

        def solved(right: Floats) -> Floats:
            of_homes, of_spills, of_constraints = self.equations(right)
            net_kw = self._table(spill_kw * of_spills)
            net_kw[:, self.homes] += mean_kw.T * of_homes
            of_constraints = linalg.cho_solve(
                factor, of_constraints - constraints.of(net_kw), check_finite=False
            )
            table = constraints.by_home(of_constraints, self.steps)
            of_homes = of_homes / home_total - (mean_kw.T * table[:, self.homes]).sum(axis=0)
            of_spills = of_spills / spill_total - spill_kw * table[spills.step, spills.home]
            return np.concatenate([of_homes, of_spills, of_constraints])

        return solved

    def _system(self, weights: Floats, mean_kw: Floats, spill_spread: Floats) -> Floats:
        """Its lower triangle. A home joins two steps by the covariance of its columns in them."""
        place, constraints = np.arange(len(self.owner)) - self.first[self.owner], self.constraints
        departures = np.zeros((len(self.homes), place.max(initial=0) + 1, self.steps))
        departures[self.owner, place] = np.sqrt(weights)[:, None] * (
            self.columns.net_kw - mean_kw[self.owner]
        )
        spread = np.ascontiguousarray((departures.transpose(0, 2, 1) @ departures).transpose(1, 2, 0))
        system = np.zeros((len(constraints.step),) * 2)
        for step, block in constraints.blocks:
            later = slice(block.start, None)
            joined = spread[step, constraints.step[later]]
            joined *= self._of_homes[later]
            system[later, block] = joined @ self._of_homes[block].T
            system[block, block] += (
                constraints.coefficients[block] * spill_spread[step]
            ) @ constraints.coefficients[block].T
        return system


def _starting_point(matrix: _Matrix, cost: Floats) -> tuple[Floats, Floats, Floats]:
    """Even weights and shares, with duals that are feasible and about as far from their bounds."""
    constraints, product = matrix.constraints, _STARTING_PRODUCT
    x, y = np.zeros(len(cost)), np.zeros(len(matrix.homes) + len(matrix.spills.kw) + len(constraints.step))
    (weights, shares, left, over_kw, under_kw), (of_homes, of_spills, of_constraints) = (
        matrix.variables(x),
        matrix.equations(y),
    )
    counts = np.bincount(matrix.owner)
    weights[:], shares[:], left[:] = 1 / counts[matrix.owner], 0.5, 0.5
    of_constraints[:] = constraints.under_price - np.minimum(
        (constraints.over_price + constraints.under_price) / 2, 0.005
    )
    of_columns, of_shares, *_ = matrix.variables(cost - matrix.transposed_times(y))
    of_homes[:] = np.minimum.reduceat(of_columns, matrix.first) - product * counts
    of_spills[:] = np.minimum(of_shares, 0) - 2 * product
    z = cost - matrix.transposed_times(y)
    room_kw = constraints.bound - matrix.equations(matrix.times(x))[2]
    *_, over_price, under_price = matrix.variables(z)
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
    fall = (x + _step_length(x, dx) * dx) @ (z + _step_length(z, dz) * dz) / (x @ z)
    dx, dy, dz = direction(fall**3 * (x @ z) / len(x) - x * z - dx * dz)
    along_x, along_z = _STEP_SHARE * _step_length(x, dx), _STEP_SHARE * _step_length(z, dz)
    return x + along_x * dx, y + along_z * dy, z + along_z * dz


def _step_length(values: Floats, change: Floats) -> float:
    """The share of a change that leaves no value negative."""
    return 1 / max(1.0, float((-change / values).max()))
