"""Control `pro-rata`."""

from typing import ClassVar

from cosim.arrays import Floats, Ints
from cosim.protocols import SignalKind
from networks.curtailment.control import Control
from networks.curtailment.cut_problem import CutProblem
from networks.curtailment.in_turn import cut_in_turn


class ProRata(Control):
    """The homes that contribute to a limit all lose the same share of the power that can be cut."""

    name: ClassVar[str] = "pro-rata"
    signals: ClassVar[SignalKind] = "caps"

    def choose_cuts(self, problem: CutProblem, connection_order: Ints) -> Floats:
        return cut_in_turn(problem, start=0.0)
