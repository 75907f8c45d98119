"""OpenDSS lines, and reactors and capacitors, conductor by conductor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.notices import Notice, Notices
from networks.model.cable_data import UNLIMITED_A
from networks.model.conductors import Conductors, in_phases, sequence_values
from networks.powerflow.opendss_engine import as_phasors
from networks.readers.opendss.ratings import (
    OPENDSS_DEFAULT_A,
    line_rating_a,
    lowest,
    stated_rating_a,
    wire_ratings_a,
)
from networks.readers.opendss.script import Element, Script
from networks.readers.opendss.wiring import Terminal, Wiring, read_terminals
from networks.readers.raw_net import KM_PER_UNIT, Cable, Shunt

_UNITS = (None, "mi", "kft", "km", "m", "ft", "in", "cm", "mm")  # By OpenDSS's own numbering.
_TYPE_PROPERTIES = ("linecode", "geometry", "spacing")
_LEAST_OHM_PER_KM = 0.02
_REACTOR_OHM_PER_KM = 50.0  # A reactor is held as a line, which needs a length.
_SWITCH_LENGTH = 0.001


@dataclass(frozen=True, eq=False)
class DssLine:
    element: Element
    start: Terminal
    end: Terminal
    admittance_s: np.ndarray
    """Between all conductors at both ends."""
    length_km: float
    has_length_unit: bool
    rating_a: float
    is_switch: bool


def read_lines(script: Script) -> list[DssLine]:
    dss, lines = script.engine.dss, []
    api, active = dss.Lines, dss.CktElement
    code_units = {code.Name().lower(): _UNITS[code.Units()] for code in dss.LineCodes}
    more = api.First()
    while more:
        element = script.element("line", api.Name())
        start, end = read_terminals(script, element, (api.Bus1(), api.Bus2()))
        size = 2 * len(start.nodes)
        admittance_s = as_phasors(active.YPrim()).reshape(size, size)
        # A length given after switch=yes makes it a cable that can be switched.
        is_switch = (
            "switch" in element.given and api.IsSwitch() and math.isclose(api.Length(), _SWITCH_LENGTH)
        )
        unit = (
            "m"
            if is_switch
            else _UNITS[api.Units()] or code_units.get(element.given.get("linecode", "").lower())
        )
        length = 1.0 if is_switch else api.Length()
        if not (length > 0 and np.isfinite(admittance_s).all()):
            raise element.refusal("has no usable length or impedance", "give it a length above zero")
        is_per_metre = abs(admittance_s[0, size // 2]) * length * _LEAST_OHM_PER_KM > 1
        length_km = length * KM_PER_UNIT[unit or ("m" if is_per_metre else "km")]
        rating_a = line_rating_a(script, element)
        lines.append(DssLine(element, start, end, admittance_s, length_km, bool(unit), rating_a, is_switch))
        more = api.Next()
    return lines


def read_reactors_and_capacitors(script: Script) -> tuple[list[DssLine], list[DssLine]]:
    """Those between two buses, which count as links, and those at one bus."""
    dss = script.engine.dss
    series: list[DssLine] = []
    shunts: list[DssLine] = []
    for kind, api in (("reactor", dss.Reactors), ("capacitor", dss.Capacitors)):
        for _ in api:
            element = script.element(kind, api.Name())
            start, *others = read_terminals(script, element)
            end = others[0] if others else Terminal(start.bus, ())
            size = len(start.nodes) + len(end.nodes)
            admittance_s = as_phasors(dss.CktElement.YPrim()).reshape(size, size)
            if not np.isfinite(admittance_s).all():
                raise element.refusal("has no usable impedance", "check its size")
            is_series = end.bus != start.bus and any(end.nodes)
            if is_series and kind == "capacitor":
                raise element.refusal("is in series, which cannot be modelled", "connect it at one bus")
            km = max(0.001, 1 / np.abs(admittance_s).max(initial=1e-3) / _REACTOR_OHM_PER_KM)
            (series if is_series else shunts).append(
                DssLine(element, start, end, admittance_s, km, True, stated_rating_a(script, element), True)
            )
    return series, shunts


def as_shunts(element: DssLine, wiring: Wiring) -> list[Shunt]:
    """An admittance matrix at one bus, as a branch between each pair of conductors that it couples."""
    letters = [wiring.letter(node) for node in element.start.conductors + element.end.conductors]
    return [
        Shunt(element.element.name, element.start.bus, letters[i], letters[j], -element.admittance_s[i, j])
        for i, j in zip(*np.nonzero(np.triu(element.admittance_s, 1)), strict=True)
        if letters[i] != letters[j]
    ]


def as_cables(script: Script, lines: Sequence[DssLine], wiring: Wiring, notices: Notices) -> list[Cable]:
    """A three-phase line that is the same in every phase needs only its sequence impedances."""
    nf_per_siemens = 1e9 / (2 * math.pi * script.engine.dss.Solution.Frequency())
    cables: dict[int, Cable] = {}
    folded = []
    for size in {len(line.start.nodes) for line in lines}:
        alike = {i: line for i, line in enumerate(lines) if len(line.start.nodes) == size}
        admittance_s = np.array([line.admittance_s[:size] for line in alike.values()])
        series_s, km = -admittance_s[:, :, size:], np.array([line.length_km for line in alike.values()])
        try:
            ohm = np.linalg.inv(series_s) / km[:, None, None]
        except np.linalg.LinAlgError as error:
            culprit = list(alike.values())[np.abs(np.linalg.det(series_s)).argmin()].element
            raise culprit.refusal("has an impedance that cannot be inverted", "check its matrices") from error
        # Half of the charging sits at each end, on top of the series admittance.
        nf = 2 * (admittance_s[:, :, :size] - series_s).imag * nf_per_siemens / km[:, None, None]
        sequences = np.column_stack([*sequence_values(ohm), *np.maximum(sequence_values(nf), 0)]).tolist()
        is_symmetrical = np.zeros(len(alike), bool)
        if size == 3:
            is_symmetrical = np.isclose(ohm, in_phases(*sequence_values(ohm)), rtol=1e-7).all(axis=(1, 2))
        for row, (i, line) in enumerate(alike.items()):
            start, end = ("".join(map(wiring.letter, each.conductors)) for each in (line.start, line.end))
            z1, z0, c1, c0 = sequences[row]
            conductors = None
            if any(a != b and "e" in (a, b) and {a, b} & set("abc") for a, b in zip(start, end, strict=True)):
                raise line.element.refusal("joins a phase to earth", "correct its nodes")
            wires_a = wire_ratings_a(script, line.element)
            on_phases = [amps for amps, letter in zip(wires_a, start, strict=False) if letter in "abc"]
            rating_a = lowest(line.rating_a, *on_phases)
            if lowest(rating_a, *wires_a[size:]) < rating_a:
                folded.append(line.element.name)
            if not (is_symmetrical[row] and start == end and set(start) == set("abc")):
                neutral_share = lowest(rating_a, *wires_a[:size]) / rating_a if rating_a else 1.0
                conductors = Conductors(start, end, ohm[row], nf[row], neutral_share)
                z1, z0 = conductors.sequence_ohm_per_km()
            cables[i] = Cable(
                line.element.name,
                line.start.bus,
                line.end.bus,
                line.length_km,
                z1,
                z0,
                rating_a or (UNLIMITED_A if line.is_switch else math.nan),
                next(filter(None, map(line.element.given.get, _TYPE_PROPERTIES)), None),
                c1.real,
                c0.real,
                line.element.is_closed,
                conductors,
            )
    _note_defaults(script, lines, [cables[i].rating_a for i in cables if not lines[i].is_switch], notices)
    if folded:
        text = (
            "The neutral wire of {names} is rated below the phases, but the file folds it into them, so it is "
            "judged at their rating. Keep it as a conductor, with reduce=no."
        )
        notices.add(Notice("folded-neutral", "caution", text, names=folded))
    return [cables[i] for i in range(len(lines))]


def _note_defaults(
    script: Script, lines: Sequence[DssLine], ratings_a: list[float], notices: Notices
) -> None:
    """OpenDSS fills every gap silently, with figures for an American overhead line."""
    no_impedance, no_zero_sequence = [], []
    cables = [line for line in lines if not line.is_switch]
    for line in cables:
        given = script.given(line.element).keys()
        if given.isdisjoint(("rmatrix", "geometry", "spacing")):
            if "r1" not in given:
                no_impedance.append(line.element.name)
            elif "r0" not in given and len(line.start.nodes) > 1:
                no_zero_sequence.append(line.element.name)
    for code, names, text in (
        (
            "default-impedance",
            no_impedance,
            "These lines have no impedance in the file, so OpenDSS's default, for an overhead line, is used: {names}.",
        ),
        (
            "default-zero-sequence",
            no_zero_sequence,
            "These lines have no zero-sequence impedance in the file, so OpenDSS's default is used: {names}.",
        ),
        (
            "default-length",
            [line.element.name for line in cables if "length" not in line.element.given],
            "These lines have no length, so they are one unit long, as in OpenDSS: {names}.",
        ),
        (
            "assumed-length-unit",
            [line.element.name for line in cables if not line.has_length_unit],
            "These lines have no unit of length, so m or km was chosen to suit their impedance, which changes "
            "no voltage: {names}.",
        ),
        (
            "unrated-switches",
            [line.element.name for line in lines if line.is_switch and line.rating_a <= 0],
            "These switches and reactors have no rating, so their loading is not judged: {names}.",
        ),
    ):
        if names:
            notices.add(Notice(code, "assumption", text, names=names))
    if len(cables) > 1 and all(each == OPENDSS_DEFAULT_A for each in ratings_a):
        text = (
            "The file rates every cable at 400 A, which is OpenDSS's default and may be a placeholder. "
            "If it is, overloads will be missed: give a table of ratings."
        )
        notices.add(Notice("default-ratings", "caution", text))
