"""The nodal admittance matrix of a net, with a node for each conductor at each bus."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from cosim.arrays import Complexes, Ints
from cosim.errors import InputError
from networks.model.conductors import EARTH, LETTERS, node, nodes_at, shunts_of, wires_of
from networks.model.supply import busbars, reached_nodes, source_voltages
from networks.model.windings import ports_of

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_SOLVES_AT_ONCE = 16  # Few enough to stay in the processor's cache.


@dataclass(frozen=True, eq=False)
class Rows:
    """Linear functions of the node voltages: row i is the sum of `weights[i]` times those at `nodes[i]`."""

    nodes: Ints
    weights: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> Rows:
        return Rows(self.nodes[rows], self.weights[rows])


def _as_rows(nodes: Ints, blocks: Complexes) -> Rows:
    """[elements, ends] and [elements, rows, ends] as one row for each of an element's rows."""
    size = nodes.shape[1]
    return Rows(nodes.repeat(blocks.shape[1], axis=0), blocks.reshape(-1, size))


class Nodal:
    """A factorised network, which gives any linear function of its voltages for any currents drawn."""

    def __init__(self, net: pandapowerNet) -> None:
        self.wires = wires_of(net)
        self.reached = reached_nodes(net, self.wires)
        self.ports = [ports_of(trafo) for trafo in net.trafo.itertuples()]
        self.port_nodes = [np.array([node(net, *end) for end in each.ends]) for each in self.ports]
        self.series_siemens = [np.linalg.inv(each.ohm) for each in self.wires]

        is_source = net.line.is_source_impedance.to_numpy()
        shunt_ends, shunt_siemens = shunts_of(net)
        inner = [(shunt_ends, np.multiply.outer(shunt_siemens, [[1, -1], [-1, 1]]))]
        inner += [(n[None], p.siemens[None]) for n, p in zip(self.port_nodes, self.ports, strict=True)]
        outer = []
        for each, series in zip(self.wires, self.series_siemens, strict=True):
            own, ends = series + each.shunt_siemens / 2, np.hstack([each.start, each.end])
            blocks, is_outer = np.block([[own, -series], [-series, own]]), is_source[each.lines]
            inner.append((ends[~is_outer], blocks[~is_outer]))
            outer.append((ends[is_outer], blocks[is_outer]))

        def phase_nodes(buses: list[int]) -> Ints:
            return nodes_at(net.bus.index.get_indexer(buses)[:, None], np.arange(1, 4)).ravel()

        sources = phase_nodes(net.ext_grid.bus.tolist())
        self.inlet = np.unique(phase_nodes(net.trafo.hv_bus.tolist() or busbars(net)))
        """The nodes where power enters the feeder, below the source's own impedance."""
        used = np.unique(np.concatenate([[EARTH], sources, *(ends.ravel() for ends, _ in inner + outer)]))
        fixed = np.concatenate([sources, [EARTH], self.reached.floating])
        free = np.setdiff1d(used, fixed)
        self._free, self._count = len(free), len(used)
        self._column = np.zeros(len(LETTERS) * len(net.bus), int)
        self._column[np.append(free, fixed)] = np.arange(len(used))

        feeder = self._assembled(inner)
        self.inlet_a = feeder[self._column[self.inlet]]
        """The currents from `inlet` into the cables and transformers."""
        whole = (feeder + self._assembled(outer))[: self._free]
        self._no_load_v = np.zeros(len(used), complex)
        self._no_load_v[self._column[sources]] = source_voltages(net).ravel()
        try:
            self._factors = splu(csc_array(whole[:, : self._free]), permc_spec="MMD_AT_PLUS_A")
        except RuntimeError as error:
            raise InputError(
                "part of the network has no defined voltage", fix="check its earthing and its impedances"
            ) from error
        self._no_load_v[: self._free] = self._factors.solve(-(whole @ self._no_load_v))

    def _assembled(self, elements: list[tuple[Ints, Complexes]]) -> csr_array:
        parts = [(ends.ravel(), _as_rows(ends, blocks)) for ends, blocks in elements]
        rows = np.concatenate([own.repeat(part.nodes.shape[1]) for own, part in parts])
        columns = np.concatenate([part.nodes.ravel() for _, part in parts])
        values = np.concatenate([part.weights.ravel() for _, part in parts])
        return csr_array((values, (self._column[rows], self._column[columns])), shape=(self._count,) * 2)

    def matrix(self, *parts: Rows) -> csr_array:
        """The rows, one below another."""
        widths = np.concatenate([np.full(len(part.nodes), part.nodes.shape[1]) for part in parts])
        columns = self._column[np.concatenate([part.nodes.ravel() for part in parts])]
        values = np.concatenate([part.weights.ravel() for part in parts]).astype(complex)
        return csr_array((values, columns, np.append(0, widths.cumsum())), shape=(len(widths), self._count))

    def at_no_load(self, watched: csr_array) -> Complexes:
        return watched @ self._no_load_v

    def response(self, watched: csr_array, drawn: csr_array) -> Complexes:
        """[drawn + 1, watched] the change for each row of currents drawn from the nodes, then the no-load value."""
        result = np.empty((drawn.shape[0] + 1, watched.shape[0]), complex)
        result[-1] = self.at_no_load(watched)
        watched, drawn = -watched[:, : self._free], drawn[:, : self._free]
        for first in range(0, drawn.shape[0], _SOLVES_AT_ONCE):
            block = drawn[first : first + _SOLVES_AT_ONCE].toarray()
            result[first : first + len(block)] = (watched @ self._factors.solve(block.T)).T
        return result
