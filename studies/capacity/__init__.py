"""Hosting capacity: how many homes can have PV, an EV or a heat pump, and what binds first."""

from studies.capacity.assessment import hosting
from studies.capacity.results import HostingResults

__all__ = ["HostingResults", "hosting"]
