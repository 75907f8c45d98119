"""A feeder reduced to matrices: every voltage and current as a linear function of the customers' currents."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from cosim.arrays import Complexes, Floats, Ints
from networks.feeder import Feeder
from networks.model.supply import Supply, read_supply
from networks.powerflow.cable_groups import NO_GROUP, weakest_in_series

ROTATION = np.exp(-2j * np.pi / 3 * np.arange(3))
"""Phases a, b and c of a positive-sequence set."""

_SOLVES_AT_ONCE = 16  # Few enough to stay in the processor's cache.
_NEGLIGIBLE_SHARE = 1e-4


@dataclass(frozen=True, eq=False)
class Linear:
    """Phasors that equal `no_load + current_a @ per_amp`, for terminal currents shaped [steps, terminals]."""

    no_load: Complexes
    per_amp: Complexes

    def at(self, current_a: Complexes, source_pu: Floats) -> Complexes:
        """`source_pu` is [steps, 1]: the source's voltage over what it was built with."""
        phasors = current_a @ self.per_amp
        phasors += self.no_load * source_pu
        return phasors


@dataclass(frozen=True, eq=False)
class Circuit:
    """A terminal is one phase of one customer; in the balanced model, each customer has one."""

    is_balanced: bool
    supply: Supply
    customer: Ints
    """[terminals] rising."""
    phase: Ints
    """[terminals] 0, 1 or 2."""
    va_per_kw: Floats
    """[terminals] the terminal's part of each kW that its customer draws."""
    voltage: Linear
    loading: Linear
    """Current over rating, for each phase of each cable group that carries any, then of the transformer."""
    loaded_line: Ints
    """[cable loadings] position in `net.line`."""
    loaded_phase: Ints
    """[loadings]"""
    weakest_line: Ints
    """[lines] the line whose loading stands for each line, or `NO_GROUP`."""
    bus_customer: Ints
    """[customer buses] the first customer at each."""
    positive_v: Linear
    """[customer buses]"""
    negative_v: Linear
    supply_a: Linear
    """Zero-, positive- and negative-sequence current into the busbar."""

    @cached_property
    def first_terminal(self) -> Ints:
        return np.flatnonzero(np.diff(self.customer, prepend=-1))

    @cached_property
    def has_one_terminal_each(self) -> bool:
        return len(self.first_terminal) == len(self.customer)

    @cached_property
    def terminal_count(self) -> Ints:
        return np.bincount(self.customer)

    def terminal_va(self, power_kva: Complexes) -> Complexes:
        return (power_kva if self.has_one_terminal_each else power_kva[:, self.customer]) * self.va_per_kw

    def customer_mean(self, values: np.ndarray) -> np.ndarray:
        """[..., homes] from [..., terminals]."""
        if self.has_one_terminal_each:
            return values
        return np.add.reduceat(values, self.first_terminal, axis=-1) / self.terminal_count


@dataclass(frozen=True, eq=False)
class _Response:
    """One sequence network's answer to 1 A drawn at each customer bus, and, last, to the source alone."""

    bus_v: Complexes
    """[customer buses + 1, customer buses]"""
    branch_a: Complexes
    """[customer buses + 1, watched cables + 1], the last being the supply."""


def cable_ratings_a(lines: pd.DataFrame) -> Floats:
    return 1000 * (lines.max_i_ka * lines.df * lines.parallel).to_numpy(float)


