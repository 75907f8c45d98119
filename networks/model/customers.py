"""Turn a net's loads, generators and stores into customers, each with a name, a bus and a phase."""

from __future__ import annotations

import json
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.notices import Notice, Notices
from networks.feeder import PHASES, Customer
from networks.model.conductors import LETTERS
from networks.model.net_tables import flags, made_unique, names, numbers, picked, refuse, texts
from networks.model.topology import GENERATORS, connected

if TYPE_CHECKING:
    from pandapower import pandapowerNet

MOST_TERMINALS = 3000
"""A single-phase customer has one terminal and a three-phase customer three. Memory grows with the square."""

_LARGEST_HOME_KW = 15.0
_DEVICES = ("pv_kw", "generator_kw", "battery_kw", "battery_kwh")
_SOLAR = re.compile(r"pv|solar|photovolt", re.IGNORECASE)
_HOURS_OF_STORAGE = 2.0


def find_customers(
    net: pandapowerNet, joined_bus: pd.Series, live_phases: pd.Series, notices: Notices
) -> tuple[Customer, ...]:
    """The asymmetric loads, the balanced loads, and then any generators and stores that no load is beside."""

    def inside(element: str) -> pd.DataFrame:
        table = connected(net, element)
        table = table[table.bus.isin(joined_bus.index)]
        return table.assign(bus=joined_bus[table.bus].to_numpy())

    customers = [each for kind in ("asymmetric_load", "load") for each in _loads(inside(kind), kind, notices)]
    devices = [each for kind in GENERATORS for each in _devices(inside(kind), kind, notices)]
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


def _power_and_phases(table: pd.DataFrame, kind: str, notices: Notices) -> tuple[np.ndarray, list[str]]:
    """Each row's kVA, and the phases that carry it or else those in a `phase` column; "" where neither says."""
    labels, stated = names(table, kind), [phase.lower() for phase in texts(table, "phase")]
    is_delta = [text.lower() == "delta" for text in texts(table, "type")]
    tags = ("_a", "_b", "_c") if kind.startswith("asymmetric") else ("",)
    kva = np.column_stack(
        [numbers(table, f"p{t}_mw", 0) + 1j * numbers(table, f"q{t}_mvar", 0) for t in tags]
    )
    kva *= 1000 * numbers(table, "scaling", 1)[:, None]
    refuse(
        np.asarray(~np.isfinite(kva.sum(axis=1))), labels, "the power is not a finite number", "correct it"
    )
    if len(tags) == 1:
        phases = [p if p in PHASES else "a-b-c" * delta for p, delta in zip(stated, is_delta, strict=True)]
        return kva[:, 0], phases
    size = np.abs(kva)
    between = {"": "", "a": "a-b", "b": "b-c", "c": "a-c"}
    loaded = ["".join(picked("abc", row > 0)) for row in size]
    phases = [
        (between.get(on, "a-b-c") if delta else on) or given
        for on, delta, given in zip(loaded, is_delta, stated, strict=True)
    ]
    refuse(~np.isin(phases, ("", *PHASES)), labels, "this is not a phase", f"use one of {', '.join(PHASES)}")
    least = (
        np.where((size > 0) | np.equal(phases, "a-b-c")[:, None], size, np.inf).min(axis=1) if phases else 0
    )
    if uneven := picked(labels, least < 0.99 * size.max(axis=1)):
        text = (
            "Some loads on several phases are uneven in the feeder ({names}), but a customer's power is shared "
            "equally. To keep the unbalance, give one load for each phase."
        )
        notices.add(Notice("uneven-loads", "caution", text, names=uneven))
    return kva.sum(axis=1), phases


def _day_kw(text: str, name: str) -> Floats:
    try:
        day_kw = np.array(json.loads(text or "[]"), float)
        if day_kw.ndim == 1 and np.isfinite(day_kw).all():
            return day_kw
    except (ValueError, TypeError):
        pass
    raise InputError("own_demand_kw is not a list of numbers", place=name, fix="write it like [20, 35, 10]")


def _loads(table: pd.DataFrame, kind: str, notices: Notices) -> list[Customer]:
    """A row that `set_customers` wrote has its `is_home`, and is read back as it is unless given a power."""
    labels, (kva, phases) = names(table, kind), _power_and_phases(table, kind, notices)
    counts, is_home = numbers(table, "numcust", 1), numbers(table, "is_home")
    devices = np.column_stack([numbers(table, column, 0) for column in _DEVICES])
    neutrals = [letter or "n" for letter in texts(table, "neutral")]
    factors, is_assumed = numbers(table, "own_power_factor", 1), flags(table, "is_phase_assumed", False)
    for is_right, column in (
        ((counts >= 1) & (counts <= MOST_TERMINALS), "numcust"),
        (((devices >= 0) & np.isfinite(devices)).all(axis=1), "a size of PV, generator or battery"),
        ((factors > 0) & (factors <= 1), "own_power_factor"),
        (np.isin(neutrals, ["e", *LETTERS[4:]]), "neutral"),
    ):
        refuse(np.logical_not(is_right), labels, f"{column} is out of range", "correct it, or leave it empty")
    customers = []
    rows = zip(labels, table.bus, texts(table, "own_demand_kw"), texts(table, "shared_load"), strict=True)
    for i, (name, bus, demand, shared) in enumerate(rows):
        day_kw = np.array([kva[i].real]) if kva[i] else _day_kw(demand, name)
        factor = max(abs(kva[i].real / kva[i]), 0.1) if kva[i].imag > 0 else factors[i]
        sizes = dict(zip(_DEVICES, devices[i].tolist(), strict=True))
        load = Customer(
            name, int(bus), phases[i], own_power_factor=round(float(factor), 9), neutral=neutrals[i], **sizes
        )
        load = replace(load, is_phase_assumed=bool(is_assumed[i]), shared_load=shared)
        if not (kva[i] or np.isnan(is_home[i])):
            customers.append(replace(load, is_home=bool(is_home[i]), own_demand_kw=tuple(day_kw.tolist())))
        else:
            customers += _as_customers(load, day_kw, int(counts[i]))
    return customers


