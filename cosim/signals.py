"""What an operator tells the market."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.schedule import Reach

NO_LIMIT = -1
"""In a table of limit numbers: nothing was asked of this home in this step."""


@dataclass(frozen=True, eq=False)
class LinearLimits:
    """Network limits as rows: `coefficients[r] @ net_kw[step[r]] <= bound[r]`.

    Each row is scaled so that its largest coefficient is 1 in size, which puts `bound` in kW.
    """

    step: Ints
    limit: Ints
    """The number, in the grid's `Limits`, of the limit that each row stands for."""
    coefficients: Floats
    """[rows, homes]"""
    bound: Floats

    def __len__(self) -> int:
        return len(self.step)


@dataclass(frozen=True, eq=False)
class Signal:
    """Everything the operator has asked so far for one market day. Tables are [steps, homes]."""

    reach: Reach
    """What the operator knew of the homes when the day opened."""
    min_kw: Floats
    """Cap on export, as the lowest net power allowed: at most 0, and -inf for none."""
    max_kw: Floats
    """Cap on import: at least 0, and inf for none. Inflexible demand may pass it."""
    limit: Ints
    """The number of the limit that each cap protects, or `NO_LIMIT`."""
    is_envelope: bool = False
    """Envelopes hold in delivery whatever room there is. Other caps only guide the plans."""
    rows: LinearLimits | None = None

    @classmethod
    def silent(cls, reach: Reach) -> "Signal":
        shape = reach.firm_kw.shape
        return cls(reach, np.full(shape, -np.inf), np.full(shape, np.inf), np.full(shape, NO_LIMIT))


@dataclass(frozen=True, eq=False)
class Curtailment:
    """The last defence's answer to a schedule. Tables are [steps, homes]."""

    net_kw: Floats
    """Between the schedule's `net_kw` and its `firm_kw`."""
    limit: Ints
    """The number of the limit for which each home was cut, or `NO_LIMIT`."""
