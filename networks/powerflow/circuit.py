"""A feeder reduced to matrices: every voltage and current as a linear function of the customers' currents."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import coo_array, vstack
from scipy.sparse.csgraph import dijkstra

from cosim.arrays import Bools, Complexes, Floats, Ints
from networks.feeder import Feeder
from networks.model.conductors import LETTERS, nodes_at
from networks.model.supply import ROTATION, Supply, read_supply
from networks.powerflow.loadings import Loadings, find_loadings
from networks.powerflow.matrices import Outputs, Terminals
from networks.powerflow.nodal import Nodal, Rows
from networks.powerflow.reduction import balanced_net, reduced_net

if TYPE_CHECKING:
    from pandapower import pandapowerNet

NO_BUS = -1
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Linear:
    """Phasors that equal `no_load + current_a @ per_amp`, for terminal currents shaped [steps, terminals]."""

    matrix: Complexes
    """[terminals + 1, phasors] `per_amp` above `no_load`."""

    @property
    def per_amp(self) -> Complexes:
        return self.matrix[:-1]

    @property
    def no_load(self) -> Complexes:
        return self.matrix[-1]


@dataclass(frozen=True, eq=False)
class Circuit:
    """A terminal is a pair of conductors that a customer draws current between. Balanced, each customer has one.

    The voltage of a terminal between two phases is scaled to its phase-to-neutral equivalent.
    """

    is_balanced: bool
    supply: Supply
    net: pandapowerNet
    """The reduced net that the matrices came from."""
    weakest_line: Ints
    """[lines of the feeder] the line whose loading stands for each, or `NO_GROUP`."""
    floating_nodes: Ints
    customer: Ints
    """[terminals] the number of each one's customer, in rising order."""
    phase: tuple[str, ...]
    """[terminals] such as "a" or "a-b"."""
    terminal_nodes: Ints
    """[terminals, 2] the node that each draws current from, and the one that it returns by."""
    terminal_scale: Floats
    va_per_kw: Floats
    """[terminals] the terminal's part of each kW that its customer draws."""
    voltage: Linear
    loadings: Loadings
    bus_customer: Ints
    """[customer buses] the first customer at each."""
    unbalance_bus: Ints
    """[customer buses] the position of the nearest bus with three phases, or `NO_BUS`."""
    outputs: Linear
    """Loadings, positive- and negative-sequence voltages, and the voltages and currents where power enters."""
    output_columns: tuple[slice, ...]

    @property
    def loading(self) -> Linear:
        return Linear(self.outputs.matrix[:, self.output_columns[0]])

    @property
    def positive_v(self) -> Linear:
        return Linear(self.outputs.matrix[:, self.output_columns[1]])

    @property
    def negative_v(self) -> Linear:
        return Linear(self.outputs.matrix[:, self.output_columns[2]])

    @cached_property
    def terminals(self) -> Terminals:
        return Terminals.of(self.customer, self.va_per_kw, self.voltage.matrix, self.supply.no_load_v)

    @cached_property
    def measured(self) -> Outputs:
        inlets = self.output_columns[-1]
        return Outputs.of(self.outputs.matrix, inlets.stop - inlets.start)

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


