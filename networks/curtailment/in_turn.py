"""Cutting the contributors to each limit in a set order, or together."""

import numpy as np

from cosim.arrays import Floats
from cosim.signals import NO_LIMIT
from networks.curtailment.cut_problem import NEGLIGIBLE_RELIEF, CutProblem

_PASSES_PER_CONSTRAINT = 12


def cut_in_turn(problem: CutProblem, start: Floats | float = 0.0, width: Floats | float = 1.0) -> Floats:
    """Share out cuts by water-filling: each limit raises a level until it is met.

    A contributor's cut grows evenly from nothing at the level `start` to all of its room at `start + width`.
    So equal starts cut pro rata, and starts of 0, 1, 2, ... form a queue. A home that contributes to several
    limits takes the deepest of their cuts. Limits are revisited, worst first, since a cut for one can harm
    another or make its cuts needless.

    Parameters
    ----------
    problem : CutProblem
        The linearised network constraints.
    start, width : float or numpy.ndarray
        For all homes, [homes] or [steps, homes]: the level at which a home's cut begins, and the rise in level
        that takes all of its room. They may be in any one unit.

    Returns
    -------
    numpy.ndarray
        [steps, homes] the cuts in kW.

    Examples
    --------
    >>> import numpy as np
    >>> from cosim.grid_state import Limits
    >>> cable = Limits(("cable",), ("main",), ("a",), np.array([1.0]))
    >>> fall, room_kw = np.array([[[0.05, 0.05]]]), np.array([[2.0, 6.0]])
    >>> problem = CutProblem.linearised(cable, np.array([[0]]), np.array([[0.199]]), fall, room_kw, 0 * room_kw)
    >>> cut_in_turn(problem).round(2)
    array([[1., 3.]])
    >>> cut_in_turn(problem, start=np.array([0, 1])).round(2)
    array([[2., 2.]])
    """
    from networks.curtailment.level_search import raise_levels

    problem = problem.without_hopeless()
    # Fresh arrays all have one layout and type, so the loop is compiled only once.
    need_kw, margin_kw, room_kw, least_kw, relief = (
        np.array(table, float, order="C")
        for table in (problem.need_kw, problem.margin_kw, problem.room_kw, problem.least_kw, problem.relief)
    )
    starts, widths = np.full(room_kw.shape, start, float), np.full(room_kw.shape, width, float)
    contributes, helps = np.array(problem.contributes, bool, order="C"), relief > NEGLIGIBLE_RELIEF
    passes = _PASSES_PER_CONSTRAINT * (1 + (problem.limit != NO_LIMIT).sum(axis=1))
    return raise_levels(
        relief, contributes, helps, need_kw, margin_kw, room_kw, least_kw, starts, widths, passes
    )
