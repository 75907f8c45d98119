"""Build the one shape of net that the engines take, from any pandapower net.

That shape is ideal external grids, lines of source impedance, transformers, cables with complete data, and one
`asymmetric_load` for each customer. It has no switches. What pandapower cannot hold is in `line.conductors`,
`trafo.windings` and the table `conductor_shunt`.
"""

from __future__ import annotations

import copy
import json
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.notices import Notice, Notices
from networks.feeder import Customer
from networks.model.cable_data import complete_cables
from networks.model.conductors import LETTERS, SHUNT_COLUMNS, shunt_table
from networks.model.customers import find_customers
from networks.model.net_tables import made_unique, names, numbers, refuse, texts
from networks.model.supply import phases_by_bus
from networks.model.topology import LvNetwork, connected, find_lv_network
from networks.model.transformer_data import complete_transformers
from networks.model.upstream import STIFF_SOURCE_MVA, Upstream, find_upstream

if TYPE_CHECKING:
    from pandapower import pandapowerNet


def empty_net() -> pandapowerNet:
    return copy.deepcopy(_empty_net())


@cache
def _empty_net() -> pandapowerNet:
    import pandapower as pp

    return pp.create_empty_network(add_stdtypes=False)


def canonical_net(
    raw: pandapowerNet, transformer: str | None, notices: Notices
) -> tuple[pandapowerNet, tuple[Customer, ...]]:
    """A new net and its customers. Buses keep their index, and `raw` is left as it is."""
    network = find_lv_network(raw, transformer, notices)
    top_buses = network.transformers.hv_bus.astype(int).tolist() or [network.root_bus]
    upstream = find_upstream(raw, top_buses, notices)

    net = empty_net()
    net.f_hz = _frequency_hz(raw)
    _add_buses(net, raw, network, upstream, notices)
    options = raw.get("user_pf_options") or {}
    is_warm = bool(options.get("consider_line_temperature") or options.get("tdpf"))
    cables = complete_cables(network.lines, raw.std_types.get("line", {}), is_warm, notices)
    for end in ("from_bus", "to_bus"):
        cables[end] = network.joined_bus[network.lines[end]].to_numpy()
    cables["is_source_impedance"] = False
    lines = [cables[cables.from_bus != cables.to_bus], *_source_impedances(upstream)]
    net.line = _filled(net.line, pd.concat(lines, ignore_index=True))
    trafos = complete_transformers(network.transformers, upstream, notices)
    trafos["lv_bus"] = network.joined_bus[network.transformers.lv_bus].to_numpy()
    net.trafo = _filled(net.trafo, trafos)
    if trafos.empty:
        text = "The feeder has no transformer, so no transformer loading is checked."
        notices.add(Notice("no-transformer", "assumption", text))
    ideal = {"s_sc_max_mva": STIFF_SOURCE_MVA, "rx_max": 1.0, "x0x_max": 1.0, "r0x0_max": 1.0}
    grids = pd.DataFrame(map(vars, upstream.grids)).assign(**ideal, slack_weight=1.0, controllable=False)
    net.ext_grid = _filled(net.ext_grid, grids)
    net["conductor_shunt"] = _shunts(
        raw, pd.concat([network.joined_bus, *_as_themselves(top_buses, network)])
    )
    customers = find_customers(raw, network.joined_bus, phases_by_bus(net), notices)
    set_customers(net, customers)
    return net, customers


def set_customers(net: pandapowerNet, customers: Sequence[Customer]) -> None:
    """One load for each customer, drawing nothing, with a column for each of its fields."""
    fixed = {column: 0.0 for phase in "abc" for column in (f"p_{phase}_mw", f"q_{phase}_mvar")}
    rows = [
        vars(each)
        | fixed
        | {"own_demand_kw": json.dumps(each.own_demand_kw), "scaling": 1.0, "sn_mva": np.nan}
        | {"type": "delta" if "-" in each.phase else "wye"}
        for each in customers
    ]
    net.asymmetric_load = _filled(_empty_net().asymmetric_load, pd.DataFrame(rows))


def _frequency_hz(raw: pandapowerNet) -> float:
    hertz = float(pd.to_numeric(str(raw.get("f_hz")), errors="coerce"))
    if not 0 < hertz < np.inf:
        raise InputError("the net's frequency is not a number above zero", place="f_hz", fix="give 50 or 60")
    return hertz