def build_circuit(feeder: Feeder, is_balanced: bool) -> Circuit:
    """Factorise the nodal admittance matrix Y. With A the terminals' incidence, their impedances are A Y⁻¹ Aᵀ."""
    net, weakest = reduced_net(balanced_net(feeder.net) if is_balanced else feeder.net)
    nodal = Nodal(net)
    customer_bus = net.bus.index.get_indexer([each.bus for each in feeder.customers])
    terminals = [("a",) if is_balanced else each.terminals for each in feeder.customers]
    customer = np.repeat(np.arange(len(terminals)), list(map(len, terminals)))
    phase = tuple(terminal for each in terminals for terminal in each)
    bus = customer_bus[customer]
    returns = [each[2:] or feeder.customers[i].neutral for i, each in zip(customer, phase, strict=True)]
    letters = np.array([[LETTERS.index(each[0]) for each in side] for side in (phase, returns)]).T
    letters[:, 1] *= nodal.reached.is_live[bus, letters[:, 1]]  # With no neutral, current returns by earth.
    terminal_nodes = nodes_at(bus[:, None], letters)

    scale = np.ones(len(customer))
    if is_balanced:
        phase = ("abc",) * len(customer)
        voltage = nodal.matrix(_sequence_rows(bus, ROTATION.conj()))
        drawn = 3 * voltage.conj()
    else:
        if (is_between := np.char.str_len(phase) > 1).any():
            ends = terminal_nodes[is_between].reshape(-1, 1)
            one, other = nodal.at_no_load(nodal.matrix(Rows(ends, np.ones(ends.shape)))).reshape(-1, 2).T
            is_split_phase = np.abs(np.angle(one / other, deg=True)) > 165
            scale[is_between] = np.where(is_split_phase, 0.5, 3**-0.5)
        voltage = drawn = nodal.matrix(Rows(terminal_nodes, np.outer(scale, [1, -1])))

    loadings, loading = find_loadings(net, nodal, drawn, is_balanced)
    buses, bus_customer = np.unique(customer_bus, return_index=True)
    unbalance_bus = _nearest_with_three_phases(net, nodal.reached.is_live[:, 1:4].sum(axis=1) == 3)[buses]
    sequences = [
        nodal.matrix(_sequence_rows(np.maximum(unbalance_bus, 0), turn))
        for turn in (ROTATION.conj(), ROTATION)
    ]
    inlet_v = nodal.matrix(Rows(nodal.inlet[:, None], np.ones((len(nodal.inlet), 1))))
    parts = [loading, *sequences, inlet_v, nodal.inlet_a, voltage]
    matrix = nodal.response(vstack(parts, format="csr"), drawn)
    columns = [slice(*ends) for ends in pairwise(np.cumsum([0, *(part.shape[0] for part in parts)]).tolist())]
    loaded, positive, negative, _, inlet_a, terminal_v = (matrix[:, each] for each in columns)

    loaded[-1, np.abs(loaded[-1]) < _ROUNDING] = 0
    is_reversed = np.abs(negative[-1]) > np.abs(positive[-1])  # Where the file's phases turn the other way.
    positive[:, is_reversed], negative[:, is_reversed] = negative[:, is_reversed], positive[:, is_reversed]
    lacks_unbalance = (unbalance_bus == NO_BUS) | is_balanced
    positive[:, lacks_unbalance], negative[:, lacks_unbalance], positive[-1, lacks_unbalance] = 0, 0, 1
    inlet_a[:-1] += (drawn @ inlet_v.T).toarray()  # Customers at the busbar of a feeder with no transformer.
    return Circuit(
        is_balanced=is_balanced,
        supply=read_supply(net),
        net=net,
        weakest_line=weakest,
        floating_nodes=nodal.reached.floating,
        customer=customer,
        phase=phase,
        terminal_nodes=terminal_nodes,
        terminal_scale=scale,
        va_per_kw=1000 / (np.full(len(customer), 3) if is_balanced else np.bincount(customer)[customer]),
        voltage=Linear(terminal_v.copy()),
        loadings=loadings,
        bus_customer=bus_customer,
        unbalance_bus=unbalance_bus,
        outputs=Linear(matrix[:, : columns[-1].start]),
        output_columns=tuple(columns[:-1]),
    )


def _sequence_rows(bus: Ints, turn: Complexes) -> Rows:
    return Rows(nodes_at(bus[:, None], np.arange(1, 4)), np.tile(turn / 3, (len(bus), 1)))


def _nearest_with_three_phases(net: pandapowerNet, has_three: Bools) -> Ints:
    """[buses] a single-phase service has the unbalance of the main that it leaves."""
    if has_three.all() or not has_three.any():
        return np.where(has_three, np.arange(len(has_three)), NO_BUS)
    ends = tuple(
        net.bus.index.get_indexer(net.line[side]).astype(np.int32) for side in ("from_bus", "to_bus")
    )
    graph = coo_array((np.ones(len(net.line)), ends), shape=(len(has_three),) * 2)
    nearest = dijkstra(graph, False, np.flatnonzero(has_three), return_predecessors=True, min_only=True)[2]
    return np.maximum(nearest, NO_BUS)
