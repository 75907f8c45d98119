"""Changed copies of a feeder. Each shares the tables that it leaves alone."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd

from cosim.errors import InputError, suggest
from cosim.notices import Notices
from networks.feeder import PHASES, Feeder
from networks.model.canonical import set_customers
from networks.model.conductors import Conductors, in_phases, set_conductors
from networks.model.customers import check_connections
from networks.model.supply import busbars, phases_by_bus
from networks.model.taps import TAP, set_source
from networks.model.transformer_data import IMPEDANCE_COLUMNS


def with_phases(feeder: Feeder, phases: Mapping[str, str]) -> Feeder:
    """The feeder with the named customers on other phases. A customer's own service cable moves with it."""
    _rows_named(pd.Series([each.name for each in feeder.customers]), phases, "customer")
    if wrong := sorted(set(phases.values()) - set(PHASES)):
        raise InputError(
            f"'{wrong[0]}' is not a phase", place="phases", fix=f"use one of {', '.join(PHASES)}"
        )
    customers = tuple(
        replace(each, phase=phases[each.name]) if each.name in phases else each for each in feeder.customers
    )
    net = copy.copy(feeder.net)
    if net.line.conductors.notna().any():
        net.line = net.line.copy()
        for customer, (service, main_phases) in zip(customers, _services(feeder), strict=True):
            for row in service:
                cable = Conductors.from_text(net.line.conductors[row])
                if cable.phases and (added := set(customer.phase) & set(main_phases) - set(cable.start)):
                    set_conductors(net.line, row, _widened(cable, "".join(sorted(added))))
    check_connections(customers, phases_by_bus(net))
    set_customers(net, customers)
    return replace(feeder, net=net, customers=customers)


def possible_phases(feeder: Feeder) -> tuple[str, ...]:
    """For each customer, the phases of the main that its service leaves, such as "abc"."""
    if feeder.net.line.conductors.isna().all():
        return tuple(phases_by_bus(feeder.net)[[each.bus for each in feeder.customers]])
    return tuple(phases for _, phases in _services(feeder))


def _services(feeder: Feeder) -> list[tuple[list[int], str]]:
    """For each customer, the lines that serve it alone and lack a phase, and the phases where those start."""
    net, live = feeder.net, phases_by_bus(feeder.net)
    graph = nx.Graph()
    graph.add_nodes_from(busbars(net))
    graph.add_edges_from((a, b, {"row": row}) for row, a, b in net.line[["from_bus", "to_bus"]].itertuples())
    to_bus = nx.multi_source_dijkstra_path(graph, set(busbars(net)))
    paths = [to_bus[each.bus][::-1] for each in feeder.customers]
    served = Counter(bus for path in paths for bus in path)
    services = []
    for path in paths:
        own = next(
            i for i, bus in enumerate(path) if served[bus] > 1 or live[bus] == "abc" or bus == path[-1]
        )
        rows = [graph.edges[ends]["row"] for ends in nx.utils.pairwise(path[: own + 1])]
        services.append(([row for row in rows if pd.notna(net.line.conductors[row])], live[path[own]]))
    return services


def _widened(cable: Conductors, added: str) -> Conductors:
    """Each added phase is a copy of the cable's first, and shares its return path."""
    first = cable.start.index(cable.phases[0])
    copied = [*range(len(cable.start)), *[first] * len(added)]
    ohm = cable.ohm_per_km[np.ix_(copied, copied)]
    others = [i for i in range(len(cable.start)) if i != first]
    is_copy = np.equal(copied, first)
    is_alike = np.outer(is_copy, is_copy) & ~np.eye(len(copied), dtype=bool)
    ohm[is_alike] = cable.ohm_per_km[first, others[0]] if others else cable.has_return * ohm[first, first] / 2
    nf = np.pad(cable.nf_per_km, (0, len(added)))
    return replace(cable, start=cable.start + added, end=cable.end + added, ohm_per_km=ohm, nf_per_km=nf)


