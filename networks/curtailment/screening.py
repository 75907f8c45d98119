"""Picking the few limits worth following, out of the thousands that a feeder has."""

from functools import lru_cache

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.grid_state import GridState, Limits


def margins_past(state: GridState) -> Floats:
    """[steps, limits] the excess in margins, so that volts and loadings compare. Control aims at -1."""
    return np.where(np.isnan(state.excess), np.inf, state.excess / state.limits.margin)


def worst_of_each_family(limits: Limits, score: Floats, count: int) -> Bools:
    """[steps, limits] the `count` highest scores above -inf for each kind of limit on each phase."""
    picked = np.zeros(score.shape, dtype=bool)
    steps = np.arange(len(score))[:, None]
    for family in _families(limits):
        scores = score[:, family]
        if count == 1:
            worst = scores.argmax(axis=1, keepdims=True)
        else:
            worst = np.argsort(-scores, axis=1, kind="stable")[:, :count]
        picked[steps, family[worst]] = True
    return picked & (score > -np.inf)


@lru_cache(maxsize=8)
def _families(limits: Limits) -> tuple[Ints, ...]:
    members: dict[tuple[str, str], list[int]] = {}
    for number, family in enumerate(zip(limits.kind, limits.phase, strict=True)):
        members.setdefault(family, []).append(number)
    return tuple(np.array(numbers) for numbers in members.values())