def _filled(template: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows in service, with the columns and types that pandapower gives this table."""
    rows = rows.assign(in_service=True)
    for column, dtype in template.dtypes.items():
        if column not in rows:
            rows[column] = None if dtype == "object" else np.nan
        elif rows[column].dtype != dtype:
            rows[column] = rows[column].astype(dtype)
    return rows


def _as_themselves(top_buses: list[int], network: LvNetwork) -> list[pd.Series]:
    return [pd.Series([bus], [bus]) for bus in set(top_buses) - set(network.joined_bus.index)]


def _add_buses(
    net: pandapowerNet, raw: pandapowerNet, network: LvNetwork, upstream: Upstream, notices: Notices
) -> None:
    lv_buses = raw.bus.loc[network.joined_bus.index]
    root_kv = float(raw.bus.vn_kv[network.root_bus])
    refuse(
        ~np.isclose(numbers(lv_buses, "vn_kv"), root_kv, rtol=0.1),
        names(lv_buses, "bus"),
        f"this bus's vn_kv differs from the {root_kv:g} kV of the network that it is joined to",
        "correct vn_kv",
    )
    if not root_kv >= 0.1:
        raise InputError(
            f"the network's vn_kv is {root_kv:g}", fix="give it between phases in kV, such as 0.4"
        )
    kept = raw.bus.loc[sorted({*upstream.zero_ohm, *network.joined_bus})]
    added = raw.bus.loc[list(upstream.added_buses.values())]
    labels = made_unique(names(kept, "bus"), "buses", notices)
    kept_kv = numbers(kept, "vn_kv")
    refuse(~(np.isfinite(kept_kv) & (kept_kv > 0)), labels, "this bus has no usable vn_kv", "give it in kV")
    buses = pd.DataFrame(
        {
            "name": made_unique(labels + ["ideal source"] * len(added), "buses", Notices()),
            "vn_kv": [
                root_kv if bus in lv_buses.index else kv
                for table in (kept, added)
                for bus, kv in zip(table.index, numbers(table, "vn_kv"), strict=True)
            ],
            "type": "b",
        },
        index=[*kept.index.astype(int), *upstream.added_buses],
    )
    buses["geo"] = [*kept.get("geo", [None] * len(kept)), *[None] * len(added)]
    for column, tightest in (("min_vm_pu", "max"), ("max_vm_pu", "min")):
        limit_pu = pd.Series(numbers(lv_buses, column) * numbers(lv_buses, "vn_kv") / root_kv, lv_buses.index)
        buses[column] = limit_pu.groupby(network.joined_bus).agg(tightest)
    is_no_band = ((buses.min_vm_pu == buses.max_vm_pu) | (buses.max_vm_pu == 0)).to_numpy()
    if is_no_band.any():
        buses.loc[is_no_band, ["min_vm_pu", "max_vm_pu"]] = np.nan
        text = "The net's voltage limits at these buses are a set point or zero, and are not used: {names}."
        notices.add(Notice("no-voltage-band", "assumption", text, names=buses.name[is_no_band].tolist()))
    refuse(
        (buses.min_vm_pu > buses.max_vm_pu).to_numpy() | (buses.max_vm_pu < 0).to_numpy(),
        buses.name.tolist(),
        "min_vm_pu and max_vm_pu leave no voltage that is allowed",
        "correct them, or leave them empty",
    )
    net.bus = _filled(net.bus, buses)


def _source_impedances(upstream: Upstream) -> list[pd.DataFrame]:
    fixed = dict.fromkeys(("length_km", "max_i_ka", "df", "parallel"), 1)
    fixed |= dict.fromkeys(("c_nf_per_km", "c0_nf_per_km", "g_us_per_km"), 0)
    lines = [
        {
            "name": "source impedance",
            "from_bus": link.from_bus,
            "to_bus": link.to_bus,
            "r_ohm_per_km": link.positive_ohm.real,
            "x_ohm_per_km": link.positive_ohm.imag,
            "r0_ohm_per_km": link.zero_ohm.real,
            "x0_ohm_per_km": link.zero_ohm.imag,
            "is_source_impedance": True,
            "is_rating_estimated": False,
        }
        | fixed
        for link in upstream.links
    ]
    return [pd.DataFrame(lines)] if lines else []


def _shunts(raw: pandapowerNet, joined_bus: pd.Series) -> pd.DataFrame:
    """The net's own `conductor_shunt` rows, and its three-phase shunts as three branches between phases."""
    given = raw.get("conductor_shunt")
    rows: list[tuple[str, int, str, str, complex]] = []
    if isinstance(given, pd.DataFrame) and len(given):
        given = given.reindex(columns=list(SHUNT_COLUMNS))
        given = given[given.bus.isin(joined_bus.index)]
        starts, ends, labels = (
            texts(given, "from_conductor"),
            texts(given, "to_conductor"),
            names(given, "shunt"),
        )
        siemens = numbers(given, "g_siemens", 0) + 1j * numbers(given, "b_siemens", 0)
        is_wrong = (
            ~np.isin([starts, ends], list(LETTERS)).all(axis=0) | ~np.isfinite(siemens) | (siemens == 0)
        )
        refuse(is_wrong, labels, "this row of conductor_shunt cannot be read", "export the feeder again")
        rows += zip(labels, joined_bus[given.bus], starts, ends, siemens, strict=True)
    banks = connected(raw, "shunt")
    banks = banks[banks.bus.isin(joined_bus.index)]
    bus_kv = numbers(raw.bus.loc[banks.bus], "vn_kv")
    kv = np.where(numbers(banks, "vn_kv") > 0, numbers(banks, "vn_kv"), bus_kv)
    siemens = (
        (numbers(banks, "p_mw", 0) - 1j * numbers(banks, "q_mvar", 0)) * numbers(banks, "step", 1) / kv**2
    )
    for name, bus, each in zip(names(banks, "shunt"), joined_bus[banks.bus], siemens, strict=True):
        rows += [(name, bus, start, end, each / 3) for start, end in ("ab", "bc", "ca") if each]
    return shunt_table(rows)
