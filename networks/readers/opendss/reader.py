"""Reading an OpenDSS feeder with its phases, zero sequence and source impedance."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cosim.errors import InputError
from cosim.notices import Notices, name_some
from networks.readers.opendss.coordinates import read_script_coordinates
from networks.readers.opendss.engine import NETWORK_CLASSES, empty_engine
from networks.readers.opendss.lines import as_cables, read_lines, sequence_values
from networks.readers.opendss.script import Element, Script
from networks.readers.opendss.syntax import is_yes
from networks.readers.opendss.wiring import Node, Terminal, Wiring, read_terminals
from networks.readers.raw_net import Home, Source, Transformer, build_net

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_PASSIVE_CLASSES = (
    *("loadshape", "tshape", "priceshape", "xycurve", "growthshape", "tcc_curve", "spectrum"),
    *("monitor", "energymeter", "sensor"),
)
_PROTECTION_CLASSES = ("fuse", "relay", "recloser")
_SOLID_EARTH_OHM = 0.01
_LOW_IMPEDANCE_PERCENT = 2.0


def read_opendss(master: Path, notices: Notices) -> pandapowerNet:
    """The net, with a `CheckedCircuit` under the key `opendss_circuit` for comparing it with OpenDSS."""
    from dss import DSSException

    with empty_engine() as engine:
        script = Script(engine, master, notices)
        script.run(master)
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
    net["opendss_circuit"] = script.checked_circuit()
    return net


def _convert(script: Script, notices: Notices) -> pandapowerNet:
    dss = script.engine.dss
    dss.Text.Command("makebuslist")
    dss.Solution.BuildYMatrix(2, True)  # The whole matrix, with room for the voltages.
    source, source_terminal = _read_source(script)
    transformers = [
        _read_transformer(script, script.element("transformer", t.Name())) for t in dss.Transformers
    ]
    if stiff := [t.name for t, _ in transformers if abs(t.z_percent) < _LOW_IMPEDANCE_PERCENT]:
        notices.add(
            f"Transformer {name_some(stiff)} has an impedance below {_LOW_IMPEDANCE_PERCENT:g} %, where 4 to 5 % "
            "is usual. It is used as given; a higher one would make the voltage vary more."
        )
    lines = read_lines(script)
    wiring = Wiring(
        [source_terminal, *(winding for _, winding in transformers)],
        [(line.start, line.end) for line in lines if line.element.is_closed],
        _read_earthing(script),
    )
    cables = as_cables(script, lines, wiring, notices)
    loads = [script.element("load", load.Name()) for load in dss.Loads]
    homes = [_read_home(script, load, wiring) for load in loads if load.is_closed]
    switched_off = [
        str(element)
        for element in script.elements.values()
        if element.kind in ("line", "load", "transformer")
        and not (_is_enabled(element) and element.is_closed)
    ]
    if switched_off:
        notices.add(f"The file disables or opens these, so they carry no current: {name_some(switched_off)}.")
    if script.missing_files:
        notices.add(
            f"{name_some(script.missing_files)} could not be found. Load shapes and monitors are not needed."
        )
    coordinates = read_script_coordinates(script, notices)
    return build_net(script.master, source, [t for t, _ in transformers], cables, homes, coordinates)


def _is_enabled(element: Element) -> bool:
    return is_yes(element.given.get("enabled", "yes"))


def _is_idle_generator(element: Element) -> bool:
    """At 0 kW with no other setting that could give it an output, as placeholders are."""
    harmless = {"bus1", "phases", "kv", "kw", "pf", "conn", "daily", "yearly", "duty", "vminpu", "vmaxpu"}
    try:
        return (
            element.kind == "generator"
            and element.given.keys() <= harmless
            and not float(element.given["kw"])
        )
    except (KeyError, ValueError):
        return False


def _is_closed_protection(element: Element) -> bool:
    states = " ".join(element.given.get(name, "") for name in ("action", "state", "normal"))
    return element.kind in _PROTECTION_CLASSES and not re.search(
        r"\b[ot]", states, re.IGNORECASE
    )  # Open, trip.


def _check_other_elements(script: Script, notices: Notices) -> None:
    others = [
        element
        for element in script.elements.values()
        if element.kind not in NETWORK_CLASSES + _PASSIVE_CLASSES and _is_enabled(element)
    ]
    idle = [str(element) for element in others if _is_idle_generator(element)]
    protection = [str(element) for element in others if _is_closed_protection(element)]
    accepted = {*idle, *protection}
    if refused := [element for element in others if str(element) not in accepted]:
        raise InputError(
            f"these elements cannot be modelled: {name_some(refused, 10)}",
            file=refused[0].file,
            place=f"line {refused[0].line}",
            fix="remove them or add enabled=no. Give homes their PV and batteries in the study file, "
            "and open a switch with Open Line.NAME",
        )
    if idle:
        notices.add(f"These generators are set to 0 kW and play no part: {name_some(idle)}.")
    if protection:
        notices.add(
            f"Protection is taken as closed, and its settings are not limits: {name_some(protection)}."
        )


def _match_source_frequency(script: Script, notices: Notices) -> None:
    """A frequency set after New Circuit leaves the source at the old one, where it gives no voltage."""
    dss = script.engine.dss
    dss.Vsources.First()
    hertz = dss.Solution.Frequency()
    if dss.Vsources.Frequency() != hertz:
        script.send(f"edit vsource.source frequency={hertz} basefreq={hertz}")
        notices.add(f"The source's frequency differs from the circuit's, and was taken as {hertz:g} Hz too.")


def _read_source(script: Script) -> tuple[Source, Terminal]:
    dss = script.engine.dss
    first, *others = (element for element in script.elements.values() if element.kind == "vsource")
    if second := next(filter(_is_enabled, others), None):
        raise second.refusal("is a second source, which cannot be modelled", "keep one source")
    dss.Vsources.Name(first.name)
    if not _is_enabled(first) or dss.Vsources.Phases() != 3:
        raise first.refusal("is not a live three-phase source", "give the circuit a source with phases=3")
    terminal, star = read_terminals(script, first)
    kv, voltage_pu = dss.Vsources.BasekV(), dss.Vsources.PU()
    admittance_s = np.asarray(dss.CktElement.YPrim(), dtype=float).view(complex).reshape(6, 6)[:3, :3]
    y1_s, y0_s = sequence_values(admittance_s)
    if not all(0 < value < math.inf for value in (kv, voltage_pu, abs(y1_s), abs(y0_s))):
        raise first.refusal("has no usable voltage or impedance", "check basekv, pu and the fault levels")
    source = Source(terminal.bus, kv, voltage_pu, 1 / complex(y1_s), 1 / complex(y0_s))
    return source, Terminal(terminal.bus, (*terminal.nodes, star.nodes[0]))


def _read_transformer(script: Script, element: Element) -> tuple[Transformer, Terminal]:
    """The engine's active transformer, and its low-voltage winding."""
    dss = script.engine.dss
    api = dss.Transformers
    if api.NumWindings() != 2 or dss.CktElement.NumPhases() != 3:
        raise element.refusal(
            "is not a three-phase transformer with two windings, so it cannot be modelled",
            "describe it as one, or start the feeder at its low-voltage terminals",
        )
    windings = []
    for number, terminal in enumerate(read_terminals(script, element), start=1):
        api.Wdg(number)
        windings.append((api.kV() * api.Tap(), api.kVA(), api.R(), api.IsDelta(), terminal))
    # OpenDSS states every percentage on the first winding's rating.
    base_kva, rating_kva = windings[0][1], min(winding[1] for winding in windings)
    (hv_kv, _, hv_r, hv_is_delta, hv), (lv_kv, _, lv_r, lv_is_delta, lv) = sorted(
        windings, key=lambda w: -w[0]
    )
    if lv_is_delta:
        raise element.refusal(
            "has a delta secondary, which has no neutral for homes", "use conns=[delta wye]"
        )
    z_percent = complex(hv_r + lv_r, api.Xhl())
    if not all(0 < value < math.inf for value in (hv_kv, lv_kv, rating_kva, abs(z_percent))):
        raise element.refusal("has no usable voltage, rating or impedance", "check kvs, kvas and xhl")
    if element.given.keys().isdisjoint(("kva", "kvas", "xfmrcode")):
        raise element.refusal("has no rating", "give its kvas")
    scale = rating_kva / base_kva
    loss, magnetising = (float(dss.Properties.Value(name)) / scale for name in ("%noloadloss", "%imag"))
    transformer = Transformer(
        element.name,
        hv.bus,
        lv.bus,
        hv_kv,
        lv_kv,
        rating_kva,
        z_percent * scale,
        "Dyn" if hv_is_delta else "YNyn",
        loss,
        math.hypot(loss, magnetising),
        element.is_closed,
    )
    return transformer, lv


