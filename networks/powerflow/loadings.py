"""The currents that are held to a rating: each conductor of each cable, and each secondary coil."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from cosim.arrays import Bools, Floats, Ints
from cosim.grid_state import CABLE, NEUTRAL, TRANSFORMER
from networks.model.cable_data import cable_ratings_a
from networks.model.conductors import LETTERS, is_phase
from networks.powerflow.nodal import Nodal, Rows

if TYPE_CHECKING:
    from pandapower import pandapowerNet

SUM_OF_PHASES = -1
"""The neutral of a cable whose data gives it no conductor of its own."""

_KINDS = (CABLE, NEUTRAL, TRANSFORMER)
_NEGLIGIBLE_SHARE = 1e-4
_NEGLIGIBLE_A = 1.0


@dataclass(frozen=True, eq=False)
class Loadings:
    """What each loading is of: phases of cables first, then neutrals, then transformers."""

    kind: np.ndarray
    element: Ints
    """Position in `line` or `trafo` of the reduced net."""
    conductor: Ints
    """Its place in the cable, or `SUM_OF_PHASES`; or its place among the transformer's ends."""
    phase: np.ndarray
    rating_a: Floats
    is_in_neutral: Bools
    """Also true for the only loaded phase of a cable, whose one limit stands for its neutral too."""

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, rows: np.ndarray) -> Loadings:
        return Loadings(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def cable_count(self) -> int:
        return int(np.count_nonzero(self.kind == CABLE))

    @cached_property
    def groups(self) -> Ints:
        """A bit each for a cable's phase, a transformer and a neutral."""
        return (self.kind == CABLE) + 2 * (self.kind == TRANSFORMER) + 4 * self.is_in_neutral

    @cached_property
    def first_transformer(self) -> int:
        return int(np.count_nonzero(self.kind != TRANSFORMER))


def find_loadings(
    net: pandapowerNet, nodal: Nodal, drawn: csr_array, is_balanced: bool
) -> tuple[Loadings, csr_array]:
    """Those that the customers or a capacitor can load, and each as a function of the node voltages."""
    parts, rows = zip(*_candidates(net, nodal), strict=True)
    every = Loadings(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Loadings)))
    current_a = nodal.matrix(*rows)
    # Currents at angles that never line up cancel nowhere, so two such solves show which conductors are used.
    angles = np.outer([1, 2**0.5], np.arange(drawn.shape[0]) ** 2 + 1)
    *probed_a, no_load_a = np.abs(nodal.response(current_a, csr_array(np.exp(1j * angles)) @ drawn))
    carries = (np.maximum(*probed_a) > _NEGLIGIBLE_SHARE) | (no_load_a > _NEGLIGIBLE_A)
    is_transformer, is_sum = every.kind == TRANSFORMER, every.conductor == SUM_OF_PHASES
    carries[~is_transformer] &= ~net.line.is_source_impedance.to_numpy()[every.element[~is_transformer]]
    carries |= is_transformer
    if is_balanced:
        carries &= every.phase == "a"
        every.phase[:] = "abc"
    else:
        is_cable = carries & (every.kind == CABLE)
        has_one_phase = np.bincount(every.element[is_cable], minlength=len(net.line)) == 1
        lone = every.element[is_sum][has_one_phase[every.element[is_sum]]]
        carries &= ~(is_sum & np.isin(every.element, lone))
        every.is_in_neutral[is_cable & np.isin(every.element, lone)] = True
    rank = np.select([every.kind == kind for kind in _KINDS], range(len(_KINDS)))
    order = np.lexsort((every.phase, every.element, rank))
    order = order[carries[order]]
    return every[order], csr_array(current_a[order].multiply(1 / every.rating_a[order, None]))


def _candidates(net: pandapowerNet, nodal: Nodal) -> list[tuple[Loadings, Rows]]:
    found, rating_a, letters = [], cable_ratings_a(net.line), np.array(list(LETTERS), "U3")

    def add(kind: str, element: Ints, conductor: Ints | int, phase: object, amps: object, rows: Rows) -> None:
        columns = (kind, element, conductor, np.array(phase, "U3"), amps, kind == NEUTRAL)
        found.append((Loadings(*np.broadcast_arrays(*columns)), rows))  # type: ignore[arg-type]

    for wires, series in zip(nodal.wires, nodal.series_siemens, strict=True):
        nodes, weights = np.hstack([wires.start, wires.end]), np.concatenate([series, -series], axis=2)
        on_phase = is_phase(wires.start)
        for kind, (line, conductor) in ((CABLE, np.nonzero(on_phase)), (NEUTRAL, np.nonzero(~on_phase))):
            phase = letters[wires.start[line, conductor] % len(LETTERS)] if kind == CABLE else "n"
            amps = rating_a[wires.lines[line]] * (1 if kind == CABLE else wires.neutral_share[line])
            add(kind, wires.lines[line], conductor, phase, amps, Rows(nodes[line], weights[line, conductor]))
        folded = np.asarray(on_phase.all(axis=1))
        lines = wires.lines[folded]
        add(NEUTRAL, lines, SUM_OF_PHASES, "n", rating_a[lines], Rows(nodes, weights.sum(axis=1))[folded])
    for number, (ports, nodes) in enumerate(zip(nodal.ports, nodal.port_nodes, strict=True)):
        ends = np.array([end for end, _ in ports.secondaries])
        rows = Rows(np.tile(nodes, (len(ends), 1)), ports.siemens[ends])
        phases = [ports.ends[end][1] for end in ends]
        add(TRANSFORMER, np.full(len(ends), number), ends, phases, ports.rating_a, rows)
    return found
