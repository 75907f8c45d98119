"""Cutting the contributors to each limit in a set order, or together."""

import numpy as np

from cosim.arrays import Floats, ratio
from cosim.signals import NO_LIMIT
from networks.curtailment.cut_problem import NEGLIGIBLE_RELIEF, CutProblem

_TOLERANCE_IN_MARGINS = 0.2
_PASSES_PER_ROW = 12


def cut_in_turn(problem: CutProblem, start: Floats | float = 0.0, width: Floats | float = 1.0) -> Floats:
    """[steps, homes] cuts in kW, where each limit raises a level until it is met.

    A contributor's cut grows evenly from nothing at the level `start` to all of its room at `start + width`.
    So equal starts cut pro rata, and starts of 0, 1, 2, ... form a queue. A home that contributes to several
    limits takes the deepest of their cuts. Limits are revisited, worst first, since a cut for one can harm
    another or make its cuts needless.
    """
    problem = problem.conceding(problem.hopeless_rows())
    room_kw = problem.room_kw
    start, width = np.broadcast_to(start, room_kw.shape), np.broadcast_to(width, room_kw.shape)
    bystander_delay = (np.ptp(start, axis=1) + width.max(axis=1))[:, None]
    asked_kw = np.zeros_like(problem.relief)
    cut_kw = problem.least_kw.copy()
    is_asking = np.zeros(problem.limit.shape, dtype=bool)
    conceded_kw = np.zeros(problem.limit.shape)
    times_lost = np.zeros(problem.limit.shape, dtype=int)
    passes_left = _PASSES_PER_ROW * (1 + (problem.limit != NO_LIMIT).sum(axis=1))
    steps = np.arange(len(room_kw))
    while True:
        relief_kw = np.einsum("srh,sh->sr", problem.relief[steps], cut_kw[steps])
        error = (problem.need_kw[steps] - relief_kw - conceded_kw[steps]) / problem.margin_kw[steps]
        error = np.where(is_asking[steps], np.abs(error), error)
        is_open = (error.max(axis=1) > _TOLERANCE_IN_MARGINS) & (passes_left[steps] > 0)
        if not is_open.any():
            return cut_kw
        steps, row = steps[is_open], error[is_open].argmax(axis=1)
        passes_left[steps] -= 1

        asked_kw[steps, row] = 0
        others_kw = np.maximum(asked_kw[steps].max(axis=1), problem.least_kw[steps])
        relief, need_kw = problem.relief[steps, row], problem.need_kw[steps, row]
        shortfall_kw = need_kw - (relief * others_kw).sum(axis=1)
        helps, contributes = relief > NEGLIGIBLE_RELIEF, problem.contributes[steps, row]
        most_kw = (relief * helps * (room_kw[steps] - others_kw)).sum(axis=1)
        is_lost = most_kw < shortfall_kw - problem.margin_kw[steps, row]
        times_lost[steps, row] += is_lost
        # Limits that conflict would otherwise take turns at cutting each other's bystanders.
        is_removable = ~is_lost & (times_lost[steps, row] < 2)
        takes_part = (contributes | (helps & is_removable[:, None])) & (shortfall_kw > 0)[:, None]
        begin = start[steps] + np.where(contributes, 0, bystander_delay[steps])
        ask_kw = _ask(relief, shortfall_kw, others_kw, room_kw[steps] * takes_part, begin, width[steps])
        asked_kw[steps, row], is_asking[steps, row] = ask_kw, shortfall_kw > 0
        cut_kw[steps] = np.maximum(others_kw, ask_kw)
        conceded_kw[steps, row] = np.maximum(need_kw - (relief * cut_kw[steps]).sum(axis=1), 0)


def _ask(
    relief: Floats, shortfall_kw: Floats, already_kw: Floats, room_kw: Floats, start: Floats, width: Floats
) -> Floats:
    """The cuts at the lowest level that makes up the shortfall with what goes beyond `already_kw`."""
    kw_per_level = ratio(room_kw, width)
    begin = start + width * ratio(already_kw, room_kw)
    level = _level_reaching(begin, start + width, relief * kw_per_level, shortfall_kw)
    return np.clip((level[:, None] - start) * kw_per_level, 0, room_kw)


def _level_reaching(begin: Floats, end: Floats, slope: Floats, target: Floats) -> Floats:
    """Where a sum of ramps first reaches `target`, or a level past them all if it never does."""
    knots = np.concatenate([begin, end], axis=1)
    steps, order = np.arange(len(knots)), knots.argsort(axis=1)
    knots = knots[steps[:, None], order]
    slopes = np.concatenate([slope, -slope], axis=1)[steps[:, None], order].cumsum(axis=1)[:, :-1]
    totals = (slopes * (knots[:, 1:] - knots[:, :-1])).cumsum(axis=1)
    is_reached = totals >= target[:, None]
    piece = is_reached.argmax(axis=1)
    level = knots[steps, piece + 1] - ratio(totals[steps, piece] - target, slopes[steps, piece])
    return np.where(is_reached.any(axis=1), level, knots[:, -1] + 1)
