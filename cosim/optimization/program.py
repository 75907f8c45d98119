"""A linear programme that grows and changes, and is solved again from its last basis."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from cosim.arrays import Floats, Ints
from cosim.optimization.solver import AT_LOWER, AT_UPPER, BASIC, LinearProgram, load_program, solve

_PERTURBATION = 2e-10
"""The most that is added to a cost at random. Among alike homes, the dual simplex method would otherwise stall."""


class Terms(NamedTuple):
    """Entries of a matrix."""

    row: Ints
    column: Ints
    value: Floats

    @classmethod
    def of(cls, matrix: sparse.csc_array) -> "Terms":
        columns = np.arange(matrix.shape[1]).repeat(np.diff(matrix.indptr))
        return cls(matrix.indices, columns, matrix.data).packed()

    def packed(self) -> "Terms":
        """As `solve_from` takes them, and without zeros."""
        kept = self.value != 0
        return Terms(self.row[kept].astype(np.int32), self.column[kept].astype(np.int32), self.value[kept])


class WarmProgram:
    """Minimise `cost @ x` within bounds on x and on the rows, which may be changed in place.

    The compiled simplex method solves it, and HiGHS if that proves nothing.
    """

    def __init__(self) -> None:
        self.cost, self.lower, self.upper, self.row_lower, self.row_upper = np.zeros((5, 0))
        self._perturbed = np.zeros(0)
        self._entries = Terms(*np.zeros((3, 0))).packed()
        self._status = np.zeros(0, np.uint8)
        self.least_cost = 0.0
        self.row_duals: Floats = np.zeros(0)
        """Of the last solution, as are `least_cost` and `reduced_costs`."""

    def add_rows(self, lower: Floats, upper: Floats, terms: Terms | None = None) -> Ints:
        """`terms` number these rows from 0."""
        first = len(self.row_lower)
        self.row_lower, self.row_upper = np.append(self.row_lower, lower), np.append(self.row_upper, upper)
        self._status = np.append(self._status, np.full(len(lower), BASIC, np.uint8))
        if terms:
            self._add(terms._replace(row=terms.row + first))
        return np.arange(first, len(self.row_lower))

    def add_columns(self, cost: Floats, upper: Floats, terms: Terms) -> Ints:
        """From 0 to `upper`. `terms` number these columns from 0, and have no place twice."""
        first, new = len(self.cost), np.full(len(cost), AT_LOWER, np.uint8)
        self.cost, self.upper = np.append(self.cost, cost), np.append(self.upper, upper)
        noise = _PERTURBATION * np.random.default_rng(first).random(len(cost))
        self._perturbed = np.append(self._perturbed, cost + noise)
        self.lower = np.append(self.lower, np.zeros(len(cost)))
        self._status = np.concatenate([self._status[:first], new, self._status[first:]])
        self._add(terms._replace(column=terms.column + first))
        return np.arange(first, len(self.cost))

    def start_from(self, columns: Ints, rows: Ints) -> None:
        """Before the first solve, make these columns basic in place of as many rows."""
        self._status[columns], self._status[len(self.cost) + rows] = BASIC, AT_LOWER

    def solve(self, subject: str) -> Floats:
        """The optimal columns. `subject` names the problem in an error."""
        from cosim.optimization.compiled.solving import solve_from

        bounds = self.lower, self.upper, self.row_lower, self.row_upper
        solution, self.row_duals, gap = solve_from(self._status, self._entries[:], self._perturbed, bounds)
        if gap:
            solution = self._solve_in_highs(subject)
        self.least_cost = float(self.cost @ solution)
        return solution

    @property
    def reduced_costs(self) -> Floats:
        row, column, value = self._entries
        return self.cost - np.bincount(column, value * self.row_duals[row], len(self.cost))

    def as_it_stands(self) -> LinearProgram:
        row, column, value = self._entries
        matrix = sparse.csc_array(
            (value, (row, column)),
            shape=(len(self.row_lower), len(self.cost)),
        )
        return LinearProgram(self.cost, self.lower, self.upper, matrix, self.row_lower, self.row_upper)

    def _add(self, terms: Terms) -> None:
        self._entries = Terms._make(map(np.concatenate, zip(self._entries, terms.packed(), strict=True)))

    def _solve_in_highs(self, subject: str) -> Floats:
        solver = load_program(self.as_it_stands())
        solution, self.row_duals = solve(solver, subject), np.array(solver.getSolution().row_dual)
        basis, kinds = solver.getBasis(), highspy.HighsBasisStatus
        if basis.valid:
            status = {kinds.kBasic: BASIC, kinds.kUpper: AT_UPPER}
            self._status[:] = [status.get(each, AT_LOWER) for each in (*basis.col_status, *basis.row_status)]
        return solution


def solve_dense(
    cost: Floats, lower: Floats, upper: Floats, matrix: Floats, row_lower: Floats, subject: str
) -> Floats:
    """Minimise `cost @ x` with `matrix @ x >= row_lower`, for a small programme with no negative cost."""
    from cosim.optimization.compiled.solving import solve_from

    row, column = matrix.nonzero()
    entries = row.astype(np.int32), column.astype(np.int32), matrix[row, column]
    bounds = lower, upper, row_lower, np.full(len(matrix), np.inf)
    solution, _, gap = solve_from(slack_basis(*matrix.shape), entries, cost, bounds)
    if gap:
        return solve(
            load_program(LinearProgram(cost, lower, upper, sparse.csc_array(matrix), *bounds[2:])), subject
        )
    return solution


def slack_basis(rows: int, columns: int) -> Ints:
    """The status of each column and then each row, with no column basic."""
    return np.array([AT_LOWER, BASIC], np.uint8).repeat((columns, rows))
