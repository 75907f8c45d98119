"""OpenDSS lines, of any number of conductors, as three-phase cables with sequence impedances."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cosim.notices import Notices, name_some
from networks.model.cable_data import UNLIMITED_A
from networks.readers.opendss.script import Element, Script
from networks.readers.opendss.wiring import Terminal, Wiring, read_terminals
from networks.readers.raw_net import KM_PER_UNIT, Cable

_UNITS = (None, "mi", "kft", "km", "m", "ft", "in", "cm", "mm")  # By OpenDSS's own numbering.
_TYPE_PROPERTIES = ("linecode", "geometry", "spacing")
_OPENDSS_DEFAULT_A = 400.0
_LEAST_OHM_PER_KM = 0.02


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
        admittance_s = np.asarray(active.YPrim(), dtype=float).view(complex).reshape(size, size)
        is_switch = "switch" in element.given and api.IsSwitch()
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
        lines.append(
            DssLine(element, start, end, admittance_s, length_km, bool(unit), api.NormAmps(), is_switch)
        )
        more = api.Next()
    return lines


def kron_reduced(z_ohm: np.ndarray, kept: Sequence[int], earthed: Sequence[int]) -> np.ndarray:
    """[lines, kept, kept] without conductors that are at earth potential at both ends (Kron's reduction)."""
    coupling = np.linalg.solve(_block(z_ohm, earthed, earthed), _block(z_ohm, earthed, kept))
    return _block(z_ohm, kept, kept) - _block(z_ohm, kept, earthed) @ coupling


def phase_to_neutral(z_ohm: np.ndarray) -> np.ndarray:
    """Drop from phase to neutral per ampere, when all current returns along the last conductor."""
    return z_ohm[:, :-1, :-1] - z_ohm[:, :-1, -1:] - z_ohm[:, -1:, :-1] + z_ohm[:, -1:, -1:]


def sequence_values(matrices: np.ndarray, lone_mutual_share: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Positive and zero sequence from the mean self and mutual terms, over the last two axes.

    A single phase has no mutual term, and any value leaves the drop along that phase the same.
    """
    size = matrices.shape[-1]
    trace, total = matrices.trace(axis1=-2, axis2=-1), matrices.sum(axis=(-2, -1))
    own = trace / size
    mutual = (total - trace) / (size * size - size) if size > 1 else own * lone_mutual_share
    return own - mutual, own + 2 * mutual


def _block(matrices: np.ndarray, rows: Sequence[int], columns: Sequence[int]) -> np.ndarray:
    return matrices[:, list(rows)][:, :, list(columns)]


class _Conductors(NamedTuple):
    """A line's conductors by their part. Lines that are alike in this are reduced together."""

    phases: tuple[int, ...]
    floating: tuple[int, ...]
    earthed: tuple[int, ...]


def as_cables(script: Script, lines: Sequence[DssLine], wiring: Wiring, notices: Notices) -> list[Cable]:
    omega = 2 * math.pi * script.engine.dss.Solution.Frequency()
    parts = [_sort_conductors(line, wiring) for line in lines]
    totals = np.empty((len(lines), 4), complex)
    for conductors in dict.fromkeys(parts):
        alike = [i for i, part in enumerate(parts) if part == conductors]
        totals[alike] = _sequence_totals([lines[i] for i in alike], conductors)
    cables = [
        Cable(
            line.element.name,
            line.start.bus,
            line.end.bus,
            line.length_km,
            z1_ohm / line.length_km,
            z0_ohm / line.length_km,
            line.rating_a if line.rating_a > 0 else UNLIMITED_A if line.is_switch else math.nan,
            next(filter(None, map(line.element.given.get, _TYPE_PROPERTIES)), None),
            max(y1_s.imag, 0.0) / omega * 1e9 / line.length_km,
            max(y0_s.imag, 0.0) / omega * 1e9 / line.length_km,
            in_service=line.element.is_closed,
        )
        for line, (z1_ohm, z0_ohm, y1_s, y0_s) in zip(lines, totals.tolist(), strict=True)
    ]
    partial = (line for line, part in zip(lines, parts, strict=True) if len(part.phases) < 3)
    wiring.refuse_mixed_loops([(line.element, line.start, line.end) for line in partial])
    if with_neutral := sum(bool(part.floating or part.earthed) for part in parts):
        notices.add(
            f"The neutral conductor of {with_neutral} lines was folded into their phase impedances. "
            "Current that returns through earth electrodes, and differences between the phases, are left out."
        )
    _note_defaults(script, lines, notices)
    return cables


def _sort_conductors(line: DssLine, wiring: Wiring) -> _Conductors:
    phases, floating, earthed, is_crossed = [], [], [], False
    for i, pair in enumerate(zip(line.start.conductors, line.end.conductors, strict=True)):
        is_neutral = wiring.is_neutral(pair[0])
        is_crossed |= is_neutral != wiring.is_neutral(pair[1])
        if not is_neutral:
            phases.append(i)
        elif any(node[1] and node not in wiring.earthed for node in pair):
            floating.append(i)
        else:
            earthed.append(i)
    if is_crossed or not phases:
        raise line.element.refusal(
            "is a neutral on its own, or joins a phase to the neutral, which cannot be modelled",
            "describe each cable's phases and neutral as one line",
        )
    if len(phases) > 3 or len(floating) > 1:
        raise line.element.refusal(
            "has more than three phases or more than one neutral", "describe each circuit as its own line"
        )
    return _Conductors(tuple(phases), tuple(floating), tuple(earthed))


def _sequence_totals(lines: Sequence[DssLine], conductors: _Conductors) -> np.ndarray:
    """[lines, 4] series impedance and then shunt admittance, each in the positive and the zero sequence."""
    phases, floating, earthed = conductors
    size = len(lines[0].start.nodes)
    admittance_s = np.array([line.admittance_s[:size] for line in lines])
    series_s = -admittance_s[:, :, size:]
    try:
        z_ohm = kron_reduced(np.linalg.inv(series_s), phases + floating, earthed)
    except np.linalg.LinAlgError as error:
        culprit = lines[np.abs(np.linalg.det(series_s)).argmin()].element
        raise culprit.refusal("has an impedance that cannot be inverted", "check its matrices") from error
    # Sharing a two-wire loop equally keeps one conductor's resistance as the positive sequence.
    series = sequence_values(phase_to_neutral(z_ohm), 0.5) if floating else sequence_values(z_ohm)
    # Half of the charging sits at each end, on top of the series admittance.
    shunt_s = 2 * (admittance_s[:, :, :size] - series_s)
    return np.column_stack([*series, *sequence_values(_block(shunt_s, phases, phases))])


def _note_defaults(script: Script, lines: Sequence[DssLine], notices: Notices) -> None:
    """OpenDSS fills every gap silently, with figures for an American overhead line."""
    no_impedance, no_zero_sequence = [], []
    cables = [line for line in lines if not line.is_switch]
    for line in cables:
        given = set(line.element.given)
        if code := script.elements.get(("linecode", line.element.given.get("linecode", "").lower())):
            given |= code.given.keys()
        if given.isdisjoint(("rmatrix", "geometry", "spacing")):
            if "r1" not in given:
                no_impedance.append(line.element.name)
            elif "r0" not in given and len(line.start.nodes) > 1:
                no_zero_sequence.append(line.element.name)
    for names, assumption in (
        (no_impedance, "have no impedance in the file, so OpenDSS's default, for an overhead line, is used"),
        (no_zero_sequence, "have no zero-sequence impedance in the file, so OpenDSS's default is used"),
        (
            [line.element.name for line in cables if "length" not in line.element.given],
            "have no length, so they are one unit long, as in OpenDSS",
        ),
        (
            [line.element.name for line in cables if not line.has_length_unit],
            "have no unit of length, so m or km was chosen to suit their impedance, which changes no voltage",
        ),
        (
            [line.element.name for line in lines if line.is_switch and line.rating_a <= 0],
            "are switches with no rating, so their loading is not judged",
        ),
    ):
        if names:
            notices.add(f"These lines {assumption}: {name_some(names)}.")
    if len(cables) > 1 and all(line.rating_a == _OPENDSS_DEFAULT_A for line in cables):
        notices.add(
            "The file rates every cable at 400 A, which is OpenDSS's default and may be a placeholder. "
            "If it is, overloads will be missed: give a table of ratings."
        )
