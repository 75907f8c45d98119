"""Running a user's OpenDSS script without letting it do anything but describe a network.

OpenDSS never opens the user's files. They are read here, and only commands rebuilt from allowed
words reach the engine, so a script cannot start a program, load a library, change folder or write.
"""

import re
from collections import Counter
from pathlib import Path

from cosim.io.text_files import read_text
from cosim.notices import Notices
from networks.powerflow.opendss_context import Engine
from networks.readers.files import MAX_BUSES, MAX_FEEDER_BYTES, MAX_HOMES, check_count, find_file
from networks.readers.opendss.editor import Editor
from networks.readers.opendss.script import Script
from networks.readers.opendss.syntax import Parameter, as_numbers, expand, split_commands

MAX_NESTING = 20
MAX_FILES = 10_000

# These solve, report or draw, and leave the network as it is.
_PASSIVE_COMMANDS = frozenset(
    """save show solveall plot reset dump help quit ? next panel sample about calcvoltagebases setkvbase
    buildy get init export fileedit voltages currents powers seqvoltages seqcurrents seqpowers losses
    phaselosses cktlosses allocateloads formedit totals capacity classes userclasses zsc zsc10 zscrefresh ysc
    puvoltages varvalues varnames makebuslist interpolate top rotate vdiff summary di_plot comparecases
    yearlycurves visualize closedi estimate addbusmarker clearbusmarkers uuids setloadandgenkv nodediff
    reprocessbuses relcalc cleanup finishtimestep nodelist totalpowers giscoords wait""".split()  # noqa: SIM905
)
NETWORK_OPTIONS = ("defaultbasefrequency", "basefrequency", "frequency", "earthmodel", "longlinecorrection")
_NEW_LINE_OR_LOAD = re.compile(r"""^[ \t]*+new[ \t]++(?:object=)?["']?(line|load)\.""", re.I | re.M)


def run_script(engine: Engine, master: Path, notices: Notices) -> Script:
    script = Script(engine, master)
    _Interpreter(script, notices).run(master)
    return script


