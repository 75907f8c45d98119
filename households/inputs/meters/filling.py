"""Filling each customer's days from its meter, so that no two have the same measured day."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.errors import InputError
from cosim.io.proxy_days import Reserved
from cosim.io.series import DAY_S, HOUR_S, YEAR_S, Intervals, calendar_days
from cosim.io.tabular.clocks import to_times
from households.inputs.meters.dealing import Deal
from households.inputs.meters.proxy_days import SEASON_DAYS, Calendar, ProxyDay

Reservations = Mapping[tuple[int, str], Reserved]
"""The readings of each meter that each customer has in the study."""


@dataclass(eq=False)
class Ledger:
    """Where the readings came from."""

    read_s: dict[tuple[int, str], list[Floats]] = field(default_factory=lambda: defaultdict(list))
    """By customer and meter, when each step was read."""
    years: set[int] = field(default_factory=set)
    days: set[int] = field(default_factory=set)
    with_gaps: dict[str, None] = field(default_factory=dict)
    replaced: dict[str, None] = field(default_factory=dict)
    is_nudged: bool = False
    has_twins: bool = False
    reuses_study_days: bool = False

    def reservations(self, step_s: float) -> Reservations:
        return {key: Reserved(np.sort(np.concatenate(parts)), step_s) for key, parts in self.read_s.items()}


@dataclass(eq=False)
class _Queue:
    """One meter's proxy days for one day of the study, best first."""

    unseen: Iterator[ProxyDay]
    is_shared: bool
    """Every customer takes the best, as with PV."""
    uses: dict[ProxyDay, int] = field(default_factory=dict)

    def take(self, reserved: Reserved | None) -> ProxyDay | None:
        """The best that is not reserved and that nobody has, or else the least used."""
        most_uses = np.inf if self.is_shared else 0
        free = (day for day in self._all() if self.uses[day] <= most_uses and not day.overlaps(reserved))
        best = next(free, None) or min(
            self.uses, key=lambda day: (day.overlaps(reserved), self.uses[day]), default=None
        )
        if best is not None:
            self.uses[best] += 1
        return best

    def _all(self) -> Iterator[ProxyDay]:
        yield from list(self.uses)
        for day in self.unseen:
            self.uses[day] = 0
            yield day


def fill_days(
    homes: int,
    deal: Deal,
    meters: Mapping[str, Intervals],
    calendar: Calendar,
    reserved: Reservations,
    path: Path,
) -> tuple[Floats, Ledger]:
    """[steps, homes] in kW, NaN for a customer with no meter."""
    kw, ledger = np.full((len(calendar.timeline), homes), np.nan), Ledger()
    for steps in calendar_days(calendar.timeline):
        for season_days in (SEASON_DAYS, YEAR_S / DAY_S):
            shifts = calendar.shifts(steps, season_days)
            queues = {
                name: _Queue(calendar.proxy_days(data, steps, shifts), calendar.is_pv)
                for name, data in meters.items()
            }
            taken = _take(deal, queues, reserved)
            if len(taken) == len(deal.meter_of):
                break
        else:
            meter = next(name for home, name in deal.meter_of.items() if home not in taken)
            raise InputError(
                f"meter '{meter}' has no unbroken readings to stand for "
                f"{calendar.timeline.local_times[steps.start]:%d %B %Y}, and no other can take its place. Long gaps "
                "and long runs of zeros are never taken as zero demand.",
                file=path,
                fix="give at least one whole day of readings, from midnight to midnight",
            )
        for home, (name, day) in taken.items():
            kw[steps, home] = day.kw
            ledger.read_s[home, name].append(day.start_s)
            ledger.days.add(day.days)
            ledger.is_nudged |= day.nudge_minutes != 0
            ledger.reuses_study_days |= day.overlaps(reserved.get((home, name)))
            if name != deal.meter_of[home]:
                ledger.replaced[deal.meter_of[home]] = None
        _record_day(ledger, queues, calendar, steps, shifts)
        ledger.years.update(to_times(np.array([day.start_s[0] for _, day in taken.values()])).year)
    return kw, ledger


def _take(deal: Deal, queues: dict[str, _Queue], reserved: Reservations) -> dict[int, tuple[str, ProxyDay]]:
    """A day of each customer's meter, or else of a spare one, which cannot stand in for a large customer."""
    taken, turns = {}, count()
    for home, name in deal.meter_of.items():
        if day := queues[name].take(reserved.get((home, name))):
            taken[home] = name, day
    for home, own in deal.meter_of.items():
        for _ in deal.pool if home not in taken and own not in deal.large else ():
            name = deal.pool[next(turns) % len(deal.pool)]
            if day := queues[name].take(reserved.get((home, name))):
                taken[home] = name, day
                break
    return taken


def _record_day(
    ledger: Ledger, queues: dict[str, _Queue], calendar: Calendar, steps: slice, shifts: list[Ints]
) -> None:
    best_days = np.concatenate(shifts)[0]
    at_s = calendar.times_s[steps] + best_days * DAY_S
    is_spanned = calendar.first_s <= at_s[0] - HOUR_S and at_s[-1] + 2 * HOUR_S <= calendar.last_s
    for name, queue in queues.items():
        if queue.uses and is_spanned and next(iter(queue.uses)).days != best_days:
            ledger.with_gaps[name] = None
        ledger.has_twins |= not queue.is_shared and max(queue.uses.values(), default=0) > 1
