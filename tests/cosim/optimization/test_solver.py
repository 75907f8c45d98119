import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from cosim import SolverError
from cosim.optimization.branching import branch_and_bound
from cosim.optimization.mixed_integer import Discreteness, solve_mixed_integer
from cosim.optimization.solver import LinearProgram, load_program, solve


def cheapest_mix(needed):
    """Three sources of 1 each, at 1, 2 and 3."""
    matrix = sparse.csc_array([[1.0, 1, 1], [1, -1, 0]])
    return LinearProgram(
        np.arange(1.0, 4), np.zeros(3), np.ones(3), matrix, np.array([needed, -9]), np.full(2, 9.0)
    )


def test_a_stalled_solve_is_tried_another_way_and_the_options_are_put_back():
    solver = load_program(cheapest_mix(2.5))
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("simplex_iteration_limit", 0)
    assert solve(solver, "the mix") == pytest.approx([1, 1, 0.5])
    assert solver.getOptionValue("presolve")[1] == "off"


def test_a_programme_with_no_answer_is_an_error_that_names_it():
    with pytest.raises(SolverError, match=r"the mix.*Infeasible"):
        solve(load_program(cheapest_mix(4)), "the mix")


BESIDE_A_USER = """
import warnings

import highspy
import pyomo.environ as pyo
from scipy.optimize import linprog

from cosim.optimization.solver import load_program, solve
from tests.cosim.optimization.test_solver import cheapest_mix


def with_highspy(threads):
    solver = load_program(cheapest_mix(2.5))
    solver.setOptionValue("threads", threads)
    solver.run()
    return solver.getModelStatus() == highspy.HighsModelStatus.kOptimal


def with_pyomo(threads):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 5))
    model.least = pyo.Constraint(expr=model.x >= 2)
    model.cost = pyo.Objective(expr=model.x)
    pyo.SolverFactory("appsi_highs").solve(model, options={"threads": threads})
    return model.x.value == 2


def with_scipy(threads):
    with warnings.catch_warnings(action="ignore"):
        return linprog([1], [[-1]], [-2], options={"threads": threads}).fun == 2


def ours():
    return solve(load_program(cheapest_mix(2.5)), "the mix").sum() == 2.5


assert with_highspy(2) and ours()
for theirs in (with_highspy, with_pyomo, with_scipy):
    assert theirs(2) and ours() and theirs(2) and ours(), theirs
"""


def test_a_users_own_solves_on_two_threads_work_before_and_after_ours():
    done = subprocess.run(
        [sys.executable, "-c", BESIDE_A_USER], cwd=Path(__file__).parents[3], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("max_nodes", "is_cut_short"), [(1, True), (100_000, False)])
def test_a_search_that_the_node_limit_cuts_short_returns_a_true_gap(max_nodes, is_cut_short):
    weights = np.random.default_rng(0).integers(100, 1000, (3, 16)).astype(float)
    cost, room = -weights.sum(axis=0), weights.sum(axis=1) / 2
    knapsack = LinearProgram(cost, np.zeros(16), np.ones(16), sparse.csc_array(weights), 0 * room, room)
    every = np.array(list(product((0, 1), repeat=16)))
    optimum = (every[(every @ weights.T <= room).all(axis=1)] @ cost).min()
    binary = Discreteness(np.zeros((0, 2), int), np.arange(16))
    found, gap = solve_mixed_integer(knapsack, binary, np.full(16, 0.5), "it", max_nodes=max_nodes)
    assert (gap > 0) == is_cut_short
    assert -1e-6 <= cost @ found - optimum <= gap + 1e-6


def test_a_lower_bound_of_rounding_size_does_not_rule_out_its_partner():
    matrix, anything = sparse.csc_array([[1.0, 1]]), np.array([9.0])
    program = LinearProgram(
        np.array([-1.0, -2]), np.array([1e-16, 0]), np.ones(2), matrix, -anything, anything
    )
    either = Discreteness(np.array([[0, 1]]), np.zeros(0, int))
    assert branch_and_bound(load_program(program), program, either, 1e-9, 10) == pytest.approx([0, 1])
