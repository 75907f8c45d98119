"""Find the one low-voltage network to study within a pandapower net, and what feeds it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cosim.arrays import Bools
from cosim.errors import InputError, suggest
from cosim.notices import Notice, Notices, name_some
from networks.model.net_tables import flags, in_service, names, numbers, picked, refuse, texts

if TYPE_CHECKING:
    from pandapower import pandapowerNet

MOST_BUSES = 100_000
_HIGHEST_LV_KV = 1.0
_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
_MODELLED = ("line", "trafo", "ext_grid", "load", "asymmetric_load", "switch", "impedance", "shunt")
_SWITCH_CODES = {"line": "l", "trafo": "t", "trafo3w": "t3"}
GENERATORS = ("sgen", "asymmetric_sgen", "storage")


@dataclass(frozen=True, eq=False)
class LvNetwork:
    """The part of a net below one source, or one mesh of transformers. Buses on closed switches count as one."""

    joined_bus: pd.Series
    """For each bus of the network, the bus that stands for it."""
    root_bus: int
    """The first transformer's LV bus, or where the source connects."""
    lines: pd.DataFrame
    transformers: pd.DataFrame
    """There are none where an external grid feeds the network directly."""


def connected(net: pandapowerNet, element: str) -> pd.DataFrame:
    """The rows of a table that are in service, at buses in service, and not behind an open switch."""
    table: pd.DataFrame = net[element]
    if table.empty:
        return table
    is_live, is_bus_live = flags(table, "in_service", True), flags(net.bus, "in_service", True)
    for column in table.columns.intersection(_BUS_COLUMNS):
        position = net.bus.index.get_indexer(table[column])
        if (is_unknown := is_live & (position < 0)).any():
            problem = f"the {column} of this {element} is not in the bus table"
            refuse(is_unknown, names(table, element), problem, "add the bus, or correct the number")
        is_live &= np.append(is_bus_live, False)[position]
    if len(net.switch) and element in _SWITCH_CODES:
        is_open = (net.switch.et == _SWITCH_CODES[element]) & ~flags(net.switch, "closed", True)
        is_live &= ~table.index.isin(net.switch.element[is_open])
    return table[is_live]


def bus_couplers(net: pandapowerNet) -> pd.DataFrame:
    """Closed switches between two buses, with the ends named as a line's are."""
    switches = connected(net, "switch")
    closed = switches[(switches.et == "b") & flags(switches, "closed", True)]
    closed = closed[closed.element.isin(in_service(net.bus).index)]
    return closed.rename(columns={"bus": "from_bus", "element": "to_bus"})


def is_source_impedance(lines: pd.DataFrame) -> Bools:
    return flags(lines, "is_source_impedance", False)


def find_lv_network(net: pandapowerNet, transformer: str | None, notices: Notices) -> LvNetwork:
    """The network below the named transformer, or below the only source that feeds any load."""
    for element in ("bus", *_MODELLED):
        table = net[element]
        refuse(table.index.duplicated(), names(table, element), f"{element} index repeats", "renumber them")
    lines, couplers = connected(net, "line"), bus_couplers(net)
    island = _islands(net, lines, couplers, connected(net, "impedance"))
    sources = _lv_sources(net, island)
    loads = pd.concat([_named_buses(net, element) for element in ("asymmetric_load", "load")])
    source = _choose(sources, set(island[loads.bus]), transformer, notices)
    buses = island.index[island == source.island]
    if len(buses) > MOST_BUSES:
        raise InputError(
            f"the network has {len(buses):,} buses, and the most is {MOST_BUSES:,}",
            fix="study its feeders one at a time",
        )
    together = sources[(sources.island == source.island) & (sources.element == "trafo")]
    rows = sorted(together.row, key=lambda row: row != source.row)
    _refuse_unmodelled(net, buses, source, rows)
    _report_cut_off(net, island, sources, loads, notices)

    if len(in_service(net.controller)):
        text = "The net's pandapower controllers are not run, so the transformer's tap stays fixed."
        notices.add(Notice("controllers", "assumption", text))

    lines = lines[lines.from_bus.isin(buses)]
    root_bus = int(source.bus)
    if source.element == "ext_grid":
        root_bus, lines, buses = _below_source_impedance(net, root_bus, lines, buses)
    couplers = couplers[couplers.from_bus.isin(buses)]
    refuse(
        numbers(couplers, "z_ohm", 0) > 0,
        names(couplers, "switch"),
        "a switch with an impedance cannot be modelled",
        "set its z_ohm to 0, or replace it with a line",
    )
    switches = net.switch[net.switch.bus.isin(buses)]
    if rated := picked(names(switches, "switch"), numbers(switches, "in_ka") > 0):
        text = "The current ratings of switches are not checked ({names})."
        notices.add(Notice("switch-ratings", "caution", text, names=rated))
    group = _islands(net, couplers)[buses]
    joined_bus = buses.to_series().groupby(group).transform("min")
    return LvNetwork(joined_bus, int(joined_bus[root_bus]), lines, net.trafo.loc[rows])


