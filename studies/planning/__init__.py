"""Network planning: when a feeder runs out as homes take up new devices, and the cheapest works then."""

from studies.planning.assessment import plan
from studies.planning.results import PlanResults

__all__ = ["PlanResults", "plan"]
