"""The study file's `[services]` table: what the utility buys from the trading community each day."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
from pydantic import Field, model_validator

from cosim.arrays import Bools, Floats
from cosim.clock_times import DAY_MINUTES, minutes_since, window_minutes
from cosim.settings import ClockTime, Settings
from cosim.signals import NO_LIMIT, LinearLimits, Tender


class Service(Settings):
    starts: ClockTime = dt.time(13)
    """The local time from which it is bought each day."""
    ends: ClockTime = dt.time(17)
    """When it stops, which may be past midnight. The same time as `starts` means all day."""
    kw: float | None = Field(default=None, gt=0)
    """The most that is bought in each step, from all homes together; by default, all that they offer."""
    price: float = Field(ge=0, le=1000)
    """Paid per kWh of change from a home's plan."""

    @property
    def minutes(self) -> int:
        return window_minutes(self.starts, self.ends)

    def covers(self, clock_hours: Floats) -> Bools:
        return minutes_since(self.starts, clock_hours) < self.minutes


class ServiceSettings(Settings):
    turn_up: Service | None = None
    """More demand or less export (Zhou 2020's type 2)."""
    turn_down: Service | None = None
    """Less demand or more export (Zhou 2020's type 1)."""

    @model_validator(mode="after")
    def _do_not_overlap(self) -> "ServiceSettings":
        every_minute = np.arange(DAY_MINUTES) / 60
        if np.max(sum(service.covers(every_minute) for _, service in self.wanted())) > 1:
            raise ValueError("turn_up and turn_down should not be bought at the same time of day")
        return self

    def wanted(self) -> Iterator[tuple[int, Service]]:
        """Each service, after the direction in which it moves net power."""
        for direction, service in ((1, self.turn_up), (-1, self.turn_down)):
            if service is not None:
                yield direction, service

    def tender(self, clock_hours: Floats, may_bid: Bools) -> Tender | None:
        """The call for a day whose steps start at these times, or None if no service is bought."""
        if not any(self.wanted()):
            return None
        directions, need_kw, price = np.zeros((3, len(clock_hours)))
        for direction, service in self.wanted():
            now = service.covers(clock_hours)
            directions[now], need_kw[now], price[now] = direction, service.kw or np.inf, service.price
        steps = np.flatnonzero(directions)
        coefficients = -np.outer(directions[steps], np.ones(len(may_bid)))
        needs = LinearLimits(steps, np.full(len(steps), NO_LIMIT), coefficients, -need_kw[steps])
        return Tender(needs, np.broadcast_to(may_bid, coefficients.shape), price)
