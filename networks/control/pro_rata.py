"""Control `pro-rata`."""

from typing import ClassVar

from cosim.arrays import Floats, Ints
from networks.control.control import Control
from networks.control.cut_problem import CutProblem
from networks.control.in_turn import cut_in_turn


class ProRata(Control):
    """The homes that contribute to a limit all lose the same share of the power that can be cut."""

    name: ClassVar[str] = "pro-rata"

    def choose_cuts(self, problem: CutProblem, connection_order: Ints) -> Floats:
        return cut_in_turn(problem, start=0.0)
