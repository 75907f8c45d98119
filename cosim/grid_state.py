"""A feeder's limits, and what a power flow found."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cosim.arrays import Bools, Floats

OVER_VOLTAGE = "over-voltage"
UNDER_VOLTAGE = "under-voltage"
CABLE = "cable"
NEUTRAL = "neutral"
TRANSFORMER = "transformer"
UNBALANCE = "unbalance"
NO_SOLUTION = "no-solution"
"""The kind of violation reported for a step whose power flow did not converge."""


@dataclass(frozen=True, eq=False)
class Limits:
    """Every limit of a feeder, numbered by position. Voltages are in volts; the rest are shares."""

    kind: tuple[str, ...]
    element: tuple[str, ...]
    """The household, cable or transformer."""
    phase: tuple[str, ...]
    """"a", "b", "c", "n" for a neutral, "a-b" between two phases, or "abc" where the limit spans all three."""
    bound: Floats

    def __len__(self) -> int:
        return len(self.kind)

    @cached_property
    def is_voltage(self) -> Bools:
        return np.isin(self.kind, (OVER_VOLTAGE, UNDER_VOLTAGE))

    @cached_property
    def direction(self) -> Floats:
        """1 where a value above the bound violates, -1 where one below does."""
        return np.where(np.array(self.kind) == UNDER_VOLTAGE, -1.0, 1.0)

    @cached_property
    def margin(self) -> Floats:
        """How far inside each bound control aims, so that rounding or another engine cannot tip it over."""
        return np.where(self.is_voltage, 0.02, 0.001 * self.bound)


@dataclass(frozen=True, eq=False)
class GridState:
    """The AC power flow of each step of a schedule. Every figure of an unsolved step is NaN."""

    limits: Limits
    solved: Bools
    values: Floats
    """[steps, limits] the voltage, loading or unbalance that each limit applies to."""
    voltage_v: Floats
    """[steps, homes] for a three-phase customer, the phase nearest a limit or furthest past it."""
    min_v: Floats
    max_v: Floats
    cable_loading: Floats
    transformer_loading: Floats
    unbalance: Floats
    """Negative- over positive-sequence voltage, at the worst customer's bus."""
    losses_kw: Floats
    inverter_cut_kw: Floats
    """[steps, homes] PV that volt-watt curves took out of the schedule."""
    inverter_kvar: Floats
    """[steps, homes] reactive power that volt-var curves added to it."""
    neutral_loading: Floats = field(default_factory=lambda: np.empty(0))
    """The highest current in any cable's neutral, over its rating. Zeros for a grid that gives none."""

    def __post_init__(self) -> None:
        if len(self.neutral_loading) != len(self.solved):
            object.__setattr__(self, "neutral_loading", np.where(self.solved, 0.0, np.nan))

    @cached_property
    def excess(self) -> Floats:
        """[steps, limits] how far past each limit the value is: negative inside it."""
        excess = np.subtract(self.values, self.limits.bound, dtype=float)
        excess *= self.limits.direction
        return excess

    @cached_property
    def within_limits(self) -> Bools:
        """For each step. A NaN compares false, so it can never pass."""
        return self.solved & (self.excess <= 0).all(axis=1)
