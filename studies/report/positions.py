"""Where to draw each bus: at its coordinates, or on a schematic when the feeder has too few of them."""

import networkx as nx
import numpy as np
import pandas as pd

from cosim.arrays import Floats

_ENOUGH_COORDINATES = 0.8
"""The share of buses that must have coordinates for a map to use them."""


def has_coordinates(buses: pd.DataFrame) -> bool:
    known = buses[["x", "y"]].dropna()
    return len(known) >= _ENOUGH_COORDINATES * len(buses) and len(known.drop_duplicates()) > 1


def bus_positions(buses: pd.DataFrame, cables: pd.DataFrame) -> pd.DataFrame:
    """`x` and `y` by bus. On a schematic, x is the distance along the cables and each branch has its own y."""
    buses = buses.drop_duplicates("bus").set_index("bus")
    graph = nx.Graph()
    graph.add_nodes_from(buses.index)
    graph.add_edges_from(zip(cables["from_bus"], cables["to_bus"], strict=True))
    if not has_coordinates(buses):
        rows = _rows(nx.bfs_tree(graph, buses["is_source"].idxmax()), buses["distance_m"].to_dict())
        return pd.DataFrame({"x": buses["distance_m"], "y": -pd.Series(rows, dtype=float)})
    known = buses[["x", "y"]].dropna()
    nearest = {bus: path[0] for bus, path in nx.multi_source_dijkstra_path(graph, set(known.index)).items()}
    return known.loc[list(nearest.values())].set_axis(list(nearest))


def _rows(tree: nx.DiGraph, distance_m: dict[str, float]) -> dict[str, int]:
    """The furthest-reaching branch runs straight on. Each other one drops to a new row, so none cross."""
    order = list(nx.topological_sort(tree))
    reach_m: dict[str, float] = {}
    for bus in reversed(order):
        reach_m[bus] = max((reach_m[child] for child in tree[bus]), default=distance_m[bus])
    rows, row, waiting = {}, 0, order[:1]
    while waiting:
        rows[bus := waiting.pop()] = row
        waiting += sorted(tree[bus], key=reach_m.__getitem__)
        row += not tree[bus]
    return rows


def cable_paths(positions: pd.DataFrame, cables: pd.DataFrame, *, is_schematic: bool) -> Floats:
    """[cables, points, x and y] each cable's line. On a schematic it turns one corner."""
    start, end = (positions.reindex(cables[side]).to_numpy(float) for side in ("from_bus", "to_bus"))
    return np.stack([start, np.minimum(start, end), end] if is_schematic else [start, end], axis=1)


def joined(paths: Floats) -> Floats:
    """[points, x and y] the paths as one line, with a gap wherever one does not start at the end of the last."""
    points = np.concatenate([np.full_like(paths[:, :1], np.nan), paths], axis=1)
    is_kept = np.ones(points.shape[:2], dtype=bool)
    is_kept[1:, :2] = (paths[1:, 0] != paths[:-1, -1]).any(axis=1)[:, None]
    return points[is_kept]
