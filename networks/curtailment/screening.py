"""Picking the few limits worth following, out of the thousands that a feeder has."""

from functools import lru_cache

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.grid_state import GridState, Limits


def margins_past(state: GridState) -> Floats:
    """[steps, limits] the excess in margins, so that volts and loadings compare. Control aims at -1."""
    return np.fmin(state.excess / state.limits.margin, np.inf)  # A NaN is infinitely far past.


def worst_of_each_family(limits: Limits, score: Floats, count: int) -> Bools:
    """[steps, limits] the `count` highest scores above -inf for each kind of limit on each phase."""
    picked = np.zeros(score.shape, dtype=bool)
    members = _families(limits)
    by_family = score[:, members]
    if count == 1:
        worst = by_family.argmax(axis=2)[..., None]
    else:
        by_family[:, members == members[:, :1]] = -np.inf
        by_family[:, :, 0] = score[:, members[:, 0]]
        worst = np.argsort(-by_family, axis=2, kind="stable")[..., :count]
    picked[np.arange(len(score))[:, None, None], members[np.arange(len(members))[:, None], worst]] = True
    return picked & (score > -np.inf)


@lru_cache(maxsize=8)
def _families(limits: Limits) -> Ints:
    """[families, most members] the limits' numbers. A smaller family is filled up with its first."""
    members: dict[tuple[str, str], list[int]] = {}
    for number, family in enumerate(zip(limits.kind, limits.phase, strict=True)):
        members.setdefault(family, []).append(number)
    most = max(map(len, members.values()))
    return np.array([numbers + numbers[:1] * (most - len(numbers)) for numbers in members.values()])
