"""Reduce everything above a feeder to an ideal source behind one series impedance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from cosim.errors import InputError
from cosim.notices import Notices
from networks.model.net_tables import names, numbers
from networks.model.topology import bus_couplers, connected, is_source_impedance

if TYPE_CHECKING:
    from pandapower import pandapowerNet

STIFF_SOURCE_MVA = 1e8
"""A fault level so high that the source is ideal in every sequence."""


@dataclass(frozen=True)
class Upstream:
    """The source, with impedances in ohms at its own voltage."""

    voltage_pu: float
    positive_ohm: complex = 0j
    zero_ohm: complex = 0j


def find_upstream(net: pandapowerNet, bus: int, notices: Notices) -> Upstream:
    """The external grid nearest to `bus`, behind its fault impedance and the series elements on the way."""
    graph = _series_graph(net)
    graph.add_node(bus)
    grids = connected(net, "ext_grid")
    paths = nx.single_source_dijkstra_path(graph, bus, weight=lambda _a, _b, edge: abs(edge["positive"]))
    reached = [other for other in paths if other in set(grids.bus)]
    bus_name = names(net.bus.loc[[bus]], "bus")[0]
    if not reached:
        raise InputError(
            "no external grid in service feeds the transformer",
            place=bus_name,
            fix="add an ext_grid at this bus, or close the switches above it",
        )
    path = min((paths[other] for other in reached), key=len)
    grid = grids[grids.bus == path[-1]].iloc[:1]
    voltage_pu = float(numbers(grid, "vm_pu", 1.0)[0])
    edges = [graph.edges[ends] for ends in nx.utils.pairwise(path)]
    kinds = {edge["kind"] for edge in edges}
    if "transformer" in kinds:
        notices.add(
            f"The network above {bus_name} is replaced by an ideal source at 1.0 per unit. "
            "Set no_load_v to the voltage that the substation really has."
        )
        return Upstream(1.0)
    if "line" in kinds:
        notices.add(
            f"The network above {bus_name} is reduced to the impedance of its shortest path to the external "
            "grid. Its other loads are left out: set no_load_v to allow for their voltage drop."
        )
    positive_ohm, zero_ohm = (complex(sum(edge[key] for edge in edges)) for key in ("positive", "zero"))
    fault_mva = numbers(grid, "s_sc_max_mva")[0]
    if "source" not in kinds and 0 < fault_mva < STIFF_SOURCE_MVA:
        r_over_x = numbers(grid, "rx_max", 0.1)[0]
        x_ohm = net.bus.vn_kv[bus] ** 2 / fault_mva / np.hypot(1, r_over_x)
        x0_ohm = x_ohm * numbers(grid, "x0x_max", 1.0)[0]
        positive_ohm += complex(r_over_x, 1) * x_ohm
        zero_ohm += complex(numbers(grid, "r0x0_max", r_over_x)[0], 1) * x0_ohm
        notices.add(
            f"The external grid's fault level of {fault_mva:g} MVA is modelled as a series impedance."
        )
    if not np.isfinite([positive_ohm, zero_ohm]).all():
        raise InputError("an impedance above this bus is missing", place=bus_name, fix="fill it in")
    return Upstream(voltage_pu, positive_ohm, zero_ohm if zero_ohm else positive_ohm)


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
