"""Where a feeder's buses, cables and customers are, for maps and for plots against distance."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd

from networks.feeder import Feeder
from networks.model.cable_data import cable_ratings_a
from networks.model.net_tables import coordinates
from networks.model.supply import busbars
from networks.powerflow.circuit import Circuit


@dataclass(frozen=True, eq=False)
class FeederLayout:
    """The low-voltage network as tables. Buses go by name, and distances follow the cables."""

    buses: pd.DataFrame
    """`bus, x, y, distance_m, is_source`; x and y are NaN where unknown."""
    cables: pd.DataFrame
    """`cable, from_bus, to_bus, length_m, rating_a, limit_element, loading_factor`. A cable's loading is
    `loading_factor` times that of `limit_element`, which is None where the cable feeds no customer."""
    customers: pd.DataFrame
    """`household, bus, phase, distance_m`"""


def feeder_layout(feeder: Feeder, circuit: Circuit) -> FeederLayout:
    net, roots = feeder.net, busbars(feeder.net)
    cables = net.line[~net.line.is_source_impedance]
    length_m, rating_a = 1000 * cables.length_km.to_numpy(), cable_ratings_a(cables)
    graph = nx.MultiGraph()
    graph.add_nodes_from(roots)
    graph.add_weighted_edges_from(zip(cables.from_bus, cables.to_bus, length_m, strict=True))
    distance_m = pd.Series(nx.multi_source_dijkstra_path_length(graph, set(roots)), dtype=float).sort_index()
    buses = net.bus.loc[distance_m.index]
    x, y = coordinates(buses).T
    # A canonical net lists its source impedances last, so cables keep their positions.
    weakest, loadings = circuit.weakest_line[: len(cables)], circuit.loadings
    has_limit = np.isin(weakest, circuit.net.line.index[loadings.element[: loadings.cable_count]])
    customer_buses = [customer.bus for customer in feeder.customers]
    return FeederLayout(
        buses=pd.DataFrame(
            {
                "bus": buses.name,
                "x": x,
                "y": y,
                "distance_m": distance_m,
                "is_source": buses.index.isin(roots),
            }
        ).reset_index(drop=True),
        cables=pd.DataFrame(
            {
                "cable": cables.name.to_numpy(),
                "from_bus": buses.name[cables.from_bus].to_numpy(),
                "to_bus": buses.name[cables.to_bus].to_numpy(),
                "length_m": length_m,
                "rating_a": rating_a,
                "limit_element": np.where(has_limit, cables.name.to_numpy()[weakest], np.array(None)),
                "loading_factor": np.where(has_limit, rating_a[weakest] / rating_a, 0.0),
            }
        ),
        customers=pd.DataFrame(
            {
                "household": [customer.name for customer in feeder.customers],
                "bus": buses.name[customer_buses].to_numpy(),
                "phase": [customer.phase for customer in feeder.customers],
                "distance_m": distance_m[customer_buses].to_numpy(),
            }
        ),
    )
