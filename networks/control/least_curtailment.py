"""Control `least-curtailment`."""

from typing import ClassVar

from cosim.arrays import Floats, Ints
from cosim.protocols import SignalKind
from networks.curtailment.control import Control
from networks.curtailment.cut_problem import CutProblem
from networks.curtailment.least_total import least_total_cut


class LeastCurtailment(Control):
    """The fewest kW are cut in total, which falls on the homes with most effect on the limit."""

    name: ClassVar[str] = "least-curtailment"
    signals: ClassVar[SignalKind] = "caps"

    def choose_cuts(self, problem: CutProblem, connection_order: Ints) -> Floats:
        return least_total_cut(problem)
