"""Customers' power in each step, and in each checked period of it."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.timeline import Timeline
from households.profiles.variation import with_means


@dataclass(frozen=True, eq=False)
class Power:
    kw: Floats
    """[customers, steps]"""
    shape_kw: Floats
    """[customers, steps, periods] how it varies within each step. Only the proportions count."""

    @classmethod
    def zeros(cls, customers: int, timeline: Timeline) -> "Power":
        size = customers, len(timeline)
        return cls(np.zeros(size), np.zeros((*size, timeline.periods)))

    def put(self, rows: Ints | list[int] | int, kw: Floats, by_period_kw: Floats | None) -> None:
        """Time is the last axis of both. With no `by_period_kw`, power is steady within each step."""
        self.kw[rows] = kw
        self.shape_kw[rows] = kw[..., None] if by_period_kw is None else by_period_kw.reshape(*kw.shape, -1)

    def by_period_kw(self, most_kw: Floats | float = np.inf) -> Floats:
        return with_means(self.shape_kw, self.kw, most_kw)


def steady_periods(resolution_minutes: float, timeline: Timeline) -> int:
    """Over how many periods at a time such readings say nothing of the variation; 1 if they are fine enough."""
    if resolution_minutes >= timeline.step_minutes:
        return timeline.periods
    periods = resolution_minutes * timeline.periods / timeline.step_minutes
    return int(periods) if periods == int(periods) and timeline.periods % periods == 0 else 1
