"""Run a study for every combination of some of its keys."""

from studies.sweeps.results import SweepResults
from studies.sweeps.running import sweep

__all__ = ["SweepResults", "sweep"]