def _read_earthing(script: Script) -> list[Node]:
    """The nodes that are solidly earthed. A reactor may only be an electrode on a neutral."""
    dss, solid = script.engine.dss, []
    for reactor in dss.Reactors:
        element = script.element("reactor", reactor.Name())
        nodes = [node for end in read_terminals(script, element) for node in end.conductors if node[1]]
        if len(nodes) != 1 or nodes[0][1] <= 3:
            raise element.refusal(
                "is not an earth electrode on a neutral (node 4), so it cannot be modelled",
                "describe a series impedance as a line",
            )
        if abs(complex(*dss.CktElement.YPrim()[:2])) > 1 / _SOLID_EARTH_OHM:
            solid += nodes
    return solid


def _read_home(script: Script, load: Element, wiring: Wiring) -> Home:
    script.engine.dss.Loads.Name(load.name)
    (terminal,) = read_terminals(script, load)
    *phases, star = (wiring.phase(node) for node in terminal.conductors)
    if None in phases:
        raise load.refusal(
            f"is on a phase that no line brings to bus {terminal.bus}", "correct its node, or the line's"
        )
    phase = "".join(sorted(map(str, phases)))
    if star != "n" or phase not in ("a", "b", "c", "abc"):
        raise load.refusal(
            "is not connected from one phase, or all three, to the neutral, so it cannot be modelled",
            "use conn=wye with phases=1 or phases=3, and bus1=BUS.1, BUS.2 or BUS.3 for a single phase",
        )
    return Home(load.name, terminal.bus, phase, script.engine.dss.Loads.kW())
