"""Turn a net's loads, generators and stores into customers, each with a name, a bus and a phase."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.notices import Notice, Notices
from networks.feeder import Customer
from networks.model.loads import DEVICES, LARGEST_HOME_KW, MOST_TERMINALS, is_load, read_devices, read_loads
from networks.model.net_tables import made_unique, numbers, refuse
from networks.model.topology import GENERATORS, connected

if TYPE_CHECKING:
    from pandapower import pandapowerNet


def find_customers(
    net: pandapowerNet, joined_bus: pd.Series, live_phases: pd.Series, notices: Notices
) -> tuple[Customer, ...]:
    """The asymmetric loads, the balanced loads, and then any generators and stores that no load is beside."""

    def inside(element: str) -> pd.DataFrame:
        table = connected(net, element)
        table = table[table.bus.isin(joined_bus.index)]
        return table.assign(bus=joined_bus[table.bus].to_numpy())

    customers = [
        each for kind in ("asymmetric_load", "load") for each in read_loads(inside(kind), kind, notices)
    ]
    devices = []
    for kind in GENERATORS:
        table = inside(kind)
        draws = is_load(table, kind, notices)
        customers += read_loads(
            table[draws].assign(scaling=-numbers(table[draws], "scaling", 1)), kind, notices
        )
        devices += read_devices(table[~draws], kind, notices)
    customers = _with_devices(customers, devices)
    labels = made_unique([each.name for each in customers], "loads", notices)
    turns: Counter[str] = Counter()
    for i, (customer, live) in enumerate(
        zip(customers, live_phases[[c.bus for c in customers]], strict=True)
    ):
        phase = customer.phase or (live or "a")[turns[live] % len(live or "a")]
        turns[live] += not customer.phase
        customers[i] = replace(customer, name=labels[i], phase=phase)
    check_connections(customers, live_phases)
    _report(customers, notices)
    return tuple(customers)


def check_connections(customers: Sequence[Customer], live_phases: pd.Series) -> None:
    live = live_phases[[each.bus for each in customers]]
    refuse(
        np.array([not set(c.phase) <= {"-", *phases} for c, phases in zip(customers, live, strict=True)]),
        [each.name for each in customers],
        "this customer is on a phase that no cable brings to its bus",
        "correct its phase, or the cable's",
    )
    if (terminals := sum(len(each.terminals) for each in customers)) > MOST_TERMINALS:
        raise InputError(
            f"the network has {terminals:,} customer phases, and the most is {MOST_TERMINALS:,}",
            fix="study its feeders one at a time",
        )


def _with_devices(customers: list[Customer], devices: list[Customer]) -> list[Customer]:
    """Each device goes behind the meter of a load on its bus and phase, or else has a connection of its own."""
    at_bus = defaultdict(list)
    for i, customer in enumerate(customers):
        at_bus[customer.bus].append(i)
    for device in devices:
        sizes = {name: size for name in DEVICES if (size := getattr(device, name))}
        is_small = device.pv_kw + device.generator_kw + device.battery_kw <= LARGEST_HOME_KW
        fits = (device.phase,) if device.phase else ("", "abc") if is_small else ("abc",)
        if hosts := [i for i in at_bus[device.bus] if customers[i].phase in fits]:
            i = min(hosts, key=lambda i: sum(getattr(customers[i], name) for name in sizes))
            customers[i] = replace(
                customers[i], **{k: getattr(customers[i], k) + v for k, v in sizes.items()}
            )
        else:
            customers.append(
                replace(device, phase=device.phase or "abc", neutral=_neutral(customers, at_bus[device.bus]))
            )
    return customers


def _neutral(customers: list[Customer], neighbours: list[int]) -> str:
    return customers[neighbours[0]].neutral if neighbours else "n"


def _report(customers: list[Customer], notices: Notices) -> None:
    if unknown := [each.name for each in customers if each.is_phase_assumed]:
        text = (
            "{count} of {total} loads have no phase ({names}). They are taken as single-phase homes on phases "
            "a, b and c in turn; real phases are often less even."
        )
        counts = {"count": len(unknown), "total": len(customers)}
        notices.add(Notice("assumed-phases", "assumption", text, names=unknown, **counts))
    if large := [each.name for each in customers if each.own_demand_kw]:
        text = (
            "Loads above {largest_home_kw:g} kW are not taken for homes ({names}). In a study each keeps its own "
            "size and shape, at a lagging power factor. Where one stands for many homes, give their number as numcust."
        )
        notices.add(Notice("large-loads", "assumption", text, largest_home_kw=LARGEST_HOME_KW, names=large))
    if shared := list(dict.fromkeys(each.shared_load for each in customers if each.shared_load)):
        text = "Each of these loads stands for several customers, numbered as in '{first}-1': {names}."
        notices.add(Notice("shared-loads", "info", text, first=shared[0], names=shared))
    if equipped := [each.name for each in customers if any(getattr(each, name) for name in DEVICES)]:
        text = (
            "The feeder already has {pv_kw:g} kW of PV, {generator_kw:g} kW of other generation and {battery_kw:g} "
            "kW of storage, at {names}. Generation counts as PV where its type or name says so."
        )
        totals = {name: round(sum(getattr(each, name) for each in customers), 3) for name in DEVICES}
        notices.add(Notice("existing-devices", "assumption", text, names=equipped, **totals))
