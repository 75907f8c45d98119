"""Which phase each node of an OpenDSS circuit is really on.

Node numbers are only labels: a service may join `street.2` to `house.1`. So phases are traced along
the conductors from the source and the transformers.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import networkx as nx

from networks.readers.opendss.script import Element, Script

Node = tuple[str, int]
"""A bus and a node number, of which 0 is earth."""


@dataclass(frozen=True)
class Terminal:
    bus: str
    nodes: tuple[int, ...]

    @property
    def conductors(self) -> list[Node]:
        return [(self.bus, node) for node in self.nodes]


def read_terminals(script: Script, element: Element, buses: Sequence[str] = ()) -> list[Terminal]:
    """The terminals of the engine's active element, with buses spelled as in the script.

    `buses` spares the engine's slow call for a list of names, where the caller has a quicker one.
    """
    active = script.engine.dss.CktElement
    written = [bus.partition(".")[0].lower() for bus in buses or active.BusNames()]
    if not all(bus in script.bus_names or bus == "sourcebus" for bus in written):
        raise element.refusal("is not given a bus at each end", "name its buses")
    nodes = active.NodeOrder()
    size = len(nodes) // len(written)
    return [
        Terminal(script.bus_names.get(bus, bus), tuple(nodes[i * size : (i + 1) * size]))
        for i, bus in enumerate(written)
    ]


class Wiring:
    def __init__(
        self,
        supplies: Iterable[Terminal],
        links: Sequence[tuple[Terminal, Terminal]],
        solidly_earthed: Iterable[Node],
    ) -> None:
        """`supplies` are three-phase windings and the source; `links` are the closed lines."""
        self._links = links
        self.earthed = set(solidly_earthed)
        self._phase: dict[Node, str] = {}
        graph = nx.Graph(
            pair
            for start, end in links
            for pair in zip(start.conductors, end.conductors, strict=True)
            if pair[0][1] and pair[1][1]
        )
        for supply in supplies:
            for place, node in enumerate(supply.conductors):
                if node[1] and node not in self._phase:
                    graph.add_node(node)
                    phase = "n" if place > 2 else "abc"[node[1] - 1 if node[1] <= 3 else place]
                    self._phase.update(dict.fromkeys(nx.node_connected_component(graph, node), phase))
        self._live_buses = {bus for bus, _ in self._phase}

    def is_neutral(self, node: Node) -> bool:
        return self._phase[node] == "n" if node in self._phase else not 1 <= node[1] <= 3

    def phase(self, node: Node) -> str | None:
        """None for a dead conductor at a live bus. On an island, the node's number is all there is."""
        if self.is_neutral(node):
            return "n"
        return self._phase.get(node) if node[0] in self._live_buses else "abc"[node[1] - 1]

    def refuse_mixed_loops(self, partial: Sequence[tuple[Element, Terminal, Terminal]]) -> None:
        """Lines are modelled with three phases, which could close loops that the conductors do not."""
        if not partial:
            return
        phases: dict[frozenset[str], set[frozenset[str | None]]] = defaultdict(set)
        for start, end in self._links:
            phases[frozenset((start.bus, end.bus))].add(frozenset(map(self.phase, start.conductors)) - {"n"})
        mixed: set[frozenset[str]] = set()
        for block in nx.biconnected_component_edges(nx.Graph((a.bus, b.bus) for a, b in self._links)):
            pairs = [frozenset(pair) for pair in block]
            if len({carried for pair in pairs for carried in phases[pair]}) > 1:
                mixed.update(pairs)
        for element, start, end in partial:
            if element.is_closed and frozenset((start.bus, end.bus)) in mixed:
                raise element.refusal(
                    "has fewer than three phases, and lies beside or in a loop with lines on other phases",
                    "describe the phases between two buses as one line, or open the loop",
                )
