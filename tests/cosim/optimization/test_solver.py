import numpy as np
import pytest
from scipy import sparse

from cosim import SolverError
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
