"""A feeder's cables as sections of one type and current, and as runs that a crew would dig."""

from collections import defaultdict
from dataclasses import dataclass

import networkx as nx
import numpy as np

from cosim.arrays import Bools, Ints
from networks.feeder import Feeder
from networks.model.cable_data import UNLIMITED_A
from networks.model.supply import busbars

SHORTEST_RUN_M = 40.0
"""A run is shorter only where its branch, or its type of cable, ends."""


@dataclass(frozen=True, eq=False)
class Sections:
    """Cables of one type that follow each other with no joint that draws current."""

    lines: tuple[Ints, ...]
    """Positions in `net.line`, from the source outwards."""
    series: Ints
    """[sections] the same number for those that carry the same current."""
    feeds: Bools
    """[sections, customers] on a mesh, by the path of least resistance."""
    runs: tuple[tuple[int, ...], ...]
    """The sections of each run, from the source outwards."""


def find_sections(feeder: Feeder) -> Sections:
    line = feeder.net.line
    above, below, loop_closers = _tree(feeder)
    feeds = np.zeros((len(line), len(feeder.customers)), bool)
    for column, customer in enumerate(feeder.customers):
        bus = customer.bus
        while bus in above:
            row, bus = above[bus]
            feeds[row, column] = True
    end_bus = {row: bus for bus, (row, _) in above.items()}
    joints = {each.bus for each in feeder.customers}
    joints.update(line[["from_bus", "to_bus"]].to_numpy()[loop_closers].ravel().tolist())
    kinds = list(zip(line.r_ohm_per_km, line.max_i_ka * line.df, line.parallel, strict=True))

    def leaving(bus: int) -> list[int]:
        return [row for row in below[bus] if loop_closers or feeds[row].any()]

    lines: list[list[int]] = []
    series: list[int] = []
    children: dict[int, list[int]] = defaultdict(list)
    waiting = [(row, -1, False) for bus in busbars(feeder.net) for row in leaving(bus)]
    while waiting:
        row, parent, is_in_series = waiting.pop()
        if is_in_series and kinds[row] == kinds[lines[parent][-1]]:
            section = parent
            lines[section].append(row)
        else:
            children[parent].append(section := len(lines))
            lines.append([row])
            series.append(series[parent] if is_in_series else section)
        onward = leaving(end_bus[row])
        waiting += [(each, section, len(onward) == 1 and end_bus[row] not in joints) for each in onward]
    for row in loop_closers:
        children[-1].append(len(lines))
        series.append(len(lines))
        lines.append([row])

    first = [rows[0] for rows in lines]
    length_m = [1000 * float(line.length_km.to_numpy()[rows].sum()) for rows in lines]
    is_link = 1000 * line.max_i_ka.to_numpy()[first] >= UNLIMITED_A
    runs = [
        tuple(run)
        for branch in _branches(children, feeds[first].sum(axis=1).tolist())
        for run in _cut(
            [each for each in branch if not is_link[each]], length_m, [kinds[row] for row in first]
        )
    ]
    return Sections(tuple(map(np.array, lines)), np.array(series, int), feeds[first], tuple(runs))


def _tree(feeder: Feeder) -> tuple[dict[int, tuple[int, int]], dict[int, list[int]], list[int]]:
    """By bus, the line and bus above it and the lines below it; and the lines that close loops."""
    line = feeder.net.line
    ohm = (line.r_ohm_per_km * line.length_km / line.parallel).to_numpy()
    ends = line[["from_bus", "to_bus"]].to_numpy().tolist()
    cables = [
        row for row in np.argsort(-ohm, kind="stable").tolist() if not line.is_source_impedance.iat[row]
    ]
    graph = nx.Graph()
    graph.add_nodes_from(roots := busbars(feeder.net))
    graph.add_edges_from((*ends[row], {"row": row, "weight": ohm[row]}) for row in cables)
    paths = nx.multi_source_dijkstra_path(graph, set(roots))
    above = {bus: (graph.edges[path[-2:]]["row"], path[-2]) for bus, path in paths.items() if len(path) > 1}
    below = defaultdict(list)
    for row, bus in sorted(above.values()):
        below[bus].append(row)
    return above, below, sorted(set(cables) - {row for row, _ in above.values()})


def _branches(children: dict[int, list[int]], customers: list[int]) -> list[list[int]]:
    """A main goes on at each joint towards most customers. It never turns into one customer's service."""
    branches, starts = [], list(children[-1])
    while starts:
        branches.append(branch := [starts.pop()])
        while onward := sorted(children[branch[-1]], key=customers.__getitem__):
            if customers[onward[-1]] == 1 < customers[branch[-1]]:
                starts += onward
                break
            branch.append(onward.pop())
            starts += onward
    return branches


def _cut(branch: list[int], length_m: list[float], kinds: list[tuple]) -> list[list[int]]:
    runs: list[list[int]] = []

    def is_short(run: list[int]) -> bool:
        return sum(length_m[section] for section in run) < SHORTEST_RUN_M

    for section in branch:
        # A few metres of thin cable are no reason to dig up the long, sound length next to them.
        if runs and is_short(runs[-1]) and (is_short([section]) or kinds[section] == kinds[runs[-1][-1]]):
            runs[-1].append(section)
        else:
            runs.append([section])
    if len(runs) > 1 and is_short(runs[-1]) and kinds[runs[-1][0]] == kinds[runs[-2][-1]]:
        runs[-2:] = [runs[-2] + runs[-1]]
    return runs