def with_cables_replaced(
    feeder: Feeder,
    cables: Collection[str],
    positive_ohm_per_km: complex,
    zero_ohm_per_km: complex,
    rating_a: float,
    cable_type: str | None = None,
) -> Feeder:
    """The named cables as one circuit of another type. Each keeps its route, and any neutral conductor."""
    z1, z0 = complex(positive_ohm_per_km), complex(zero_ohm_per_km)
    if not (0 < z1.real <= z0.real < np.inf and 0 < rating_a < np.inf):
        raise InputError(
            "a cable needs a rating, and resistances with 0 < R1 <= R0", fix="check its type's data"
        )
    line = feeder.net.line.copy()
    rows = _rows_named(line.name, cables, "cable")
    values = {
        "r_ohm_per_km": z1.real,
        "x_ohm_per_km": z1.imag,
        "r0_ohm_per_km": z0.real,
        "x0_ohm_per_km": z0.imag,
    }
    values |= {"max_i_ka": rating_a / 1000, "df": 1.0, "parallel": 1, "is_rating_estimated": False}
    for column, value in (values | {"std_type": cable_type}).items():
        line.loc[rows, column] = value
    for row, text in line.conductors[rows].dropna().items():
        old = Conductors.from_text(text)
        ohm = in_phases(z1, z0)[: len(old.start), : len(old.start)]
        if neutrals := len(old.start) - len(old.phases):
            return_ohm = (z0 - z1) / 3 if z0.real > z1.real else z1
            ohm = np.diag([z1 if letter in "abc" else return_ohm * neutrals for letter in old.start])
        set_conductors(line, row, replace(old, ohm_per_km=ohm, neutral_share=1.0, has_return=True))
    return _with_table(feeder, "line", line)


def with_cables_doubled(feeder: Feeder, cables: Collection[str]) -> Feeder:
    """The named cables, each with one more circuit of its own type beside it."""
    line = feeder.net.line.copy()
    line.loc[_rows_named(line.name, cables, "cable"), "parallel"] += 1
    return _with_table(feeder, "line", line)


def with_transformer(
    feeder: Feeder, rating_kva: float, impedance_percent: float | None = None, name: str | None = None
) -> Feeder:
    """The named transformer, or else the first, as one unit of another size, with the same ratio and tap."""
    trafo = feeder.net.trafo.copy()
    if trafo.empty:
        raise InputError("the feeder has no transformer to replace", fix="add one to the feeder's file")
    if not (0 < rating_kva < np.inf and (impedance_percent is None or 0 < impedance_percent <= 30)):
        raise InputError("a transformer needs a rating and an impedance above zero", fix="check its data")
    row = trafo.index[0] if name is None else trafo.index[_rows_named(trafo.name, [name], "transformer")][0]
    trafo.loc[row, "pfe_kw"] *= rating_kva / 1000 / trafo.sn_mva[row]
    trafo.loc[row, ["sn_mva", "parallel", "df"]] = rating_kva / 1000, 1, 1.0
    if impedance_percent is not None:
        trafo.loc[row, list(IMPEDANCE_COLUMNS)] *= impedance_percent / trafo.vk_percent[row]
    return _with_table(feeder, "trafo", trafo)


def with_tap(feeder: Feeder, position: int) -> Feeder:
    """The feeder with its tap at one of `tap_positions`."""
    net, notices = (
        copy.copy(feeder.net),
        Notices(each for each in Notices(feeder.notices) if each.code != TAP),
    )
    set_source(net, None, position, notices)
    return replace(feeder, net=net, notices=tuple(notices))


def _with_table(feeder: Feeder, element: str, table: pd.DataFrame) -> Feeder:
    net = copy.copy(feeder.net)
    net[element] = table
    return replace(feeder, net=net)


def _rows_named(known: pd.Series, wanted: Collection[str], kind: str) -> np.ndarray:
    if unknown := sorted(set(wanted) - set(known)):
        raise InputError(
            f"the feeder has no {kind} named '{unknown[0]}'", fix=suggest(unknown[0], known[:500])
        )
    return known.isin(list(wanted)).to_numpy()
