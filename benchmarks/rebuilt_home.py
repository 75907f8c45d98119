"""The plain way to plan a home: build its Pyomo model afresh for every offer, and hand it to HiGHS."""

import numpy as np
import pyomo.environ as pyo

from cosim.arrays import Floats
from households.scheduling.model import HomeShape, build_model
from households.scheduling.planner import COST_GAP, HomePlanner
from households.scheduling.terms import Offer


def solve_rebuilt(planner: HomePlanner, offer: Offer) -> Floats:
    """The solution in the columns of `planner.program`. Like the fast path, it adds binaries only on need."""
    program, columns = planner.program(offer), planner.model.columns
    model = build_model(HomeShape.of(planner.home, planner.step_hours))
    ordered = [None] * len(program.cost)
    for name, positions in columns.items():
        for variable, column in zip(model.find_component(name).values(), positions, strict=True):
            variable.bounds = float(program.lower[column]), float(program.upper[column])
            ordered[column] = variable
    costs = (program.cost / planner.step_hours).tolist()
    model.cost = pyo.Objective(
        expr=sum(cost * item for cost, item in zip(costs, ordered, strict=True) if cost)
    )
    model.switches, model.either = pyo.VarList(domain=pyo.Binary), pyo.ConstraintList()
    options = {"threads": 1, "mip_rel_gap": 0, "mip_abs_gap": COST_GAP / planner.step_hours}
    discreteness = planner.model.discreteness
    enforced = np.zeros(len(discreteness.exclusive), dtype=bool)
    while True:
        pyo.SolverFactory("highs").solve(model, options=options)
        solution = np.array([variable.value for variable in ordered], dtype=float)
        clashes = discreteness.clashes(solution) & ~enforced
        if not clashes.any():
            return solution
        enforced |= clashes
        for first, second in discreteness.exclusive[clashes]:
            switch = model.switches.add()
            model.either.add(ordered[first] <= ordered[first].ub * switch)
            model.either.add(ordered[second] <= ordered[second].ub * (1 - switch))
