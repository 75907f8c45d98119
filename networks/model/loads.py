"""Read the rows of a net's loads, generators and stores as customers, each with its size and phase."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from cosim.arrays import Bools, Floats
from cosim.errors import InputError
from cosim.notices import Notice, Notices
from networks.feeder import PHASES, Customer
from networks.model.conductors import LETTERS
from networks.model.net_tables import flags, names, numbers, picked, refuse, texts

MOST_TERMINALS = 3000
"""A single-phase customer has one terminal and a three-phase customer three. Memory grows with the square."""

LARGEST_HOME_KW = 15.0
_LEAST_POWER_FACTOR = 0.1
DEVICES = ("pv_kw", "generator_kw", "battery_kw", "battery_kwh")
_SOLAR = re.compile(r"pv|solar|photovolt", re.IGNORECASE)
_HOURS_OF_STORAGE = 2.0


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


def is_load(table: pd.DataFrame, kind: str, notices: Notices) -> Bools:
    """Which generators draw power, and have no rating to say that they could also give it."""
    kw = _power_and_phases(table, kind, notices)[0].real
    draws: Bools = (kw < 0) & (_rating_kw(table, "sn_mva") < -kw) & (kind != "storage")
    if draws.any():
        text = "These generators have a negative power, so they are loads, as in pandapower: {names}."
        notices.add(
            Notice("negative-generation", "assumption", text, names=picked(names(table, kind), draws))
        )
    return draws


def _rating_kw(table: pd.DataFrame, column: str) -> Floats:
    """0 where there is none, or it is infinite."""
    return np.nan_to_num(1000 * np.abs(numbers(table, column)), posinf=0)


def _day_kw(text: str, name: str) -> Floats:
    try:
        day_kw = np.array(json.loads(text or "[]"), float)
        if day_kw.ndim == 1 and np.isfinite(day_kw).all():
            return day_kw
    except (ValueError, TypeError):
        pass
    raise InputError("own_demand_kw is not a list of numbers", place=name, fix="write it like [20, 35, 10]")


def read_loads(table: pd.DataFrame, kind: str, notices: Notices) -> list[Customer]:
    """A row that `set_customers` wrote has its `is_home`, and is read back as it is unless given a power."""
    labels, (kva, phases) = names(table, kind), _power_and_phases(table, kind, notices)
    counts, is_home = np.maximum(numbers(table, "numcust", 1), 1), numbers(table, "is_home")
    devices = np.column_stack([numbers(table, column, 0) for column in DEVICES])
    neutrals = [letter or "n" for letter in texts(table, "neutral")]
    factors, is_assumed = numbers(table, "own_power_factor", 1), flags(table, "is_phase_assumed", False)
    for is_right, column in (
        (counts <= MOST_TERMINALS, "numcust"),
        (((devices >= 0) & np.isfinite(devices)).all(axis=1), "a size of PV, generator or battery"),
        ((factors > 0) & (factors <= 1), "own_power_factor"),
        (np.isin(neutrals, ["e", *LETTERS[4:]]), "neutral"),
    ):
        refuse(np.logical_not(is_right), labels, f"{column} is out of range", "correct it, or leave it empty")
    kvar = np.abs(kva.imag + numbers(table, "own_kvar", 0)) / counts
    customers, reactive = [], []
    rows = zip(labels, table.bus, texts(table, "own_demand_kw"), texts(table, "shared_load"), strict=True)
    for i, (name, bus, demand, shared) in enumerate(rows):
        day_kw = np.array([kva[i].real]) if kva[i] else _day_kw(demand, name)
        factor = max(abs(kva[i].real / kva[i]), _LEAST_POWER_FACTOR) if kva[i].imag else factors[i]
        sizes = dict(zip(DEVICES, devices[i].tolist(), strict=True))
        load = Customer(
            name, int(bus), phases[i], own_power_factor=round(float(factor), 9), neutral=neutrals[i], **sizes
        )
        load = replace(load, is_phase_assumed=bool(is_assumed[i]), shared_load=shared)
        if not (kva[i] or np.isnan(is_home[i])):
            customers.append(replace(load, is_home=bool(is_home[i]), own_demand_kw=tuple(day_kw.tolist())))
        else:
            customers += _as_customers(load, day_kw, int(counts[i]))
            own_kw = max(customers[-1].own_demand_kw, default=0)
            if kvar[i] > LARGEST_HOME_KW and (not own_kw or factor <= _LEAST_POWER_FACTOR):
                reactive.append(name)
    if reactive:
        text = (
            "The reactive power of these loads is far more than a home's, and is left out: {names}. "
            "Describe it as a shunt, capacitor or reactor."
        )
        notices.add(Notice("reactive-loads", "caution", text, names=reactive))
    return customers


def _as_customers(load: Customer, day_kw: Floats, count: int) -> list[Customer]:
    """A load as generation, as large customers, or as homes."""
    day_kw = day_kw if len(day_kw) else np.zeros(1)
    day_kw = day_kw / (count if day_kw.max() > 0 else 1)
    if (exported_kw := -float(day_kw.min())) > 0:
        size = {"pv_kw" if _SOLAR.search(load.name) else "generator_kw": exported_kw}
        load = replace(load, **size)  # type: ignore[arg-type]
        if day_kw.max() <= 0:
            phase = load.phase or "abc" * (exported_kw > LARGEST_HOME_KW)
            return [replace(load, phase=phase, is_home=False, is_phase_assumed=not phase)]
    day_kw = np.maximum(day_kw, 0)
    # A home's own minute-by-minute peaks pass the threshold, so a load is judged on its highest hour.
    hour = max(len(day_kw) // 24, 1)
    if np.convolve(day_kw, np.full(hour, 1 / hour)).max() > LARGEST_HOME_KW:
        load = replace(load, phase=load.phase or "abc", is_home=False, own_demand_kw=tuple(day_kw.tolist()))
    else:
        # Several homes behind one three-phase load are far more often single-phase each.
        phase = "" if count > 1 and load.phase == "abc" else load.phase
        load = replace(load, phase=phase, is_phase_assumed=not phase, own_power_factor=1.0)
    if count == 1:
        return [load]
    return [replace(load, name=f"{load.name}-{i + 1}", shared_load=load.name) for i in range(count)]


def read_devices(table: pd.DataFrame, kind: str, notices: Notices) -> list[Customer]:
    labels, (kva, phases) = names(table, kind), _power_and_phases(table, kind, notices)
    if kind == "storage":
        ratings_kw = [_rating_kw(table, column) for column in ("sn_mva", "max_p_mw", "min_p_mw")]
        kw = np.max([np.abs(kva.real), *ratings_kw], axis=0)
    else:
        # The power may be that of a dull hour, so the rating counts where it is higher.
        scaling = numbers(table, "scaling", 1)
        kw = np.maximum(kva.real, _rating_kw(table, "sn_mva") * np.where(scaling > 0, scaling, 1))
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
