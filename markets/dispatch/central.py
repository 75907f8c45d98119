"""The community's optimum: one programme for all homes (Zhou 2018, eqs. 14 to 16)."""

from typing import ClassVar

import numpy as np
from scipy import sparse

from cosim.arrays import Floats
from cosim.mixed_integer import Discreteness, make_discrete
from cosim.solver import LinearProgram, load_program, solve
from households.planner import HomePlanner
from households.terms import Offer
from households.variables import TIE_BREAK_PRICE
from markets.coupling import Coupling
from markets.trading_day import Bids, Dispatch, TradingDay

_SUBJECT = "the community's day"
_GAP_PER_HOME = 1e-4


class Central(Dispatch):
    name: ClassVar[str] = "central"
    takes_limits: ClassVar[bool] = True

    def plan(self, day: TradingDay) -> Bids:
        coupling = Coupling(day)
        offer = coupling.private_offer
        # Without a little friction a home could import and export at once for nothing, which takes binaries to undo.
        offer = Offer(offer.buy + TIE_BREAK_PRICE / 4, offer.sell - TIE_BREAK_PRICE / 4)
        deciding = {home: planner for home, planner in enumerate(day.planners) if planner.has_choices}
        plans = {
            home: planner.plan(offer) for home, planner in enumerate(day.planners) if home not in deciding
        }

        parts = [planner.program(offer) for planner in deciding.values()]
        starts = np.cumsum([0] + [len(part.cost) for part in parts])
        effects = [coupling.effect(home) @ _net_power(planner) for home, planner in deciding.items()]
        shared = coupling.program({home: plan.net_kw for home, plan in plans.items()})
        program = _joined(parts, effects, shared, day.step_hours)
        solver = load_program(program)
        solution = solve(solver, _SUBJECT)
        duals = np.array(solver.getSolution().row_dual)[len(program.row_lower) - len(shared.row_lower) :]
        energy_price, network_price = coupling.prices(duals * day.step_hours)

        if deciding:
            models = [planner.model.discreteness for planner in deciding.values()]
            discreteness = Discreteness(
                np.concatenate(
                    [model.exclusive + start for model, start in zip(models, starts, strict=False)]
                ),
                np.concatenate([model.whole + start for model, start in zip(models, starts, strict=False)]),
            )
            gap = _GAP_PER_HOME * len(deciding) / day.step_hours
            solution = make_discrete(program, discreteness, solution, _SUBJECT, gap=gap, max_nodes=200)
        for (home, planner), columns in zip(deciding.items(), np.split(solution, starts[1:]), strict=False):
            plans[home] = planner.read_plan(columns)
        ordered = tuple(plans[home] for home in range(len(plans)))
        return Bids(ordered, energy_price=energy_price, network_price=network_price)


def _net_power(planner: HomePlanner) -> sparse.csc_array:
    """[steps, columns] picks net power out of a home's solution."""
    columns = planner.model.columns
    pick = sparse.eye_array(planner.model.matrix.shape[1], format="csr")
    return (pick[columns["import_kw"]] + pick[columns["over_cap_kw"]] - pick[columns["export_kw"]]).tocsc()


def _joined(
    homes: list[LinearProgram], effects: list[sparse.csc_array], shared: LinearProgram, step_hours: float
) -> LinearProgram:
    """The homes' programmes side by side, above the rows that they share. Costs are per kW."""
    parts = [*homes, shared]

    def chained(name: str) -> Floats:
        return np.concatenate([getattr(part, name) for part in parts])

    own_rows = sparse.block_diag([*(home.matrix for home in homes), sparse.csc_array((0, len(shared.cost)))])
    matrix = sparse.vstack([own_rows, sparse.hstack([*effects, shared.matrix])], format="csc")
    return LinearProgram(
        chained("cost") / step_hours,
        chained("lower"),
        chained("upper"),
        matrix,
        chained("row_lower"),
        chained("row_upper"),
    )
