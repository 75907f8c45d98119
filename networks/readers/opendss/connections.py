"""An OpenDSS circuit's loads with their shapes, and its generators, PV systems and storage."""

import math

from networks.feeder import PHASES
from networks.readers.opendss.script import Element, Script
from networks.readers.opendss.shapes import Shapes, is_in_kw
from networks.readers.opendss.wiring import Terminal, Wiring, read_terminals
from networks.readers.raw_net import Device, Home

DEVICE_CLASSES = ("generator", "pvsystem", "storage")


def read_homes(script: Script, wiring: Wiring, shapes: Shapes) -> list[Home]:
    api, homes = script.engine.dss.Loads, []
    for _ in api:
        load = script.element("load", api.Name())
        if not load.is_closed:
            continue
        (terminal,) = read_terminals(script, load)
        phase, neutral = _connection(load, terminal, api.IsDelta(), wiring)
        kw, kvar = api.kW(), api.kvar()
        day_kw, shape = shapes.day_kw(load, kw)
        if shape and is_in_kw(shape) and {*load.given, *shape.given}.isdisjoint(("pf", "kvar", "qmult")):
            kvar = 0.0  # OpenDSS's default power factor does not apply to a shape in kW.
        factor = max(kw / math.hypot(kw, kvar), 0.1) if kw > 0 else 1.0
        is_exempt = load.given.get("status", "").lower().startswith(("f", "e"))  # Fixed or exempt.
        if not (is_exempt or is_in_kw(shape)):
            day_kw = day_kw * script.multiplier("loadmult")
        count = max(api.NumCust(), 1)
        homes.append(
            Home(load.name, terminal.bus, phase, tuple(day_kw.tolist()), factor, count, neutral, kvar)
        )
    return homes


def read_devices(script: Script, elements: list[Element], wiring: Wiring, shapes: Shapes) -> list[Device]:
    """A size that is left out is OpenDSS's default. A shape or `genmult` can raise a size, but not lower it."""
    devices = []
    for element in elements:
        given = element.given

        def number(name: str, default: float, element: Element = element) -> float:
            return [*(script.numbers(element, name) if name in element.given else ()), default][0]

        if models := given.keys() & {"usermodel", "shaftmodel", "dynadll"}:
            raise element.refusal("has a model in a library, which is not loaded", f"remove {min(models)}")
        if element.kind == "storage":
            kw = min(number("kwrated", 25), number("kva", math.inf))
        else:
            kw = number("kw", 1000) if element.kind == "generator" else number("pmpp", 500)
            peak_kw = max(kw, float(shapes.day_kw(element, kw)[0].max()))
            if element.kind == "generator":
                kw = peak_kw * max(script.multiplier("genmult"), 1)
            else:
                kw = min(peak_kw * number("%pmpp", 100) / 100, number("kva", 500))
        bus, *nodes = given.get("bus1", "").split(".")
        count, is_delta = number("phases", 3), given.get("conn", "").lower().startswith(("d", "ll"))
        if kw and (
            bus.lower() not in script.bus_names or count not in (1, 2, 3) or not all(map(str.isdigit, nodes))
        ):
            raise element.refusal("is not at a bus of the network", "check its bus1 and phases")
        if kw < 0:
            raise element.refusal("has a negative size", "describe what draws power as a load")
        if not kw:
            devices.append(Device(element.name, "", "", element.kind, 0.0))
            continue
        usual = [*range(1, int(count) + 1), 0][: 3 if is_delta and count == 3 else None]
        terminal = Terminal(
            script.bus_names[bus.lower()], (*map(int, nodes), *usual[len(nodes) :])[: len(usual)]
        )
        phase = _connection(element, terminal, is_delta, wiring)[0]
        devices.append(Device(element.name, terminal.bus, phase, element.kind, kw, number("kwhrated", 50)))
    return devices


def _connection(element: Element, terminal: Terminal, is_delta: bool, wiring: Wiring) -> tuple[str, str]:
    """A customer's `phase` and `neutral`."""
    if any(wiring.is_missing(node) for node in terminal.conductors):
        raise element.refusal(
            f"is on a phase that no line brings to bus {terminal.bus}, or on such a neutral",
            "correct its node, or the line's",
        )
    letters = [wiring.letter(node) for node in terminal.conductors]
    phases, others = (
        sorted(each for each in letters if each in "abc"),
        [each for each in letters if each not in "abc"],
    )
    phase = ("" if others else "-").join(phases)
    is_star = len(others) == 1 and (len(letters) == 2 or (letters[-1] in others and not is_delta))
    is_between = not others and (len(letters) == 2 or is_delta)
    if phase not in PHASES or not (is_star or is_between):
        raise element.refusal(
            "is connected neither from its phases to one neutral nor between phases, so it cannot be modelled",
            "use conn=wye with bus1=BUS.1 or BUS.1.2.3, or conn=delta with bus1=BUS.1.2",
        )
    # At a bus with no neutral, earth is the only way back.
    return phase, others[0] if others and wiring.has_neutral(terminal.bus) else "n"
