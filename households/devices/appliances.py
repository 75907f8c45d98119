"""Appliances that may run at any time within a window (Zhou 2018, A4 to A7)."""

import datetime as dt
from functools import lru_cache
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, field_validator, model_validator

from cosim.arrays import Bools, Floats
from cosim.clock_times import DAY_MINUTES, minutes_since, window_minutes
from cosim.notices import Notice, Notices
from cosim.settings import ClockTime, Settings
from cosim.timeline import Timeline
from households.devices.device import DeviceSettings
from households.home import Appliance
from households.profiles.days import dated_draws


class TaskSettings(Settings):
    name: str = Field(min_length=1)
    """What the appliance is, such as "dishwasher"."""
    kw: float = Field(gt=0, le=100)
    """Its power while it runs."""
    minutes: int = Field(ge=1, le=20 * 60)
    """How long one run takes."""
    earliest: ClockTime = dt.time(7)
    """The earliest start, in local time."""
    latest: ClockTime = dt.time(23)
    """The latest finish. The window may cross midnight, and is the whole day if this equals `earliest`."""
    runs_per_week: float = Field(default=7.0, ge=0, le=7)
    """The mean over homes. It runs at most once in a market day."""
    interruptible: bool = False
    """Whether a run may pause between steps."""

    @property
    def window_minutes(self) -> int:
        return window_minutes(self.earliest, self.latest)

    @model_validator(mode="after")
    def _fits_its_window(self) -> "TaskSettings":
        if self.minutes > self.window_minutes:
            raise ValueError(f"widen the window, which is shorter than the run of {self.minutes} minutes")
        return self

    def blocks(self, step_minutes: int) -> tuple[int, int]:
        """How many blocks make a run, and how many steps make a block."""
        steps = ceil(self.minutes / step_minutes)
        return (steps, 1) if self.interruptible else (1, steps)

    def appliance(self, timeline: Timeline, home: str, seed: int, notices: Notices) -> Appliance:
        blocks, block_steps = self.blocks(timeline.step_minutes)
        may_start, fits = _allowed_starts(self, timeline)
        if not fits:
            notices.add(
                Notice(
                    "appliance-outside-window",
                    "info",
                    "A run of '{appliance}' does not always fit its window in whole steps of one market day, "
                    "so it may run just outside it.",
                    appliance=self.name,
                )
            )
        first_steps = np.array([day.start for day in timeline.days])
        first_date = (timeline.local_times[0].date() - dt.date(1970, 1, 1)).days
        (habit,), draws = dated_draws(
            seed,
            "appliance",
            home,
            self.name,
            dates=first_date + np.arange(len(first_steps)),
            per_day=1,
            lasting=1,
        )
        mean_chance = self.runs_per_week / 7
        chance = mean_chance + (2 * habit - 1) * min(mean_chance, 1 - mean_chance)
        blocks_due = np.zeros(len(timeline), dtype=int)
        blocks_due[first_steps] = blocks * (draws[:, 0] < chance)
        # A run fills whole steps, at the power that keeps its energy.
        power_kw = self.kw * self.minutes / (blocks * block_steps * timeline.step_minutes)
        return Appliance(self.name, power_kw, block_steps, may_start, blocks_due)


class ApplianceSettings(DeviceSettings):
    tasks: tuple[TaskSettings, ...] = Field(default_factory=lambda: _wet_appliances(), min_length=1)
    """The appliances of each such home; by default, a washing machine, dishwasher, dryer and washer-dryer."""

    @field_validator("tasks")
    @classmethod
    def _names_differ(cls, tasks: tuple[TaskSettings, ...]) -> tuple[TaskSettings, ...]:
        if len({task.name for task in tasks}) < len(tasks):
            raise ValueError("give each appliance its own name")
        return tasks

    def appliances(self, timeline: Timeline, home: str, seed: int, notices: Notices) -> tuple[Appliance, ...]:
        """Homes differ only in the days on which each runs, so that they share one compiled model."""
        return tuple(task.appliance(timeline, home, seed, notices) for task in self.tasks)


def _wet_appliances() -> tuple[TaskSettings, ...]:
    """Cycles from the CREST demand model. How often each runs allows for the homes that own none."""
    return (
        TaskSettings(name="washing machine", kw=0.406, minutes=138, runs_per_week=2.9),
        TaskSettings(name="dishwasher", kw=1.131, minutes=60, runs_per_week=1.5),
        TaskSettings(name="tumble dryer", kw=2.5, minutes=60, runs_per_week=1.0),
        TaskSettings(name="washer-dryer", kw=0.792, minutes=198, runs_per_week=0.6),
    )


@lru_cache(maxsize=32)
def _allowed_starts(task: TaskSettings, timeline: Timeline) -> tuple[Bools, bool]:
    """The steps in which a block may begin, and whether they all keep it within the window.

    Where whole steps, a clock change or the end of a market day leave no room, the nearest starts are allowed.
    """
    blocks, block_steps = task.blocks(timeline.step_minutes)
    outside_minutes = _outside_minutes(task, timeline)
    may_start, fits = np.zeros(len(timeline), dtype=bool), True
    for day in timeline.days:
        by_start = sliding_window_view(outside_minutes[day], block_steps).max(axis=1)
        needed = np.sort(by_start)[blocks - 1]
        may_start[day][: len(by_start)] = by_start <= needed
        fits &= bool(needed == 0)
    return may_start, fits


def _outside_minutes(task: TaskSettings, timeline: Timeline) -> Floats:
    """How far each step reaches past the nearer end of the window."""
    if task.window_minutes == DAY_MINUTES:
        return np.zeros(len(timeline))
    since_opening = minutes_since(task.earliest, timeline.clock_hours)
    past_closing = np.maximum(since_opening + timeline.step_minutes - task.window_minutes, 0)
    return np.minimum(past_closing, DAY_MINUTES - since_opening)
