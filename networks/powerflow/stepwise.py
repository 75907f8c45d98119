"""Run an outside engine, such as pandapower or OpenDSS, over a schedule."""

from typing import Protocol

import numpy as np

from cosim.arrays import Complexes, Floats, Ints
from cosim.schedule import Schedule
from networks.powerflow.circuit import Circuit
from networks.powerflow.distflow import Curves, Flow, solve_phasors
from networks.powerflow.matrices import COLLAPSED_PU

_MOST_INVERTER_ROUNDS = 100
_INVERTER_TOLERANCE_KVA = 1e-3

Step = tuple[Floats, Floats, Floats, float]
"""Terminal voltages, loadings, unbalance and losses, as in `Flow`."""


class StepSolver(Protocol):
    def __call__(self, terminal_va: Complexes, source_pu: Floats, is_hopeless: bool) -> list[Step | None]:
        """Each step's figures, or None where it has no solution. Hopeless steps may be given up sooner."""


def solve_stepwise(
    solver: StepSolver, circuit: Circuit, schedule: Schedule, curves: Curves | None, source_pu: Floats
) -> Flow:
    """With curves, repeat until the inverters agree with the engine's own voltages. distflow gives the first guess."""
    power_kva = schedule.net_kw + 1j * schedule.net_kvar
    widths = (len(circuit.customer), len(circuit.loadings), len(circuit.bus_customer))
    terminal_v, loading, unbalance = (np.full((len(schedule), width), np.nan) for width in widths)
    losses_kw, response_kva = np.full(len(schedule), np.nan), np.zeros_like(power_kva)
    guess_v = np.abs(solve_phasors(circuit, schedule, curves, source_pu)[0])
    is_hopeless = np.isnan(guess_v.sum(axis=1))
    sensed_v = circuit.customer_mean(np.nan_to_num(guess_v, nan=circuit.supply.no_load_v))

    def solve(steps: Ints) -> None:
        for batch in (steps[~is_hopeless[steps]], *steps[is_hopeless[steps], None]):
            terminal_va = circuit.terminal_va(power_kva[batch] + response_kva[batch])
            solved = solver(terminal_va, source_pu[batch], bool(is_hopeless[batch].any()))
            for step, found in zip(batch, solved, strict=True):
                losses_kw[step] = np.nan
                # An engine can report convergence with NaNs, or on the unstable branch.
                if (
                    found
                    and np.isfinite(found[1]).all()
                    and found[0].min() >= COLLAPSED_PU * circuit.supply.no_load_v
                ):
                    terminal_v[step], loading[step], unbalance[step], losses_kw[step] = found

    steps = np.flatnonzero(np.isfinite(power_kva).all(axis=1))
    if curves is None:
        solve(steps)
    else:
        respond, is_awake = curves.inverters.response_kva, curves.is_awake(schedule)
        for _ in range(_MOST_INVERTER_ROUNDS):
            response_kva[steps] = respond(sensed_v[steps], schedule.pv_kw[steps], is_awake[steps])
            solve(steps)
            steps = steps[np.isfinite(losses_kw[steps])]
            true_v = circuit.customer_mean(terminal_v[steps])
            unmet_kva = np.abs(respond(true_v, schedule.pv_kw[steps], is_awake[steps]) - response_kva[steps])
            sensed_v[steps] += curves.lag_share * (true_v - sensed_v[steps])
            steps = steps[unmet_kva.max(axis=1) >= _INVERTER_TOLERANCE_KVA]
            if not len(steps):
                break
        losses_kw[steps] = np.nan
    for figures in (terminal_v, loading, unbalance):
        figures[np.isnan(losses_kw)] = np.nan
    return Flow(terminal_v, loading, unbalance, losses_kw, response_kva)
