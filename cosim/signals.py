"""What an operator tells the market."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.notices import Notice
from cosim.schedule import Reach, Schedule

NO_LIMIT = -1
"""In a table of limit numbers: nothing was asked of this home in this step."""


@dataclass(frozen=True, eq=False)
class LinearLimits:
    """Linearised network constraints: `coefficients[r] @ net_kw[step[r]] <= bound[r]`.

    Each row is scaled so that its largest coefficient is 1 in size, which puts `bound` in kW.

    Examples
    --------
    In step 36, two homes may draw 10 kW between them:

    >>> len(LinearLimits(np.array([36]), np.array([0]), np.array([[1.0, 1.0]]), np.array([10.0])))
    1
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
class Tender:
    """A call to change the plans for a fee: by turn-up, which raises net power, or turn-down."""

    needs: LinearLimits
    """Rows on the change in net power. A bound of -inf asks for all that is offered."""
    invited: Bools
    """[rows, homes] who may bid to meet each need."""
    price: Floats
    """[steps] per kWh of change."""
    may_spill: bool = False
    """Whether PV may be turned down to provide turn-up."""
    bounds_kw: tuple[Floats | float, Floats | float] = (-np.inf, np.inf)
    """[steps, homes] the lowest and highest net power that a provider may move to, in any step."""

    @cached_property
    def row(self) -> Ints:
        """[steps, homes] of the needs that a home is invited to, the one it does most for; or `NO_LIMIT`."""
        row = np.full((len(self.price), self.invited.shape[1]), NO_LIMIT)
        # A need that is already met only guards against harm from the others, so it yields to them.
        effects = (np.abs(self.needs.coefficients) + (self.needs.bound < 0)[:, None]) * self.invited
        for step in np.unique(self.needs.step):
            rows = np.flatnonzero(self.needs.step == step)
            row[step] = np.where(effects[rows].any(axis=0), rows[effects[rows].argmax(axis=0)], NO_LIMIT)
        return row

    @cached_property
    def direction(self) -> Ints:
        """[steps, homes] 1 where a home is asked for turn-up, -1 for turn-down, and 0 for nothing."""
        direction, asked = np.zeros_like(self.row), np.nonzero(self.row != NO_LIMIT)
        direction[asked] = -np.sign(self.needs.coefficients[self.row[asked], asked[1]])
        return direction


@dataclass(frozen=True, eq=False)
class Signal:
    """Everything the operator has asked so far for one market day. Tables are [steps, homes].

    Examples
    --------
    An export limit of 2 kW for every home, to return from `Operator.open_day`:

    >>> from dataclasses import replace
    >>> none_kw = np.zeros((48, 2))
    >>> reach = Reach(none_kw - 3.68, none_kw + 7.2, none_kw, none_kw, connection_order=np.arange(2))
    >>> replace(Signal.silent(reach), min_kw=none_kw - 2, is_envelope=True).min_kw[0].tolist()
    [-2.0, -2.0]
    """

    reach: Reach
    """What the operator knew of the homes when the day opened."""
    min_kw: Floats
    """Cap on export, as the lowest net power allowed: at most 0, and -inf for none."""
    max_kw: Floats
    """Cap on import: at least 0, and inf for none. Inflexible demand may pass it."""
    limit_behind_min: Ints
    """The number of the limit that each `min_kw` protects, or `NO_LIMIT`."""
    limit_behind_max: Ints
    """The same for `max_kw`."""
    is_envelope: bool = False
    """Envelopes hold in delivery whatever room there is. Other caps only guide the plans."""
    rows: LinearLimits | None = None
    tenders: tuple[Tender, ...] = ()
    """Run in order after the energy market, each on the plans that the one before it left."""
    notices: tuple[Notice, ...] = ()
    """Where the operator's search was cut short, such as an envelope that is not shown to be safe."""

    @classmethod
    def silent(cls, reach: Reach) -> "Signal":
        shape = reach.firm_kw.shape
        no_limit = np.full(shape, NO_LIMIT)
        return cls(reach, np.full(shape, -np.inf), np.full(shape, np.inf), no_limit, no_limit.copy())


@dataclass(frozen=True, eq=False)
class Curtailment:
    """Real-time curtailment's answer to a schedule. Tables are [steps, homes].

    Examples
    --------
    The first home is held to 1 kW of export for limit 0, and the second is left alone:

    >>> Curtailment(np.array([[-1.0, 0.5]]), np.array([[0, -1]])).net_kw.tolist()
    [[-1.0, 0.5]]
    """

    net_kw: Floats
    """Between the schedule's `net_kw` and its `firm_kw`."""
    limit: Ints
    """The number of the limit for which each home was cut, or `NO_LIMIT`."""

    @classmethod
    def none(cls, schedule: Schedule) -> "Curtailment":
        """No cut yet, in tables of its own that cuts can be written to."""
        return cls(schedule.net_kw.astype(float), np.full(schedule.net_kw.shape, NO_LIMIT))
