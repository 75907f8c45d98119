"""A series of a meter file, before its role is settled."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cosim.io.series import Intervals
from cosim.io.timed.ordering import Series
from households.inputs.meters import evidence
from households.inputs.meters.labels import Label

DRAWN = ("home", "demand", "import")
USED = (*DRAWN, "export", "generation")


@dataclass(eq=False)
class Candidate:
    """A series whose role is to be settled."""

    whose: str
    """A name from a column of meters, or a heading, which may also say what it measures."""
    what: str
    """What else its rows and column say that it is, such as `Export` in a column `Type`."""
    column: str
    raw: Series
    to_kw: Callable[..., tuple[Intervals, str]]
    """Gives the power and the file's unit. Only series of electricity are asked, as others have other units."""
    has_unit: bool
    is_listed: bool = False
    """Whether `whose` is from a column of meters."""
    meter: str = ""
    role: str = "home"
    """One of `USED`, or why it is left out."""
    label: Label = field(init=False)

    @cached_property
    def converted(self) -> tuple[Intervals, str]:
        return self.to_kw()

    @property
    def kw(self) -> Intervals:
        return self.converted[0]

    @cached_property
    def pattern(self) -> Intervals:
        """The readings in any unit, with a running total turned into its rises."""
        data = self.raw.data
        return (
            replace(data, values=np.diff(data.values, append=np.nan))
            if evidence.are_running_totals([data])
            else data
        )

    @property
    def shown(self) -> str:
        return f"{self.whose} {self.what}".strip()


def by_meter(candidates: list[Candidate]) -> dict[str, list[Candidate]]:
    groups = defaultdict(list)
    for each in candidates:
        groups[each.meter].append(each)
    return groups


def unexplained(candidates: list[Candidate]) -> list[Candidate]:
    """Those taken for homes only because nothing says otherwise."""
    return [each for each in candidates if each.role == "home" and not each.label.is_given]
