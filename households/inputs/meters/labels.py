"""What the label of a series says: whose it is, what it measures, and which register or phase."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from households.inputs.quantities import split_phase

Role = Literal["home", "demand", "import", "export", "generation", "ignore"]
"""What a user may say of a series."""

# Plain English only. Other languages and suppliers' codes are settled by the values, or by `roles`.
_ROLE_WORDS = {
    "reactive": "reactive kvar kvarh var varh apparent kva kvah ri re",
    "part of another": "selfconsumption",
    "another fuel": "gas",
    "export": "export exported exports feedin injection injected togrid returned outgoing ae",
    "generation": "pv solar generation generated gen production produced yield gg",
    "import": "import imported imports offtake fromgrid purchased ai",
    "demand": "consumption consumed usage used use demand load electricity elec verbrauch gc",
    "total": "total totals sum aggregate",
}
_ROLE_OF = {word: role for role, words in _ROLE_WORDS.items() for word in words.split()}
_FILLER = (
    "kwh kw wh w mwh mw watts energy power value values reading readings read active real net grid meter register "
    "cumulative interval volume units unit mean average hh per half hour in of output panels inverter system"
)
_KNOWN = {*_ROLE_OF, *_FILLER.split()}
_PHRASES = re.compile(r"(feed)[ _-](in)|(self)[ _-]?(consumption)|(to|from)[ _](grid)", re.IGNORECASE)
_REGISTER = re.compile(
    r"(?<![^\W_])(?:(?:t|r|rate|tariff|register)[ _]?\d|cl\d?|controlled[ _]load(?:[ _]\d)?"
    r"|(?:day|night|(?:off[ _-]?)?peak|shoulder|low|normal|high)(?:[ _](?:rate|tariff))?)(?![^\W_])",
    re.IGNORECASE,
)
_OTHER_UNITS = (
    r"[ns]?m\^?[3³]|ft\^?[3³]|[ch]?cf|smc|therms?|[mg]j|(?:mm)?btu|lit(?:re|er)s?|gal(?:lons?)?|[£€$]|°[cf]"
)
OTHER_UNIT = re.compile(rf"{_OTHER_UNITS}|l", re.IGNORECASE)
"""Of gas, water, heat, money and temperature. Unlike words, these are the same in every language."""
_IN_OTHER_UNIT = re.compile(
    # Outside brackets, M3 is a meter's name, and GJ a customer's initials.
    rf"[(\[]\s*(?:(?i:{_OTHER_UNITS})|l)(?:/\w+)?\s*[)\]]|(?<=\S)[ _](?:{_OTHER_UNITS})(?![^\W_])|m³"
)
_TOKEN = re.compile(r"[^\W_]+")


@dataclass(frozen=True)
class Label:
    text: str
    name: str
    """What is left once the words that describe a reading are taken from both ends."""
    role: str | None
    is_given: bool
    """The user gave the role."""
    ends_with_role: bool
    is_total: bool
    phase: int | None
    register: str | None


def parse_label(text: str, given: Mapping[str, Role]) -> Label:
    """`given` holds the user's roles, by a whole label or by some of its words."""
    rest, role = _PHRASES.sub(lambda found: "".join(filter(None, found.groups())).lower(), text), None
    if key := given_key(text, given):
        rest, role = _pattern(key).sub(" ", text), given[key]
    rest, other_units = _IN_OTHER_UNIT.subn(" ", rest)
    rest, phase = split_phase(rest)
    rest = rest if phase is None else re.sub(r"^P\b", "", rest)  # as in "P L1"
    register = _REGISTER.search(rest)
    rest = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{2})(?=kWh?$)", "\0", _REGISTER.sub(" ", rest))
    tokens = list(_TOKEN.finditer(rest))
    own = [token for token in tokens if token[0].casefold() not in _KNOWN]
    start, end = (own[0].start(), own[-1].end()) if own else (0, 0)
    before = {_ROLE_OF.get(token[0].casefold()) for token in tokens if token.end() <= start}
    after = {_ROLE_OF.get(token[0].casefold()) for token in tokens if token.start() >= end}
    named = next((role for role in _ROLE_WORDS if role in before | after), None)
    if other_units and not re.search(r"(?i)kwh?\W*$", text):
        named = "another unit"
    return Label(
        text,
        " ".join(rest[start:end].replace("\0", "").split()),
        role or named,
        is_given=role is not None,
        ends_with_role=named in after or named == "another unit",
        is_total="total" in before | after,
        phase=phase,
        register=register[0].casefold() if register else None,
    )


def given_key(text: str, given: Mapping[str, Role]) -> str | None:
    """The longest of the user's keys that is in this label."""
    return max((key for key in given if is_in(key, text)), key=len, default=None)


def is_in(key: str, text: str) -> bool:
    return bool(_pattern(key).search(text))


def _pattern(key: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_]){re.escape(key.strip())}(?![^\W_])", re.IGNORECASE)
