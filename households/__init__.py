"""Devices, demand, weather and travel, populations, and how a home schedules itself."""

from typing import TYPE_CHECKING

from cosim.lazy import lazy_exports

if TYPE_CHECKING:
    from households.home import Home
    from households.planner import HomePlanner
    from households.terms import HomePlan, Offer

__all__ = ["Home", "HomePlan", "HomePlanner", "Offer"]

_MODULES = {"home": ("Home",), "planner": ("HomePlanner",), "terms": ("HomePlan", "Offer")}
__getattr__ = lazy_exports(__name__, _MODULES)
