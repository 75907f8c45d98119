"""Proxy days: other days of a file, read in place of those that it lacks."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Bools, Floats
from cosim.io.series import DAY_S, Intervals, calendar_days, days_later, nearest_dates, nearest_weekdays
from cosim.io.tabular.clocks import to_seconds
from cosim.notices import Notice
from cosim.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Reserved:
    """The readings that a study uses. The days before it avoid them, or its forecasts would be perfect."""

    start_s: Floats
    """In order."""
    length_s: float

    def overlap(self, start_s: Floats, length_s: float) -> Bools:
        ended = np.searchsorted(self.start_s, start_s - self.length_s, side="right")
        return np.searchsorted(self.start_s, start_s + length_s, side="left") > ended


NOTHING_RESERVED = Reserved(np.empty(0), 0)


def study_days_reused(file: str) -> Notice:
    return Notice(
        "study-days-reused",
        "caution",
        "{file} has no other days, so the study's own readings also stand for the days before it. Forecasts "
        "made from them are better than real ones.",
        file=file,
    )


def reading_times(
    data: Intervals,
    timeline: Timeline,
    *,
    by_weekday: bool,
    first_choice_s: Floats | None = None,
    reserved: Reserved = NOTHING_RESERVED,
) -> Floats:
    """When in `data` to read each step, or NaN if no day will do.

    A step takes its first choice, by default its own time. The rest of its day takes the nearest day that has
    all of those steps: the same weekday and local time if `by_weekday`, else the nearest date and UTC time.
    If no day has them all, each takes the nearest that has it. Reserved readings are the last resort.
    """
    times_s, step_s = to_seconds(timeline.times), timeline.step_minutes * 60
    wall_s = to_seconds(timeline.local_times.tz_localize(None))
    first_choice_s = times_s if first_choice_s is None else first_choice_s
    source_s, span_s = np.full(len(timeline), np.nan), (data.start_s[0], data.end_s[-1])

    def is_usable(at_s: Floats, avoid: Reserved) -> Bools:
        return ~np.isnan(data.means(at_s, step_s)) & ~avoid.overlap(at_s, step_s)

    for avoid in dict.fromkeys((reserved, NOTHING_RESERVED)):
        source_s = np.where(np.isnan(source_s) & is_usable(first_choice_s, avoid), first_choice_s, source_s)
        for day in calendar_days(timeline):
            steps = day.start + np.flatnonzero(np.isnan(source_s[day]))
            if not len(steps):
                continue
            if by_weekday:
                shifts = np.concatenate(nearest_weekdays(wall_s[steps[0]], *span_s)).tolist()
                days = (days_later(times_s[steps], shift, timeline.timezone) for shift in shifts)
            else:
                days = (times_s[steps] + shift * DAY_S for shift in nearest_dates(times_s[steps[0]], *span_s))
            pieced_s = np.full(len(steps), np.nan)
            for at_s in days:
                if (fits := is_usable(at_s, avoid)).all():
                    pieced_s = at_s
                    break
                pieced_s = np.where(np.isnan(pieced_s) & fits, at_s, pieced_s)
            source_s[steps] = pieced_s
    return source_s
