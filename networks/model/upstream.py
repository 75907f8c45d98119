"""Reduce everything above a feeder to ideal sources behind series impedances."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.notices import Notice, Notices
from networks.model.net_tables import names, numbers, texts
from networks.model.topology import bus_couplers, connected, is_source_impedance

if TYPE_CHECKING:
    from pandapower import pandapowerNet

STIFF_SOURCE_MVA = 1e8
"""A fault level so high that the source is ideal in every sequence."""


_LEAST_OHM = 1e-6


@dataclass(frozen=True)
class IdealSource:
    bus: int
    vm_pu: float = 1.0
    va_degree: float = 0.0
    phases: str = "abc"


@dataclass(frozen=True)
class Link:
    """A source impedance, in ohms at its own voltage. It points away from the source."""

    from_bus: int
    to_bus: int
    positive_ohm: complex
    zero_ohm: complex


@dataclass(frozen=True)
class Upstream:
    grids: list[IdealSource] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    zero_ohm: dict[int, complex] = field(default_factory=dict)
    """For each of the net's buses that is kept, the whole zero-sequence impedance above it."""
    added_buses: dict[int, int] = field(default_factory=dict)
    """The buses of ideal sources behind an impedance, each with the bus whose voltage level it has."""


def find_upstream(net: pandapowerNet, buses: list[int], notices: Notices) -> Upstream:
    """The paths to `buses` from their nearest external grids, with a link for each stretch between forks."""
    graph, grids, upstream = _series_graph(net), connected(net, "ext_grid"), Upstream()
    graph.add_nodes_from([*buses, *grids.bus.tolist()])
    paths = {}
    if len(grids):
        paths = nx.multi_source_dijkstra_path(
            graph, set(grids.bus.tolist()), weight=lambda _a, _b, edge: np.nan_to_num(abs(edge["positive"]))
        )
    fed: dict[int, list[int]] = {}
    for bus in dict.fromkeys(buses):
        name = names(net.bus.loc[[bus]], "bus")[0]
        if bus not in paths:
            raise InputError(
                "no external grid in service feeds the transformer",
                place=name,
                fix="add an ext_grid at this bus, or close the switches above it",
            )
        edges = [graph.edges[ends] for ends in nx.utils.pairwise(paths[bus])]
        kinds = {edge["kind"] for edge in edges}
        if "transformer" in kinds:
            text = (
                "The network above {bus} is replaced by an ideal source at 1.0 per unit. "
                "Set no_load_v to the voltage that the substation really has."
            )
            notices.add(Notice("ideal-upstream", "assumption", text, bus=name))
            upstream.grids.append(IdealSource(bus))
            upstream.zero_ohm[bus] = 0j
            continue
        if "line" in kinds:
            text = (
                "The network above {bus} is reduced to the impedance of its shortest path to the external "
                "grid. Its other loads are left out: set no_load_v to allow for their voltage drop."
            )
            notices.add(Notice("reduced-upstream", "assumption", text, bus=name))
        if not np.isfinite([edge["positive"] for edge in edges]).all():
            raise InputError("an impedance above this bus is missing", place=name, fix="fill it in")
        fed[bus] = paths[bus]

    onward = defaultdict(set)
    for path in fed.values():
        for start, end in nx.utils.pairwise(path):
            onward[start].add(end)
    for path in fed.values():
        grid = grids[grids.bus == path[0]].iloc[:1]
        edges = [graph.edges[ends] for ends in nx.utils.pairwise(path)]
        has_own = any(edge["kind"] == "source" for edge in edges)
        steps = [np.zeros(2, complex) if has_own else _fault_ohm(net, grid, notices)]
        steps += [np.array([edge["positive"], edge["zero"]]) for edge in edges]
        above, above_ohm = None, np.zeros(2, complex)
        for bus, ohm in zip(path, np.cumsum(steps, axis=0), strict=True):
            if bus in fed or len(onward[bus]) > 1:
                if bus not in upstream.zero_ohm:
                    _add_stretch(net, upstream, grid, above, bus, ohm - above_ohm)
                    upstream.zero_ohm[bus] = complex(ohm[1])
                above, above_ohm = bus, ohm
    return upstream


