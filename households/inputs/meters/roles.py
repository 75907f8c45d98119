"""The role of every series in a meter file, of any layout, from its label and its values."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from cosim.errors import InputError
from cosim.io.series import Intervals
from cosim.io.tables import Table
from cosim.io.timed.columns import words
from cosim.io.timed.ordering import Series
from cosim.notices import Notice, name_some
from households.inputs.meters import evidence, headings
from households.inputs.meters.dealing import is_larger_than_a_home
from households.inputs.meters.labels import Label, parse_label
from households.inputs.meters.settings import MeterSettings

DRAWN = ("home", "demand", "import")
USED = (*DRAWN, "export", "generation")


@dataclass(eq=False)
class Candidate:
    """A series whose role is to be settled."""

    whose: str
    """A name from a column of meters, or a heading, which may also say what it measures."""
    what: str
    """What else its rows and column say that it is, such as `Export` in a column `Type`."""
    column: str
    raw: Series
    to_kw: Callable[..., tuple[Intervals, str]]
    """Gives the power and the file's unit. Only series of electricity are asked, as others have other units."""
    has_unit: bool
    is_listed: bool = False
    """Whether `whose` is from a column of meters."""
    meter: str = ""
    role: str = "home"
    """One of `USED`, or why it is left out."""
    label: Label = field(init=False)

    @cached_property
    def converted(self) -> tuple[Intervals, str]:
        return self.to_kw()

    @property
    def kw(self) -> Intervals:
        return self.converted[0]

    @cached_property
    def pattern(self) -> Intervals:
        """The readings in any unit, with a running total turned into its rises."""
        data = self.raw.data
        return (
            replace(data, values=np.diff(data.values, append=np.nan))
            if evidence.are_running_totals([data])
            else data
        )

    @property
    def shown(self) -> str:
        return f"{self.whose} {self.what}".strip()


def settle_roles(candidates: list[Candidate], table: Table, settings: MeterSettings, timezone: str) -> None:
    """Give each its `meter` and `role`, or refuse the file. The file's one unnamed meter is ""."""
    for each in candidates:
        _read_label(each, settings)
    for group in _by_meter(candidates).values():
        _check_names(group, candidates, timezone)
    _check_bare_words(candidates)
    for each in candidates:
        is_plain = each.role == "home" and not each.label.is_given and not each.has_unit
        if is_plain and len(candidates) > 1 and evidence.is_index(each.raw.data.values):
            each.role = "an index"
    _find_totals(candidates)
    if doubt := _doubt(candidates, table, timezone):
        raise _refusal(*doubt, candidates, table, settings)
    _name_resting(candidates, table, settings, timezone)


def _name_resting(candidates: list[Candidate], table: Table, settings: MeterSettings, timezone: str) -> None:
    groups = _by_meter([each for each in candidates if each.role in DRAWN])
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


def _unknown(candidates: list[Candidate]) -> list[Candidate]:
    """Those taken for homes only because nothing says otherwise."""
    return [each for each in candidates if each.role == "home" and not each.label.is_given]


def _read_label(each: Candidate, settings: MeterSettings) -> None:
    whose, what = (parse_label(text, settings.roles or {}) for text in (each.whose, each.what))
    is_described = what.role not in (None, "demand", "total") or what.phase is not None or what.register
    if what.is_given or (
        not whose.is_given and (is_described or (what.role and not whose.role) or not each.whose)
    ):
        each.label, each.meter = what, each.whose
    else:
        each.label, each.meter = whose, whose.name
    each.role = each.label.role or "home"
    if each.label.is_given and each.role == "home":
        each.meter = headings.meter_in(each.shown) or each.shown


def _by_meter(candidates: list[Candidate]) -> dict[str, list[Candidate]]:
    groups = defaultdict(list)
    for each in candidates:
        groups[each.meter].append(each)
    return groups


def _check_bare_words(candidates: list[Candidate]) -> None:
    """Among homes, `W` or `RE` may be lettering, and `Total` a name, though they usually describe a reading."""
    homes = [each for each in _unknown(candidates) if each.meter]
    is_lettered = sum(len(each.meter) <= 2 and each.meter.isalpha() for each in homes) >= 3
    for each in candidates:
        if each.meter or not each.whose or each.label.is_given or len(homes) < 2:
            continue
        name = each.whose if each.is_listed else re.split(r"\s*[(\[]", each.whose)[0] or each.whose
        is_name = (is_lettered and len(name) <= 2) or (each.role == "home" and each.is_listed)
        if each.role == "total":
            values = evidence.sampled([other.kw for other in (each, *homes)])
            is_name = evidence.never_stops(each.kw) and not evidence.could_be_total(values[0], values[1:])
        if is_name and each.label.phase is None and not each.label.register:
            each.meter, each.role = name, "home"
            each.label = replace(each.label, name=name, role=None, is_total=False)


