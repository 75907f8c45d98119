"""Measured demand or PV for each of a study's customers."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Literal

import numpy as np

from cosim.arrays import Bools, Floats
from cosim.errors import InputError
from cosim.io.proxy_days import study_days_reused
from cosim.io.series import DAY_S, HOUR_S, days_out_of_season
from cosim.io.tabular.clocks import standard_offset_s
from cosim.notices import Notice, Notices, as_notice
from cosim.timeline import Timeline
from households.inputs.meters.dealing import Deal, deal_meters
from households.inputs.meters.filling import Ledger, fill_days
from households.inputs.meters.folders import MeterSet, load_meters
from households.inputs.meters.meter import Meter
from households.inputs.meters.proxy_days import SEASON_DAYS, Calendar
from households.inputs.meters.repair import Repaired, repair
from households.inputs.meters.settings import MeterSettings

_NEGLIGIBLE_KW = 0.02


@dataclass(frozen=True, eq=False)
class Metered:
    """Each field has an entry for each customer."""

    kw: Floats
    """[steps, customers], NaN for a customer with no meter."""
    meters: tuple[str | None, ...]
    resolution_minutes: Floats
    is_own: Bools
    """The meter was assigned to it, or has its name."""
    is_large: Bools
    """The meter is far larger than a home."""


def metered_power(
    path: str | PathLike[str],
    settings: MeterSettings,
    timeline: Timeline,
    homes: Sequence[str],
    seed: int,
    notices: Notices,
    *,
    named: Mapping[str, str] = MappingProxyType({}),
    kind: Literal["demand", "pv"] = "demand",
    own_only: Collection[str] = (),
    study: Timeline | None = None,
) -> Metered:
    """Measured power on the steps of `timeline`.

    A customer takes the meter that `named` gives it, else the one with its own name, else a spare one dealt from
    the seed, unless it is among `own_only`. Homes that share a meter get different days of its demand, but the
    same day of its PV. If `timeline` leads up to a `study`, each keeps its meter and avoids its days in the study.
    """
    path, is_pv = Path(path), kind == "pv"
    found = load_meters(path, settings, timeline.timezone)
    notices.add(*(each for each in found.notices if not (is_pv and as_notice(each).code == "nil-at-night")))
    meters = _of_kind(found, kind, path, notices)
    repaired = _repaired(meters, settings, is_pv)
    readings = {name: meter.kw for name, meter in repaired.items()}
    calendar = Calendar(
        timeline,
        min(meter.kw.start_s[0] for meter in meters),
        max(meter.kw.end_s[-1] for meter in meters),
        is_pv,
        meters[0].is_typical_day,
        _foreign_zone(meters[0], timeline),
    )
    studied = calendar if study is None else replace(calendar, timeline=study)
    season_s = (studied.times_s[0] + studied.times_s[-1] + studied.timeline.step_minutes * 60) / 2
    deal = deal_meters(readings, homes, named, own_only, season_s, seed, path, notices)
    kw, ledger = fill_days(len(homes), deal, readings, studied, {}, path)
    if study is not None:
        reserved = ledger.reservations(study.step_minutes * 60)
        kw, ledger = fill_days(len(homes), deal, readings, calendar, reserved, path)
    if (is_net := kw < -_NEGLIGIBLE_KW).any():
        raise InputError(
            f"meter '{deal.meter_of[int(is_net.any(axis=0).argmax())]}' reads {kw[is_net].min():.2f} kW, so it is "
            "net of generation and does not give the home's demand.",
            file=path,
            fix="give its generation beside it, or leave this meter out",
        )
    notices.add(
        *_sharing(deal, calendar, ledger, path), *_sources(repaired, calendar, ledger, settings, path)
    )
    names = tuple(deal.meter_of.get(home) for home in range(len(homes)))
    minutes = {
        name: np.median(readings[name].end_s - readings[name].start_s) / 60
        for name in set(deal.meter_of.values())
    }
    return Metered(
        np.maximum(kw, 0),
        names,
        np.array([np.nan if name is None else minutes[name] for name in names]),
        np.isin(np.arange(len(homes)), list(deal.own)),
        np.array([name in deal.large for name in names], dtype=bool),
    )


def _of_kind(found: MeterSet, kind: str, path: Path, notices: Notices) -> tuple[Meter, ...]:
    meters = tuple(meter for meter in found.meters if meter.channel == kind)
    if kind == "pv" and not meters:
        meters = tuple(meter for meter in found.meters if meter.channel == "demand")
        exports = tuple(meter for meter in found.meters if meter.channel == "export")
        if meters and exports:
            problem = "the file has import and export, but not what the PV generated."
            raise InputError(
                problem, file=path, fix="leave households.pv.measured out, so that PV is modelled"
            )
        meters = meters or exports
        template = "{file}: nothing is marked as generation, so its readings were taken as PV output."
        notices.add(Notice("readings-taken-as-pv", "assumption", template, file=path.name))
    if not meters:
        as_demand = MeterSettings.ask("roles", repr(f"{found.meters[0].name}=demand"))
        raise InputError(
            "the readings are generation or export, not demand.",
            file=path,
            fix=f"give a file of demand, or if they are demand, {as_demand}",
        )
    return meters


@lru_cache(maxsize=4)
def _repaired(meters: tuple[Meter, ...], settings: MeterSettings, is_pv: bool) -> dict[str, Repaired]:
    return {m.name: repair(m.kw, settings, is_pv=is_pv, is_typical_day=m.is_typical_day) for m in meters}


def _foreign_zone(meter: Meter, timeline: Timeline) -> str | None:
    """A zone such as UTC is only a way of writing times. One far from the study's is where the homes are."""
    zone = meter.home_zone or (meter.zone.name if meter.zone else "UTC")
    is_a_place = "/" in zone and not zone.startswith("Etc/")
    apart_s = abs(standard_offset_s(zone) - standard_offset_s(timeline.timezone))
    return zone if is_a_place and apart_s > 3 * HOUR_S else None