def _islands(net: pandapowerNet, *branches: pd.DataFrame) -> pd.Series:
    """For each bus, a number that it shares with the buses that these branches join it to."""
    ends = [
        np.concatenate([net.bus.index.get_indexer(table[column]) for table in branches])
        for column in ("from_bus", "to_bus")
    ]
    graph = coo_array((np.ones(len(ends[0])), tuple(ends)), shape=(len(net.bus),) * 2)
    return pd.Series(connected_components(graph, directed=False)[1], net.bus.index)


def _named_buses(net: pandapowerNet, element: str, column: str = "bus") -> pd.DataFrame:
    table = connected(net, element)
    buses = table[column].to_numpy(int)
    labels = pd.array(names(table, element), dtype=object)
    return pd.DataFrame({"label": labels, "element": element, "row": table.index.astype(int), "bus": buses})


def _is_lv(net: pandapowerNet, buses: pd.Series | pd.Index) -> Bools:
    return numbers(net.bus.loc[buses], "vn_kv") <= _HIGHEST_LV_KV


def _lv_sources(net: pandapowerNet, island: pd.Series) -> pd.DataFrame:
    feeds = (("trafo", "lv_bus"), ("ext_grid", "bus"), ("trafo3w", "lv_bus"), ("trafo3w", "mv_bus"))
    sources = pd.concat([_named_buses(net, *feed) for feed in feeds], ignore_index=True)
    sources = sources[_is_lv(net, sources.bus)]
    is_repeat = sources.label.duplicated(keep=False)
    labels = sources.label.where(~is_repeat, sources.element + " " + sources.row.astype(str))
    return sources.assign(island=island[sources.bus].to_numpy(), label=labels)


def _choose(sources: pd.DataFrame, loaded: set[int], transformer: str | None, notices: Notices) -> pd.Series:
    if sources.empty:
        raise InputError(
            "no transformer or external grid in service feeds a bus at 1 kV or below",
            fix="give a low-voltage network with its source, and each bus's vn_kv in kV",
        )
    useful = sources[sources.island.isin(loaded)]
    if useful.empty:
        raise InputError(
            f"no load in service is connected to {name_some(list(sources.label))}",
            fix="add a load for each home, and close any open switch between them and the source",
        )
    if transformer is not None:
        if transformer not in set(useful.label):
            raise InputError(
                f"no transformer named '{transformer}' feeds a low-voltage load",
                fix=suggest(transformer, useful.label),
            )
        chosen = useful[useful.label == transformer].iloc[0]
    elif useful.island.nunique() > 1:
        raise InputError(
            f"there are {useful.island.nunique()} low-voltage networks, and a study takes one",
            fix=f"set `transformer` to one of: {name_some(list(useful.label), 40)}",
        )
    else:
        chosen = useful.iloc[0]
    together = sources[sources.island == chosen.island]
    if len(together) > 1 and (together.element != "trafo").any():
        raise InputError(
            "several sources feed the same low-voltage network, and only transformers can",
            place=name_some(list(together.label)),
            fix="open the links between them, or feed each through its two-winding transformer",
        )
    if others := list(useful.label[useful.island != chosen.island]):
        text = "Only the network below {name} is studied, not those below {others}."
        notices.add(Notice("other-networks", "info", text, name=chosen.label, others=others))
    return chosen


