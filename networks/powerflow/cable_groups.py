"""Group the cables that carry the same current, so that one limit can stand for each group."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cosim.arrays import Floats, Ints

NO_GROUP = -1


def weakest_in_series(ends: Ints, rating_a: Floats, tapped_nodes: Ints, node_count: int) -> Ints:
    """For each cable, the lowest-rated cable in series with it, or `NO_GROUP` if it leads nowhere.

    `ends` is [cables, 2]. Current enters or leaves the network only at `tapped_nodes`.
    """
    tapped = set(tapped_nodes.tolist())
    cables_at: list[set[int]] = [set() for _ in range(node_count)]
    pairs = ends.tolist()
    for cable, (start, end) in enumerate(pairs):
        cables_at[start].add(cable)
        cables_at[end].add(cable)

    is_live = np.ones(len(ends), bool)
    for node in range(node_count):
        while len(cables_at[node]) == 1 and node not in tapped:
            cable = cables_at[node].pop()
            is_live[cable] = False
            node = sum(pairs[cable]) - node
            cables_at[node].remove(cable)

    joints = [
        tuple(cables) for node, cables in enumerate(cables_at) if len(cables) == 2 and node not in tapped
    ]
    first, second = np.array(joints, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(joints)), (first, second)), shape=(len(ends),) * 2)
    group = connected_components(graph, directed=False)[1]
    by_rating = np.lexsort((rating_a, group))
    weakest = by_rating[np.unique(group[by_rating], return_index=True)[1]]
    return np.where(is_live, weakest[group], NO_GROUP)