def build_circuit(feeder: Feeder, is_balanced: bool) -> Circuit:
    """Factorise the sequence networks, and combine their responses into phase quantities."""
    net, supply = feeder.net, read_supply(feeder.net)
    # A canonical net lists its source impedance last, so cables keep their positions.
    cables = net.line[~net.line.is_source_impedance]
    nodes = pd.Index(np.unique([supply.bus, *cables.from_bus, *cables.to_bus]))
    ends = np.column_stack([nodes.get_indexer(cables.from_bus), nodes.get_indexer(cables.to_bus)])
    root = nodes.get_loc(supply.bus)
    customer_nodes, bus_customer, bus_of_customer = np.unique(
        nodes.get_indexer([each.bus for each in feeder.customers]), return_index=True, return_inverse=True
    )
    rating_a = cable_ratings_a(cables)
    weakest = weakest_in_series(ends, rating_a, np.append(customer_nodes, root), len(nodes))
    watched = np.unique(weakest[weakest != NO_GROUP])

    def respond(order: str, supply_ohm: complex, source_v: complex) -> _Response:
        series, shunt = _admittances(cables, order, net.f_hz)
        return _respond(ends, series, shunt, len(nodes), root, supply_ohm, source_v, customer_nodes, watched)

    positive = respond("", supply.positive_ohm, supply.no_load_v)
    zero = positive if is_balanced else respond("0", supply.zero_ohm, 0)

    phases = ["a" if is_balanced else each.phase for each in feeder.customers]
    customer = np.repeat(np.arange(len(phases)), [len(each) for each in phases])
    phase = np.array(["abc".index(letter) for letter in "".join(phases)])
    bus = bus_of_customer[customer]

    def in_phases(one: Complexes, nought: Complexes, column: Ints, column_phase: Ints) -> Linear:
        """With equal positive and negative sequences: (Z0 + 2 Z1) / 3 in a phase, (Z0 - Z1) / 3 across."""
        cells = np.ix_(bus, column)
        per_amp = one[cells]
        if not is_balanced:
            per_amp = (nought[cells] - per_amp) / 3 + per_amp * (phase[:, None] == column_phase)
        return Linear(one[-1, column] * ROTATION[column_phase], per_amp)

    branch_rating_a = np.append(rating_a[watched], [supply.rating_a] if supply.transformer else [])
    carries = np.zeros((len(branch_rating_a), 3), bool)
    branches = np.arange(len(carries))
    for each in range(1 if is_balanced else 3):
        shares = in_phases(positive.branch_a, zero.branch_a, branches, np.full(len(branches), each)).per_amp
        carries[:, each] = (np.abs(shares).max(axis=0) > _NEGLIGIBLE_SHARE) | (branches == len(watched))
    branch, branch_phase = np.nonzero(carries)
    loading = in_phases(positive.branch_a, zero.branch_a, branch, branch_phase)
    for part in (loading.no_load, loading.per_amp):
        part /= branch_rating_a[branch]

    # What 1 A at each terminal is in zero-, positive- and negative-sequence current.
    in_sequences = np.column_stack([np.ones(len(phase)), ROTATION[phase].conj(), ROTATION[phase]]) / 3
    if is_balanced:
        in_sequences = np.tile([0j, 1, 0], (len(phase), 1))
    supplied = np.column_stack([response.branch_a[bus, -1] for response in (zero, positive, positive)])
    return Circuit(
        is_balanced=is_balanced,
        supply=supply,
        customer=customer,
        phase=phase,
        va_per_kw=1000 / (np.full(len(phase), 3) if is_balanced else np.bincount(customer)[customer]),
        voltage=in_phases(positive.bus_v, zero.bus_v, bus, phase),
        loading=loading,
        loaded_line=watched[branch[branch < len(watched)]],
        loaded_phase=branch_phase,
        weakest_line=weakest,
        bus_customer=bus_customer,
        positive_v=Linear(positive.bus_v[-1].copy(), positive.bus_v[bus] * in_sequences[:, [1]]),
        negative_v=Linear(np.zeros(len(bus_customer), complex), positive.bus_v[bus] * in_sequences[:, [2]]),
        supply_a=Linear(np.array([0, positive.branch_a[-1, -1], 0]), supplied * in_sequences),
    )


def _admittances(cables: pd.DataFrame, order: str, f_hz: float) -> tuple[Complexes, Complexes]:
    """Each cable's series and total shunt admittance, in the positive ("") or zero ("0") sequence."""
    km, parallel = cables.length_km.to_numpy(), cables.parallel.to_numpy()
    ohm_per_km = (cables[f"r{order}_ohm_per_km"] + 1j * cables[f"x{order}_ohm_per_km"]).to_numpy()
    siemens_per_km = 2j * np.pi * f_hz * 1e-9 * cables[f"c{order}_nf_per_km"].to_numpy()
    if not order:
        siemens_per_km += 1e-6 * cables.g_us_per_km.to_numpy()
    return parallel / (ohm_per_km * km), siemens_per_km * km * parallel


def _respond(
    ends: Ints,
    series: Complexes,
    shunt: Complexes,
    node_count: int,
    root: int,
    supply_ohm: complex,
    source_v: complex,
    customer_nodes: Ints,
    watched: Ints,
) -> _Response:
    """Solve for the change from a flat `source_v`, which keeps tiny cables' currents free of rounding."""
    cable = np.repeat(np.arange(len(ends)), 2)
    incidence = csc_array(
        (np.tile([1.0, -1.0], len(ends)), (cable, ends.ravel())), shape=(len(ends), node_count)
    )
    node_shunt = abs(incidence).T @ shunt / 2
    to_earth = node_shunt + (np.arange(node_count) == root) / supply_ohm
    factors = splu(csc_array(incidence.T @ diags_array(series) @ incidence + diags_array(to_earth)))

    def observe(drawn_a: Complexes) -> Complexes:
        change_v = factors.solve(-drawn_a)
        cable_a = (change_v[ends[watched, 0]] - change_v[ends[watched, 1]]) * series[watched, None]
        return np.vstack([change_v[customer_nodes], cable_a, -change_v[[root]] / supply_ohm]).T

    rows = []
    for first in range(0, len(customer_nodes), _SOLVES_AT_ONCE):
        block = customer_nodes[first : first + _SOLVES_AT_ONCE]
        drawn_a = np.zeros((node_count, len(block)), complex, order="F")
        drawn_a[block, np.arange(len(block))] = 1
        rows.append(observe(drawn_a))
    observed = np.vstack([*rows, observe(node_shunt[:, None] * source_v)])
    observed[-1, : len(customer_nodes)] += source_v
    return _Response(observed[:, : len(customer_nodes)], observed[:, len(customer_nodes) :])
