"""How far two engines differ on the same steps."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Bools
from cosim.grid_state import CABLE, NEUTRAL, TRANSFORMER, GridState


@dataclass(frozen=True)
class CrossCheck:
    """The largest differences between the two engines, over the steps that both solved (NaN if none)."""

    voltage_v: float
    loading: float
    steps: int
    """How many steps were tried."""
    unsolved_steps: int
    """How many of them either engine could not solve."""
    engine: str = "pandapower"
    """What distflow was compared with: OpenDSS if it is the chosen engine, or pandapower cannot hold the feeder."""

    @classmethod
    def of(cls, ours: GridState, theirs: GridState, steps: slice, engine: str) -> "CrossCheck":
        both, limits = (ours.solved & theirs.solved)[steps], ours.limits
        gap = np.abs(ours.values[steps] - theirs.values[steps])[both]

        def largest(is_compared: Bools) -> float:
            return float(gap[:, is_compared].max(initial=0)) if both.any() else np.nan

        is_loading = np.isin(limits.kind, (CABLE, NEUTRAL, TRANSFORMER))
        return cls(largest(limits.is_voltage), largest(is_loading), len(both), int((~both).sum()), engine)
