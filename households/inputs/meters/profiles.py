"""Dealing measured demand or PV out to a study's homes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, count, cycle, repeat
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Literal

import numpy as np

from cosim.arrays import Floats
from cosim.errors import InputError, suggest
from cosim.io.series import DAY_S, HOUR_S, YEAR_S, calendar_days, days_out_of_season
from cosim.io.tabular.cells import match_names
from cosim.io.tabular.clocks import standard_offset_s, to_times
from cosim.notices import Notices, name_some
from cosim.seeds import random_stream
from cosim.timeline import Timeline
from households.inputs.meters.folders import MeterSet, load_meters
from households.inputs.meters.meter import Meter
from households.inputs.meters.proxy_days import SEASON_DAYS, Calendar, StandIn
from households.inputs.meters.repair import Repaired, repair
from households.inputs.meters.settings import MeterSettings

_NEGLIGIBLE_KW = 0.02


@dataclass(eq=False)
class _Ledger:
    """Where the readings came from, for the notices."""

    used: set[str] = field(default_factory=set)
    years: set[int] = field(default_factory=set)
    days: set[int] = field(default_factory=set)
    with_gaps: dict[str, None] = field(default_factory=dict)
    replaced: dict[str, None] = field(default_factory=dict)
    is_nudged: bool = False
    has_twins: bool = False


def meter_profiles(
    path: str | PathLike[str],
    settings: MeterSettings,
    timeline: Timeline,
    homes: Sequence[str],
    seed: int,
    notices: Notices,
    *,
    named: Mapping[str, str] = MappingProxyType({}),
    kind: Literal["demand", "pv"] = "demand",
) -> Floats:
    """[steps, homes] measured power in kW.

    A home takes the meter that `named` gives it, else the one with its own name, else one dealt from the
    seed. Homes that share a meter get different days of its demand, but the same day of its PV.
    """
    path, is_pv = Path(path), kind == "pv"
    found = load_meters(path, settings, timeline.timezone)
    notices.add(*found.notices)
    meters = _of_kind(found, kind, path, notices)
    repaired = _repaired(meters, settings, is_pv)
    calendar = Calendar(
        timeline,
        min(meter.kw.start_s[0] for meter in meters),
        max(meter.kw.end_s[-1] for meter in meters),
        is_pv,
        meters[0].is_typical_day,
        _foreign_zone(meters[0], timeline),
    )
    pool = _in_season(repaired, calendar, path)
    pool = [pool[index] for index in random_stream(seed, "meters").permutation(len(pool))]
    own = _own_meters(homes, named, list(repaired), path)
    dealt = [home for home in random_stream(seed, "metered homes").permutation(len(homes)) if home not in own]
    spare = [name for name in pool if name not in set(own.values())]
    meter_of = own | dict(zip(dealt, chain(spare, cycle(pool)), strict=False))

    kw, ledger = np.empty((len(timeline), len(homes))), _Ledger()
    for steps in calendar_days(timeline):
        _fill_day(kw, steps, meter_of, pool, repaired, calendar, ledger, path)
    if kw.size and kw.min() < -_NEGLIGIBLE_KW:
        raise InputError(
            f"meter '{meter_of[int(kw.min(axis=0).argmin())]}' reads {kw.min():.2f} kW, so it is net of "
            "generation and does not give the home's demand.",
            file=path,
            fix="give demand and generation as separate columns, or leave this meter out",
        )
    if own and dealt:
        unmetered = name_some([homes[home] for home in sorted(dealt)])
        notices.add(f"{path.name}: homes with no meter of their own were dealt one: {unmetered}.")
    if unused := [name for name in repaired if name not in pool and name not in ledger.used]:
        notices.add(
            f"{path.name}: not used, having no readings for the study's time of year: {name_some(unused)}."
        )
    if len(set(meter_of.values())) < len(homes):
        notices.add(f"{path.name}: {_sharing(len(set(meter_of.values())), len(homes), calendar, ledger)}")
    notices.add(*(f"{path.name}: {text}" for text in _sources(repaired, calendar, ledger, settings)))
    return np.maximum(kw, 0)


def _of_kind(found: MeterSet, kind: str, path: Path, notices: Notices) -> tuple[Meter, ...]:
    meters = tuple(meter for meter in found.meters if meter.channel == kind)
    if kind == "pv" and not meters:
        meters = tuple(meter for meter in found.meters if meter.channel == "demand") or found.meters
        notices.add(f"{path.name}: nothing is marked as generation, so its readings were taken as PV output.")
    if not meters:
        raise InputError(
            "the readings are generation or export, not demand.", file=path, fix="give a file of demand"
        )
    if kind == "demand" and any(meter.channel == "export" for meter in found.meters):
        notices.add(
            f"{path.name}: import was taken as demand and export was not used, so what the homes used of "
            "their own generation is left out."
        )
    return meters


@lru_cache(maxsize=4)
def _repaired(meters: tuple[Meter, ...], settings: MeterSettings, is_pv: bool) -> dict[str, Repaired]:
    return {m.name: repair(m.kw, settings, is_pv=is_pv, is_typical_day=m.is_typical_day) for m in meters}


def _foreign_zone(meter: Meter, timeline: Timeline) -> str | None:
    """A zone such as UTC is only a way of writing times. One far from the study's is where the homes are."""
    zone = meter.zone.name if meter.zone else "UTC"
    is_a_place = "/" in zone and not zone.startswith("Etc/")
    apart_s = abs(standard_offset_s(zone) - standard_offset_s(timeline.timezone))
    return zone if is_a_place and apart_s > 3 * HOUR_S else None


