"""Which clock a file keeps, where its times have no offset."""

from dataclasses import dataclass
from typing import Literal

from cosim.arrays import Bools, Floats, Ints
from cosim.io.tables import Table
from cosim.io.tabular.clocks import (
    keeps_local_time,
    zone_named,
)
from cosim.io.timed.settings import TimedFileSettings
from cosim.notices import Notice


@dataclass(frozen=True)
class Clock:
    """What is known, short of the user's settings, about how a file keeps time."""

    fallback_zone: str
    """Assumed if nothing else tells."""
    zone: str | None = None
    """The publisher's zone, for a layout that is recognised."""
    day_first: bool | None = None
    starts: bool = False
    """The publisher stamps the start of each period."""
    may_lack_repeated_hour: bool = False
    """So one pass through the hour that comes twice is no sign of a clock that never changes."""


@dataclass(frozen=True)
class Zone:
    """The clock on which times with no offset were read, and the grounds for it."""

    name: str
    basis: Literal["stated", "seen", "assumed"]


def stated_zone(table: Table, heading: str, settings: TimedFileSettings, clock: Clock) -> str | None:
    column = table.find("time zone", "tz")
    in_cells = " ".join(table.cells[column].spellings[:9]) if column else ""
    return settings.timezone or zone_named(" ".join([heading, in_cells, *table.titles])) or clock.zone


def find_zone(
    table: Table,
    wall_s: Floats,
    counts: Bools,
    series: Ints,
    heading: str,
    settings: TimedFileSettings,
    clock: Clock,
    *,
    ends: bool = False,
) -> Zone:
    """The clock of the times that `counts` marks, which have values and no offset."""
    stated = stated_zone(table, heading, settings, clock)
    if stated or not counts.any():
        return Zone(stated or "UTC", "stated")

    def follows_changes(time_s: Floats) -> bool | None:
        return keeps_local_time(
            time_s, clock.fallback_zone, series[counts], may_lack_repeat=clock.may_lack_repeated_hour
        )

    is_local = follows_changes(wall_s[counts])
    if ends and not is_local:
        # A period that ends as the clocks change may be stamped on the old clock.
        is_local = follows_changes(wall_s[counts] - 1)
    return assumed_zone(table, is_local, settings, clock)


def assumed_zone(table: Table, is_local: bool | None, settings: TimedFileSettings, clock: Clock) -> Zone:
    zone = "UTC" if is_local is False else clock.fallback_zone
    reason = {
        True: ", whose clock changes they follow",
        False: ", since they ignore the clock changes",
        None: "",
    }
    table.notices.add(
        Notice(
            "timezone-assumed",
            "assumption",
            "{file}: the times have no offset and were read as {timezone}{reason}. If that is wrong, {fix}.",
            file=table.path.name,
            timezone=zone,
            reason=reason[is_local],
            fix=settings.ask("timezone"),
        )
    )
    return Zone(zone, "assumed" if is_local is None else "seen")
