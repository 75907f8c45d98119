"""Defining, editing and switching the elements of an OpenDSS script, one checked property at a time."""

import re

from cosim.errors import suggest
from networks.powerflow.opendss_context import DESCRIBED_CLASSES, NETWORK_CLASSES
from networks.readers.files import check_count
from networks.readers.opendss.script import Element, Script
from networks.readers.opendss.syntax import Parameter, expand

MAX_COMMANDS = 2_000_000

_DEFINED_ONCE = (
    "line",
    "load",
    "transformer",
    "reactor",
    "capacitor",
    "vsource",
    "generator",
    "pvsystem",
    "storage",
)
# These name curves, which never reach the engine.
_CURVE_PROPERTIES = ("yearly", "daily", "duty", "growth", "cvrcurve", "spectrum", "rcurve", "lcurve")
# OpenDSS sizes its arrays by these without checking them.
_COUNT_PROPERTIES = ("phases", "nphases", "nconds", "windings", "seasons", "cond", "wdg", "numsteps")
_COUNT = re.compile(r"0*([1-9]|1[0-2])(\.0*)?")
_LENGTH_UNIT = re.compile(r"none|mi(les?)?|kft|km|m|met(re|er)s?|ft|in(ch|ches)?|cm|mm", re.IGNORECASE)
_BUS_PROPERTIES = ("bus", "bus1", "bus2", "buses")


