"""A circuit and its inverters as the plain arrays that `iteration` reads."""

from typing import NamedTuple

import numpy as np

from cosim.arrays import Complexes, Floats, Ints

COLLAPSED_PU = 0.4
"""Below this share of the no-load voltage, a solution is taken to be on the unstable branch."""

_ROUNDING = 1e-13
"""Of an output's largest entry. Smaller ones are what the factorisation left of a zero."""
_SPARSE_SHARE = 0.25


class Terminals(NamedTuple):
    customer: Ints
    edges: Ints
    """[homes + 1] each customer's first terminal, and then their number."""
    va_per_kw: Floats
    no_load_v: Complexes
    per_amp: Complexes
    rough_per_amp: Complexes
    """In single precision, as is its transpose."""
    rough_transposed: Complexes
    supply_v: float
    collapsed_v: float

    @classmethod
    def of(cls, customer: Ints, va_per_kw: Floats, matrix: Complexes, supply_v: float) -> "Terminals":
        matrix, rough = np.ascontiguousarray(matrix), matrix[:-1].astype(np.complex64, order="C")
        edges = np.append(0, np.bincount(customer).cumsum())
        tables = customer.astype(np.uint64), edges, va_per_kw, matrix[-1], matrix[:-1], rough, rough.T.copy()
        return cls(*tables, float(supply_v), COLLAPSED_PU * float(supply_v))


class Outputs(NamedTuple):
    """Phasors that are linear in the currents. A radial cable's depends on few, so those are kept sparse."""

    dense_columns: Ints
    dense_per_amp: Complexes
    """Those columns, then the voltages and the currents of the inlets."""
    dense_no_load: Complexes
    inlets: int
    sparse_columns: Ints
    starts: Ints
    places: Ints
    """Each entry's terminal, or one past the last for the phasor at no load."""
    weights: Complexes

    @classmethod
    def of(cls, matrix: Complexes, inlets: int) -> "Outputs":
        """`matrix` is that of a `Linear` whose last columns are the inlets'."""
        sizes = np.abs(matrix[:, : matrix.shape[1] - 2 * inlets])
        counts = sizes > _ROUNDING * sizes.max(axis=0)
        is_sparse = (counts.mean(axis=0) < _SPARSE_SHARE) & np.isfinite(sizes).all(axis=0)
        dense = np.ascontiguousarray(matrix[:, np.append(~is_sparse, np.ones(2 * inlets, bool))])
        columns = np.flatnonzero(is_sparse)
        number, places = np.nonzero(counts[:, columns].T)
        starts, weights = number.searchsorted(np.arange(len(columns) + 1)), matrix[places, columns[number]]
        dense_columns = np.flatnonzero(~is_sparse)
        return cls(dense_columns, dense[:-1], dense[-1], inlets, columns, starts, places.copy(), weights)


class CurveTables(NamedTuple):
    """Each table is empty where there is no such curve."""

    volt_watt: Floats = np.zeros((2, 0))
    volt_var: Floats = np.zeros((2, 0))
    pv_kw: Floats = np.zeros((0, 0))
    awake_kw: Floats = np.zeros((0, 0))
    """[steps, homes] an inverter's rating while it has sun, and otherwise 0."""
    lag_share: float = 1.0
