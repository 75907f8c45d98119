"""The power flow of each step by pandapower, the independent check on the distflow engine."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.schedule import Schedule
from networks.feeder import Feeder
from networks.powerflow.circuit import Circuit, cable_ratings_a
from networks.powerflow.distflow import COLLAPSED_PU, Curves, Flow, solve_phasors
from networks.powerflow.pandapower_sparse import sparse_products

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_MOST_ITERATIONS = 200
_ITERATIONS_IF_HOPELESS = 15
_MOST_INVERTER_ROUNDS = 100
_INVERTER_TOLERANCE_KVA = 1e-3
_BALANCE_TOLERANCE_KW = 0.01

_Step = tuple[Floats, Floats, Floats, float]
"""Terminal voltages, loadings, unbalance and losses, as in `Flow`."""


def solve_pandapower(
    feeder: Feeder, circuit: Circuit, schedule: Schedule, curves: Curves | None, source_pu: Floats
) -> Flow:
    """Run `runpp_3ph` or `runpp` for each step. `circuit` says which results to read, and in what order."""
    net = copy.deepcopy(feeder.net)
    power_kva = schedule.net_kw + 1j * schedule.net_kvar
    widths = (len(circuit.customer), len(circuit.loaded_phase), len(circuit.bus_customer))
    terminal_v, loading, unbalance = (np.full((len(schedule), width), np.nan) for width in widths)
    losses_kw, response_kva = np.full(len(schedule), np.nan), np.zeros_like(power_kva)
    for step in np.flatnonzero(np.isfinite(power_kva).all(axis=1)):
        alone = schedule[step : step + 1]
        net.ext_grid["vm_pu"] = feeder.net.ext_grid.vm_pu * source_pu[step, 0]
        guess_v = np.abs(solve_phasors(circuit, alone, curves, source_pu[[step]])[0][0])
        # `runpp_3ph` nests two loops, so a step with no solution costs the square of its iteration limit.
        iterations = _MOST_ITERATIONS if np.isfinite(guess_v).all() else _ITERATIONS_IF_HOPELESS
        solve = partial(_solve_step, net, circuit, iterations)
        if curves:
            found, response_kva[step] = _solve_with_curves(solve, circuit, alone, curves, guess_v)
        else:
            found = solve(power_kva[step])
        if found:
            terminal_v[step], loading[step], unbalance[step], losses_kw[step] = found
    return Flow(terminal_v, loading, unbalance, losses_kw, response_kva)


def _solve_with_curves(
    solve: Callable[[Complexes], _Step | None],
    circuit: Circuit,
    step: Schedule,
    curves: Curves,
    guess_v: Floats,
) -> tuple[_Step | None, Complexes]:
    """Repeat until the inverters agree with pandapower's own voltages. distflow gives only the first guess."""
    power_kva, pv_kw, is_awake = (
        step.net_kw[0] + 1j * step.net_kvar[0],
        step.pv_kw[0],
        curves.is_awake(step)[0],
    )
    sensed_v = circuit.customer_mean(np.nan_to_num(guess_v, nan=circuit.supply.source_v))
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


def _solve_step(net: pandapowerNet, circuit: Circuit, iterations: int, power_kva: Complexes) -> _Step | None:
    import pandapower as pp

    terminal_mva = circuit.terminal_va(power_kva[None])[0] / 1e6
    for number, phase in enumerate("abc"):
        on_phase = (circuit.phase == number) | circuit.is_balanced
        phase_mva = np.zeros_like(power_kva)
        phase_mva[circuit.customer[on_phase]] = terminal_mva[on_phase]
        net.asymmetric_load[f"p_{phase}_mw"], net.asymmetric_load[f"q_{phase}_mvar"] = (
            phase_mva.real,
            phase_mva.imag,
        )
    run = pp.runpp if circuit.is_balanced else pp.runpp_3ph
    try:
        with warnings.catch_warnings(), sparse_products():
            # A diverging step warns of singular matrices and overflow before it fails.
            warnings.simplefilter("ignore")
            # Compiling with numba would take longer than the few steps solved here.
            run(net, init="flat", numba=False, max_iteration=iterations, tolerance_mva=1e-8)
    except pp.LoadflowNotConverged:
        return None

    terminal_v, loading, unbalance, losses_kw, supplied_kw = _read_results(net, circuit)
    # `runpp_3ph` can report convergence with NaNs, or with a load left out.
    is_sound = (
        np.isfinite(loading).all()
        and terminal_v.min() >= COLLAPSED_PU * circuit.supply.source_v
        and abs(supplied_kw - losses_kw - power_kva.real.sum()) <= _BALANCE_TOLERANCE_KW
    )
    return (terminal_v, loading, unbalance, losses_kw) if is_sound else None


def _read_results(net: pandapowerNet, circuit: Circuit) -> tuple[Floats, Floats, Floats, float, float]:
    """A `_Step`, then the power that entered the feeder."""
    suffix, tags = ("", [""]) if circuit.is_balanced else ("_3ph", ["_a", "_b", "_c"])

    def by_phase(element: str, column: str) -> Floats:
        return (
            net[f"res_{element}{suffix}"]
            .loc[net[element].index, [column.format(tag) for tag in tags]]
            .to_numpy(float)
        )

    buses = net.bus.index.get_indexer(net.asymmetric_load.bus)
    bus_v = by_phase("bus", "vm{}_pu") * net.bus.vn_kv.to_numpy()[:, None] * 1000 / np.sqrt(3)
    loading = 1000 * by_phase("line", "i{}_ka") / cable_ratings_a(net.line)[:, None]
    loading = loading[circuit.loaded_line, circuit.loaded_phase[: len(circuit.loaded_line)]]
    line_loss_kw = 1000 * by_phase("line", "pl{}_mw").sum(axis=1)
    is_source = net.line.is_source_impedance.to_numpy()
    losses_kw = line_loss_kw[~is_source].sum()
    if circuit.supply.transformer:
        loading = np.append(loading, 1000 * by_phase("trafo", "i{}_lv_ka")[0] / circuit.supply.rating_a)
        losses_kw += 1000 * by_phase("trafo", "pl{}_mw").sum()
    unbalance = np.zeros(len(circuit.bus_customer))
    if not circuit.is_balanced:
        unbalance = (
            net.res_bus_3ph.unbalance_percent[net.bus.index].to_numpy()[buses[circuit.bus_customer]] / 100
        )
    supplied_kw = 1000 * by_phase("ext_grid", "p{}_mw").sum() - line_loss_kw[is_source].sum()
    if not circuit.is_balanced:
        # `runpp_3ph` leaves customers at the external grid's own bus out of what it supplies.
        at_grid = net.asymmetric_load[net.asymmetric_load.bus == net.ext_grid.bus.iloc[0]]
        supplied_kw += 1000 * at_grid[["p_a_mw", "p_b_mw", "p_c_mw"]].to_numpy().sum()
    return bus_v[buses[circuit.customer], circuit.phase], loading, unbalance, losses_kw, supplied_kw
