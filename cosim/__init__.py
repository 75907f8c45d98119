"""The kernel: the types through which a market and a network meet, and the loop that alternates them."""

from typing import TYPE_CHECKING

from cosim.lazy import lazy_exports

if TYPE_CHECKING:
    from cosim.errors import InputError, LvcosimError, SolverError
    from cosim.grid_state import GridState, Limits
    from cosim.protocols import Grid, Operator
    from cosim.schedule import Reach, Schedule
    from cosim.signals import Curtailment, LinearLimits, Signal

__all__ = [
    "Curtailment",
    "Grid",
    "GridState",
    "InputError",
    "Limits",
    "LinearLimits",
    "LvcosimError",
    "Operator",
    "Reach",
    "Schedule",
    "Signal",
    "SolverError",
]

_MODULES = {
    "errors": ("InputError", "LvcosimError", "SolverError"),
    "grid_state": ("GridState", "Limits"),
    "protocols": ("Grid", "Operator"),
    "schedule": ("Reach", "Schedule"),
    "signals": ("Curtailment", "LinearLimits", "Signal"),
}
__getattr__ = lazy_exports(__name__, _MODULES)
