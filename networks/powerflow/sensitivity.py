"""Exact derivatives of the AC power flow with respect to each customer's power, by the adjoint method."""

import numpy as np

from cosim.arrays import Bools, Complexes, Floats, Ints
from cosim.schedule import Schedule
from networks.powerflow.circuit import Circuit, Linear
from networks.powerflow.distflow import Curves, solve_phasors

_CELLS_AT_ONCE = 100_000
_NUDGE_V = 1e-4


def value_sensitivity(
    circuit: Circuit, schedule: Schedule, curves: Curves | None, source_pu: Floats, steps: Ints, columns: Ints
) -> Floats:
    """[pairs, homes] the rise in a value per kW more drawn, after the inverters have answered.

    `columns` number the terminal voltages, then the loadings, then the unbalance at each customer bus.
    """
    from networks.powerflow.iteration import adjoint_gradient

    used, step_of_pair = np.unique(steps, return_inverse=True)
    schedule, source_pu = schedule[used], source_pu[used]
    voltage, current_a, _ = solve_phasors(circuit, schedule, curves, source_pu)
    if not (is_solved := np.isfinite(current_a[:, 0])).all():
        voltage[~is_solved], current_a[~is_solved] = circuit.voltage.no_load * source_pu[~is_solved, None], 0

    gradient = np.empty((len(steps), len(circuit.first_terminal)), complex)
    at_once = max(_CELLS_AT_ONCE // len(circuit.customer), 64)
    for first in range(0, len(steps), at_once):
        pairs = slice(first, first + at_once)
        rows = step_of_pair[pairs]
        weights = _weights(circuit, columns[pairs], current_a[rows], is_solved[rows], source_pu[rows])
        gradient[pairs] = adjoint_gradient(circuit.terminals, weights, rows, voltage, current_a)
    per_kw = gradient.real.copy()
    if curves:
        sensed_v, is_awake = circuit.customer_mean(np.abs(voltage)), curves.is_awake(schedule)
        above, below = (
            curves.inverters.response_kva(sensed_v + nudge, schedule.pv_kw, is_awake)
            for nudge in (_NUDGE_V, -_NUDGE_V)
        )
        slope = (above - below) / (2 * _NUDGE_V)
        for step in np.flatnonzero(is_solved & slope.any(axis=1)):
            at_step = step_of_pair == step
            per_kw[at_step] += _feedback(
                circuit, gradient[at_step], slope[step], voltage[step], current_a[step]
            )
    return per_kw


def _weights(
    circuit: Circuit, columns: Ints, current_a: Complexes, is_solved: Bools, source_pu: Floats
) -> Complexes:
    """[pairs, terminals] w such that a value changes by Re(w . dI)."""
    first_loading = len(circuit.customer)
    first_unbalance = first_loading + len(circuit.loadings)

    def magnitude(linear: Linear, pairs: Ints, first: int) -> tuple[Floats, Complexes]:
        terms = linear.matrix.T[columns[pairs] - first]
        per_amp = terms[:, :-1]
        phasor = terms[:, -1] * source_pu[pairs] + np.einsum("pt,pt->p", per_amp, current_a[pairs])
        size = np.abs(phasor)
        if first == first_loading and (is_idle := ~(is_solved[pairs] & (size > 1e-9))).any():
            # A current of zero has no direction: take the one it has when every home imports.
            phasor[is_idle] = per_amp[is_idle] @ (1 / circuit.voltage.no_load.conj())
        return size[:, None], per_amp * np.exp(-1j * np.angle(phasor))[:, None]

    weights = np.empty(current_a.shape, complex)
    kind = np.searchsorted((first_loading, first_unbalance), columns, "right")
    if (pairs := np.flatnonzero(kind == 0)).size:
        weights[pairs] = magnitude(circuit.voltage, pairs, 0)[1]
    if (pairs := np.flatnonzero(kind == 1)).size:
        weights[pairs] = magnitude(circuit.loading, pairs, first_loading)[1]
    if (pairs := np.flatnonzero(kind == 2)).size:
        negative_v, negative = magnitude(circuit.negative_v, pairs, first_unbalance)
        positive_v, positive = magnitude(circuit.positive_v, pairs, first_unbalance)
        weights[pairs] = (negative - positive * negative_v / positive_v) / positive_v
    return weights


def _feedback(
    circuit: Circuit, gradient: Complexes, slope: Complexes, voltage: Complexes, current_a: Complexes
) -> Floats:
    """What the inverters on a sloping part of their curves add to one step's sensitivities."""
    from networks.powerflow.iteration import adjoint_gradient

    acting = np.flatnonzero(slope)
    terminal_weights = circuit.voltage.per_amp * (voltage.conj() / np.abs(voltage))
    weights = np.ascontiguousarray(circuit.customer_mean(terminal_weights).T[acting])
    sensed = adjoint_gradient(circuit.terminals, weights, 0 * acting, voltage[None], current_a[None])
    loop = np.eye(len(acting)) - (sensed[:, acting] * slope[acting].conj()).real
    return (gradient[:, acting] * slope[acting].conj()).real @ np.linalg.solve(loop, sensed.real)
