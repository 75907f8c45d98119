"""Control `least-curtailment`."""

from typing import ClassVar

from cosim.arrays import Floats, Ints
from networks.control.control import Control
from networks.control.cut_problem import CutProblem
from networks.control.least_total import least_total_cut


class LeastCurtailment(Control):
    """The fewest kW are cut in total, which falls on the homes with most effect on the limit."""

    name: ClassVar[str] = "least-curtailment"

    def choose_cuts(self, problem: CutProblem, connection_order: Ints) -> Floats:
        return least_total_cut(problem)
