"""Reading an OpenDSS feeder with every conductor, and everything that is connected to it."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

from cosim.errors import InputError
from cosim.notices import Notice, Notices, name_some
from networks.model.conductors import sequence_values
from networks.powerflow.opendss_context import NETWORK_CLASSES, empty_engine
from networks.powerflow.opendss_engine import as_phasors
from networks.readers.opendss.commands import run_script
from networks.readers.opendss.comparison import CheckedCircuit
from networks.readers.opendss.connections import DEVICE_CLASSES, read_devices, read_homes
from networks.readers.opendss.coordinates import read_script_coordinates
from networks.readers.opendss.lines import (
    DssLine,
    as_cables,
    as_shunts,
    read_lines,
    read_reactors_and_capacitors,
)
from networks.readers.opendss.properties import report_unused_properties
from networks.readers.opendss.repairs import repair_wiring
from networks.readers.opendss.script import Element, Script
from networks.readers.opendss.shapes import Shapes
from networks.readers.opendss.syntax import is_yes
from networks.readers.opendss.transformers import (
    SOLID_EARTH_SIEMENS,
    as_transformer,
    note_transformers,
    read_transformer,
    star_earths,
)
from networks.readers.opendss.wiring import Node, Wiring, read_terminals
from networks.readers.raw_net import Shunt, Source, build_net

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_PASSIVE_CLASSES = (
    *("loadshape", "tshape", "priceshape", "xycurve", "growthshape", "tcc_curve", "spectrum"),
    *("monitor", "energymeter", "sensor"),
)
_PROTECTION_CLASSES = ("fuse", "relay", "recloser")


def read_opendss(master: Path, notices: Notices) -> pandapowerNet:
    """The net, with a `CheckedCircuit` under the key `opendss_circuit` for comparing it with OpenDSS."""
    from dss import DSSException

    with empty_engine() as engine:
        script = run_script(engine, master, notices)
        if not any(kind == "load" for kind, _ in script.elements):
            raise InputError(
                "the script defines no loads, so the feeder has no homes",
                file=master,
                fix="give the master file, which brings in the lines and the loads",
            )
        _check_other_elements(script, notices)
        try:
            _match_source_frequency(script, notices)
            net = _convert(script, notices)
        except DSSException as error:
            reason = " ".join(str(error.args[-1]).split())[:300]
            raise InputError(f"OpenDSS cannot build this circuit: {reason}", file=master) from error
        net["f_hz"] = engine.dss.Solution.Frequency()
    return net


def _convert(script: Script, notices: Notices) -> pandapowerNet:
    dss = script.engine.dss
    lines = _build(script)
    if repair_wiring(script, lines, notices):
        lines = _build(script)
    enabled = [element for element in script.elements.values() if _is_enabled(element)]
    sources = [_read_source(script, element) for element in enabled if element.kind == "vsource"]
    if not sources:
        raise script.element("vsource", "source").refusal("is not live", "enable the circuit's source")
    found = [read_transformer(script, script.element("transformer", t.Name())) for t in dss.Transformers]
    links, at_buses = read_reactors_and_capacitors(script)
    lines += links
    wiring = Wiring(
        [*(letters for _, letters in sources), *(each.secondary_letters() for each in found)],
        [(line.start, line.end) for line in lines if line.element.is_closed],
        [node for each in at_buses for node in each.start.conductors + each.end.conductors],
    )
    transformers = [as_transformer(script, each, wiring, len(found) == 1) for each in found]
    note_transformers(script, found, transformers, notices)
    cables = as_cables(script, lines, wiring, notices)
    shunts = [shunt for each in at_buses for shunt in as_shunts(each, wiring)]
    shunts += [shunt for each in found for shunt in star_earths(each, wiring)]
    shunts += [
        Shunt("source", star[0], wiring.letter(star), "e", SOLID_EARTH_SIEMENS)
        for _, letters in sources
        for star, letter in letters.items()
        if letter == "n" and star[1]
    ]
    shapes = Shapes(script)
    homes = read_homes(script, wiring, shapes)
    devices = read_devices(script, [each for each in enabled if each.kind in DEVICE_CLASSES], wiring, shapes)
    shapes.report(notices)
    if idle := [f"{each.kind.capitalize()}.{each.name}" for each in devices if not each.kw]:
        text = "These are set to 0 kW and play no part: {names}."
        notices.add(Notice("idle-generators", "info", text, names=idle))
    report_unused_properties(script, notices)
    switched_off = [
        str(element)
        for element in script.elements.values()
        if element.kind in ("line", "load", "transformer")
        and not (_is_enabled(element) and element.is_closed)
    ]
    if switched_off:
        text = "The file disables or opens these, so they carry no current: {names}."
        notices.add(Notice("switched-off", "info", text, names=switched_off))
    if script.missing_files:
        text = (
            "{names} could not be found. Only a large load needs its load shape, and monitors are not needed."
        )
        notices.add(Notice("missing-files", "info", text, names=script.missing_files))
    coordinates = read_script_coordinates(script, notices)
    supplies, running = [source for source, _ in sources], [each for each in devices if each.kw]
    net = build_net(script.master, supplies, transformers, cables, homes, coordinates, shunts, running)
    net["opendss_circuit"] = CheckedCircuit(script.commands(), {home.name: home.phase for home in homes})
    return net


def _build(script: Script) -> list[DssLine]:
    script.engine.dss.Text.Command("makebuslist")
    script.engine.dss.Solution.BuildYMatrix(2, True)  # The whole matrix, with room for the voltages.
    return read_lines(script)


def _is_enabled(element: Element) -> bool:
    return is_yes(element.given.get("enabled", "yes"))


def _is_closed_protection(element: Element) -> bool:
    states = " ".join(element.given.get(name, "") for name in ("action", "state", "normal"))
    # A word that starts with o or t is taken for "open" or "trip".
    return element.kind in _PROTECTION_CLASSES and not re.search(r"\b[ot]", states, re.IGNORECASE)


def _check_other_elements(script: Script, notices: Notices) -> None:
    others = [
        element
        for element in script.elements.values()
        if element.kind not in NETWORK_CLASSES + DEVICE_CLASSES + _PASSIVE_CLASSES and _is_enabled(element)
    ]
    protection = [str(element) for element in others if _is_closed_protection(element)]
    if refused := [element for element in others if str(element) not in protection]:
        raise InputError(
            f"these elements cannot be modelled: {name_some(refused, 10)}",
            file=refused[0].file,
            place=f"line {refused[0].line}",
            fix="remove them or add enabled=no. Give inverter curves and the tap in the study file, "
            "and open a switch with Open Line.NAME",
        )
    if protection:
        text = "Protection is taken as closed, and its settings are not limits: {names}."
        notices.add(Notice("protection", "assumption", text, names=protection))


def _match_source_frequency(script: Script, notices: Notices) -> None:
    """A source at another frequency than the circuit's gives no voltage. Whichever the file states holds."""
    dss = script.engine.dss
    dss.Vsources.First()
    hertz, source_hertz = dss.Solution.Frequency(), dss.Vsources.Frequency()
    if source_hertz == hertz:
        return
    if script.options.keys().isdisjoint(("frequency", "basefrequency", "defaultbasefrequency")):
        hertz = source_hertz
        script.send(f"set frequency={hertz}")
    else:
        script.send(f"batchedit vsource..* frequency={hertz} basefreq={hertz}")
    text = "The source's frequency differs from the circuit's. Both were taken as {hertz:g} Hz."
    notices.add(Notice("frequency", "assumption", text, hertz=hertz))


