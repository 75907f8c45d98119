"""Series that would be read as homes, though their values say that they may be something else."""

import re
from itertools import combinations

from cosim.errors import InputError
from cosim.io.tables import Table
from cosim.notices import Notice, name_some
from households.inputs.meters import evidence
from households.inputs.meters.candidates import DRAWN, USED, Candidate, by_meter, unexplained
from households.inputs.meters.dealing import is_larger_than_a_home
from households.inputs.meters.settings import MeterSettings

_Doubt = tuple[str, list[Candidate]]


def check_doubts(candidates: list[Candidate], table: Table, settings: MeterSettings, timezone: str) -> None:
    """Refuse the file with a list of its series, or caution where the evidence is weaker."""
    if doubt := _doubt(candidates, table, timezone):
        raise _refusal(*doubt, candidates, table, settings)
    _name_resting(candidates, table, settings, timezone)


def _doubt(candidates: list[Candidate], table: Table, timezone: str) -> _Doubt | None:
    """Why some series cannot be trusted to be homes, and which."""
    used = [each for each in candidates if each.role in USED]
    unknown = unexplained(used)
    # Some suppliers head export "Consumption" too.
    taken = [each for each in used if each.role in ("home", "demand") and not each.label.is_given]
    sunny = [each for each in taken if evidence.follows_the_sun(each.pattern, timezone)]
    if sunny and len(sunny) == sum(each.role in DRAWN for each in used):
        for each in sunny:
            each.role = "generation"
        template = "{file}: the readings follow the sun, so they were taken as generation."
        table.notices.add(Notice("follows-the-sun", "assumption", template, file=table.path.name))
    elif sunny:
        return "follows the sun, so it may be export or generation", sunny
    for group in by_meter(used).values():
        for roles in (("home", "demand"), ("home", "import"), ("export",), ("generation",)):
            alike = [each for each in group if each.role in roles]
            parts = [(each.label.phase, each.label.register) for each in alike if not each.label.is_given]
            if len(set(parts)) < len(parts):
                return "could be the same reading as another series of its meter, or something else", alike
    unknown = [each for each in unknown if each.role == "home" and each.meter]
    named = [each for each in used if each.role in DRAWN and each.meter and not each.label.is_given]
    if named and any(each.role in DRAWN and not each.meter and not each.label.is_given for each in used):
        return "could be another home, or another reading of the same one", named
    for pair in combinations(unknown if len(unknown) <= 6 else (), 2):
        is_concurrent = (
            pair[0].raw.data.start_s[0] == pair[1].raw.data.start_s[0] and pair[0].meter != pair[1].meter
        )
        if is_concurrent and evidence.take_turns([each.pattern for each in pair]):
            return "takes turns with another series, as registers do, or import and export", list(pair)
    return _unlike_electricity(unknown, used, timezone) if len(used) > 1 else None


def _unlike_electricity(unknown: list[Candidate], used: list[Candidate], timezone: str) -> _Doubt | None:
    # A meter's name nearly always has a number in it, and the name of a quantity has none.
    worded = [each for each in unknown if not re.search(r"\d", each.shown)]
    resting = [
        each for each in worded if len(worded) <= 3 and evidence.rests_at_night(each.pattern, timezone)
    ]
    if resting and any(evidence.never_stops(each.pattern) for each in used):
        return "is nil on most nights, unlike a home, so it may be gas or water", resting
    odd = [each for each in worded if not each.has_unit and is_larger_than_a_home(each.kw.values)]
    if odd and any(each.has_unit for each in used):
        return "has no unit, unlike the others, and is too large for a home", odd
    return None


def _refusal(
    why: str, doubtful: list[Candidate], candidates: list[Candidate], table: Table, settings: MeterSettings
) -> InputError:
    def key(each: Candidate) -> str:
        return (
            each.what
            if each.what and len({other.what for other in candidates}) > 1
            else each.whose or each.what
        )

    found = [f"'{each.shown}' ({'unclear' if each in doubtful else each.role})" for each in candidates]
    keys = list(dict.fromkeys(map(key, doubtful)))
    has_columns = len({each.column for each in candidates}) > 1
    one_column = f". To read one column alone, {settings.ask('value_column')}" * has_columns
    return table.error(
        f"'{doubtful[-1].shown}' {why}. The series are {name_some(found, 12)}.",
        fix=f"{settings.ask('roles')} for {name_some(list(map(repr, keys)))}, like '{keys[-1]}=ROLE'. "
        "The roles are demand, import, export and generation, which add up within a meter; home, for a meter "
        f"of its own; and ignore{one_column}",
    )


def _name_resting(candidates: list[Candidate], table: Table, settings: MeterSettings, timezone: str) -> None:
    groups = by_meter([each for each in candidates if each.role in DRAWN])
    alone = [each for each, *others in groups.values() if not (others or each.label.is_given)]
    if resting := [each for each in alone if evidence.rests_at_night(each.pattern, timezone)]:
        template = (
            "{file}: these were read as homes, but are nil on most nights, as gas and export are: {names}. "
            "If they are not homes, remove them, or {fix}."
        )
        names, fix = [each.meter or table.path.stem for each in resting], settings.ask("roles")
        table.notices.add(
            Notice("nil-at-night", "caution", template, file=table.path.name, names=names, fix=fix)
        )