class Editor:
    def __init__(self, script: Script) -> None:
        self._script = script
        self.active: Element | None = None
        self._has_circuit = False
        self._commands_run = 0

    def clear(self) -> None:
        self._script.send("clear")
        self._script.elements.clear()
        for name in self._script.options.keys() - {"defaultbasefrequency"}:
            del self._script.options[name]
        self._has_circuit, self.active = False, None

    def _split_target(self, target: str) -> tuple[str, str]:
        kind, dot, name = target.strip().partition(".")
        if not dot and self.active:
            kind, name = self.active.kind, kind
        if kind.lower() not in ("circuit", *self._script.engine.classes):
            raise self._script.error(
                f"{kind[:40]!r} is not a class of OpenDSS element",
                suggest(kind.lower(), self._script.engine.classes),
            )
        return kind.lower(), name

    def in_hand(self) -> Element:
        if self.active is None:
            raise self._script.error("this line continues an element, but none comes before it")
        return self.active

    def find(self, target: str) -> Element:
        kind, name = self._split_target(target)
        self.ensure_circuit()
        if (kind, name.lower()) not in self._script.elements:
            raise self._script.error(f"{target} has not been defined", "define it with New before this line")
        return self._script.element(kind, name)

    def matching(self, target: str) -> list[Element]:
        kind, pattern = self._split_target(target)
        # Patterns with repeated groups or many wildcards can take for ever to match.
        if re.search(r"\)[*+{]", pattern) or len(re.findall(r"[*+?{]", pattern)) > 4:
            raise self._script.error(f"the pattern {pattern!r} is too intricate", "use a simpler one")
        try:
            matches = re.compile(pattern, re.IGNORECASE).search
        except (re.error, OverflowError) as error:
            raise self._script.error(f"{pattern!r} is not a pattern: {error}", "use .* for all") from error
        return [each for each in self._script.elements.values() if each.kind == kind and matches(each.name)]

    def ensure_circuit(self) -> None:
        """Some publishers, ENWL among them, leave New Circuit to the program that runs their files."""
        if not self._has_circuit:
            self._script.send("new circuit.feeder")
            self._has_circuit = True
            self._script.elements["vsource", "source"] = Element(
                "vsource", "source", self._script.file, self._script.line
            )

    def new(self, target: str, properties: list[Parameter]) -> None:
        kind, name = self._split_target(target)
        if not name or '"' in name or not name.isprintable():
            raise self._script.error(f"{target[:40]!r} is not a usable name", "write it like New Line.L1")
        if kind == "circuit":
            if any(each.kind != "vsource" for each in self._script.elements.values()):
                raise self._script.error(
                    "New Circuit comes after other elements", "put it first, or after Clear"
                )
            self.edit(self.find("vsource.source"), properties)
            return
        self.ensure_circuit()
        if earlier := self._script.elements.get((kind, name.lower())):
            if kind in _DEFINED_ONCE:
                raise self._script.error(
                    f"{earlier} is defined twice, first in {earlier.file.name} at line {earlier.line}",
                    "give each its own name",
                )
            self.edit(earlier, properties)
            return
        element = self._script.elements[kind, name.lower()] = Element(
            kind, name, self._script.file, self._script.line
        )
        self.edit(element, properties, "new")

    def edit(self, element: Element, properties: list[Parameter], verb: str = "edit") -> None:
        self.active = element
        self._commands_run += 1
        check_count(self._commands_run, MAX_COMMANDS, "commands", self._script.master)
        if element.kind in DESCRIBED_CLASSES:
            self._describe(element, properties)
            return
        if element.kind not in NETWORK_CLASSES:
            element.given.update({parameter.name: parameter.value for parameter in properties})
            return
        names = self._script.engine.properties[element.kind]
        words = [verb, f'"{element.kind}.{element.name}"']
        if verb == "new" and element.kind in ("line", "linecode"):
            words.append("normamps=0")  # Otherwise a missing rating reads as 400 A.
        position, previous = -1, Parameter("", "")
        for parameter in properties:
            name = expand(parameter.name or "".join(names[position + 1 : position + 2]), names)
            if name is None:
                wrong = (parameter.name or parameter.value)[:40]
                raise self._script.error(f"{element} has no property {wrong!r}", suggest(wrong, names))
            if not parameter.name and previous.name and f"{previous.value}{parameter.value}".isdigit():
                raise self._script.error(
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
        self._script.send(" ".join(words))

    def _describe(self, element: Element, properties: list[Parameter]) -> None:
        names, position = self._script.engine.properties[element.kind], -1
        for parameter in properties:
            name = (
                expand(parameter.name or "".join(names[position + 1 : position + 2]), names) or parameter.name
            )
            position = names.index(name) if name in names else position
            if name == "like" and (
                model := self._script.elements.get((element.kind, parameter.value.lower()))
            ):
                element.given.update(model.given)
            element.given[name] = parameter.value

    def _note(self, element: Element, name: str, value: str) -> None:
        if "=" in value or not value.replace("\t", " ").isprintable():
            raise self._script.error(
                f"{name} of {element} is not a plain value: {value[:40]!r}",
                "write the values in the script itself, and close every bracket and quote",
            )
        if name in _COUNT_PROPERTIES and not _COUNT.fullmatch(value.strip()):
            raise self._script.error(
                f"{name} of {element} is {value[:40]!r}", "give a whole number from 1 to 12"
            )
        if name.endswith("units") and not _LENGTH_UNIT.fullmatch(value.strip()):
            raise self._script.error(
                f"OpenDSS would ignore the unit {value[:40]!r}", "use m, km, ft, kft or mi"
            )
        if name in _BUS_PROPERTIES:
            for terminal in re.split(r"[\s,]+", value) if name == "buses" else [value]:
                bus = terminal.strip("\"' ").partition(".")[0]
                self._script.bus_names.setdefault(bus.lower(), bus)
        if name == "like" and (model := self._script.elements.get((element.kind, value.lower()))):
            element.given.update(model.given)
        element.given[name] = value

    def switch(self, command: str, element: Element, where: list[Parameter]) -> None:
        numbers = [parameter.value for parameter in where]
        if element.kind not in ("line", "transformer", "load") or not re.fullmatch(
            "([12]( 0)?)?", " ".join(numbers)
        ):
            raise self._script.error(
                f"{element} cannot be switched like this: only a whole line, transformer or load can",
                f"write {command.capitalize()} Line.NAME 1",
            )
        end = {int(numbers[0]) if numbers else 1}
        element.open_ends = element.open_ends | end if command == "open" else element.open_ends - end