def _check_names(group: list[Candidate], everyone: list[Candidate], timezone: str) -> None:
    """Words such as `Solar` in `Solar House`, or `T1` in `Flat T1`, may only be part of a home's name."""
    named = [each for each in group if each.label.text == each.whose != "" and not each.label.is_given]
    bare = [each for each in named if each.role == "home"]
    phased = [each for each in named if each.label.phase is not None and (each.label.name or each in bare)]
    has_others = phased and any(
        each.role == "home" and each.label.phase is None and each.label.name for each in everyone
    )
    registers = [each for each in named if each.label.register and (each.label.name or each in bare)]
    homes = [each for each in named if each.label.name and _is_only_a_name(each, group, timezone)]
    if any(each.role == "export" for each in homes):
        homes += [each for each in named if each.role == "import" and not each.label.ends_with_role]
    is_street = all(
        headings.is_address(each.whose) and headings.meter_in(each.whose).endswith(each.label.name)
        for each in phased
    )
    if len({each.label.phase for each in phased}) < 3 or (has_others and not group[0].meter) or is_street:
        homes += [each for each in phased if each.role in DRAWN]
    plain = [each for each in registers if each.role == "home"]
    if len(plain) < 2 or not evidence.take_turns([each.pattern for each in plain]):
        homes += plain
    wholes = [each for each in named if each.role in ("home", "demand") and each not in phased + registers]
    if len(wholes) > 1 and group[0].meter:
        homes += wholes  # such as `Load 1` and `Meter 1`
    for each in homes:
        each.meter = headings.meter_in(each.whose) or each.whose
        each.role = "demand" if each.role == "demand" and each.label.ends_with_role else "home"
    if len(wholes) == 1 and wholes[0] not in homes and group[0].meter.isdigit():
        for each in group:
            each.meter = each.meter if each in homes else headings.meter_in(wholes[0].whose)


def _is_only_a_name(each: Candidate, group: list[Candidate], timezone: str) -> bool:
    if each.role in ("home", "demand"):
        return len(group) == 1
    is_sunny = evidence.follows_the_sun(each.pattern, timezone)
    is_solar = each.role == "generation" and words(each.whose) & {"pv", "solar"}
    is_prefix = each.role in ("generation", "export") and not each.label.ends_with_role
    if (is_solar and len(group) == 1) or (is_prefix and not each.label.name.isdigit()):
        if evidence.never_stops(each.pattern):
            return True
    if any(other is not each and (other.role in DRAWN or other.label.ends_with_role) for other in group):
        return each.role == "generation" and is_sunny is False and not each.label.ends_with_role
    if headings.is_address(each.whose) and not each.label.ends_with_role:
        return True
    if each.role == "generation" and "solar" in each.whose.casefold() and is_sunny is False:
        return True
    is_confirmed = is_sunny and each.role in ("generation", "export")
    return not (
        each.label.ends_with_role or each.label.name.isdigit() or is_confirmed or each.role == "import"
    )


def _find_totals(candidates: list[Candidate]) -> None:
    """A total is left out where its parts are there. With none, it is all that the meter has."""
    groups = _by_meter([each for each in candidates if each.role in (*USED, "total")])
    has_named = any(each.role in DRAWN for name, group in groups.items() if name for each in group)
    for name, group in groups.items():
        for each in [each for each in group if each.label.is_total and not each.label.is_given]:
            same = (
                DRAWN if each.role == "total" else (each.role, "home") if each.role in DRAWN else (each.role,)
            )
            has_parts = any(other.role in same and not other.label.is_total for other in group)
            if has_parts or (has_named and not name and each.role in (*DRAWN, "total")):
                each.role = "a total"
            elif each.role == "total":
                each.role = "demand"
    drawn = [each for each in candidates if each.role in DRAWN]
    if len(drawn) < 3 or not any((each.kw.values > 0).any() for each in drawn):
        return
    is_called_mean = [bool(words(each.shown) & {"mean", "average"}) for each in drawn]
    for at, role in evidence.summaries_among(evidence.sampled([each.kw for each in drawn]), is_called_mean).items():
        if (drawn[at].role == "home" or is_called_mean[at]) and not drawn[at].label.is_given:
            drawn[at].role = role


def _doubt(candidates: list[Candidate], table: Table, timezone: str) -> tuple[str, list[Candidate]] | None:
    """Why some series cannot be trusted to be homes, and which."""
    used = [each for each in candidates if each.role in USED]
    unknown = _unknown(used)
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
    for group in _by_meter(used).values():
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
    is_gas_file = parse_label(table.path.stem, {}).role == "another fuel" and not headings.is_address(
        table.path.stem
    )
    if is_gas_file and len(candidates) == len(taken) == 1 and not evidence.never_stops(taken[0].pattern):
        return "has no base load, and the file's name suggests gas", taken
    # A meter's name nearly always has a number in it, and the name of a quantity has none.
    worded = [each for each in unknown if not re.search(r"\d", each.shown) and len(used) > 1]
    if len(worded) <= 3 and any(evidence.never_stops(each.pattern) for each in used):
        if resting := [each for each in worded if evidence.rests_at_night(each.pattern, timezone)]:
            return "is nil on most nights, unlike a home, so it may be gas or water", resting
    if any(each.has_unit for each in used):
        if odd := [each for each in worded if not each.has_unit and is_larger_than_a_home(each.kw.values)]:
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
