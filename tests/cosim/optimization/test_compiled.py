"""The compiled simplex solver against HiGHS, and its search against trying every choice."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from cosim import SolverError
from cosim.optimization.compiled import solving
from cosim.optimization.program import Terms, WarmProgram, slack_basis, solve_dense
from cosim.optimization.solver import BASIC, LinearProgram

seeds = st.integers(0, 10**6)


def random_program(rng, rows, columns, density):
    """Feasible, with whole numbers for many ties, and with fixed columns and every kind of row."""
    matrix = rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < density) * 1.0
    upper = rng.integers(0, 5, columns) * 1.0
    values = matrix @ (upper * rng.choice([0, 0.3, 1], columns))
    below, above = rng.choice([0, 0, 1, np.inf], (2, rows))
    cost = rng.integers(-4, 5, columns) * 1.0
    return LinearProgram(cost, 0 * upper, upper, sparse.csc_array(matrix), values - below, values + above)


def least_cost(program):
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    found = milp(program.cost, constraints=rows, bounds=(program.lower, program.upper))
    return found.fun if found.success else np.inf


def solved(program, status=None, *options):
    bounds = program.lower, program.upper, program.row_lower, program.row_upper
    status = slack_basis(*program.matrix.shape) if status is None else status
    return solving.solve_from(status, Terms.of(program.matrix)[:], program.cost, bounds, *options)


def assert_is_feasible(program, solution):
    values = program.matrix @ solution
    assert (program.row_lower - 1e-7 <= values).all() and (values <= program.row_upper + 1e-7).all()
    assert (program.lower - 1e-7 <= solution).all() and (solution <= program.upper + 1e-7).all()


@settings(max_examples=60)
@given(seeds, st.sampled_from([(1, 3, 1), (8, 15, 0.4), (30, 50, 0.9), (200, 400, 0.015)]))
def test_each_warm_solve_is_the_optimum_and_its_duals_prove_it(seed, shape):
    rng = np.random.default_rng(seed)
    program = random_program(rng, *shape)
    status = slack_basis(*program.matrix.shape)
    for _ in range(3):
        program = replace(
            program, cost=program.cost + rng.normal(size=shape[1]) * (rng.random(shape[1]) < 0.5)
        )
        solution, duals, gap = solved(program, status)
        assert gap == 0
        assert_is_feasible(program, solution)
        assert program.cost @ solution == pytest.approx(least_cost(program), abs=1e-6)
        reduced, duals = program.cost - duals @ program.matrix, duals.round(9)
        held = np.where(duals > 0, program.row_lower, program.row_upper)[duals != 0]
        bound = np.minimum(reduced, 0) @ program.upper + duals[duals != 0] @ held
        assert bound == pytest.approx(program.cost @ solution, abs=1e-5)


@settings(max_examples=80)
@given(seeds)
def test_the_search_finds_the_best_of_every_choice(seed):
    rng = np.random.default_rng(seed)
    program, binaries = random_program(rng, 4, 12, 0.6), np.array([11])
    pairs = np.array([(0, 1), (2, 3), (1, 4), (5, 6), (1, 7)])
    program.upper[binaries] = 1
    program.cost[:8] = -rng.random(8)  # So that the relaxation wants both of each pair.

    def chosen(sides, binary):
        lower, upper = program.lower.copy(), program.upper.copy()
        upper[pairs[np.arange(len(pairs)), sides]] = 0
        lower[binaries] = upper[binaries] = binary
        return replace(program, lower=lower, upper=upper)

    best = min(least_cost(chosen(sides, binary)) for *sides, binary in product((0, 1), repeat=len(pairs) + 1))
    solution, _, gap = solved(program, None, (pairs, binaries), 0.0, 10_000)
    assert gap == (0 if best < np.inf else np.inf)
    if best < np.inf:
        assert_is_feasible(program, solution)
        assert solution[pairs].min(axis=1).max() < 1e-6 and round(solution[11], 6) in (0, 1)
        assert program.cost @ solution == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(
    "fault",
    [
        {"row_lower": np.array([5.0]), "row_upper": np.array([6.0])},
        {"lower": np.array([2.0, 0.0])},
        {"cost": np.array([np.nan, 1.0])},
        {"cost": np.array([-1.0, -1.0]), "upper": np.full(2, np.inf), "row_upper": np.array([np.inf])},
    ],
    ids=["infeasible", "crossed bounds", "not a number", "unbounded"],
)
def test_nothing_is_claimed_where_there_is_no_optimum(fault):
    program = LinearProgram(
        *np.array([[1.0, 2], [0, 0], [1, 1]]), sparse.csc_array([[1.0, 1]]), *np.ones((2, 1))
    )
    assert solved(program)[2] == 0
    assert solved(replace(program, **fault))[2] == np.inf


def test_a_singular_or_overfull_basis_proves_nothing():
    program = LinearProgram(
        *np.array([[1.0, 2], [0, 0], [1, 1]]), sparse.csc_array(np.ones((2, 2))), *np.ones((2, 2))
    )
    for basic in ([1, 1, 0, 0], [1, 1, 1, 0]):
        assert solved(program, np.array(basic, np.uint8) * BASIC)[2] == np.inf


def grown():
    """Two suppliers meet a demand of 3, and a later row holds the cheaper to 1."""
    program = WarmProgram()
    program.add_rows(np.array([3.0]), np.array([3.0]))
    program.add_columns(
        np.array([1.0, 2.0]), np.full(2, 5.0), Terms(np.zeros(2, int), np.arange(2), np.ones(2))
    )
    assert program.solve("a test").tolist() == [3, 0]
    program.add_rows(np.array([-np.inf]), np.array([1.0]), Terms(np.array([0]), np.array([0]), np.ones(1)))
    return program


@pytest.mark.parametrize("in_highs", [False, True])
def test_a_programme_that_grows_gives_the_same_in_either_solver(in_highs, monkeypatch):
    program = grown()
    with monkeypatch.context() as patch:
        if in_highs:
            patch.setattr(solving, "solve_from", lambda *_: (None, None, np.inf))
        assert program.solve("a test") == pytest.approx([1, 2])
        assert solve_dense(
            np.array([1.0, 2]), np.zeros(2), np.ones(2), np.ones((1, 2)), np.array([1.5]), ""
        ) == (pytest.approx([1, 0.5]))
    assert (program.least_cost, *program.row_duals) == pytest.approx((5, 2, -1))
    program.add_columns(np.array([3.0]), np.ones(1), Terms(np.array([0]), np.array([0]), np.ones(1)))
    monkeypatch.setattr(WarmProgram, "_solve_in_highs", None)
    assert program.solve("a test") == pytest.approx([1, 2, 0])
    assert program.reduced_costs == pytest.approx([0, 0, 1], abs=1e-8)


def test_a_programme_with_no_solution_is_an_error_that_names_it():
    program = grown()
    program.upper[1] = 1
    with pytest.raises(SolverError, match="the street's day"):
        program.solve("the street's day")
