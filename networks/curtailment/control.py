"""What all controls share, so that a new one is only its rule."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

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

    It sends nothing before the market opens, answers a violation with caps, and curtails in real time by the
    rule in `choose_cuts`. A control that signals in another way overrides `open_day` or `respond`.

    Examples
    --------
    >>> class CutInFull(Control):
    ...     def choose_cuts(self, problem, connection_order):
    ...         return problem.room_kw * problem.contributes.any(axis=1)
    >>> CutInFull().signals
    'other'
    """

    name: ClassVar[str]
    signals: ClassVar[SignalKind] = "other"
    """What it sends. "caps" promises silence until a limit is broken, which lets hosting skip work."""

    @abstractmethod
    def choose_cuts(self, problem: CutProblem, connection_order: Ints) -> Floats:
        """Share out the cuts that meet some linearised network constraints.

        Parameters
        ----------
        problem : CutProblem
            For each step, the kW of relief that each limit needs, and what a kW cut at each home gives.
        connection_order : numpy.ndarray
            [homes] 0 for the first home connected.

        Returns
        -------
        numpy.ndarray
            [steps, homes] the kW to cut, from `problem.least_kw` to `problem.room_kw`. An AC power flow checks
            the cuts, and the rule is asked again if they are too deep or too shallow.
        """

    def open_day(self, grid: Grid, reach: Reach) -> Signal:
        return Signal.silent(reach)

    def respond(self, grid: Grid, schedule: Schedule, state: GridState, signal: Signal) -> Signal | None:
        cut, failing = Curtailment.none(schedule), np.flatnonzero(~state.within_limits)
        found = self.curtail(grid, schedule[failing], signal.reach.connection_order)
        cut.net_kw[failing], cut.limit[failing] = found.net_kw, found.limit
        return tighter_caps(grid, schedule, cut, signal)

    def curtail(self, grid: Grid, schedule: Schedule, connection_order: Ints) -> Curtailment:
        return curtail_by_rule(grid, schedule, lambda problem: self.choose_cuts(problem, connection_order))
