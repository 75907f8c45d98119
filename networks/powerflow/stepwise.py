"""Run an engine that solves one step at a time, such as pandapower or OpenDSS, over a schedule."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.schedule import Schedule
from networks.powerflow.circuit import Circuit
from networks.powerflow.distflow import COLLAPSED_PU, Curves, Flow, solve_phasors

_MOST_INVERTER_ROUNDS = 100
_INVERTER_TOLERANCE_KVA = 1e-3

Step = tuple[Floats, Floats, Floats, float]
"""Terminal voltages, loadings, unbalance and losses, as in `Flow`."""


class StepSolver(Protocol):
    def __call__(self, terminal_va: Complexes, source_pu: float, is_hopeless: bool) -> Step | None:
        """None where there is no solution. A step that distflow could not solve may be given up sooner."""


def solve_stepwise(
    solver: StepSolver, circuit: Circuit, schedule: Schedule, curves: Curves | None, source_pu: Floats
) -> Flow:
    power_kva = schedule.net_kw + 1j * schedule.net_kvar
    widths = (len(circuit.customer), len(circuit.loadings), len(circuit.bus_customer))
    terminal_v, loading, unbalance = (np.full((len(schedule), width), np.nan) for width in widths)
    losses_kw, response_kva = np.full(len(schedule), np.nan), np.zeros_like(power_kva)
    guess_v = np.abs(solve_phasors(circuit, schedule, curves, source_pu)[0])

    def solve(step: int, drawn_kva: Complexes) -> Step | None:
        is_hopeless = not np.isfinite(guess_v[step]).all()
        found = solver(circuit.terminal_va(drawn_kva[None])[0], source_pu[step, 0], is_hopeless)
        # An engine can report convergence with NaNs, or on the unstable branch.
        lowest_v = COLLAPSED_PU * circuit.supply.no_load_v
        return found if found and np.isfinite(found[1]).all() and found[0].min() >= lowest_v else None

    for step in np.flatnonzero(np.isfinite(power_kva).all(axis=1)).tolist():
        if curves:
            sensed_v = circuit.customer_mean(np.nan_to_num(guess_v[step], nan=circuit.supply.no_load_v))
            alone = schedule[step : step + 1]
            found, response_kva[step] = _with_curves(partial(solve, step), circuit, alone, curves, sensed_v)
        else:
            found = solve(step, power_kva[step])
        if found:
            terminal_v[step], loading[step], unbalance[step], losses_kw[step] = found
    return Flow(terminal_v, loading, unbalance, losses_kw, response_kva)


def _with_curves(
    solve: Callable[[Complexes], Step | None],
    circuit: Circuit,
    step: Schedule,
    curves: Curves,
    sensed_v: Floats,
) -> tuple[Step | None, Complexes]:
    """Repeat until the inverters agree with the engine's own voltages. distflow gives only the first guess."""
    power_kva = step.net_kw[0] + 1j * step.net_kvar[0]
    pv_kw, is_awake = step.pv_kw[0], curves.is_awake(step)[0]
    for _ in range(_MOST_INVERTER_ROUNDS):
        response = curves.inverters.response_kva(sensed_v, pv_kw, is_awake)
        found = solve(power_kva + response)
        if found is None:
            break
        true_v = circuit.customer_mean(found[0])
        unmet_kva = np.abs(curves.inverters.response_kva(true_v, pv_kw, is_awake) - response)
        if unmet_kva.max() < _INVERTER_TOLERANCE_KVA:
            return found, response
        sensed_v = sensed_v + curves.lag_share * (true_v - sensed_v)
    return None, response