def _in_season(repaired: dict[str, Repaired], calendar: Calendar, path: Path) -> list[str]:
    """The meters worth dealing out: those with readings near the study's time of year."""
    middle_s = calendar.times_s[len(calendar.times_s) // 2]
    out_days = {
        name: days_out_of_season(known_s[:: max(len(known_s) // 500, 1)] - middle_s).min()
        for name, meter in repaired.items()
        if len(known_s := meter.kw.start_s[~np.isnan(meter.kw.values)])
    }
    if not out_days:
        raise InputError("every reading is zero or missing.", file=path, fix="use meters that were working")
    return [name for name, out in out_days.items() if out <= min(out_days.values()) + 14]


def _own_meters(
    homes: Sequence[str], named: Mapping[str, str], meters: list[str], path: Path
) -> dict[int, str]:
    own = {}
    found = match_names((named.get(home) or home for home in homes), meters)
    for index, (home, position) in enumerate(zip(homes, found, strict=True)):
        if position is not None:
            own[index] = meters[position]
        elif wanted := named.get(home):
            fix = suggest(wanted, meters)
            problem = f"home '{home}' is given the meter '{wanted}', which is not here."
            raise InputError(
                problem, file=path, fix=fix if len(fix) < 200 else f"use one of: {name_some(meters)}"
            )
    return own


def _fill_day(
    kw: Floats,
    steps: slice,
    meter_of: dict[int, str],
    pool: list[str],
    repaired: dict[str, Repaired],
    calendar: Calendar,
    ledger: _Ledger,
    path: Path,
) -> None:
    """Give each home the best stand-in of its meter that no other home has, or else another meter's."""

    def queue(name: str) -> Iterator[StandIn]:
        given: list[StandIn] = []
        for stand_in in calendar.stand_ins(repaired[name].kw, steps, shifts):
            if (
                not given
                and stand_in.days != np.concatenate(shifts)[0]
                and _spans(name, np.concatenate(shifts)[0])
            ):
                ledger.with_gaps[name] = None
            given.append(stand_in)
            yield from repeat(stand_in) if calendar.is_pv else [stand_in]
        ledger.has_twins |= bool(given)
        yield from cycle(given)

    def _spans(name: str, days: int) -> bool:
        at_s = calendar.times_s[steps] + days * DAY_S
        return bool(calendar.first_s <= at_s[0] - HOUR_S and at_s[-1] + 2 * HOUR_S <= calendar.last_s)

    for season_days in (SEASON_DAYS, YEAR_S / DAY_S):
        shifts = calendar.shifts(steps, season_days)
        queues = {name: queue(name) for name in repaired}
        taken = {home: (name, next(queues[name], None)) for home, name in meter_of.items()}
        turns = count()
        for home in [home for home, (_, stand_in) in taken.items() if stand_in is None]:
            others = (pool[next(turns) % len(pool)] for _ in pool)
            offers = ((name, next(queues[name], None)) for name in chain(others, repaired))
            taken[home] = next((offer for offer in offers if offer[1] is not None), taken[home])
            if taken[home][1] is None:
                break
        else:
            break
    for home, (name, stand_in) in taken.items():
        if stand_in is None:
            raise InputError(
                f"no meter has unbroken readings to stand for {calendar.timeline.local_times[steps.start]:%d %B %Y}. "
                "Long gaps and long runs of zeros are never taken as zero demand.",
                file=path,
                fix="give at least one whole day of readings, from midnight to midnight",
            )
        kw[steps, home] = stand_in.kw
        ledger.used.add(name)
        ledger.days.add(stand_in.days)
        ledger.is_nudged |= stand_in.nudge_minutes != 0
        if name != meter_of[home]:
            ledger.replaced[meter_of[home]] = None
    moved_s = calendar.times_s[steps.start] + DAY_S * np.array([s.days for _, s in taken.values() if s])
    ledger.years.update(to_times(moved_s).year)


def _sharing(meters: int, homes: int, calendar: Calendar, ledger: _Ledger) -> str:
    text = f"{homes} homes share {meters} {'meter' if meters == 1 else 'meters'}. "
    if calendar.is_pv:
        return text + "Homes that share one have the same PV output."
    if calendar.is_typical_day:
        text += "Each further use is moved by up to two hours, so that peaks do not coincide."
    else:
        text += "Each further use takes another week, nearest first, so that peaks do not coincide."
        text += " Some days had to be used again, moved by up to two hours." * ledger.is_nudged
    return (
        text
        + " There is too little data for that, so some homes are identical and peaks are overstated."
        * ledger.has_twins
    )


def _sources(
    repaired: dict[str, Repaired], calendar: Calendar, ledger: _Ledger, settings: MeterSettings
) -> Iterator[str]:
    used = {name: meter for name, meter in repaired.items() if name in ledger.used or name in ledger.replaced}
    if filled := sum(meter.filled for meter in used.values()):
        minutes = settings.longest_gap_minutes
        yield f"missing readings filled by interpolation, in gaps of up to {minutes} minutes: {filled:,}."
    if dead := [name for name, meter in used.items() if meter.dead]:
        yield f"long runs of zeros were taken as gaps, not as readings, in {name_some(dead)}."
    if ledger.with_gaps:
        other = "the nearest whole day" if calendar.is_pv else "another week"
        yield f"{other} of the same meter stands in for long gaps in {name_some(list(ledger.with_gaps))}."
    if ledger.replaced:
        yield f"other meters stand in where these have no readings for the season: {name_some(list(ledger.replaced))}."
    if calendar.is_typical_day or not ledger.days:
        return
    if calendar.foreign_zone:
        yield (
            f"the readings are from {calendar.foreign_zone} and keep their local time of day and calendar date. "
            "Their seasons may not be the study's."
        )
    times_s = calendar.times_s
    if ledger.days != {0} and (times_s[0] < calendar.first_s or times_s[-1] >= calendar.last_s):
        rule = (
            "on the nearest calendar dates"
            if calendar.is_pv
            else "moved by whole weeks, keeping the local clock"
        )
        years = name_some(sorted(ledger.years))
        yield f"the readings do not cover the study's dates, so those of {years} were used, {rule}."
    days = np.array(list(ledger.days))
    if not calendar.is_pv and (days % 7).any():
        yield "there are too few weeks of readings to match every weekday, so other days stand in."
    if (furthest := days_out_of_season(days * DAY_S).max()) > SEASON_DAYS + 7:
        yield f"some readings are from another season, up to {furthest:.0f} days from the study's time of year."