def _add_stretch(
    net: pandapowerNet, upstream: Upstream, grid: pd.DataFrame, above: int | None, bus: int, ohm: np.ndarray
) -> None:
    if above is None:
        above = int(net.bus.index.max()) + 1 + len(upstream.added_buses) if ohm[0] else bus
        voltage = float(numbers(grid, "vm_pu", 1.0)[0]), float(numbers(grid, "va_degree", 0.0)[0])
        phases = texts(grid, "phases")[0]
        upstream.grids.append(IdealSource(above, *voltage, phases if phases in ("a", "b", "c") else "abc"))
        if above == bus:
            return
        upstream.added_buses[above] = bus
    positive_ohm = complex(ohm[0]) or _LEAST_OHM
    upstream.links.append(Link(above, bus, positive_ohm, complex(ohm[1]) or positive_ohm))


def _fault_ohm(net: pandapowerNet, grid: pd.DataFrame, notices: Notices) -> np.ndarray:
    """Positive and zero sequence, from the minimum fault level if there is one, as it moves voltages most."""
    case = "min" if numbers(grid, "s_sc_min_mva")[0] > 0 else "max"
    fault_mva, kv = numbers(grid, f"s_sc_{case}_mva")[0], net.bus.vn_kv[grid.bus.iloc[0]]
    if not fault_mva > 0 and kv <= 1:
        text = (
            "The low-voltage external grid has no fault level, so it holds its voltage under any load. "
            "Give its s_sc_min_mva, or the transformer, to count the drop above it."
        )
        notices.add(Notice("ideal-source", "assumption", text))
    if not 0 < fault_mva < STIFF_SOURCE_MVA:
        return np.zeros(2, complex)

    def ratio(name: str, usual: float) -> float:
        return float(numbers(grid, f"{name}_{case}", numbers(grid, f"{name}_max", usual)[0])[0])

    r_over_x = ratio("rx", 0.1)
    x_ohm = kv**2 / fault_mva / np.hypot(1, r_over_x)
    text = (
        "The external grid's {case}imum fault level of {fault_mva:g} MVA is modelled as a series impedance."
    )
    notices.add(Notice("fault-level", "info", text, case=case, fault_mva=fault_mva))
    return x_ohm * np.array([complex(r_over_x, 1), complex(ratio("r0x0", r_over_x), 1) * ratio("x0x", 1.0)])


def _series_graph(net: pandapowerNet) -> nx.Graph:
    graph = nx.Graph()

    def add(starts: Any, ends: Any, kind: Any, positive: Any = 0j, zero: Any = np.nan) -> None:
        zero = np.where(np.isnan(zero), positive, zero)
        for start, end, label, z1, z0 in np.broadcast(starts, ends, kind, positive, zero):
            graph.add_edge(int(start), int(end), kind=label, positive=z1, zero=z0)

    lines = connected(net, "line")
    lines = lines[is_source_impedance(lines) | (net.bus.vn_kv[lines.from_bus] > 1).to_numpy()]
    km = numbers(lines, "length_km") / numbers(lines, "parallel", 1)
    z1, z0 = (
        km * (numbers(lines, f"r{order}_ohm_per_km") + 1j * numbers(lines, f"x{order}_ohm_per_km"))
        for order in ("", "0")
    )
    add(lines.from_bus, lines.to_bus, np.where(is_source_impedance(lines), "source", "line"), z1, z0)
    series = connected(net, "impedance")
    base_ohm = net.bus.vn_kv[series.from_bus].to_numpy() ** 2 / numbers(series, "sn_mva")
    z1, z0 = (
        base_ohm * (numbers(series, f"rft{order}_pu") + 1j * numbers(series, f"xft{order}_pu"))
        for order in ("", "0")
    )
    add(series.from_bus, series.to_bus, "source", z1, z0)
    couplers = bus_couplers(net)
    add(couplers.from_bus, couplers.to_bus, "switch")
    for element, side in (("trafo", "lv_bus"), ("trafo3w", "mv_bus"), ("trafo3w", "lv_bus")):
        table = connected(net, element)
        add(table.hv_bus, table[side], "transformer", 1e6 + 0j)
    return graph