def _read_source(script: Script, element: Element) -> tuple[Source, dict[Node, str]]:
    """The source, and the conductor at each of its nodes."""
    dss = script.engine.dss
    dss.Vsources.Name(element.name)
    count = dss.Vsources.Phases()
    if count not in (1, 3):
        raise element.refusal("has neither one phase nor three", "give it phases=1 or phases=3")
    terminal, star = read_terminals(script, element)
    kv, voltage_pu = dss.Vsources.BasekV(), dss.Vsources.PU()
    y1_s, y0_s = sequence_values(as_phasors(dss.CktElement.YPrim()).reshape(2 * count, -1)[:count, :count])
    if not all(0 < value < math.inf for value in (kv, voltage_pu, abs(y1_s), abs(y0_s))):
        raise element.refusal("has no usable voltage or impedance", "check basekv, pu and the fault levels")
    letters = {
        node: "abc"[node[1] - 1 if count == 1 and node[1] <= 3 else place]
        for place, node in enumerate(terminal.conductors)
    }
    impedances = 1 / complex(y1_s), 1 / complex(y0_s)
    # A single-phase source's basekv is its own voltage, not that between phases.
    kv *= math.sqrt(3 / count)
    source = Source(
        terminal.bus, kv, voltage_pu, *impedances, dss.Vsources.AngleDeg(), "".join(letters.values())
    )
    return source, letters | {star.conductors[0]: "n"}
