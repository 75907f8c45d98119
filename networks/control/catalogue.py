"""The built-in controls, by the name that a study file gives them."""

from networks.control.control import Control
from networks.control.envelope import Envelope
from networks.control.least_curtailment import LeastCurtailment
from networks.control.lifo import LastInFirstOut
from networks.control.pro_rata import ProRata

CONTROLS: dict[str, type[Control]] = {
    control.name: control for control in (ProRata, LeastCurtailment, LastInFirstOut, Envelope)
}
