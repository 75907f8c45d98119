"""Shrink a net to the buses where current divides. GIS data has ten or more cable sections for each of those."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cosim.arrays import Floats, Ints
from cosim.errors import InputError
from networks.model.cable_data import cable_ratings_a
from networks.model.conductors import shunt_table
from networks.model.windings import windings_of

if TYPE_CHECKING:
    from pandapower import pandapowerNet

NO_GROUP = -1
_SERIES = ("r_ohm_per_km", "x_ohm_per_km", "r0_ohm_per_km", "x0_ohm_per_km")
_SHUNT = ("c_nf_per_km", "c0_nf_per_km", "g_us_per_km")


def reduced_net(net: pandapowerNet) -> tuple[pandapowerNet, Ints]:
    """The net without dead ends and with cables in series joined, and for each line the one that stands for it.

    A joined cable has the index, name and rating of its lowest-rated section. A dead end has `NO_GROUP`.
    """
    line, position = net.line, net.bus.index.get_indexer
    ends = np.column_stack([position(line.from_bus), position(line.to_bus)])
    is_plain = line.conductors.isna().to_numpy() & ~line.is_source_impedance.to_numpy()
    attached = [table.bus for table in (net.asymmetric_load, net.ext_grid, net.conductor_shunt)]
    is_kept = np.zeros(len(net.bus), bool)
    is_kept[position(np.concatenate([*attached, net.trafo.hv_bus, net.trafo.lv_bus]))] = True
    is_kept[ends[~is_plain]] = True

    km, parallel = line.length_km.to_numpy(), line.parallel.to_numpy()
    series = np.column_stack([line[name] for name in _SERIES]) * (km / parallel)[:, None]
    shunt = np.column_stack([line[name] for name in _SHUNT]) * (km * parallel)[:, None]
    hangs_from = _dead_ends(ends, is_kept.tolist())
    live = np.flatnonzero(hangs_from == NO_GROUP)
    # A dead end's charging current moves to a cable at the bus that it hangs from.
    heir, plain = np.full(len(net.bus), NO_GROUP), live[is_plain[live]]
    heir[ends[plain]] = plain[:, None]
    dead = np.flatnonzero((hangs_from != NO_GROUP) & (heir[hangs_from] != NO_GROUP))
    np.add.at(shunt, heir[hangs_from[dead]], shunt[dead])

    group, group_ends = _in_series(ends[live], is_kept, line.max_loading_percent.to_numpy()[live])
    by_rating = np.lexsort((cable_ratings_a(line)[live], group))
    weakest = live[by_rating[np.unique(group[by_rating], return_index=True)[1]]]
    stands_for = np.full(len(line), NO_GROUP)
    stands_for[live] = weakest[group]

    columns = {name: line[name].to_numpy()[weakest] for name in line}
    per_km = (parallel / km)[weakest], 1 / (km * parallel)[weakest]
    for names, totals, scale in zip((_SERIES, _SHUNT), (series, shunt), per_km, strict=True):
        columns |= {name: np.bincount(group, totals[live, i]) * scale for i, name in enumerate(names)}
    columns["from_bus"], columns["to_bus"] = net.bus.index.to_numpy()[group_ends.T]
    is_kept[group_ends] = True
    reduced = copy.copy(net)
    reduced.line = pd.DataFrame(columns, weakest)[group_ends[:, 0] != group_ends[:, 1]].sort_index()
    reduced.bus = net.bus[is_kept]
    return reduced, stands_for


def _dead_ends(ends: Ints, is_kept: list[bool]) -> Ints:
    """For each cable that leads nowhere, the bus that its branch hangs from. `NO_GROUP` for the others."""
    degree = np.bincount(ends.ravel(), minlength=len(is_kept))
    # The sum of the numbers of a bus's cables names the last one, once the others are taken off.
    cable_sum = np.bincount(ends.ravel(), np.arange(len(ends)).repeat(2), len(is_kept)).astype(int).tolist()
    left, end_sum, cut = degree.tolist(), ends.sum(axis=1).tolist(), []
    for bus in np.flatnonzero(degree == 1).tolist():
        while left[bus] == 1 and not is_kept[bus]:
            cable = cable_sum[bus]
            left[bus], bus = 0, end_sum[cable] - bus
            left[bus] -= 1
            cable_sum[bus] -= cable
            cut.append((cable, bus))
    hangs_from = [NO_GROUP] * len(ends)
    for cable, bus in reversed(cut):
        hangs_from[cable] = bus if left[bus] or is_kept[bus] else hangs_from[cable_sum[bus]]
    return np.array(hangs_from, int)


def _in_series(ends: Ints, is_kept: np.ndarray, limit_percent: Floats) -> tuple[Ints, Ints]:
    """Each cable's group, and [groups, 2] the buses at the ends of each."""
    by_bus = np.argsort(ends.ravel(), kind="stable")
    bus = ends.ravel()[by_bus]
    is_joint = (np.bincount(bus, minlength=len(is_kept)) == 2) & ~is_kept
    pairs = by_bus[is_joint[bus]].reshape(-1, 2)
    pairs = pairs[np.equal(*np.nan_to_num(limit_percent)[pairs.T // 2])]
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T // 2)), shape=(len(ends),) * 2)
    group = connected_components(graph, directed=False)[1]
    outer = np.setdiff1d(np.arange(ends.size), pairs)
    return group, ends.ravel()[outer[np.argsort(group[outer // 2], kind="stable")]].reshape(-1, 2)


def balanced_net(net: pandapowerNet) -> pandapowerNet:
    """The net with every cable, transformer and capacitor the same in all three phases."""
    banks = filter(None, map(windings_of, net.trafo.itertuples()))
    if any(len(bank.coils[0]) < 3 for bank in banks) or (net.ext_grid.phases != "abc").any():
        raise InputError(
            "the feeder's supply has fewer than three phases, so it has no balanced model",
            place="model",
            fix='use model = "three-phase"',
        )
    shunts = []
    for each in net.conductor_shunt.itertuples():
        phases = sum(letter in "abc" for letter in (each.from_conductor, each.to_conductor))
        siemens = complex(each.g_siemens, each.b_siemens) * (1 if phases == 2 else 1 / 3)
        shunts += [(each.name, each.bus, letter, "e", siemens) for letter in "abc" if phases]
    balanced = copy.copy(net)
    balanced.line, balanced.trafo = net.line.assign(conductors=None), net.trafo.assign(windings=None)
    balanced["conductor_shunt"] = shunt_table(shunts)
    return balanced
