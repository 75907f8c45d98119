"""What all controls share, so that a new one is only its rule."""

from abc import abstractmethod
from typing import ClassVar

from cosim.arrays import Floats, Ints
from cosim.grid_state import GridState
from cosim.protocols import Grid, SignalKind
from cosim.schedule import Reach, Schedule
from cosim.settings import Settings
from cosim.signals import Curtailment, Signal
from networks.curtailment.caps import tighter_caps
from networks.curtailment.cut_problem import CutProblem
from networks.curtailment.real_time import curtail_by_rule


class Control(Settings):
    """A `cosim.Operator` whose fields are its study options.

    It opens the day in silence, answers a violation with caps, and curtails by the rule in `choose_cuts`.
    A control that signals in another way overrides `open_day` or `respond`.
    """

    name: ClassVar[str]
    signals: ClassVar[SignalKind] = "other"
    """What it sends. "caps" promises silence until a limit is broken, which lets hosting skip work."""

    @abstractmethod
    def choose_cuts(self, problem: CutProblem, connection_order: Ints) -> Floats:
        """[steps, homes] the kW to cut at each home so that the problem's rows are met."""

    def open_day(self, grid: Grid, reach: Reach) -> Signal:
        return Signal.silent(reach)

    def respond(self, grid: Grid, schedule: Schedule, state: GridState, signal: Signal) -> Signal | None:
        cut = self.curtail(grid, schedule, signal.reach.connection_order)
        return tighter_caps(grid, schedule, cut, signal)

    def curtail(self, grid: Grid, schedule: Schedule, connection_order: Ints) -> Curtailment:
        return curtail_by_rule(grid, schedule, lambda problem: self.choose_cuts(problem, connection_order))
