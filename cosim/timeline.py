"""The steps of a study, in UTC, grouped into market days of local time."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from cosim.arrays import Floats


@dataclass(frozen=True, eq=False)
class Timeline:
    """Evenly spaced steps. A market day is a slice of them, and is shorter or longer when clocks change."""

    times: pd.DatetimeIndex
    """The start of each step, in UTC."""
    step_minutes: int
    timezone: str
    days: tuple[slice, ...]
    periods: int = 1
    """How many equal periods each step is delivered and checked in."""

    @classmethod
    def of_days(
        cls,
        start: dt.date,
        days: int = 1,
        step_minutes: int = 30,
        timezone: str = "Europe/London",
        day_starts: dt.time = dt.time(5, 30),
    ) -> "Timeline":
        """Whole market days, the first beginning at `day_starts` local time on `start`."""
        edges = (
            pd.date_range(dt.datetime.combine(start, day_starts), periods=days + 1, freq="D")
            .tz_localize(timezone, ambiguous=np.ones(days + 1, dtype=bool), nonexistent="shift_forward")
            .tz_convert("UTC")
        )
        times = pd.date_range(edges[0], edges[-1], freq=f"{step_minutes}min", inclusive="left")
        bounds = times.searchsorted(edges).tolist()
        return cls(times, step_minutes, timezone, tuple(slice(a, b) for a, b in pairwise(bounds)))

    def before(self, days: int) -> "Timeline":
        """The market days that lead up to these."""
        first = self.local_times[0]
        start = first.date() - dt.timedelta(days=days)
        earlier = self.of_days(start, days, self.step_minutes, self.timezone, first.time())
        return replace(earlier, periods=self.periods)

    def __len__(self) -> int:
        return len(self.times)

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @cached_property
    def by_period(self) -> "Timeline":
        """The same days, with each checked period as a step."""
        minutes = self.step_minutes // self.periods
        offsets = pd.to_timedelta(np.tile(np.arange(self.periods) * minutes, len(self)), unit="min")
        days = tuple(slice(day.start * self.periods, day.stop * self.periods) for day in self.days)
        return Timeline(self.times.repeat(self.periods) + offsets, minutes, self.timezone, days)

    @cached_property
    def local_times(self) -> pd.DatetimeIndex:
        return self.times.tz_convert(self.timezone)

    @cached_property
    def clock_hours(self) -> Floats:
        """The local time of day at the start of each step, from 0 to 24."""
        return np.asarray(self.local_times.hour + self.local_times.minute / 60, dtype=float)
