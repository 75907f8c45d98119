"""Build the one shape of net that the engines take, from any pandapower net.

That shape is an ideal external grid, then at most one line of source impedance, at most one Dyn transformer,
cables with complete data, and one `asymmetric_load` for each customer. It has no switches.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.notices import Notices
from networks.feeder import Customer
from networks.model.cable_data import complete_cables
from networks.model.customers import find_customers
from networks.model.net_tables import made_unique, names, numbers, refuse
from networks.model.topology import LvNetwork, find_lv_network
from networks.model.transformer_data import transformer_parameters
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
    import pandapower as pp

    network = find_lv_network(raw, transformer, notices)
    customers = find_customers(raw, network.joined_bus, notices)
    has_transformer = not network.transformer.empty
    top_bus = int(network.transformer.hv_bus.iloc[0]) if has_transformer else network.root_bus
    upstream = find_upstream(raw, top_bus, notices)

    net = empty_net()
    net.f_hz = float(raw.f_hz)
    _add_buses(net, raw, network, top_bus, notices)
    cables = complete_cables(network.lines, raw.std_types.get("line", {}), notices)
    for end in ("from_bus", "to_bus"):
        cables[end] = network.joined_bus[network.lines[end]].to_numpy()
    cables["is_source_impedance"] = False
    lines = [cables[cables.from_bus != cables.to_bus]]
    if has_transformer:
        parameters = transformer_parameters(network.transformer, upstream, notices)
        pp.create_transformer_from_parameters(net, top_bus, network.root_bus, **parameters)
    else:
        notices.add("The feeder has no transformer, so no transformer loading is checked.")

    grid_bus = top_bus
    if upstream.positive_ohm:
        name = made_unique([*net.bus.name, "ideal source"], "buses", Notices())[-1]
        grid_bus = pp.create_bus(net, net.bus.vn_kv[top_bus], name=name, index=int(raw.bus.index.max()) + 1)
        lines.append(_source_impedance(upstream, grid_bus, top_bus))
    net.line = _filled(net.line, pd.concat(lines, ignore_index=True))
    pp.create_ext_grid(
        net, grid_bus, upstream.voltage_pu, s_sc_max_mva=STIFF_SOURCE_MVA, rx_max=1, x0x_max=1, r0x0_max=1
    )
    set_customers(net, customers)
    return net, customers


def set_customers(net: pandapowerNet, customers: Sequence[Customer]) -> None:
    """One load for each customer, drawing nothing."""
    powers = {column: 0.0 for phase in "abc" for column in (f"p_{phase}_mw", f"q_{phase}_mvar")}
    loads = pd.DataFrame([vars(customer) for customer in customers]).assign(**powers, scaling=1.0, type="wye")
    net.asymmetric_load = _filled(net.asymmetric_load, loads)


def _filled(template: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows in service, with the columns and types that pandapower gives this table."""
    rows = rows.assign(in_service=True)
    for column, dtype in template.dtypes.items():
        rows[column] = rows[column].astype(dtype) if column in rows else None if dtype == "object" else np.nan
    return rows


def _add_buses(
    net: pandapowerNet, raw: pandapowerNet, network: LvNetwork, top_bus: int, notices: Notices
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
    kept = raw.bus.loc[sorted({top_bus, *network.joined_bus})]
    buses = pd.DataFrame(
        {
            "name": made_unique(names(kept, "bus"), "buses", notices),
            "vn_kv": np.where(kept.index.isin(lv_buses.index), root_kv, numbers(kept, "vn_kv")),
            "type": "b",
            "geo": kept.get("geo"),
        },
        index=kept.index.astype(int),
    )
    net.bus = _filled(net.bus, buses)


def _source_impedance(upstream: Upstream, from_bus: int, to_bus: int) -> pd.DataFrame:
    line = {
        "name": "source impedance",
        "from_bus": from_bus,
        "to_bus": to_bus,
        "r_ohm_per_km": upstream.positive_ohm.real,
        "x_ohm_per_km": upstream.positive_ohm.imag,
        "r0_ohm_per_km": upstream.zero_ohm.real,
        "x0_ohm_per_km": upstream.zero_ohm.imag,
        "is_source_impedance": True,
        "is_rating_estimated": False,
    }
    ones = dict.fromkeys(("length_km", "max_i_ka", "df", "parallel"), 1)
    return pd.DataFrame([line | ones | dict.fromkeys(("c_nf_per_km", "c0_nf_per_km", "g_us_per_km"), 0.0)])
