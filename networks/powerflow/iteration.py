"""The compiled loops of the power flow and its sensitivities. Importing this module loads Numba.

Products with the impedance matrix go to BLAS, for as many steps at once as stay in the processor's cache.
"""

import numpy as np

from cosim.arrays import Complexes, Floats, Ints
from cosim.jit import entry_point, inner, summing
from networks.powerflow.matrices import CurveTables, Outputs, Terminals

_TOLERANCE_V = 5e-7
_ROUGH_ITERATIONS = 4
"""These are in single precision, which is twice as fast and rounds by less than their error."""
_MOST_ITERATIONS = 1000
_ITERATIONS_BETWEEN_CHECKS = 20
_ADJOINT_TOLERANCE = 1e-7
_MOST_ADJOINT_ITERATIONS = 500


@inner
def _rows_at_once(rows: int, terminals: int) -> int:
    return max(min(rows, max(3000 // terminals, terminals // 4)), 1)


@inner
def _squared(phasor: complex) -> float:
    return phasor.real * phasor.real + phasor.imag * phasor.imag


@inner
def _draw(power_va: Complexes, voltage: Complexes, current_a: Complexes) -> None:
    for at in range(len(voltage)):
        product, scale = power_va[at].conjugate() * voltage[at], 1 / _squared(voltage[at])
        current_a[at] = complex(product.real * scale, product.imag * scale)


@summing
def _update(
    voltage: Complexes, no_load_v: Complexes, source_pu: float, rise_v: Complexes
) -> tuple[int, float]:
    """Returns how many voltages moved by more than the tolerance, or are NaN, and the sum of the moves' squares."""
    moving, squares = 0, 0.0
    for at in range(len(voltage)):
        real = no_load_v[at].real * source_pu + rise_v[at].real
        imag = no_load_v[at].imag * source_pu + rise_v[at].imag
        square = (real - voltage[at].real) ** 2 + (imag - voltage[at].imag) ** 2
        voltage[at] = complex(real, imag)
        moving += not square <= _TOLERANCE_V**2
        squares += square
    return moving, squares


@inner
def _has_collapsed(voltage: Complexes, collapsed_v: float) -> bool:
    low = 0
    for at in range(len(voltage)):
        low += _squared(voltage[at]) < collapsed_v**2
    return low > 0


@inner
def _share(curve: Floats, volts: float) -> float:
    share = curve[1, 0]
    for point in range(1, curve.shape[1]):
        along = (volts - curve[0, point - 1]) / (curve[0, point] - curve[0, point - 1])
        share += (curve[1, point] - curve[1, point - 1]) * min(max(along, 0.0), 1.0)
    return float(share)


@inner
def _response_kva(curves: CurveTables, step: int, home: int, volts: float) -> complex:
    """As `Inverters.response_kva`, which the other engines use."""
    awake_kw, cut_kw, kvar = curves.awake_kw[step, home], 0.0, 0.0
    if awake_kw and curves.volt_watt.size:
        cut_kw = max(curves.pv_kw[step, home] - _share(curves.volt_watt, volts) * awake_kw, 0.0)
    if awake_kw and curves.volt_var.size:
        kvar -= _share(curves.volt_var, volts) * awake_kw
    return complex(cut_kw, kvar)


@inner
def _sense(
    curves: CurveTables, step: int, edges: Ints, voltage: Complexes, response_kva: Complexes, sensed_v: Floats
) -> tuple[int, float]:
    """Move what each inverter senses towards its true voltage. Returns its unmet response, as `_update` does."""
    moving, squares = 0, 0.0
    for home in range(len(sensed_v)):
        true_v = 0.0
        for at in range(edges[home], edges[home + 1]):
            true_v += np.sqrt(_squared(voltage[at])) / (edges[home + 1] - edges[home])
        # A lag matters only where it would change the response; a kVA moves the voltage by about a volt.
        square = _squared(_response_kva(curves, step, home, true_v) - response_kva[home])
        moving, squares = moving + (not square <= _TOLERANCE_V**2), squares + square
        sensed_v[home] += curves.lag_share * (true_v - sensed_v[home])
    return moving, squares


@inner
def _spread(terminals: Terminals, power_kva: Complexes, response_kva: Complexes, power_va: Complexes) -> None:
    for at in range(len(power_va)):
        home, share = terminals.customer[at], terminals.va_per_kw[at]
        kva = power_kva[home] + response_kva[home]
        power_va[at] = complex(kva.real * share, kva.imag * share)


@entry_point
def fixed_point(
    terminals: Terminals, curves: CurveTables, power_kva: Complexes, source_pu: Floats
) -> tuple[Complexes, Complexes, Complexes]:
    """Terminal voltages and currents, NaN where there is no solution, and the inverters' response in kVA.

    Iterates V = V0 - Z conj(S / V). Each step stops on its own test, so none depends on the others.
    The map only attracts towards the stable, high-voltage solution.
    """
    (steps, homes), count = power_kva.shape, len(terminals.customer)
    at_once, has_curves = _rows_at_once(steps, count), curves.pv_kw.size > 0
    voltage, solution_a = np.empty((steps, count), np.complex128), np.empty((steps, count), np.complex128)
    response_kva, going = np.empty((steps, homes), np.complex128), np.empty(at_once, np.int64)
    exact, rough = np.empty((3, at_once, count), np.complex128), np.empty((2, at_once, count), np.complex64)
    power_va, sensed_v, earlier = exact[2], np.empty((at_once, homes)), np.empty((at_once, 1))
    patience = int(_ITERATIONS_BETWEEN_CHECKS / curves.lag_share + 0.5)
    last = int(_MOST_ITERATIONS / curves.lag_share)
    for first in range(0, steps, at_once):
        left = min(at_once, steps - first)
        for own in range(left):
            step = first + own
            going[own], earlier[own, 0] = own, np.inf
            for home in range(homes):
                response_kva[step, home], sensed_v[own, home] = 0, terminals.supply_v * source_pu[step]
            for at in range(count):
                voltage[step, at] = terminals.no_load_v[at] * source_pu[step]
            _spread(terminals, power_kva[step], response_kva[step], power_va[own])
        for _ in range(0 if has_curves else _ROUGH_ITERATIONS):
            for own in range(left):
                _draw(power_va[own], voltage[first + own], rough[0, own])
            np.dot(rough[0][:left], terminals.rough_per_amp, rough[1][:left])
            for own in range(left):
                _update(voltage[first + own], terminals.no_load_v, source_pu[first + own], rough[1, own])
        iteration = 0
        while left:
            for row in range(left):
                own, step = going[row], first + going[row]
                if has_curves:
                    for home in range(homes):
                        response_kva[step, home] = _response_kva(curves, step, home, sensed_v[own, home])
                    _spread(terminals, power_kva[step], response_kva[step], power_va[own])
                _draw(power_va[own], voltage[step], exact[0, row])
            np.dot(exact[0][:left], terminals.per_amp, exact[1][:left])
            iteration, rows, left = iteration + 1, left, 0
            for row in range(rows):
                own, step = going[row], first + going[row]
                volts = voltage[step]
                moving, change = _update(volts, terminals.no_load_v, source_pu[step], exact[1, row])
                if has_curves:
                    unmet = _sense(curves, step, terminals.edges, volts, response_kva[step], sensed_v[own])
                    moving, change = moving + unmet[0], change + unmet[1]
                is_lost = moving > 0 and iteration == last
                if moving == 0 or iteration % patience == 0:
                    is_lost |= _has_collapsed(volts, terminals.collapsed_v)
                    is_lost |= moving > 0 and not change < earlier[own, 0]
                    earlier[own, 0] = change
                if is_lost:
                    for at in range(count):
                        volts[at], response_kva[step, terminals.customer[at]] = np.nan, 0
                if is_lost or moving == 0:
                    _draw(power_va[own], volts, solution_a[step])
                else:
                    going[left], left = own, left + 1
    return voltage, solution_a, response_kva


@entry_point
def measure(
    outputs: Outputs, current_a: Complexes, source_pu: Floats, sizes: Floats, supplied_w: Floats
) -> None:
    """Fill in the size of each output [steps, outputs], and the power that enters the feeder."""
    (steps, count), inlets = current_a.shape, outputs.inlets
    at_once, dense = _rows_at_once(steps, count), len(outputs.dense_columns)
    phasors = np.empty((at_once, outputs.dense_per_amp.shape[1]), np.complex128)
    # Real and imaginary parts with steps along each row, so that a sparse entry acts on many steps at once.
    parts, sums = np.empty((2, count + 1, at_once)), np.empty((2, at_once))
    for first in range(0, steps, at_once):
        rows = min(at_once, steps - first)
        np.dot(current_a[first : first + rows], outputs.dense_per_amp, phasors[:rows])
        for row in range(rows):
            step, own = first + row, phasors[row]
            for at in range(len(own)):
                own[at] += outputs.dense_no_load[at] * source_pu[step]
            for at in range(dense):
                sizes[step, outputs.dense_columns[at]] = np.sqrt(_squared(own[at]))
            supplied_w[step] = 0
            for at in range(dense, dense + inlets):
                supplied_w[step] += (own[at] * own[at + inlets].conjugate()).real
            for at in range(count):
                parts[0, at, row], parts[1, at, row] = current_a[step, at].real, current_a[step, at].imag
            parts[0, count, row], parts[1, count, row] = source_pu[step] + 0 * parts[0, 0, row], 0
        for number in range(len(outputs.sparse_columns)):
            real, imag = sums[0], sums[1]
            for row in range(rows):
                real[row] = imag[row] = 0 * parts[0, count, row]
            for entry in range(outputs.starts[number], outputs.starts[number + 1]):
                weight, at = outputs.weights[entry], outputs.places[entry]
                _add_turned(real, imag, weight, parts[0, at], parts[1, at], rows)
            for row in range(rows):
                real[row] = np.sqrt(real[row] ** 2 + imag[row] ** 2)
            for row in range(rows):
                sizes[first + row, outputs.sparse_columns[number]] = real[row]


@inner
def _add_turned(real: Floats, imag: Floats, weight: complex, across: Floats, up: Floats, count: int) -> None:
    for at in range(count):
        real[at] += weight.real * across[at] - weight.imag * up[at]
        imag[at] += weight.real * up[at] + weight.imag * across[at]


@entry_point
def extremes(values: Floats, terminals: int, unbalance: Floats, groups: Ints, losses_kw: Floats) -> Floats:
    """[6, steps] the lowest and highest voltage, the worst unbalance, and the highest of three groups of loadings.

    `values` are those of a `GridState`. `groups` has a bit for each group that a loading is in.
    A step whose losses are NaN has only NaN, and one loading that is no number makes all three NaN.
    """
    found = np.empty((6, len(losses_kw)))
    for step in range(len(losses_kw)):
        low, high, worst, first, second, third = np.inf, 0.0, 0.0, 0.0, 0.0, 0.0
        for volts in values[step, :terminals]:
            low, high = min(low, volts), max(high, volts)
        for share in unbalance[step]:
            worst = max(worst, share)
        loading, unknown = values[step, 2 * terminals :], 0.0
        for at in range(len(groups)):
            unknown += 0 * loading[at]
            if groups[at] & 1 and loading[at] > first:
                first = loading[at]
            if groups[at] & 2 and loading[at] > second:
                second = loading[at]
            if groups[at] & 4 and loading[at] > third:
                third = loading[at]
        for row, value in enumerate((low, high, worst, first + unknown, second + unknown, third + unknown)):
            found[row, step] = value + 0 * losses_kw[step]
    return found


@summing
def _feed_back(adjoint: Complexes, term: Complexes, siemens: Complexes, drawn: Complexes) -> float:
    """Add a term to the adjoint, fill in the currents that it draws, and return the sum of its squares."""
    squares = 0.0
    for at in range(len(adjoint)):
        adjoint[at] += term[at]
        drawn[at] = -(term[at] * siemens[at]).conjugate()
        squares += _squared(term[at])
    return squares


@entry_point
def adjoint_gradient(
    terminals: Terminals, weights: Complexes, rows: Ints, voltage: Complexes, current_a: Complexes
) -> Complexes:
    """[pairs, homes] the change in Re(weights . I) per kW as the real part, and per kvar as the imaginary.

    Each pair is at one of the `rows` of the solution. A constant-power load draws more as its voltage falls, and
    the adjoint a = w + Z conj(a I / conj V) counts that. Those terms are small, so single precision does for them.
    """
    pairs, count = weights.shape
    at_once = _rows_at_once(pairs, count)
    gradient = np.empty((pairs, len(terminals.edges) - 1), np.complex128)
    exact, rough = np.empty((2, at_once, count), np.complex128), np.empty((2, at_once, count), np.complex64)
    adjoint, siemens, enough = exact[0], exact[1], np.empty((at_once, 1))
    for first in range(0, pairs, at_once):
        size = min(at_once, pairs - first)
        for own in range(size):
            volts, amps = voltage[rows[first + own]], current_a[rows[first + own]]
            for at in range(count):
                adjoint[own, at], siemens[own, at] = 0, amps[at] * volts[at] * (1 / _squared(volts[at]))
            squares = _feed_back(adjoint[own], weights[first + own], siemens[own], rough[0, own])
            enough[own, 0] = _ADJOINT_TOLERANCE**2 * squares
        for _ in range(_MOST_ADJOINT_ITERATIONS):
            np.dot(rough[0][:size], terminals.rough_transposed, rough[1][:size])
            is_settled = True
            for own in range(size):
                is_settled &= (
                    _feed_back(adjoint[own], rough[1, own], siemens[own], rough[0, own]) <= enough[own, 0]
                )
            if is_settled:
                break
        for own in range(size):
            volts, per_kva = voltage[rows[first + own]], gradient[first + own]
            for home in range(len(per_kva)):
                per_kva[home] = 0
            for at in range(count):
                share = terminals.va_per_kw[at] / _squared(volts[at])
                per_kva[terminals.customer[at]] += adjoint[own, at] * volts[at] * share
    return gradient
