"""The sources and transformers of a feeder, and the conductors that they bring to life."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cosim.arrays import Bools, Complexes, Ints
from networks.model.conductors import (
    EARTH,
    LETTERS,
    Wires,
    in_phases,
    is_phase,
    node,
    sequence_values,
    shunts_of,
    wires_of,
)
from networks.model.windings import ports_of

if TYPE_CHECKING:
    from pandapower import pandapowerNet

ROTATION = np.exp(-2j * np.pi / 3 * np.arange(3))
"""Phases a, b and c of a positive-sequence set."""


@dataclass(frozen=True)
class Supply:
    """The LV busbar. Where several transformers feed a mesh, it is the first one's."""

    bus: int
    no_load_v: float
    """Phase to neutral, with nothing connected to the busbar."""
    positive_ohm: complex
    """The Thévenin impedance behind the busbar, per phase."""
    zero_ohm: complex
    transformer: str | None = None


def source_voltages(net: pandapowerNet) -> Complexes:
    """[external grids, 3] phase to earth."""
    grids = net.ext_grid
    kv = net.bus.vn_kv.to_numpy()[net.bus.index.get_indexer(grids.bus)]
    turn = np.exp(1j * np.radians(grids.va_degree.to_numpy()))
    return np.outer(grids.vm_pu.to_numpy() * kv * 1000 / np.sqrt(3) * turn, ROTATION)


def busbars(net: pandapowerNet) -> list[int]:
    """Where each source meets the cables."""
    if len(net.trafo):
        return net.trafo.lv_bus.tolist()
    return net.line.to_bus[net.line.is_source_impedance].tolist() or net.ext_grid.bus.tolist()


def read_supply(net: pandapowerNet) -> Supply:
    """The supply of a canonical net."""
    trafo = next(net.trafo.itertuples(), None)
    # Source impedances form a tree, and each points away from its external grid.
    above = {line.to_bus: line for line in net.line[net.line.is_source_impedance].itertuples()}
    bus, source_ohm = trafo.hv_bus if trafo else busbars(net)[0], np.zeros((3, 3), complex)
    while line := above.pop(bus, None):
        positive = complex(line.r_ohm_per_km, line.x_ohm_per_km)
        source_ohm += in_phases(positive, complex(line.r0_ohm_per_km, line.x0_ohm_per_km))
        bus = line.from_bus
    source_v = source_voltages(net)[net.ext_grid.bus.tolist().index(bus)]
    if trafo is None:
        positive_ohm, zero_ohm = map(complex, sequence_values(source_ohm))
        return Supply(busbars(net)[0], float(abs(source_v[0])), positive_ohm, zero_ohm)

    ports = ports_of(trafo)
    phases = [(trafo.hv_bus, letter) for letter in "abc"]
    is_free = [letter != "e" and (bus == trafo.hv_bus or letter in "abc") for bus, letter in ports.ends]
    free = list(dict.fromkeys(phases + [end for end, each in zip(ports.ends, is_free, strict=True) if each]))
    joins = np.array([[end == each for each in free] for end in ports.ends], float)
    equations = joins.T @ ports.siemens @ joins
    equations[:3] = np.eye(3, len(free)) + source_ohm @ equations[:3]
    secondaries = joins[[end for end, _ in ports.secondaries]]
    response = secondaries @ np.linalg.inv(equations)
    no_load_v = float(np.abs(response[:, :3] @ source_v).max())
    positive_ohm, zero_ohm = map(complex, sequence_values(response @ secondaries.T))
    return Supply(int(trafo.lv_bus), no_load_v, positive_ohm, zero_ohm, trafo.name)


@dataclass(frozen=True, eq=False)
class Reached:
    """Which nodes can carry current."""

    is_live: Bools
    """[buses, letters] a phase that a source feeds, or a neutral that leads to a star point or to earth."""
    floating: Ints
    """One node of each run of conductor that is joined to nothing."""


def reached_nodes(net: pandapowerNet, wires: list[Wires]) -> Reached:
    shunts = shunts_of(net)[0]
    fed = [node(net, grid.bus, letter) for grid in net.ext_grid.itertuples() for letter in grid.phases]
    held = [node(net, bus, letter) for bus in net.ext_grid.bus for letter in "abc"]
    for trafo in net.trafo.itertuples():
        for bus, letter in ports_of(trafo).ends:
            (fed if bus == trafo.lv_bus else held).append(node(net, bus, letter))
    links = [np.column_stack([each.start.ravel(), each.end.ravel()]) for each in wires]
    pairs = np.vstack([*links, shunts[~is_phase(shunts).any(axis=1)]])
    count = len(LETTERS) * len(net.bus)
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    run = connected_components(graph, directed=False)[1]
    used = np.unique(np.append(pairs, shunts))
    loose = used[~np.isin(run[used], run[[EARTH, *fed, *held]])]
    return Reached(
        np.isin(run, run[[EARTH, *fed]]).reshape(-1, len(LETTERS)),
        loose[np.unique(run[loose], return_index=True)[1]],
    )


def phases_by_bus(net: pandapowerNet) -> pd.Series:
    """The phases that reach each bus, such as "abc" or "b"."""
    is_plain = net.line.conductors.isna().all() and net.trafo.windings.isna().all()
    if is_plain and (net.ext_grid.phases == "abc").all():
        return pd.Series("abc", net.bus.index)
    is_live = reached_nodes(net, wires_of(net)).is_live[:, 1:4]
    return pd.Series(["".join(row) for row in np.where(is_live, list("abc"), "").tolist()], net.bus.index)
