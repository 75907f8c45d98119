"""Which phase each node of an OpenDSS circuit is really on.

Node numbers are only labels: a service may join `street.2` to `house.1`. So phases are traced along
the conductors from the source and the transformers.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from cosim.errors import InputError
from networks.model.conductors import LETTERS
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
        supplies: Iterable[Mapping[Node, str]],
        links: Sequence[tuple[Terminal, Terminal]],
        earthed: Iterable[Node],
    ) -> None:
        """`supplies` give the conductors that the sources and secondaries feed; `links` are the closed lines."""
        self._joined: dict[Node, list[Node]] = defaultdict(list)
        self._phase: dict[Node, str] = {}
        neutrals = [node for node in earthed if node[1] > 3]
        for start, end in links:
            for one, other in zip(start.conductors, end.conductors, strict=True):
                if one[1] and other[1]:
                    self._joined[one].append(other)
                    self._joined[other].append(one)
                else:
                    neutrals.append(one if one[1] else other)
        for supply in supplies:
            for node, letter in supply.items():
                self._trace(node, letter)
        self._live_buses = {bus for bus, _ in self._phase}
        for node in neutrals:
            self._trace(node, "n")
        self._neutrals: dict[str, list[int]] = defaultdict(list)
        taken: dict[tuple[str, str], int] = {}
        for (bus, number), letter in sorted(self._phase.items()):
            if letter == "n":
                self._neutrals[bus].append(number)
            elif taken.setdefault((bus, letter), number) != number:
                raise InputError(
                    f"nodes {taken[bus, letter]} and {number} of bus {bus} are both on phase {letter}",
                    fix="correct the nodes of the lines that meet there, or give each a bus of its own",
                )

    def _trace(self, start: Node, letter: str) -> None:
        waiting = [start] if start[1] else []
        while waiting:
            node = waiting.pop()
            if node not in self._phase:
                self._phase[node] = letter
                waiting += self._joined.get(node, ())

    def letter(self, node: Node) -> str:
        """A node's conductor, as in `networks.model.conductors`. A dead one takes a letter that is free."""
        bus, number = node
        if (letter := self._phase.get(node)) and letter != "n":
            return letter
        if not number:
            return "e"
        if (
            not letter
            and number <= 3
            and "abc"[number - 1] not in (self._phase.get((bus, i)) for i in (1, 2, 3))
        ):
            return "abc"[number - 1]
        others = self._neutrals[bus]
        if number not in others:
            others.append(number)
        return LETTERS[min(4 + others.index(number), len(LETTERS) - 1)]

    def primary_letter(self, node: Node) -> str:
        """Above a transformer, a neutral that lines carry is folded into their zero sequence."""
        letter = self.letter(node)
        return "e" if letter not in "abc" and node in self._joined else letter

    def has_neutral(self, bus: str) -> bool:
        return any(self._phase.get((bus, number)) == "n" for number in self._neutrals.get(bus, ()))

    def is_missing(self, node: Node) -> bool:
        """Whether a conductor is dead at a bus that is otherwise live."""
        return bool(node[1]) and node not in self._phase and node[0] in self._live_buses
