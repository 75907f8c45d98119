"""Turn a net's loads into customers, each with a name, a bus and a phase."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.notices import Notices, name_some
from networks.feeder import Customer
from networks.model.net_tables import made_unique, names, numbers, picked, refuse, texts
from networks.model.topology import GENERATORS, connected

if TYPE_CHECKING:
    from pandapower import pandapowerNet

MOST_TERMINALS = 3000
"""A single-phase customer has one terminal and a three-phase customer three. Memory grows with the square."""

_LARGEST_HOME_KW = 15.0
_SPLIT_LUMPS = (
    "Each draws only what the study gives it, by default one home's demand: where it stands for "
    "many homes, split it into one load for each."
)
_PHASES = ("a", "b", "c", "abc")


def find_customers(net: pandapowerNet, joined_bus: pd.Series, notices: Notices) -> tuple[Customer, ...]:
    """The asymmetric loads and then the balanced loads at these buses, in table order."""

    def inside(element: str) -> pd.DataFrame:
        table = connected(net, element)
        return table[table.bus.isin(joined_bus.index)]

    asymmetric, balanced = inside("asymmetric_load"), inside("load")
    labels = made_unique(names(asymmetric, "asymmetric_load") + names(balanced, "load"), "loads", notices)
    phases = _stated_phases(asymmetric, notices) + _balanced_phases(balanced, notices)
    if unknown := picked(labels, np.array(phases) == ""):
        notices.add(
            f"{len(unknown)} of {len(labels)} loads have no phase ({name_some(unknown)}). They are taken as "
            "single-phase homes on phases a, b and c in turn; real phases are often less even."
        )
    in_turn = cycle("abc")
    is_assumed = [not phase for phase in phases]
    phases = [phase or next(in_turn) for phase in phases]
    if (terminals := sum(map(len, phases))) > MOST_TERMINALS:
        raise InputError(
            f"the network has {terminals:,} customer phases, and the most is {MOST_TERMINALS:,}",
            fix="study its feeders one at a time",
        )
    for element in GENERATORS:
        if existing := names(inside(element), element):
            notices.add(
                f"The feeder's own {element} elements are not simulated ({name_some(existing)}). Generation "
                "and storage come only from the homes' devices or the loads table, so add them there."
            )
    buses = joined_bus[[*asymmetric.bus, *balanced.bus]]
    return tuple(
        Customer(name, int(bus), phase, is_phase_assumed=assumed)
        for name, bus, phase, assumed in zip(labels, buses, phases, is_assumed, strict=True)
    )


def _stated_phases(loads: pd.DataFrame, notices: Notices) -> list[str]:
    """The phases that carry power, or else those in a `phase` column; "" where neither says."""
    labels = names(loads, "asymmetric_load")
    size = np.column_stack(
        [
            np.hypot(numbers(loads, f"p_{phase}_mw", 0), numbers(loads, f"q_{phase}_mvar", 0))
            for phase in "abc"
        ]
    )
    phases = [
        "".join(picked("abc", row > 0)) or stated.lower()
        for row, stated in zip(size, texts(loads, "phase"), strict=True)
    ]
    is_delta = np.array([kind.lower() == "delta" for kind in texts(loads, "type")], bool)
    refuse(
        is_delta | ~np.isin(phases, ("", *_PHASES)),
        labels,
        "a load on two phases, or between phases (delta), cannot be modelled",
        "give it as one wye load for each phase",
    )
    if large := picked(labels, 1000 * size.sum(axis=1) > _LARGEST_HOME_KW):
        notices.add(
            f"Loads above {_LARGEST_HOME_KW:g} kW are each taken as one customer ({name_some(large)}). {_SPLIT_LUMPS}"
        )
    if uneven := picked(labels, (size > 0).all(axis=1) & (np.ptp(size, axis=1) > 0.01 * size.max(axis=1))):
        notices.add(
            f"Some three-phase loads are uneven in the feeder ({name_some(uneven)}), but a three-phase "
            "customer's power is shared equally. To keep the unbalance, give one load for each phase."
        )
    return phases


def _balanced_phases(loads: pd.DataFrame, notices: Notices) -> list[str]:
    labels = names(loads, "load")
    is_large = 1000 * np.abs(numbers(loads, "p_mw", 0)) > _LARGEST_HOME_KW
    is_delta = np.array([kind.lower() == "delta" for kind in texts(loads, "type")], bool)
    if large := picked(labels, is_large):
        notices.add(
            f"Loads above {_LARGEST_HOME_KW:g} kW are each taken as one three-phase customer ({name_some(large)}). "
            + _SPLIT_LUMPS
        )
    if delta := picked(labels, is_delta):
        notices.add(f"Balanced delta loads are taken as three-phase star customers ({name_some(delta)}).")
    stated = [phase.lower() if phase.lower() in _PHASES else "" for phase in texts(loads, "phase")]
    return [phase or ("abc" if wide else "") for phase, wide in zip(stated, is_large | is_delta, strict=True)]