class _Interpreter:
    def __init__(self, script: Script, notices: Notices) -> None:
        self._script, self._editor, self._notices = script, Editor(script), notices
        self._variables: dict[str, Parameter] = {}
        self._open_files: list[Path] = []
        self._folder = script.master.parent
        self._files_read = self._characters_read = 0
        self._announced: Counter[str] = Counter()

    def run(self, path: Path) -> None:
        text = read_text(path, self._notices, MAX_FEEDER_BYTES)
        self._files_read += 1
        self._characters_read += len(text)
        check_count(self._files_read, MAX_FILES, "script files", self._script.master)
        check_count(self._characters_read, MAX_FEEDER_BYTES, "characters of script", self._script.master)
        # Counted ahead, so that too large a feeder is refused before any of it is built.
        self._announced.update(kind.lower() for kind in _NEW_LINE_OR_LOAD.findall(text))
        check_count(self._announced["line"], MAX_BUSES, "cables", self._script.master)
        check_count(self._announced["load"], MAX_HOMES, "homes", self._script.master)
        self._open_files.append(path.resolve())
        self._folder = path.parent
        for number, parameters in split_commands(text):
            self._script.file, self._script.line = path, number
            self._obey(list(map(self._substitute, parameters)) if self._variables else parameters)
        self._open_files.pop()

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
            element = self._editor.find(owner) if owner else self._editor.in_hand()
            self._editor.edit(element, [first._replace(name=name), *rest])
            return
        command = expand(first.value.lower(), self._script.engine.commands)
        match command, rest:
            case "new", [target, *properties]:
                self._editor.new(target.value, properties)
            case "edit", [target, *properties]:
                self._editor.edit(self._editor.find(target.value), properties)
            case "more" | "m" | "~", _:
                self._editor.edit(self._editor.in_hand(), rest)
            case "select", [target, *_]:
                self._editor.active = self._editor.find(target.value)
            case "batchedit", [target, *properties]:
                for element in self._editor.matching(target.value):
                    self._editor.edit(element, properties)
            case "enable" | "disable", [target]:
                every = target.value.endswith(".*")
                for element in (
                    self._editor.matching(target.value[:-1]) if every else [self._editor.find(target.value)]
                ):
                    self._editor.edit(element, [Parameter("enabled", str(command == "enable"))])
            case "open" | "close", [target, *where]:
                self._editor.switch(str(command), self._editor.find(target.value), where)
            case "redirect" | "compile", [target, *_]:
                self._include(target.value, stay_there=command == "compile")
            case "cd", [target, *_]:
                self._folder = find_file(self._folder, target.value) or self._folder
            case "set", _:
                self._set(rest)
            case "solve", _:  # It takes the options of Set, but a frequency here is a harmonic's.
                self._set(
                    [each for each in rest if expand(each.name, self._script.engine.options) != "frequency"]
                )
            case "var", _:
                self._variables.update({variable.name: variable for variable in rest if variable.name})
            case "buscoords" | "latlongcoords", [target, *_]:
                self._script.coordinate_files.append((self._folder, target.value))
            case "setbusxy", [_, _, _]:
                self._place_bus(rest)
            case "clear" | "clearall", _:
                self._editor.clear()
            case None, _:
                raise self._script.error(
                    f"{first.value[:40]!r} is not an OpenDSS command",
                    "correct the line, or start it with ! to make it a comment",
                )
            case _ if command not in _PASSIVE_COMMANDS:
                raise self._script.error(
                    f"the command {first.value!r} is incomplete, or is not one that a feeder file may run",
                    "a feeder file may only describe the network: complete the line, or start it with !",
                )

    def _include(self, written: str, *, stay_there: bool) -> None:
        path = find_file(self._folder, written) or find_file(self._folder, f"{written}.dss")
        leaf = re.split(r"[\\/]", written)[-1]
        if path is None and re.match(r"[A-Za-z]:|[\\/]", written):
            # A path on the author's machine: take the longest tail of it that exists here.
            parts = re.split(r"[\\/]+", written)
            tails = (find_file(self._folder, "/".join(parts[i:])) for i in range(1, len(parts)))
            path = next(filter(None, tails), None)
        if path is None and re.match(r"(loadshape|monitor)s?\.", leaf, re.IGNORECASE):
            self._script.missing_files.append(leaf)
            return
        if path is None or not path.is_file():
            raise self._script.error(f"the file {written} was not found", f"put {leaf} in {self._folder}")
        if path.resolve() in self._open_files or len(self._open_files) >= MAX_NESTING:
            raise self._script.error(
                f"{leaf} includes itself, or is nested more than {MAX_NESTING} files deep", "remove this line"
            )
        folder = self._folder
        self.run(path)
        self._folder = path.parent if stay_there else folder

    def _set(self, options: list[Parameter]) -> None:
        for option in options:
            # A misspelt option is kept, so that it is named among those that were not used.
            if not (name := expand(option.name, self._script.engine.options) or option.name):
                continue
            self._script.options[name] = option.value
            if name == "datapath":
                self._folder = find_file(self._folder, option.value) or self._folder
            elif name in ("loadmult", "genmult") and len(as_numbers(option.value)) != 1:
                raise self._script.error(f"{option.value[:40]!r} is not a value for {name}", "give a number")
            elif name in NETWORK_OPTIONS:
                if not re.fullmatch(r"[\w.]+", option.value):
                    raise self._script.error(f"{option.value[:40]!r} is not a value for {name}")
                if name != "defaultbasefrequency":
                    self._editor.ensure_circuit()
                self._script.send(f"set {name}={option.value}")

    def _place_bus(self, parameters: list[Parameter]) -> None:
        given = {
            each.name or name: each.value for name, each in zip(("bus", "x", "y"), parameters, strict=True)
        }
        try:
            self._script.coordinates[given["bus"].lower()] = float(given["x"]), float(given["y"])
        except (KeyError, ValueError) as error:
            raise self._script.error(
                "SetBusXY needs a bus and two numbers", "write bus=NAME x=1 y=2"
            ) from error
