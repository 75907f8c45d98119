"""Feeders, power-flow engines, limits, and the ways an operator answers a violation."""

from typing import TYPE_CHECKING

from cosim.lazy import lazy_exports

if TYPE_CHECKING:
    from networks.control.control import Control
    from networks.control.cut_problem import CutProblem
    from networks.control.in_turn import cut_in_turn
    from networks.feeder import Feeder
    from networks.inspection import Inspection, inspect_feeder
    from networks.limits import LimitSettings
    from networks.loading import load_feeder
    from networks.power_flow import PowerFlowResults, solve_power_flow
    from networks.writers import write_feeder_template, write_pandapower_json

__all__ = [
    "Control",
    "CutProblem",
    "Feeder",
    "Inspection",
    "LimitSettings",
    "PowerFlowResults",
    "cut_in_turn",
    "inspect_feeder",
    "load_feeder",
    "solve_power_flow",
    "write_feeder_template",
    "write_pandapower_json",
]

_MODULES = {
    "control.control": ("Control",),
    "control.cut_problem": ("CutProblem",),
    "control.in_turn": ("cut_in_turn",),
    "feeder": ("Feeder",),
    "inspection": ("Inspection", "inspect_feeder"),
    "limits": ("LimitSettings",),
    "loading": ("load_feeder",),
    "power_flow": ("PowerFlowResults", "solve_power_flow"),
    "writers": ("write_feeder_template", "write_pandapower_json"),
}
__getattr__ = lazy_exports(__name__, _MODULES)
