"""Slips in a script that OpenDSS solves without complaint, but never as the author meant."""

import numpy as np

from cosim.notices import Notice, Notices
from networks.readers.opendss.lines import DssLine
from networks.readers.opendss.script import Script


def repair_wiring(script: Script, lines: list[DssLine], notices: Notices) -> bool:
    """Whether the engine's circuit was changed."""
    services, loads = _narrow_services(script, lines), _earth_open_neutrals(script, lines)
    if services:
        text = (
            "These lines have phases=1 and a three-phase line code, so OpenDSS adds two conductors that cross "
            "the phases. Each is taken as the one conductor that its buses name: {names}."
        )
        notices.add(Notice("narrowed-lines", "assumption", text, names=services))
    if loads:
        text = "These loads name a neutral node, but no line has a neutral, so they return by earth: {names}."
        notices.add(Notice("earthed-loads", "assumption", text, names=loads))
    return bool(services or loads)


def _narrow_services(script: Script, lines: list[DssLine]) -> list[str]:
    names = []
    for line in lines:
        given, start, end = line.element.given, line.start.nodes, line.end.nodes
        if given.get("phases") != "1" or len(start) != 3 or start == end:
            continue
        if all(given.get(bus, "").count(".") == 1 for bus in ("bus1", "bus2")):
            z = np.linalg.pinv(-line.admittance_s[:3, 3:])[0, 0] / line.length_km
            script.send(
                f'edit "{line.element}" r1={z.real} x1={z.imag} r0={z.real} x0={z.imag} c1=0 c0=0 phases=1 '
                f"length={line.length_km} units=km"
            )
            names.append(line.element.name)
    return names


def _earth_open_neutrals(script: Script, lines: list[DssLine]) -> list[str]:
    """Only in three-wire data, since elsewhere a missing neutral is a break that the user must see."""
    if any(node > 3 for line in lines for node in line.start.nodes + line.end.nodes):
        return []
    earthing = (
        each for each in script.elements.values() if each.kind in ("transformer", "reactor", "vsource")
    )
    if any(
        ".4" in value for each in earthing for name, value in each.given.items() if name.startswith("bus")
    ):
        return []
    names = []
    for load in script.elements.values():
        if load.kind == "load" and (bus := load.given.get("bus1", "")).endswith(".4") and '"' not in bus:
            script.send(f'edit "{load}" bus1="{bus.removesuffix("4")}0"')
            names.append(load.name)
    return names
