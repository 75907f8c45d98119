"""The role of every series in a meter file, of any layout, from its label and its values."""

import re
from dataclasses import replace

from cosim.io.tables import Table
from cosim.io.timed.columns import words
from households.inputs.meters import evidence, headings
from households.inputs.meters.candidates import DRAWN, USED, Candidate, by_meter, unexplained
from households.inputs.meters.doubts import check_doubts
from households.inputs.meters.labels import parse_label
from households.inputs.meters.settings import MeterSettings


def settle_roles(candidates: list[Candidate], table: Table, settings: MeterSettings, timezone: str) -> None:
    """Give each its `meter` and `role`, or refuse the file. The file's one unnamed meter is ""."""
    for each in candidates:
        _read_label(each, settings)
    if len(candidates) == 1:
        _read_file_name(candidates[0], table.path.stem, settings)
    for group in by_meter(candidates).values():
        _check_names(group, candidates, timezone)
    _check_bare_words(candidates)
    for each in candidates:
        is_plain = each.role == "home" and not each.label.is_given and not each.has_unit
        if is_plain and len(candidates) > 1 and evidence.is_index(each.raw.data.values):
            each.role = "an index"
    _find_totals(candidates)
    check_doubts(candidates, table, settings, timezone)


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


def _read_file_name(only: Candidate, stem: str, settings: MeterSettings) -> None:
    """A lone series may have no label, or the same heading as every other download."""
    label = parse_label(stem, settings.roles or {})
    is_gas = label.role == "another fuel" and not headings.is_address(stem)
    if not only.label.is_given and (
        label.is_given or (is_gas and not only.meter and evidence.stops_often(only.pattern))
    ):
        only.label, only.role = replace(only.label, is_given=label.is_given), label.role or "home"


def _check_bare_words(candidates: list[Candidate]) -> None:
    """Among homes, `W` or `RE` may be lettering, and `Total` a name, though they usually describe a reading."""
    homes = [each for each in unexplained(candidates) if each.meter]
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
    for each in (each for each in named if each.role == "another unit" and "m3" in each.whose):
        homes += [each] * any(other.whose == each.whose.replace("m3", "m2") for other in everyone)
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
    could_be_name = (is_solar and len(group) == 1) or (is_prefix and not each.label.name.isdigit())
    if could_be_name and evidence.never_stops(each.pattern):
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
    groups = by_meter([each for each in candidates if each.role in (*USED, "total")])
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
    for at, role in evidence.summaries_among(
        evidence.sampled([each.kw for each in drawn]), is_called_mean
    ).items():
        if (drawn[at].role == "home" or is_called_mean[at]) and not drawn[at].label.is_given:
            drawn[at].role = role