def _sharing(deal: Deal, calendar: Calendar, ledger: Ledger, path: Path) -> Iterator[Notice]:
    dealt = [name for home, name in deal.meter_of.items() if home not in deal.own]
    if len(set(dealt)) == len(dealt):
        return
    template = "{file}: {homes} homes share " + ("1 meter. " if len(set(dealt)) == 1 else "{meters} meters. ")
    if calendar.is_pv:
        template += "Homes that share one have the same PV output."
    elif calendar.is_typical_day:
        template += "Each further use is moved by up to two hours, so that peaks do not coincide."
    else:
        template += "Each further use takes another week, nearest first, so that peaks do not coincide."
        template += " Some days had to be used again, moved by up to two hours." * ledger.is_nudged
    if ledger.has_twins:
        template += (
            " There is too little data for that, so some homes are identical and peaks are overstated."
        )
    yield Notice(
        "meters-shared", "assumption", template, file=path.name, homes=len(dealt), meters=len(set(dealt))
    )


def _sources(
    repaired: dict[str, Repaired], calendar: Calendar, ledger: Ledger, settings: MeterSettings, path: Path
) -> Iterator[Notice]:
    say = partial(Notice, file=path.name)
    names = {name for _, name in ledger.read_s} | set(ledger.replaced)
    used = {name: meter for name, meter in repaired.items() if name in names}
    if ledger.reuses_study_days:
        yield study_days_reused(path.name)
    if filled := sum(meter.filled for meter in used.values()):
        template = "{file}: missing readings filled by interpolation, in gaps of up to {minutes} minutes: {readings:,}."
        yield say(
            "gaps-interpolated", "assumption", template, minutes=settings.longest_gap_minutes, readings=filled
        )
    if dead := [name for name, meter in used.items() if meter.dead]:
        template = "{file}: long runs of zeros were taken as gaps, not as readings, in {meters}."
        yield say("dead-meters", "assumption", template, meters=dead)
    if ledger.with_gaps:
        other = "the nearest whole day" if calendar.is_pv else "another week"
        template = "{file}: {other} of the same meter stands in for long gaps in {meters}."
        yield say("long-gaps", "assumption", template, other=other, meters=list(ledger.with_gaps))
    if ledger.replaced:
        template = "{file}: other meters stand in where these have no readings for the season: {meters}."
        yield say("meters-replaced", "assumption", template, meters=list(ledger.replaced))
    if calendar.is_typical_day or not ledger.days:
        return
    if calendar.foreign_zone:
        template = (
            "{file}: the readings are from {timezone} and keep their local time of day and calendar date. "
            "Their seasons may not be the study's."
        )
        yield say("foreign-meters", "assumption", template, timezone=calendar.foreign_zone)
    times_s, days = calendar.times_s, np.array(list(ledger.days))
    if days.any() and (times_s[0] < calendar.first_s or times_s[-1] >= calendar.last_s):
        rule = (
            "on the nearest calendar dates"
            if calendar.is_pv
            else "moved by whole weeks, keeping the local clock"
        )
        template = (
            "{file}: the readings do not cover the study's dates, so those of {years} were used, {rule}."
        )
        yield say("other-dates", "assumption", template, years=sorted(ledger.years), rule=rule)
    if not calendar.is_pv and (days % 7).any():
        template = (
            "{file}: there are too few weeks of readings to match every weekday, so other days stand in."
        )
        yield say("other-weekdays", "assumption", template)
    if (furthest := days_out_of_season(days * DAY_S).max()) > SEASON_DAYS + 7:
        template = "{file}: some readings are from another season, up to {days:.0f} days from the study's time of year."
        yield say("other-season", "caution", template, days=furthest)
