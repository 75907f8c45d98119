"""OpenDSS lines, of any number of conductors, as three-phase cables with sequence impedances."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from cosim.notices import Notices, name_some
from networks.readers.dss_script import Element, Script
from networks.readers.dss_wiring import Node, Terminal, Wiring, read_terminals
from networks.readers.raw_net import KM_PER_UNIT, UNLIMITED_A, Cable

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
        start, end = read_terminals(script, element)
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


def kron_reduced(z_ohm: np.ndarray, phases: Sequence[int], earthed: Sequence[int]) -> np.ndarray:
    """The matrix without conductors that are at earth potential at both ends (Kron's reduction)."""
    if not earthed:
        return z_ohm
    coupling = np.linalg.solve(z_ohm[np.ix_(earthed, earthed)], z_ohm[np.ix_(earthed, phases)])
    return z_ohm[np.ix_(phases, phases)] - z_ohm[np.ix_(phases, earthed)] @ coupling


def phase_to_neutral(z_ohm: np.ndarray, neutral: int) -> np.ndarray:
    """Drop from phase to neutral per ampere, when all current returns along the neutral conductor."""
    loop = z_ohm - z_ohm[:, [neutral]] - z_ohm[[neutral], :] + z_ohm[neutral, neutral]
    return np.delete(np.delete(loop, neutral, axis=0), neutral, axis=1)


def sequence_values(matrix: np.ndarray, lone_mutual_share: float = 0.0) -> tuple[complex, complex]:
    """Positive and zero sequence from the mean self and mutual terms.

    A single phase has no mutual term, and any value leaves the drop along that phase the same.
    """
    size = len(matrix)
    trace = complex(matrix.trace())
    own = trace / size
    mutual = (complex(matrix.sum()) - trace) / (size * size - size) if size > 1 else own * lone_mutual_share
    return own - mutual, own + 2 * mutual


def as_cables(script: Script, lines: Sequence[DssLine], wiring: Wiring, notices: Notices) -> list[Cable]:
    omega = 2 * math.pi * script.engine.dss.Solution.Frequency()
    cables, partial, with_neutral = [], [], []
    for line in lines:
        size = len(line.start.nodes)
        pairs = list(zip(line.start.conductors, line.end.conductors, strict=True))
        phases = [i for i, pair in enumerate(pairs) if not all(map(wiring.is_neutral, pair))]
        if not phases or any(wiring.is_neutral(node) for i in phases for node in pairs[i]):
            raise line.element.refusal(
                "is a neutral on its own, or joins a phase to the neutral, which cannot be modelled",
                "describe each cable's phases and neutral as one line",
            )
        z1_ohm, z0_ohm = _series_impedance(line, phases, pairs, wiring.earthed)
        # Half of the charging sits at each end, on top of the series admittance.
        shunt_s = 2 * (line.admittance_s[:size, :size] + line.admittance_s[:size, size:])
        y1_s, y0_s = sequence_values(shunt_s if len(phases) == size else shunt_s[np.ix_(phases, phases)])
        given = line.element.given
        cables.append(
            Cable(
                line.element.name,
                line.start.bus,
                line.end.bus,
                line.length_km,
                z1_ohm / line.length_km,
                z0_ohm / line.length_km,
                line.rating_a if line.rating_a > 0 else UNLIMITED_A if line.is_switch else math.nan,
                next((given[name] for name in _TYPE_PROPERTIES if name in given), None),
                max(y1_s.imag, 0.0) / omega * 1e9 / line.length_km,
                max(y0_s.imag, 0.0) / omega * 1e9 / line.length_km,
                in_service=line.element.is_closed,
            )
        )
        if len(phases) < 3:
            partial.append(line)
        if len(phases) < size:
            with_neutral.append(line.element.name)
    wiring.refuse_mixed_loops([(line.element, line.start, line.end) for line in partial])
    if with_neutral:
        notices.add(
            f"The neutral conductor of {len(with_neutral)} lines was folded into their phase impedances. "
            "Current that returns through earth electrodes, and differences between the phases, are left out."
        )
    _note_defaults(script, lines, notices)
    return cables


def _series_impedance(
    line: DssLine, phases: list[int], pairs: list[tuple[Node, Node]], earthed: Collection[Node]
) -> tuple[complex, complex]:
    size = len(pairs)
    floating = [
        i for i, pair in enumerate(pairs) if i not in phases and any(n[1] and n not in earthed for n in pair)
    ]
    if len(phases) > 3 or len(floating) > 1:
        raise line.element.refusal(
            "has more than three phases or more than one neutral", "describe each circuit as its own line"
        )
    try:
        z_ohm = np.linalg.inv(-line.admittance_s[:size, size:])
        z_ohm = kron_reduced(z_ohm, phases + floating, [i for i in range(size) if i not in phases + floating])
    except np.linalg.LinAlgError as error:
        raise line.element.refusal(
            "has an impedance that cannot be inverted", "check its matrices"
        ) from error
    if not floating:
        return sequence_values(z_ohm)
    neutral = floating[0] if len(z_ohm) == size else len(phases)
    # Sharing a two-wire loop equally keeps one conductor's resistance as the positive sequence.
    return sequence_values(phase_to_neutral(z_ohm, neutral), lone_mutual_share=0.5)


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
