"""An OpenDSS circuit's loads with their shapes, and its generators, PV systems and storage."""

import math
import re

import numpy as np

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.io.text_files import read_text
from cosim.notices import Notice, Notices
from networks.feeder import PHASES
from networks.readers.files import MAX_FEEDER_BYTES, find_file
from networks.readers.opendss.script import Element, Script
from networks.readers.opendss.syntax import is_yes
from networks.readers.opendss.wiring import Terminal, Wiring, read_terminals
from networks.readers.raw_net import Device, Home

DEVICE_CLASSES = ("generator", "pvsystem", "storage")
_MOST_POINTS_A_DAY = 1440


def read_homes(script: Script, wiring: Wiring, notices: Notices) -> list[Home]:
    api, homes, unread = script.engine.dss.Loads, [], []
    shapes: dict[str, Floats | None] = {}
    for _ in api:
        load = script.element("load", api.Name())
        if not load.is_closed:
            continue
        (terminal,) = read_terminals(script, load)
        phase, neutral = _connection(load, terminal, api.IsDelta(), wiring)
        kw, kvar = api.kW(), api.kvar()
        day_kw = np.array([kw])
        name = (load.given.get("daily") or load.given.get("yearly") or "").lower()
        if name and not load.given.get("status", "").lower().startswith("f"):
            shape = script.elements.get(("loadshape", name))
            if name not in shapes:
                shapes[name] = _peak_day(script, shape) if shape else None
            if shape is None or (day := shapes[name]) is None:
                unread.append(load.name)
            else:
                day_kw = day * (1 if is_yes(shape.given.get("useactual", "")) else kw)
        factor = max(kw / math.hypot(kw, kvar), 0.1) if kw > 0 and kvar > 0 else 1.0
        day_kw = day_kw * float(script.options.get("loadmult", 1))
        homes.append(
            Home(
                load.name, terminal.bus, phase, tuple(day_kw.tolist()), factor, max(api.NumCust(), 1), neutral
            )
        )
    if unread:
        text = "The load shapes of {names} could not be read, so each load's size is its kW alone."
        notices.add(Notice("unread-load-shapes", "assumption", text, names=unread))
    return homes


def read_devices(script: Script, elements: list[Element], wiring: Wiring) -> list[Device]:
    """A size that is left out is OpenDSS's default."""
    devices = []
    for element in elements:
        given = element.given

        def number(name: str, default: float, element: Element = element) -> float:
            return script.numbers(element, name)[0] if name in element.given else default

        if models := given.keys() & {"usermodel", "shaftmodel", "dynadll"}:
            raise element.refusal("has a model in a library, which is not loaded", f"remove {min(models)}")
        kw = {
            "generator": number("kw", 1000),
            "pvsystem": min(number("pmpp", 500) * number("%pmpp", 100) / 100, number("kva", 500)),
            "storage": min(number("kwrated", 25), number("kva", math.inf)),
        }[element.kind]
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


def _peak_day(script: Script, shape: Element) -> Floats | None:
    """The multipliers of the day with the highest one, at equal intervals. None where they cannot be read."""
    given = shape.given
    written = given.get("mult") or given.get("pmult") or f"file={given.get('csvfile', '')}"
    try:
        if source := re.fullmatch(r"""\s*file\s*=\s*["']?([^"']+?)["']?\s*""", written, re.IGNORECASE):
            path = find_file(shape.file.parent, source[1])
            if path is None or not path.is_file():
                return None
            rows = read_text(path, Notices(), MAX_FEEDER_BYTES).split("\n")
            values = np.array([row.split(",")[0] for row in rows if row.strip()], float)
        else:
            values = np.array(re.split(r"[\s,]+", written.strip()), float)
        units = {"interval": 1, "minterval": 60, "sinterval": 3600}
        hours = next((float(given[name]) / units[name] for name in reversed(given) if name in units), 1.0)
        values = values[: int(given.get("npts", len(values)))]
    except (ValueError, OSError, InputError):
        return None
    if not (len(values) and np.isfinite(values).all() and 0 <= hours < math.inf) or (source and not hours):
        return None
    if given.get("action", "").lower().startswith("n") and values.any():
        values = values / np.abs(values).max()
    points = round(24 / hours) if hours else 0
    if not 1 <= points <= _MOST_POINTS_A_DAY:  # Times of its own, or too fine: the peak all day.
        return values[[np.abs(values).argmax()]]
    first = np.abs(values).argmax() // points * points
    return np.resize(np.roll(values, -first), points)
