"""Running a user's OpenDSS script without letting it do anything but describe a network.

OpenDSS never opens the user's files. They are read here, and only commands rebuilt from allowed
words reach the engine, so a script cannot start a program, load a library, change folder or write.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from cosim.errors import InputError, suggest
from cosim.io.text_files import read_text
from cosim.notices import Notices
from networks.powerflow.opendss_context import DESCRIBED_CLASSES, NETWORK_CLASSES, Engine
from networks.readers.files import MAX_BUSES, MAX_FEEDER_BYTES, MAX_HOMES, check_count, find_file
from networks.readers.opendss.syntax import Parameter, expand, split_commands

MAX_NESTING = 20
MAX_FILES = 10_000
MAX_COMMANDS = 2_000_000

# These solve, report or draw, and leave the network as it is.
_PASSIVE_COMMANDS = frozenset(
    """save show solve solveall plot reset dump help quit ? next panel sample about calcvoltagebases setkvbase
    buildy get init export fileedit voltages currents powers seqvoltages seqcurrents seqpowers losses
    phaselosses cktlosses allocateloads formedit totals capacity classes userclasses zsc zsc10 zscrefresh ysc
    puvoltages varvalues varnames makebuslist interpolate top rotate vdiff summary di_plot comparecases
    yearlycurves visualize closedi estimate addbusmarker clearbusmarkers uuids setloadandgenkv nodediff
    reprocessbuses relcalc cleanup finishtimestep nodelist totalpowers giscoords wait""".split()  # noqa: SIM905
)
_NETWORK_OPTIONS = ("defaultbasefrequency", "basefrequency", "frequency", "earthmodel", "longlinecorrection")
# These name curves, which never reach the engine.
_CURVE_PROPERTIES = ("yearly", "daily", "duty", "growth", "cvrcurve", "spectrum", "rcurve", "lcurve")
# OpenDSS sizes its arrays by these without checking them.
_COUNT_PROPERTIES = ("phases", "nphases", "nconds", "windings", "seasons", "cond", "wdg", "numsteps")
_COUNT = re.compile(r"0*([1-9]|1[0-2])(\.0*)?")
_LENGTH_UNIT = re.compile(r"none|mi(les?)?|kft|km|m|met(re|er)s?|ft|in(ch|ches)?|cm|mm", re.IGNORECASE)
_NEW_LINE_OR_LOAD = re.compile(r"""^[ \t]*+new[ \t]++(?:object=)?["']?(line|load)\.""", re.I | re.M)
_BUS_PROPERTIES = ("bus", "bus1", "bus2", "buses")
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
    """Feeds a script's network to the engine, and remembers how it was written."""

    def __init__(self, engine: Engine, master: Path, notices: Notices) -> None:
        self.engine, self.master, self._notices = engine, master, notices
        self.elements: dict[tuple[str, str], Element] = {}
        self.bus_names: dict[str, str] = {}
        self.coordinate_files: list[tuple[Path, str]] = []
        self.coordinates: dict[str, tuple[float, float]] = {}
        self.missing_files: list[str] = []
        self.load_multiplier = 1.0
        self.options: set[str] = set()
        self._variables: dict[str, Parameter] = {}
        self._active: Element | None = None
        self._sent: list[str] = []
        self._has_circuit = False
        self._open_files: list[Path] = []
        self._folder, self._file, self._line = master.parent, master, 0
        self._files_read = self._characters_read = self._commands_run = 0
        self._announced: Counter[str] = Counter()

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
        try:
            values = [float(word) for word in re.split(r"[\s,]+", self.given(element)[name].strip())]
        except ValueError:
            values = [math.nan]
        if not all(map(math.isfinite, values)):
            raise element.refusal(f"has a {name} that is not a plain number", "write the number itself")
        return values

    def commands(self) -> str:
        """Switches are opened only here, because an open line would hide its impedance from the reader."""
        openings = [
            f'open "{element.kind}.{element.name}" {end}'
            for element in self.elements.values()
            for end in element.open_ends
        ]
        return "\n".join(self._sent + openings)

    def run(self, path: Path) -> None:
        text = read_text(path, self._notices, MAX_FEEDER_BYTES)
        self._files_read += 1
        self._characters_read += len(text)
        check_count(self._files_read, MAX_FILES, "script files", self.master)
        check_count(self._characters_read, MAX_FEEDER_BYTES, "characters of script", self.master)
        # Counted ahead, so that too large a feeder is refused before any of it is built.
        self._announced.update(kind.lower() for kind in _NEW_LINE_OR_LOAD.findall(text))
        check_count(self._announced["line"], MAX_BUSES, "cables", self.master)
        check_count(self._announced["load"], MAX_HOMES, "homes", self.master)
        self._open_files.append(path.resolve())
        self._folder = path.parent
        for number, parameters in split_commands(text):
            self._file, self._line = path, number
            self._obey(list(map(self._substitute, parameters)) if self._variables else parameters)
        self._open_files.pop()

    def _error(self, problem: str, fix: str | None = None) -> InputError:
        return InputError(problem, file=self._file, place=f"line {self._line}", fix=fix)

    def _substitute(self, parameter: Parameter) -> Parameter:
        if parameter.value.startswith("@"):
            variable, dot, nodes = parameter.value.partition(".")
            if known := self._variables.get(variable.lower()):
                return Parameter(parameter.name, known.value + dot + nodes, known.opener)
        return parameter

    def _obey(self, parameters: list[Parameter]) -> None:
        first, *rest = parameters
        if first.name:  # Line.L1.length=5, or length=5 for the element in hand.
            owner, _, name = first.name.rpartition(".")
            element = self._find(owner) if owner else self._in_hand()
            self._edit("edit", element, [first._replace(name=name), *rest])
            return
        command = expand(first.value.lower(), self.engine.commands)
        match command, rest:
            case "new", [target, *properties]:
                self._new(target.value, properties)
            case "edit", [target, *properties]:
                self._edit("edit", self._find(target.value), properties)
            case "more" | "m" | "~", _:
                self._edit("edit", self._in_hand(), rest)
            case "select", [target, *_]:
                self._active = self._find(target.value)
            case "batchedit", [target, *properties]:
                for element in self._matching(target.value):
                    self._edit("edit", element, properties)
            case "enable" | "disable", [target]:
                every = target.value.endswith(".*")
                for element in self._matching(target.value[:-1]) if every else [self._find(target.value)]:
                    self._edit("edit", element, [Parameter("enabled", str(command == "enable"))])
            case "open" | "close", [target, *where]:
                self._switch(str(command), self._find(target.value), where)
            case "redirect" | "compile", [target, *_]:
                self._include(target.value, stay_there=command == "compile")
            case "cd", [target, *_]:
                self._folder = find_file(self._folder, target.value) or self._folder
            case "set", _:
                self._set(rest)
            case "var", _:
                self._variables.update({variable.name: variable for variable in rest if variable.name})
            case "buscoords" | "latlongcoords", [target, *_]:
                self.coordinate_files.append((self._folder, target.value))
            case "setbusxy", [_, _, _]:
                self._place_bus(rest)
            case "clear" | "clearall", _:
                self.send("clear")
                self.elements.clear()
                self._has_circuit, self._active = False, None
            case None, _:
                raise self._error(
                    f"{first.value[:40]!r} is not an OpenDSS command",
                    "correct the line, or start it with ! to make it a comment",
                )
            case _ if command not in _PASSIVE_COMMANDS:
                raise self._error(
                    f"the command {first.value!r} is incomplete, or is not one that a feeder file may run",
                    "a feeder file may only describe the network: complete the line, or start it with !",
                )

    def send(self, command: str) -> None:
        self._sent.append(command)
        try:
            self.engine.dss.Text.Command(command)
        except self.engine.dss.DSSException as error:
            reason = " ".join(str(error.args[-1]).split())[:300]
            raise self._error(f"OpenDSS rejects this line: {reason}", "correct the line") from error

    def _split_target(self, target: str) -> tuple[str, str]:
        kind, dot, name = target.strip().partition(".")
        if not dot and self._active:
            kind, name = self._active.kind, kind
        if kind.lower() not in ("circuit", *self.engine.classes):
            raise self._error(
                f"{kind[:40]!r} is not a class of OpenDSS element", suggest(kind.lower(), self.engine.classes)
            )
        return kind.lower(), name

    def _in_hand(self) -> Element:
        if self._active is None:
            raise self._error("this line continues an element, but none comes before it")
        return self._active

    def _find(self, target: str) -> Element:
        kind, name = self._split_target(target)
        self._ensure_circuit()
        if (kind, name.lower()) not in self.elements:
            raise self._error(f"{target} has not been defined", "define it with New before this line")
        return self.element(kind, name)

    def _matching(self, target: str) -> list[Element]:
        kind, pattern = self._split_target(target)
        # Patterns with repeated groups or many wildcards can take for ever to match.
        if re.search(r"\)[*+{]", pattern) or len(re.findall(r"[*+?{]", pattern)) > 4:
            raise self._error(f"the pattern {pattern!r} is too intricate", "use a simpler one")
        try:
            matches = re.compile(pattern, re.IGNORECASE).search
        except (re.error, OverflowError) as error:
            raise self._error(f"{pattern!r} is not a pattern: {error}", "use .* for all") from error
        return [each for each in self.elements.values() if each.kind == kind and matches(each.name)]

    def _ensure_circuit(self) -> None:
        """Some publishers, ENWL among them, leave New Circuit to the program that runs their files."""
        if not self._has_circuit:
            self.send("new circuit.feeder")
            self._has_circuit = True
            self.elements["vsource", "source"] = Element("vsource", "source", self._file, self._line)

    def _new(self, target: str, properties: list[Parameter]) -> None:
        kind, name = self._split_target(target)
        if not name or '"' in name or not name.isprintable():
            raise self._error(f"{target[:40]!r} is not a usable name", "write it like New Line.L1")
        if kind == "circuit":
            if any(each.kind != "vsource" for each in self.elements.values()):
                raise self._error("New Circuit comes after other elements", "put it first, or after Clear")
            self._edit("edit", self._find("vsource.source"), properties)
            return
        self._ensure_circuit()
        if earlier := self.elements.get((kind, name.lower())):
            if kind in (
                "line",
                "load",
                "transformer",
                "reactor",
                "capacitor",
                "vsource",
                *DESCRIBED_CLASSES[:3],
            ):
                raise self._error(
                    f"{earlier} is defined twice, first in {earlier.file.name} at line {earlier.line}",
                    "give each its own name",
                )
            self._edit("edit", earlier, properties)
            return
        element = self.elements[kind, name.lower()] = Element(kind, name, self._file, self._line)
        self._edit("new", element, properties)

    def _edit(self, verb: str, element: Element, properties: list[Parameter]) -> None:
        self._active = element
        self._commands_run += 1
        check_count(self._commands_run, MAX_COMMANDS, "commands", self.master)
        if element.kind in DESCRIBED_CLASSES:
            self._describe(element, properties)
            return
        if element.kind not in NETWORK_CLASSES:
            element.given.update({parameter.name: parameter.value for parameter in properties})
            return
        names = self.engine.properties[element.kind]
        words = [verb, f'"{element.kind}.{element.name}"']
        if verb == "new" and element.kind in ("line", "linecode"):
            words.append("normamps=0")  # Otherwise a missing rating reads as 400 A.
        position, previous = -1, Parameter("", "")
        for parameter in properties:
            name = expand(parameter.name or "".join(names[position + 1 : position + 2]), names)
            if name is None:
                wrong = (parameter.name or parameter.value)[:40]
                raise self._error(f"{element} has no property {wrong!r}", suggest(wrong, names))
            if not parameter.name and previous.name and f"{previous.value}{parameter.value}".isdigit():
                raise self._error(
                    f"'{previous.name}={previous.value},{parameter.value}' looks like a decimal comma",
                    f"use a decimal point, or write {name}={parameter.value}",
                )
            previous = parameter
            position = names.index(name)
            if name in _CURVE_PROPERTIES:
                element.given[name] = parameter.value
            else:
                self._note(element, name, parameter.value)
                words.append(f"{name}={parameter.written}")
        self.send(" ".join(words))

    def _describe(self, element: Element, properties: list[Parameter]) -> None:
        names, position = self.engine.properties[element.kind], -1
        for parameter in properties:
            name = (
                expand(parameter.name or "".join(names[position + 1 : position + 2]), names) or parameter.name
            )
            position = names.index(name) if name in names else position
            if name == "like" and (model := self.elements.get((element.kind, parameter.value.lower()))):
                element.given.update(model.given)
            element.given[name] = parameter.value

    def _note(self, element: Element, name: str, value: str) -> None:
        if "=" in value or not value.replace("\t", " ").isprintable():
            raise self._error(
                f"{name} of {element} is not a plain value: {value[:40]!r}",
                "write the values in the script itself, and close every bracket and quote",
            )
        if name in _COUNT_PROPERTIES and not _COUNT.fullmatch(value.strip()):
            raise self._error(f"{name} of {element} is {value[:40]!r}", "give a whole number from 1 to 12")
        if name.endswith("units") and not _LENGTH_UNIT.fullmatch(value.strip()):
            raise self._error(f"OpenDSS would ignore the unit {value[:40]!r}", "use m, km, ft, kft or mi")
        if name in _BUS_PROPERTIES:
            for terminal in re.split(r"[\s,]+", value) if name == "buses" else [value]:
                bus = terminal.strip("\"' ").partition(".")[0]
                self.bus_names.setdefault(bus.lower(), bus)
        if name == "like" and (model := self.elements.get((element.kind, value.lower()))):
            element.given.update(model.given)
        element.given[name] = value

    def _switch(self, command: str, element: Element, where: list[Parameter]) -> None:
        numbers = [parameter.value for parameter in where]
        if element.kind not in ("line", "transformer", "load") or not re.fullmatch(
            "([12]( 0)?)?", " ".join(numbers)
        ):
            raise self._error(
                f"{element} cannot be switched like this: only a whole line, transformer or load can",
                f"write {command.capitalize()} Line.NAME 1",
            )
        end = {int(numbers[0]) if numbers else 1}
        element.open_ends = element.open_ends | end if command == "open" else element.open_ends - end

    def _include(self, written: str, *, stay_there: bool) -> None:
        path = find_file(self._folder, written) or find_file(self._folder, f"{written}.dss")
        leaf = re.split(r"[\\/]", written)[-1]
        if path is None and re.match(r"[A-Za-z]:|[\\/]", written):
            # A path on the author's machine: take the longest tail of it that exists here.
            parts = re.split(r"[\\/]+", written)
            tails = (find_file(self._folder, "/".join(parts[i:])) for i in range(1, len(parts)))
            path = next(filter(None, tails), None)
        if path is None and re.match(r"(loadshape|monitor)s?\.", leaf, re.IGNORECASE):
            self.missing_files.append(leaf)
            return
        if path is None or not path.is_file():
            raise self._error(f"the file {written} was not found", f"put {leaf} in {self._folder}")
        if path.resolve() in self._open_files or len(self._open_files) >= MAX_NESTING:
            raise self._error(
                f"{leaf} includes itself, or is nested more than {MAX_NESTING} files deep", "remove this line"
            )
        folder = self._folder
        self.run(path)
        self._folder = path.parent if stay_there else folder

    def _set(self, options: list[Parameter]) -> None:
        for option in options:
            name = expand(option.name, self.engine.options)
            if name == "datapath":
                self._folder = find_file(self._folder, option.value) or self._folder
            elif name == "loadmult":
                if not re.fullmatch(r"\d{0,3}\.?\d+\.?", option.value):
                    raise self._error(f"{option.value[:40]!r} is not a value for {name}", "give a number")
                self.load_multiplier = float(option.value)
            elif name in _NETWORK_OPTIONS:
                self.options.add(name)
                if not re.fullmatch(r"[\w.]+", option.value):
                    raise self._error(f"{option.value[:40]!r} is not a value for {name}")
                if name != "defaultbasefrequency":
                    self._ensure_circuit()
                self.send(f"set {name}={option.value}")

    def _place_bus(self, parameters: list[Parameter]) -> None:
        given = {
            each.name or name: each.value for name, each in zip(("bus", "x", "y"), parameters, strict=True)
        }
        try:
            self.coordinates[given["bus"].lower()] = float(given["x"]), float(given["y"])
        except (KeyError, ValueError) as error:
            raise self._error("SetBusXY needs a bus and two numbers", "write bus=NAME x=1 y=2") from error
