"""Building a pandapower net, in bulk, from the records that a reader found."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
import pandas as pd

from networks.model.cable_data import UNLIMITED_A
from networks.model.canonical import empty_net
from networks.model.conductors import Conductors, shunt_table
from networks.model.transformer_data import NO_MAGNETISING_PATH_PERCENT
from networks.model.upstream import STIFF_SOURCE_MVA
from networks.model.windings import Windings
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
    conductors: Conductors | None = None


@dataclass(frozen=True)
class Home:
    name: str
    bus: str
    phase: str
    """As for a `Customer`; empty where the file does not say."""
    day_kw: tuple[float, ...] = ()
    """The power that the file gives it over a day, which counts only if it is negative or too large for a home."""
    power_factor: float = 1.0
    customer_count: int = 1
    neutral: str = "n"
    kvar: float = 0.0


@dataclass(frozen=True)
class Device:
    name: str
    bus: str
    phase: str
    kind: str
    """"generator", "pvsystem" or "storage"."""
    kw: float
    kwh: float = 0.0


@dataclass(frozen=True)
class Shunt:
    """An admittance between two conductors of a bus."""

    name: str
    bus: str
    start: str
    end: str
    siemens: complex


@dataclass(frozen=True)
class Transformer:
    name: str
    hv_bus: str
    lv_bus: str
    hv_kv: float
    lv_kv: float
    rating_kva: float
    z_percent: complex
    no_load_loss_percent: float = 0.0
    no_load_current_percent: float = 0.0
    in_service: bool = True
    windings: Windings | None = None
    usable_share: float = 1.0
    """Of the rating, where the file gives a lower limit."""
    taps: Mapping[str, object] = field(default_factory=dict)
    """pandapower's columns for the tap changer."""


@dataclass(frozen=True)
class Source:
    """A balanced voltage behind an impedance, which is zero for an ideal source."""

    bus: str
    kv: float
    voltage_pu: float = 1.0
    z1_ohm: complex = 0j
    z0_ohm: complex = 0j
    angle_degree: float = 0.0
    phases: str = "abc"


def build_net(
    path: Path,
    sources: Sequence[Source],
    transformers: Sequence[Transformer],
    cables: Sequence[Cable],
    homes: Sequence[Home],
    coordinates: Mapping[str, tuple[float, float]],
    shunts: Sequence[Shunt] = (),
    devices: Sequence[Device] = (),
) -> pandapowerNet:
    """`coordinates` is keyed by bus name in lower case."""
    ends = [(t.hv_bus, t.lv_bus) for t in transformers] + [(c.from_bus, c.to_bus) for c in cables]
    attached = [each.bus for group in (homes, shunts, devices) for each in group]
    buses = list(
        dict.fromkeys([*(s.bus for s in sources), *(bus for pair in ends for bus in pair), *attached])
    )
    check_count(len(buses), MAX_BUSES, "buses", path)
    check_count(len(homes), MAX_HOMES, "homes", path)

    import pandapower as pp

    net = empty_net()
    kv = _nominal_kv(sources, transformers, cables)
    pp.create_buses(net, len(buses), [kv.get(bus, 0.4) for bus in buses], name=buses)
    points = (coordinates.get(bus.lower()) for bus in buses)
    net.bus["geo"] = [point and json.dumps({"coordinates": point, "type": "Point"}) for point in points]
    index = {bus: i for i, bus in enumerate(buses)}

    links = list(cables)
    for number, source in enumerate(sources):
        ideal_bus = source.bus
        if source.z1_ohm:
            ideal_bus = f"{source.bus} (ideal source {number + 1})"
            index[ideal_bus] = pp.create_bus(net, source.kv, name=ideal_bus)
            links.append(
                Cable(
                    "source impedance", ideal_bus, source.bus, 1.0, source.z1_ohm, source.z0_ohm, UNLIMITED_A
                )
            )
        voltage = source.voltage_pu, source.angle_degree
        pp.create_ext_grid(
            net, index[ideal_bus], *voltage, s_sc_max_mva=STIFF_SOURCE_MVA, phases=source.phases
        )
    _add_lines(net, links, index)
    net.line["is_source_impedance"] = np.arange(len(links)) >= len(cables)
    for transformer in transformers:
        _add_transformer(net, transformer, index)
    _add_connections(net, homes, devices, index)
    net["conductor_shunt"] = shunt_table([(s.name, index[s.bus], s.start, s.end, s.siemens) for s in shunts])
    return net


def _nominal_kv(
    sources: Sequence[Source], transformers: Sequence[Transformer], cables: Sequence[Cable]
) -> dict[str, float]:
    """Each bus takes the voltage of the source or the winding that its cables lead to."""
    graph = nx.Graph((cable.from_bus, cable.to_bus) for cable in cables)
    seeds = [(source.bus, source.kv) for source in sources]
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
        "conductors": [cable.conductors and cable.conductors.as_text() for cable in cables],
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
        vector_group="Dyn",
        vk0_percent=abs(z_percent),
        vkr0_percent=z_percent.real,
        mag0_percent=NO_MAGNETISING_PATH_PERCENT,
        mag0_rx=0.0,
        si0_hv_partial=0.9,
        in_service=transformer.in_service,
        df=transformer.usable_share,
        windings=transformer.windings and transformer.windings.as_text(),
        **transformer.taps,
    )


def _add_connections(
    net: pandapowerNet, homes: Sequence[Home], devices: Sequence[Device], index: Mapping[str, int]
) -> None:
    """Homes with a phase come first, as asymmetric loads."""
    rows: dict[str, list[dict[str, object]]] = {"asymmetric_load": [], "load": [], "sgen": [], "storage": []}
    for home in homes:
        rows["asymmetric_load" if home.phase else "load"].append(
            {"name": home.name, "bus": index[home.bus], "phase": home.phase, "neutral": home.neutral}
            | {"own_demand_kw": json.dumps(home.day_kw), "own_power_factor": home.power_factor}
            | {"numcust": home.customer_count, "own_kvar": home.kvar}
        )
    for device in devices:
        row = {"name": device.name, "bus": index[device.bus], "phase": device.phase, "p_mw": device.kw / 1000}
        if device.kind == "storage":
            rows["storage"].append(row | {"max_e_mwh": device.kwh / 1000})
        else:
            rows["sgen"].append(row | {"type": "PV" if device.kind == "pvsystem" else ""})
    for element, table in rows.items():
        if table:
            net[element] = pd.DataFrame(table).assign(in_service=True)
