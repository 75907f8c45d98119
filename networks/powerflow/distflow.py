"""The exact AC power flow of many steps at once, as a fixed point on the terminal impedance matrix."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.schedule import Schedule
from networks.powerflow.circuit import Circuit
from networks.powerflow.inverters import Inverters

COLLAPSED_PU = 0.4
"""Below this share of the no-load voltage, a solution is taken to be on the unstable branch."""

_TOLERANCE_V = 5e-7
_ROUGH_ITERATIONS = 3
_MOST_ITERATIONS = 1000
_ITERATIONS_BETWEEN_CHECKS = 20


@dataclass(frozen=True, eq=False)
class Flow:
    """What an engine found, with steps as rows. An unsolved step's voltages are NaN."""

    terminal_v: Floats
    loading: Floats
    """In the order of `Circuit.loadings`."""
    unbalance: Floats
    """[steps, customer buses]"""
    losses_kw: Floats
    response_kva: Complexes
    """[steps, homes] what inverter curves added to the power drawn."""


@dataclass(frozen=True, eq=False)
class Curves:
    """Inverters on a circuit. Each follows its voltage through a lag, without which steep curves would hunt."""

    inverters: Inverters
    lag_share: float
    """How much of the gap to the true voltage an inverter closes in each iteration."""

    @classmethod
    def on(cls, circuit: Circuit, inverters: Inverters) -> "Curves":
        no_load_v = circuit.voltage.no_load
        volts_per_va = circuit.voltage.per_amp * np.outer(
            1 / no_load_v.conj(), no_load_v.conj() / abs(no_load_v)
        )
        slope = inverters.steepest_kva_per_v()[circuit.customer] * circuit.va_per_kw
        loop_gain = slope.real @ abs(volts_per_va.real) + slope.imag @ abs(volts_per_va.imag)
        return cls(inverters, min(1.0, 1.5 / (1 + float(loop_gain.max()))))

    def is_awake(self, schedule: Schedule) -> Floats:
        """1 where an inverter has sun, even if all of its output is held back."""
        return ((schedule.pv_kw + schedule.held_back_kw > 0) & (self.inverters.rating_kw > 0)).astype(float)


def solve_phasors(
    circuit: Circuit, schedule: Schedule, curves: Curves | None, source_pu: Floats
) -> tuple[Complexes, Complexes]:
    """Terminal voltages, NaN where there is no solution, and the inverters' response in kVA.

    Iterates V = V0 - Z conj(S / V). Each step stops on its own test, so none depends on the others.
    The map only attracts towards the stable, high-voltage solution.
    """
    power_kva = schedule.net_kw + 1j * schedule.net_kvar
    solution_v = np.full((len(power_kva), len(circuit.customer)), np.nan, complex)
    response_kva = np.zeros(power_kva.shape, complex)
    steps = np.arange(len(power_kva))
    power_va = circuit.terminal_va(power_kva)
    voltage = no_load_v = circuit.voltage.no_load * source_pu
    per_amp = circuit.voltage.per_amp
    lag_share = 1.0
    if curves:
        lag_share, pv_kw, is_awake = curves.lag_share, schedule.pv_kw, curves.is_awake(schedule)
        sensed_v = np.full(power_kva.shape, circuit.supply.no_load_v) * source_pu
    patience = round(_ITERATIONS_BETWEEN_CHECKS / lag_share)
    earlier_change = np.full(len(steps), np.inf)

    if not curves:
        voltage = _rough_voltage(circuit, power_va, no_load_v)

    for iteration in range(1, round(_MOST_ITERATIONS / lag_share)):
        drawn_va = power_va
        if curves:
            response = curves.inverters.response_kva(sensed_v, pv_kw, is_awake)
            drawn_va = power_va + circuit.terminal_va(response)
        current_a = drawn_va / voltage
        previous, voltage = voltage, np.conjugate(current_a, out=current_a) @ per_amp
        voltage += no_load_v
        change = np.abs((voltage - previous).view(float)).max(axis=1)
        if curves:
            true_v = circuit.customer_mean(np.abs(voltage))
            # A lag matters only where it would change the response; a kVA moves the voltage by about a volt.
            unmet_kva = np.abs(curves.inverters.response_kva(true_v, pv_kw, is_awake) - response)
            change = np.maximum(change, unmet_kva.max(axis=1))
            sensed_v += lag_share * (true_v - sensed_v)
        is_going = change > _TOLERANCE_V
        if iteration % patience == 0:
            is_going &= (change < earlier_change[steps]) & ~_has_collapsed(circuit, voltage)
            earlier_change[steps] = change
        going = np.count_nonzero(is_going)
        if going == len(steps) > 0:
            continue
        is_done = change <= _TOLERANCE_V
        solution_v[steps[is_done]] = voltage[is_done]
        if curves:
            response_kva[steps[is_done]] = response[is_done]
            sensed_v, pv_kw, is_awake = sensed_v[is_going], pv_kw[is_going], is_awake[is_going]
        if going == 0:
            break
        steps, voltage, power_va = steps[is_going], voltage[is_going], power_va[is_going]
        no_load_v = no_load_v[is_going]
    solution_v[_has_collapsed(circuit, solution_v)] = np.nan
    return solution_v, response_kva


def _rough_voltage(circuit: Circuit, power_va: Complexes, no_load_v: Complexes) -> Complexes:
    """The first iterations, in single precision, which is twice as fast and rounds by less than their error."""
    power, per_amp = power_va.astype(np.complex64), circuit.rough_per_amp
    voltage = start = no_load_v.astype(np.complex64)
    for _ in range(_ROUGH_ITERATIONS):
        current_a = power / voltage
        voltage = np.conjugate(current_a, out=current_a) @ per_amp
        voltage += start
    return voltage.astype(complex)


def _has_collapsed(circuit: Circuit, voltage: Complexes) -> np.ndarray:
    return np.abs(voltage).min(axis=1) < COLLAPSED_PU * circuit.supply.no_load_v


def terminal_currents(circuit: Circuit, power_kva: Complexes, voltage: Complexes) -> Complexes:
    return (circuit.terminal_va(power_kva) / voltage).conj()


def solve_distflow(circuit: Circuit, schedule: Schedule, curves: Curves | None, source_pu: Floats) -> Flow:
    voltage, response_kva = solve_phasors(circuit, schedule, curves, source_pu)
    power_kva = schedule.net_kw + 1j * schedule.net_kvar + response_kva
    current_a = terminal_currents(circuit, power_kva, voltage)
    outputs = np.concatenate([current_a, source_pu], axis=1) @ circuit.outputs.matrix
    loading, positive_v, negative_v, inlet_v, inlet_a = circuit.output_columns
    size = np.abs(outputs)
    supplied_w = (outputs[:, inlet_v] * outputs[:, inlet_a].conj()).real.sum(axis=1)
    return Flow(
        terminal_v=np.abs(voltage),
        loading=size[:, loading],
        unbalance=size[:, negative_v] / size[:, positive_v],
        losses_kw=supplied_w / 1000 - power_kva.real.sum(axis=1),
        response_kva=response_kva,
    )
