"""Building a pandapower net, in bulk, from the records that a reader found."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
import pandas as pd

from networks.model.cable_data import UNLIMITED_A
from networks.model.canonical import empty_net
from networks.model.transformer_data import NO_MAGNETISING_PATH_PERCENT
from networks.model.upstream import STIFF_SOURCE_MVA
from networks.readers.files import MAX_BUSES, MAX_HOMES, check_count

if TYPE_CHECKING:
    from pandapower import pandapowerNet

KM_PER_UNIT = {
    "mi": 1.609344,
    "kft": 0.3048,
    "km": 1.0,
    "m": 1e-3,
    "ft": 3.048e-4,
    "in": 2.54e-5,
    "cm": 1e-5,
    "mm": 1e-6,
}
UNKNOWN_IMPEDANCE = complex(math.nan, math.nan)
_PLACEHOLDER_KW = 1.0


@dataclass(frozen=True)
class Cable:
    name: str
    from_bus: str
    to_bus: str
    length_km: float
    z1_ohm_per_km: complex
    z0_ohm_per_km: complex = UNKNOWN_IMPEDANCE
    rating_a: float = math.nan
    cable_type: str | None = None
    c1_nf_per_km: float = 0.0
    c0_nf_per_km: float = 0.0
    in_service: bool = True


@dataclass(frozen=True)
class Home:
    name: str
    bus: str
    phase: str
    """"a", "b", "c" or "abc"; empty where the file does not say."""
    kw: float = 0.0
    """The power that the file gives it, which only shows whether it is too large to be one home."""


@dataclass(frozen=True)
class Transformer:
    name: str
    hv_bus: str
    lv_bus: str
    hv_kv: float
    lv_kv: float
    rating_kva: float
    z_percent: complex
    vector_group: str = "Dyn"
    no_load_loss_percent: float = 0.0
    no_load_current_percent: float = 0.0
    in_service: bool = True


@dataclass(frozen=True)
class Source:
    """A balanced voltage behind an impedance, which is zero for an ideal source."""

    bus: str
    kv: float
    voltage_pu: float = 1.0
    z1_ohm: complex = 0j
    z0_ohm: complex = 0j


def build_net(
    path: Path,
    source: Source,
    transformers: Sequence[Transformer],
    cables: Sequence[Cable],
    homes: Sequence[Home],
    coordinates: Mapping[str, tuple[float, float]],
) -> pandapowerNet:
    """`coordinates` is keyed by bus name in lower case."""
    ends = [(t.hv_bus, t.lv_bus) for t in transformers] + [(c.from_bus, c.to_bus) for c in cables]
    buses = list(
        dict.fromkeys([source.bus, *(bus for pair in ends for bus in pair), *(h.bus for h in homes)])
    )
    check_count(len(buses), MAX_BUSES, "buses", path)
    check_count(len(homes), MAX_HOMES, "homes", path)

    import pandapower as pp

    net = empty_net()
    kv = _nominal_kv(source, transformers, cables)
    pp.create_buses(net, len(buses), [kv.get(bus, 0.4) for bus in buses], name=buses)
    points = (coordinates.get(bus.lower()) for bus in buses)
    net.bus["geo"] = [point and json.dumps({"coordinates": point, "type": "Point"}) for point in points]
    index = {bus: i for i, bus in enumerate(buses)}

    ideal_bus, links = source.bus, list(cables)
    if source.z1_ohm:
        ideal_bus = f"{source.bus} (ideal source)"
        index[ideal_bus] = pp.create_bus(net, source.kv, name=ideal_bus)
        links.append(
            Cable("source impedance", ideal_bus, source.bus, 1.0, source.z1_ohm, source.z0_ohm, UNLIMITED_A)
        )
    pp.create_ext_grid(
        net,
        index[ideal_bus],
        vm_pu=source.voltage_pu,
        s_sc_max_mva=STIFF_SOURCE_MVA,
        rx_max=0.1,
        x0x_max=1.0,
        r0x0_max=0.1,
    )
    _add_lines(net, links, index)
    net.line["is_source_impedance"] = np.arange(len(links)) >= len(cables)
    for transformer in transformers:
        _add_transformer(net, transformer, index)
    _add_homes(net, homes, index)
    return net


def _nominal_kv(
    source: Source, transformers: Sequence[Transformer], cables: Sequence[Cable]
) -> dict[str, float]:
    """Each bus takes the voltage of the source or the winding that its cables lead to."""
    graph = nx.Graph((cable.from_bus, cable.to_bus) for cable in cables)
    seeds = [(source.bus, source.kv)]
    seeds += [(t.lv_bus, t.lv_kv) for t in transformers] + [(t.hv_bus, t.hv_kv) for t in transformers]
    kv: dict[str, float] = {}
    for bus, bus_kv in seeds:
        if bus not in kv:
            graph.add_node(bus)
            kv.update(dict.fromkeys(nx.node_connected_component(graph, bus), bus_kv))
    return kv


def _add_lines(net: pandapowerNet, cables: Sequence[Cable], index: Mapping[str, int]) -> None:
    z1 = np.array([cable.z1_ohm_per_km for cable in cables], dtype=complex)
    z0 = np.array([cable.z0_ohm_per_km for cable in cables], dtype=complex)
    columns = {
        "name": [cable.name for cable in cables],
        "std_type": [cable.cable_type for cable in cables],
        "from_bus": [index[cable.from_bus] for cable in cables],
        "to_bus": [index[cable.to_bus] for cable in cables],
        "length_km": [cable.length_km for cable in cables],
        "r_ohm_per_km": z1.real,
        "x_ohm_per_km": z1.imag,
        "c_nf_per_km": [cable.c1_nf_per_km for cable in cables],
        "r0_ohm_per_km": z0.real,
        "x0_ohm_per_km": z0.imag,
        "c0_nf_per_km": np.array([cable.c0_nf_per_km for cable in cables], dtype=float),
        "max_i_ka": [cable.rating_a / 1000 for cable in cables],
        "in_service": [cable.in_service for cable in cables],
    }
    table = pd.DataFrame(columns).assign(g_us_per_km=0.0, df=1.0, parallel=1, type="cs", geo=None)
    net["line"] = table.astype({name: dtype for name, dtype in net.line.dtypes.items() if name in table})


def _add_transformer(net: pandapowerNet, transformer: Transformer, index: Mapping[str, int]) -> None:
    import pandapower as pp

    z_percent = transformer.z_percent
    pp.create_transformer_from_parameters(
        net,
        index[transformer.hv_bus],
        index[transformer.lv_bus],
        name=transformer.name,
        sn_mva=transformer.rating_kva / 1000,
        vn_hv_kv=transformer.hv_kv,
        vn_lv_kv=transformer.lv_kv,
        vk_percent=abs(z_percent),
        vkr_percent=z_percent.real,
        pfe_kw=transformer.no_load_loss_percent / 100 * transformer.rating_kva,
        i0_percent=transformer.no_load_current_percent,
        shift_degree=30 if transformer.vector_group == "Dyn" else 0,
        vector_group=transformer.vector_group,
        vk0_percent=abs(z_percent),
        vkr0_percent=z_percent.real,
        mag0_percent=NO_MAGNETISING_PATH_PERCENT,
        mag0_rx=0.0,
        si0_hv_partial=0.9,
        in_service=transformer.in_service,
    )


def _add_homes(net: pandapowerNet, homes: Sequence[Home], index: Mapping[str, int]) -> None:
    """A home's power marks its phase; one with no phase is a plain load, to be given one later."""
    phased = [home for home in homes if home.phase]
    phase_mw = np.array([max(abs(home.kw), _PLACEHOLDER_KW) / 1000 / len(home.phase) for home in phased])
    power = {f"p_{p}_mw": phase_mw * [p in home.phase for home in phased] for p in "abc"}
    plain = [home for home in homes if not home.phase]
    for kind, members, columns in (
        ("asymmetric_load", phased, power),
        ("load", plain, {"p_mw": _PLACEHOLDER_KW / 1000}),
    ):
        if members:
            table = pd.DataFrame({"name": [h.name for h in members], "bus": [index[h.bus] for h in members]})
            table = table.assign(**columns, scaling=1.0, in_service=True, type="wye")
            net[kind] = table.reindex(columns=net[kind].columns, fill_value=0).astype(net[kind].dtypes)