def _refuse_unmodelled(
    net: pandapowerNet, buses: pd.Index, source: pd.Series, transformers: list[int]
) -> None:
    found = []
    for element, table in net.items():
        if not isinstance(table, pd.DataFrame) or table.empty or element.startswith(("res_", "_")):
            continue
        if (
            "in_service" not in table
            or element in GENERATORS
            or (element in _MODELLED and element != "trafo")
        ):
            continue
        table = connected(net, element)
        touches = table[table.columns.intersection(_BUS_COLUMNS)].isin(list(buses)).any(axis=1).to_numpy()
        if element == "trafo":
            touches = touches & ~table.index.isin(transformers)
        found += [f"{element} '{name}'" for name in picked(names(table, element), touches)]
    if found:
        raise InputError(
            "the power flow cannot model this inside a low-voltage network",
            place=name_some(found, 10),
            fix="take it out of service, or replace it with lines and loads",
        )
    impedances = connected(net, "impedance")
    is_inside = impedances.from_bus.isin(buses)
    if source.element == "ext_grid" and is_inside.sum() == 1:
        is_inside &= (impedances.from_bus != source.bus) & (impedances.to_bus != source.bus)
    refuse(
        is_inside.to_numpy(),
        names(impedances, "impedance"),
        "an impedance element can only stand between the external grid and the network",
        "replace it with a line",
    )


def _report_cut_off(
    net: pandapowerNet, island: pd.Series, sources: pd.DataFrame, loads: pd.DataFrame, notices: Notices
) -> None:
    buses = in_service(net.bus)
    dead = buses[_is_lv(net, buses.index) & ~island[buses.index].isin(sources.island).to_numpy()]
    stranded = list(loads.label[loads.bus.isin(dead.index)])
    if stranded and sources.island.nunique() == 1:
        raise InputError(
            f"no cable in service connects this to {sources.label.iloc[0]}",
            place=name_some(stranded, 100),
            fix="add the missing cable, close the open switch, or take the load out of service",
        )
    if stranded:
        text = "Loads that no source feeds are left out: {names}."
        notices.add(Notice("unfed-loads", "caution", text, names=stranded))
    if higher := list(loads.label[~_is_lv(net, loads.bus)]):
        text = "Loads above 1 kV are left out: {names}."
        notices.add(Notice("high-voltage-loads", "assumption", text, names=higher))
    if len(dead):
        text = "Buses that no source feeds are left out: {names}."
        notices.add(Notice("unfed-buses", "info", text, names=names(dead, "bus")))
    for element in ("asymmetric_load", "load"):
        table = net[element]
        if off := picked(names(table, element), ~table.index.isin(loads.row[loads.element == element])):
            text = "Loads that are out of service are left out: {names}."
            notices.add(Notice("loads-out-of-service", "info", text, names=off))


def _below_source_impedance(
    net: pandapowerNet, grid_bus: int, lines: pd.DataFrame, buses: pd.Index
) -> tuple[int, pd.DataFrame, pd.Index]:
    """Move the root past a source impedance at the external grid's bus, which is no part of the feeder."""
    for series in (lines[is_source_impedance(lines)], connected(net, "impedance")):
        for ends in zip(series.from_bus, series.to_bus, strict=True):
            if grid_bus in ends:
                cables = lines[~is_source_impedance(lines)]
                attached = [
                    cables.from_bus,
                    cables.to_bus,
                    net.load.bus,
                    net.asymmetric_load.bus,
                    net.switch.bus,
                ]
                if any((column == grid_bus).any() for column in attached):
                    raise InputError(
                        "a cable, switch or load connects above the source impedance",
                        place=texts(net.bus.loc[[grid_bus]], "name")[0],
                        fix="connect it to the bus at the other end of the impedance",
                    )
                return int(sum(ends) - grid_bus), cables, buses.drop(grid_bus)
    return grid_bus, lines, buses
