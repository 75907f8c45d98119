"""Control `lifo`."""

from typing import ClassVar

from cosim.arrays import Floats, Ints
from cosim.protocols import SignalKind
from networks.curtailment.control import Control
from networks.curtailment.cut_problem import CutProblem
from networks.curtailment.in_turn import cut_in_turn


class LastInFirstOut(Control):
    """Of the homes that contribute to a limit, the last connected is cut to the full before the next."""

    name: ClassVar[str] = "lifo"
    signals: ClassVar[SignalKind] = "caps"

    def choose_cuts(self, problem: CutProblem, connection_order: Ints) -> Floats:
        return cut_in_turn(problem, start=-connection_order.astype(float))
