"""Bring plans within the linearised network constraints by spilling PV, which ties no steps together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cosim.arrays import Floats
from cosim.optimization.program import solve_dense
from cosim.signals import LinearLimits
from households.scheduling.planner import HomePlanner
from households.scheduling.terms import HomePlan
from households.scheduling.variables import TIE_BREAK_PRICE

_BROKEN_KW = 1e-4
_BREACH_COST = 60.0
"""Per kW past a constraint, against 1 for a kW spilled."""


def with_least_spill(
    planners: Sequence[HomePlanner], plans: Sequence[HomePlan], constraints: LinearLimits
) -> list[HomePlan]:
    """The plans with as little more PV spilled as holds the constraints, where that can hold them."""
    net_kw, most_kw = (
        np.column_stack([plan.net_kw for plan in plans]),
        np.column_stack(list(map(_most_spill_kw, planners, plans))),
    )
    spilt_kw = np.zeros_like(net_kw)
    for step in np.unique(constraints.step):
        coefficients, homes = (
            constraints.coefficients[constraints.step == step],
            np.flatnonzero(most_kw[step]),
        )
        room_kw = constraints.bound[constraints.step == step] - coefficients @ net_kw[step]
        if homes.size and room_kw.min() < -_BROKEN_KW:
            spilt_kw[step, homes] = _least_kw(coefficients[:, homes], room_kw, most_kw[step, homes])
    return list(map(_spilled, planners, plans, spilt_kw.T))


def _most_spill_kw(planner: HomePlanner, plan: HomePlan) -> Floats:
    import_room_kw = np.minimum(planner.caps.max_kw, planner.home.fuse_kw) - plan.net_kw
    return np.maximum(np.minimum(plan.pv_kw, import_room_kw), 0) * planner.caps.may_spill


def _least_kw(coefficients: Floats, room_kw: Floats, most_kw: Floats) -> Floats:
    count = len(room_kw)
    solution = solve_dense(
        cost=np.append(np.ones(len(most_kw)), np.full(count, _BREACH_COST)),
        lower=np.zeros(len(most_kw) + count),
        upper=np.append(most_kw, np.full(count, np.inf)),
        matrix=np.hstack([-coefficients, np.eye(count)]),
        row_lower=-room_kw,
        subject="the PV to spill in a step",
    )
    return solution[: len(most_kw)].clip(0, most_kw)


def _spilled(planner: HomePlanner, plan: HomePlan, kw: Floats) -> HomePlan:
    cost = plan.private_cost + 2 * TIE_BREAK_PRICE * planner.step_hours * float(kw.sum())
    return replace(plan, net_kw=plan.net_kw + kw, pv_kw=plan.pv_kw - kw, private_cost=cost)
