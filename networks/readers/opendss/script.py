"""What a user's OpenDSS script has defined so far, as it was written."""

from dataclasses import dataclass, field
from pathlib import Path

from cosim.errors import InputError
from networks.powerflow.opendss_context import Engine
from networks.readers.opendss.syntax import as_numbers

_CODES = {"linecode": "linecode", "geometry": "linegeometry", "xfmrcode": "xfmrcode"}


@dataclass
class Element:
    """An element as the script wrote it. OpenDSS itself forgets letter case and what was left out."""

    kind: str
    name: str
    file: Path
    line: int
    given: dict[str, str] = field(default_factory=dict)
    open_ends: frozenset[int] = frozenset()

    def __str__(self) -> str:
        return f"{self.kind.capitalize()}.{self.name}"

    @property
    def is_closed(self) -> bool:
        return not self.open_ends

    def refusal(self, problem: str, fix: str) -> InputError:
        return InputError(f"{self} {problem}", file=self.file, place=f"line {self.line}", fix=fix)


class Script:
    """The network that has been sent to the engine, and everything else that the script says."""

    def __init__(self, engine: Engine, master: Path) -> None:
        self.engine, self.master = engine, master
        self.elements: dict[tuple[str, str], Element] = {}
        self.bus_names: dict[str, str] = {}
        self.coordinate_files: list[tuple[Path, str]] = []
        self.coordinates: dict[str, tuple[float, float]] = {}
        self.missing_files: list[str] = []
        self.options: dict[str, str] = {}
        self.file, self.line = master, 0
        self._sent: list[str] = []

    def element(self, kind: str, name: str) -> Element:
        return self.elements[kind, name.lower()]

    def given(self, element: Element) -> dict[str, str]:
        """An element's properties, with those of its line code, geometry or transformer code."""
        given = element.given
        for name, kind in _CODES.items():
            if name in given and (code := self.elements.get((kind, given[name].lower()))):
                given = code.given | given
        return given

    def numbers(self, element: Element, name: str) -> list[float]:
        written = self.given(element)[name]
        if not (values := as_numbers(written)) and written.strip():
            raise element.refusal(f"has a {name} that is not a plain number", "write the number itself")
        return values

    def multiplier(self, option: str) -> float:
        return as_numbers(self.options.get(option, "1"))[0]

    def commands(self) -> str:
        """Switches are opened only here, because an open line would hide its impedance from the reader."""
        openings = [
            f'open "{element.kind}.{element.name}" {end}'
            for element in self.elements.values()
            for end in element.open_ends
        ]
        return "\n".join(self._sent + openings)

    def send(self, command: str) -> None:
        self._sent.append(command)
        try:
            self.engine.dss.Text.Command(command)
        except self.engine.dss.DSSException as error:
            reason = " ".join(str(error.args[-1]).split())[:300]
            raise self.error(f"OpenDSS rejects this line: {reason}", "correct the line") from error

    def error(self, problem: str, fix: str | None = None) -> InputError:
        return InputError(problem, file=self.file, place=f"line {self.line}", fix=fix)
