"""Cables whose data leaves out the conductor that their current returns by.

With a return conductor the size of a phase, R0 is 4 R1. Some published line codes have R0 close to R1, which
halves the voltage drop of a single-phase service. OpenDSS reads them the same way, so agreement with it hides this.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from cosim.arrays import Floats
from cosim.notices import Notice, Notices
from networks.model.cable_data import UNLIMITED_A
from networks.model.conductors import Conductors, set_conductors
from networks.model.supply import busbars

if TYPE_CHECKING:
    from pandapower import pandapowerNet

NO_RETURN_CONDUCTOR = "no-return-conductor"
_LEAST_R0_OVER_R1 = 1.5
_CHARGER_KW, _NOMINAL_V = 7.2, 230.0
_NEGLIGIBLE_V = 0.05


def check_return_conductors(
    net: pandapowerNet, is_added: bool, notices: Notices, is_test_feeder: bool
) -> None:
    """Say what the missing conductors are worth in volts and, if `is_added`, put them into the net.

    A published test feeder is defined by its data, so there is no real street for them to be wrong about.
    """
    line = net.line
    r1, r0 = line.r_ohm_per_km.to_numpy(), line.r0_ohm_per_km.to_numpy()
    is_cable = ~line.is_source_impedance.to_numpy() & (line.max_i_ka.to_numpy() < UNLIMITED_A / 1000)
    lacks = is_cable & (r0 < _LEAST_R0_OVER_R1 * r1)
    given = {row: Conductors.from_text(text) for row, text in line.conductors[lacks].dropna().items()}
    # A single conductor cannot show whether it stands for the loop, so one that was restored is marked.
    lacks[[row for row, each in given.items() if each.phases != each.start or each.has_return]] = False
    if not lacks.any():
        return
    return_ohm_per_km = lacks * (4 * r1 - r0) / 3
    values = {
        "count": int(lacks.sum()),
        "names": line.std_type[lacks].fillna(line.name[lacks]).unique().tolist(),
        "effect_v": _longest_ohm(net, return_ohm_per_km) * 1000 * _CHARGER_KW / _NOMINAL_V,
        "power_kw": _CHARGER_KW,
    }
    if is_added:
        line["r0_ohm_per_km"] = np.where(lacks, 4 * r1, r0)
        for row, each in given.items():
            if lacks[row]:
                restored = replace(each, ohm_per_km=each.ohm_per_km + return_ohm_per_km[row], has_return=True)
                set_conductors(line, row, restored)
        text = (
            "{count} cables had no return conductor ({names}), and were given one the size of a phase. That moves "
            "a single-phase home's voltage by up to {effect_v:.1f} V at {power_kw:g} kW."
        )
        notices.add(Notice("return-conductor-added", "assumption", text, **values))
    elif values["effect_v"] > _NEGLIGIBLE_V:
        text = (
            "{count} cables have a zero-sequence resistance so low that they have no return conductor ({names}). "
            "With one, a single-phase home's voltage would move up to {effect_v:.1f} V further at {power_kw:g} "
            "kW. Set add_return_conductor to give them one."
        )
        notices.add(
            Notice(NO_RETURN_CONDUCTOR, "assumption" if is_test_feeder else "caution", text, **values)
        )


def _longest_ohm(net: pandapowerNet, ohm_per_km: Floats) -> float:
    """The most that this resistance adds up to between a busbar and a customer."""
    line, position = net.line, net.bus.index.get_indexer
    ends = np.array([position(line.from_bus), position(line.to_bus)], np.int32)
    ohm = ohm_per_km * (line.length_km / line.parallel).to_numpy() + 1e-12
    once = np.unique(ends, axis=1, return_index=True)[1]
    graph = coo_array((ohm[once], tuple(ends[:, once])), shape=(len(net.bus),) * 2)
    return float(
        dijkstra(graph, False, position(busbars(net)), min_only=True)[position(net.asymmetric_load.bus)].max()
    )
