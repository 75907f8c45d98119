"""Every control that a study file can name."""

from cosim.discovery import named_subclasses
from networks import control
from networks.curtailment.control import Control

CONTROLS = named_subclasses(control, Control)  # type: ignore[type-abstract]