def _as_customers(load: Customer, day_kw: Floats, count: int) -> list[Customer]:
    """A load as generation, as large customers, or as homes."""
    day_kw = day_kw if len(day_kw) else np.zeros(1)
    if day_kw.min() < 0 and day_kw.max() <= 0:
        size = {"pv_kw" if _SOLAR.search(load.name) else "generator_kw": -float(day_kw.min())}
        phase = load.phase or "abc" * bool(-day_kw.min() > _LARGEST_HOME_KW)
        return [replace(load, phase=phase, is_home=False, is_phase_assumed=not phase, **size)]  # type: ignore[arg-type]
    day_kw = np.maximum(day_kw, 0) / count
    # A home's own minute-by-minute peaks pass the threshold, so a load is judged on its highest hour.
    hour = max(len(day_kw) // 24, 1)
    if np.convolve(day_kw, np.full(hour, 1 / hour)).max() > _LARGEST_HOME_KW:
        load = replace(load, phase=load.phase or "abc", is_home=False, own_demand_kw=tuple(day_kw.tolist()))
    else:
        # Several homes behind one three-phase load are far more often single-phase each.
        phase = "" if count > 1 and load.phase == "abc" else load.phase
        load = replace(load, phase=phase, is_phase_assumed=not phase, own_power_factor=1.0)
    if count == 1:
        return [load]
    return [replace(load, name=f"{load.name}-{i + 1}", shared_load=load.name) for i in range(count)]


def _devices(table: pd.DataFrame, kind: str, notices: Notices) -> list[Customer]:
    labels, (kva, phases) = names(table, kind), _power_and_phases(table, kind, notices)
    kw = np.abs(kva.real)
    if kind == "storage":
        ratings = [np.abs(numbers(table, column, 0)) for column in ("sn_mva", "max_p_mw", "min_p_mw")]
        kw = np.maximum(kw, 1000 * np.max(ratings, axis=0))
    else:
        kw = np.where(kw > 0, kw, 1000 * numbers(table, "sn_mva", 0))
    kwh = 1000 * numbers(table, "max_e_mwh", 0)
    kwh = np.where((kwh > 0) & np.isfinite(kwh), kwh, _HOURS_OF_STORAGE * kw)
    if idle := picked(labels, kw <= 0):
        notices.add(
            Notice("idle-generators", "info", "These are set to 0 kW and play no part: {names}.", names=idle)
        )
    found = []
    for i, (name, bus, kind_of) in enumerate(zip(labels, table.bus, texts(table, "type"), strict=True)):
        size = {"pv_kw" if _SOLAR.search(f"{kind_of} {name}") else "generator_kw": float(kw[i])}
        if kind == "storage":
            size = {"battery_kw": float(kw[i]), "battery_kwh": float(kwh[i])}
        if kw[i] > 0:
            found.append(Customer(name, int(bus), phases[i], is_home=False, **size))  # type: ignore[arg-type]
    return found


def _with_devices(customers: list[Customer], devices: list[Customer]) -> list[Customer]:
    """Each device goes behind the meter of a load on its bus and phase, or else has a connection of its own."""
    at_bus = defaultdict(list)
    for i, customer in enumerate(customers):
        at_bus[customer.bus].append(i)
    for device in devices:
        sizes = {name: size for name in _DEVICES if (size := getattr(device, name))}
        is_small = device.pv_kw + device.generator_kw + device.battery_kw <= _LARGEST_HOME_KW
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
            "size and shape. Where one stands for many homes, give their number as numcust."
        )
        notices.add(Notice("large-loads", "assumption", text, largest_home_kw=_LARGEST_HOME_KW, names=large))
    if shared := list(dict.fromkeys(each.shared_load for each in customers if each.shared_load)):
        text = "Each of these loads stands for several customers, numbered as in '{first}-1': {names}."
        notices.add(Notice("shared-loads", "info", text, first=shared[0], names=shared))
    if equipped := [each.name for each in customers if any(getattr(each, name) for name in _DEVICES)]:
        text = (
            "The feeder already has {pv_kw:g} kW of PV, {generator_kw:g} kW of other generation and {battery_kw:g} "
            "kW of storage, at {names}. Generation counts as PV where its type or name says so."
        )
        totals = {name: round(sum(getattr(each, name) for each in customers), 3) for name in _DEVICES}
        notices.add(Notice("existing-devices", "assumption", text, names=equipped, **totals))
