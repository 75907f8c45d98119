"""The electrical quantity and the phase that a heading names, as in `V L1 (V)` or `Current phase B`."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from cosim.io.tabular.cells import bare_key, name_key
from cosim.io.timed.columns import words

Quantity = Literal["v", "a", "kw", "kvar"]

AGGREGATED_IMPORT = "total_consumption_active_import"
"""The heading by which a DNO's aggregated smart-meter file is known."""

_UNITS: dict[str, tuple[Quantity, float]] = {
    **dict.fromkeys(("v", "volt", "volts", "vrms"), ("v", 1.0)),
    **dict.fromkeys(("a", "amp", "amps", "amperes", "arms"), ("a", 1.0)),
    **dict.fromkeys(("kw", "kwh"), ("kw", 1.0)),
    **dict.fromkeys(("w", "wh"), ("kw", 1e-3)),
    **dict.fromkeys(("mw", "mwh"), ("kw", 1e3)),
    **dict.fromkeys(("kvar", "kvarh"), ("kvar", 1.0)),
    **dict.fromkeys(("var", "varh"), ("kvar", 1e-3)),
    "kv": ("v", 1e3),
}
_NAMES: dict[Quantity, set[str]] = {
    "kvar": {"q", "reactive"},
    "v": {"v", "u", "voltage"},
    "a": {"i", "current"},
    "kw": {"p", "power", "demand", "load", "energy", "consumption", "import", "export"},
}
_DERIVED = {"thd", "factor", "pf", "angle", "apparent", "kva", "va", "kvah", "neutral", "unbalance", "rating"}
_PHASE = re.compile(
    r"(?<![^\W_])(?:l ?([123])(?:[ -]?n|[ -]?l[123])?|ph(?:ase)?[ _]?([123abc])"
    r"|(red|yellow|blue)(?=[ _]phase))(?![^\W_])",
    re.IGNORECASE,
)
_SYMBOL_AND_PHASE = re.compile(r"(?<![^\W_])([vuipq])_?l?([123abc])(?:n|[123abc])?(?![^\W_])", re.IGNORECASE)
_BARE_PHASE = re.compile(r"(?<![^\W_])([123abc]|red|yellow|blue)n?(?![^\W_])", re.IGNORECASE)
_PHASES = {name: n for n, names in enumerate(("1 a red", "2 b yellow", "3 c blue")) for name in names.split()}


def is_aggregated(headings: Iterable[str]) -> bool:
    return name_key(AGGREGATED_IMPORT) in map(bare_key, headings)


def split_phase(label: str) -> tuple[str, int | None]:
    """The label without a phase such as `L2` or `phase B`, and that phase, counted from 0."""
    found = _PHASE.search(label)
    if found is None:
        return label, None
    phase = _PHASES[next(filter(None, found.groups())).lower()]
    return label[: found.start()] + label[found.end() :], phase


def unit_of(heading: str) -> str | None:
    """The electrical unit in brackets or at the end of a heading, in lower case."""
    heading = unicodedata.normalize("NFKC", heading).lower()
    heading = re.sub(r"(?<![a-z])(k|kilo)[ _-]?(?=w|v)", "k", heading)
    heading = re.sub(r"(?<![a-z])([km]?w)(?:atts?)?(?:[ _.·-]?(h)(?:ours?|rs?)?)?(?![a-z])", r"\1\2", heading)
    heading = re.sub(r"(?<![a-z])(k?)v ?a ?r ?(h?)(?![a-z])", r"\1var\2", heading)
    bracketed = [text.strip() for text in re.findall(r"[(\[]([^()\[\]]*)[)\]]", heading)]
    # A bare A is more often a phase.
    loose = [word for word in reversed(re.findall(r"[^\W_]+", heading)) if word != "a"]
    return next((unit for unit in (*bracketed, *loose) if unit in _UNITS), None)


def scale_of(unit: str) -> float:
    """What turns a value in this unit into volts, amperes, kW, kvar, kWh or kvarh."""
    return _UNITS[unit][1]


def quantity_of(heading: str) -> tuple[Quantity, int | None] | None:
    """What a column of a substation monitor holds, and of which phase if it is of one."""
    bare = re.sub(r"[(\[]\s*a\s*[)\]]", "", heading, flags=re.IGNORECASE)
    rest, phase = split_phase(bare)
    found = words(rest)
    if phase is None and (joined := _SYMBOL_AND_PHASE.search(rest)):
        found, phase = found | {joined[1].lower()}, _PHASES[joined[2].lower()]
    elif phase is None and (loose := _BARE_PHASE.findall(re.sub(r"(?i)(feeder|way)\W*\w+", "", rest))):
        phase = _PHASES[loose[0].lower()]
    if (
        found & _DERIVED
        or "%" in heading
        or (phase is None and found & {"n", "in"} and unit_of(heading) == "a")
    ):
        return None
    unit = unit_of(heading)
    named = next((quantity for quantity, names in _NAMES.items() if found & names), None)
    quantity = _UNITS[unit][0] if unit and named != "kvar" else named
    return (quantity, phase) if quantity else None
