"""Days and seeds picked by rule, and findings over all of them, so that no result rests on a chosen day."""

import calendar
import datetime as dt
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from studies.papers.claims import Finding

RANKED = "in that order on average, and each ahead of the next in more than half of the samples"


class Sample(NamedTuple):
    """The seed draws the homes, their trips and the weather."""

    seed: int
    day: dt.date

    @property
    def settings(self) -> dict[str, Any]:
        return {"seed": self.seed, "time.start": self.day}


def days_of(month: int, *, weekend: bool = True) -> list[Sample]:
    """Every weekend day or weekday of a month of 2013, with seeds from 1."""
    days = (dt.date(2013, month, day + 1) for day in range(calendar.monthrange(2013, month)[1]))
    return [Sample(*each) for each in enumerate((day for day in days if (day.weekday() > 4) == weekend), 1)]


def listed(values: pd.Series, names: Sequence[str] | None = None, form: str = "{:z.2f}") -> str:
    return ", ".join(f"{name} {form.format(values[name])}" for name in names or list(values.index))


def pounds(amount: float, decimals: int = 2) -> str:
    """All five papers are priced in pounds."""
    return f"£{amount:z,.{decimals}f}".replace("£-", "-£")


def ranking(scores: pd.DataFrame, order: Sequence[str], form: str = "{:z.2f}", tie: float = 0.0) -> Finding:
    """Whether columns rank as `RANKED` says, highest first. A row is a sample, and a lead within `tie` is none."""
    leads = -scores[list(order)].diff(axis=1).iloc[:, 1:]
    is_ahead = leads > tie
    ours = f"{listed(scores.mean(), order, form)}; in that order in {is_ahead.all(axis=1).sum()} of {len(scores)}"
    return Finding(ours, (leads.mean() > tie).all() and (is_ahead.mean() > 0.5).all())


def is_near(ours: Any, published: Any) -> bool:
    """Whether each of our figures is within a quarter of the published one."""
    return bool(((pd.Series(ours) / published - 1).abs() <= 0.25).all())
