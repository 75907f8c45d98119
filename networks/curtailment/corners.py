"""Finding, for each limit, the corner of a box of net powers at which it is worst."""

from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.grid_state import CABLE, TRANSFORMER, Limits
from cosim.protocols import Grid
from cosim.schedule import Schedule
from networks.curtailment.screening import margins_past, worst_of_each_family

_MOST_MOVES = 6
_WORTH_A_MOVE_MARGINS = 0.2
_NEAR_MARGINS = 50.0
"""1 V, or 5 % of a rating."""
_LINEAR_ERROR = 0.25
"""The share by which a rise estimated across the whole box may be too low."""


@dataclass(frozen=True, eq=False)
class Box:
    """A range of net power for each home. Tables are [steps, homes]."""

    min_kw: Floats
    max_kw: Floats
    net_kvar: Floats

    def corners(self, step: Ints, is_high: Bools) -> Schedule:
        """No PV is declared: the export may come from a battery, so volt-watt cannot be counted on."""
        net_kw = np.where(is_high, self.max_kw[step], self.min_kw[step])
        zero = np.zeros_like(net_kw)
        return Schedule(net_kw, self.net_kvar[step], net_kw, zero, zero, zero)

    def gain(self, step: Ints, is_high: Bools, rise: Floats) -> Floats:
        """The linear rise in a limit's excess from this corner to the one that its sensitivities point to."""
        width_kw = (self.max_kw - self.min_kw)[step]
        return (np.maximum(np.where(is_high, -rise, rise), 0) * width_kw).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Probes:
    """Limits, each at a corner of one step's box."""

    step: Ints
    limit: Ints
    is_high: Bools
    """[probes, homes] whether each home is at the top of its range."""

    def __getitem__(self, which: Ints | Bools) -> "Probes":
        return Probes(self.step[which], self.limit[which], self.is_high[which])

    def __add__(self, other: "Probes") -> "Probes":
        names = (field.name for field in fields(self))
        return Probes(*(np.concatenate([getattr(self, name), getattr(other, name)]) for name in names))


def starting_probes(grid: Grid, box: Box, steps: Ints, thorough: bool) -> Probes:
    """The limits to watch, judged with all homes at the bottom of their ranges, then all at the top.

    These are the worst of each family and, if `thorough`, any that the sensitivities put near its bound.
    """
    limits, homes = grid.limits, box.min_kw.shape[1]
    found = []
    for at_top in (False, True):
        is_high = np.full((len(steps), homes), at_top)
        schedule = box.corners(steps, is_high)
        past = margins_past(grid.check(schedule))
        past[:, limits.is_voltage & ((limits.direction > 0) == at_top)] = -np.inf
        row, limit = np.nonzero(worst_of_each_family(limits, past, 1))
        found.append(Probes(steps[row], limit, is_high[row]))
        if thorough:
            row, limit = np.nonzero(np.isfinite(past))
            rise = grid.sensitivity(schedule, row, limit)
            gain = box.gain(steps[row], is_high[row], rise) / limits.margin[limit]
            is_near = past[row, limit] + (1 + _LINEAR_ERROR) * gain > -_NEAR_MARGINS
            found.append(Probes(steps[row[is_near]], limit[is_near], rise[is_near] > 0))
    return sum(found[1:], found[0])


def climb(grid: Grid, box: Box, probes: Probes) -> tuple[Probes, Floats, Floats, Ints]:
    """Move each probe to the corner its sensitivities point to, solve the AC flow there, and repeat.

    Returns the probes in order of step, their excess (inf with no solution), its rise per kW drawn, and the
    steps in which the moves ran out while a probe was still climbing fast enough to reach its limit.
    """
    limits = grid.limits
    ended, excesses, rises = [], [], []
    unfinished, came_from = probes.step[:0], probes.is_high
    for move in range(_MOST_MOVES):
        corner, first = _distinct(probes.step, np.packbits(probes.is_high, axis=1))
        corners = probes[first]
        schedule = box.corners(corners.step, corners.is_high)
        past = margins_past(grid.check(schedule))
        noticed, limit = _also_stressed(grid, past, with_imbalances=move < 2)
        probes += Probes(corners.step[noticed], limit, corners.is_high[noticed])
        corner = np.concatenate([corner, noticed])
        came_from = np.concatenate([came_from, corners.is_high[noticed]])

        rise = grid.sensitivity(schedule, corner, probes.limit)
        gain, margin = box.gain(probes.step, probes.is_high, rise), limits.margin[probes.limit]
        excess = past[corner, probes.limit] * margin + gain
        moves = (gain > _WORTH_A_MOVE_MARGINS * margin) & np.isfinite(excess)
        # Two corners that point to each other have a peak between them, which the linear gain overestimates.
        moves &= ((rise > 0) != came_from).any(axis=1)
        if move == _MOST_MOVES - 1:
            unfinished = np.unique(probes.step[moves & (excess + gain > 0)])
            moves[:] = False
        ended.append(probes[~moves])
        excesses.append(excess[~moves])
        rises.append(rise[~moves])
        probes, came_from = Probes(probes.step, probes.limit, rise > 0)[moves], probes.is_high[moves]
        if not moves.any():
            break
    probes, excess, rise = sum(ended[1:], ended[0]), np.concatenate(excesses), np.concatenate(rises)
    # A magnitude has several peaks, told apart by which home matters most and in which direction.
    strongest = np.abs(rise).argmax(axis=1)
    peak = 2 * strongest + (rise[np.arange(len(rise)), strongest] > 0)
    worst_first = np.argsort(-excess, kind="stable")
    keys = np.column_stack([probes.step, probes.limit, peak])[worst_first]
    kept = worst_first[np.unique(keys, axis=0, return_index=True)[1]]
    return probes[kept], excess[kept], rise[kept], unfinished


def _also_stressed(grid: Grid, past: Floats, with_imbalances: bool) -> tuple[Ints, Ints]:
    """Pairs of corner and limit that the corners visited for other limits bring to light.

    Unbalance and neutral currents peak once for each phase and direction, near the corners that are worst for
    voltage. So the worst of each kind is followed from every corner at which it is over half its bound.
    """
    limits = grid.limits
    corners = [np.flatnonzero(past.max(axis=1) > -1)]
    found = [past[corners[0]].argmax(axis=1)]
    for members in _imbalances(limits) if with_imbalances else ():
        worst = members[past[:, members].argmax(axis=1)]
        is_high = past[np.arange(len(past)), worst] * limits.margin[worst] > -limits.bound[worst] / 2
        corners.append(np.flatnonzero(is_high))
        found.append(worst[is_high])
    return np.concatenate(corners), np.concatenate(found)


@lru_cache(maxsize=8)
def _imbalances(limits: Limits) -> list[Ints]:
    """The limits of each kind that a difference between the phases drives."""
    kind = np.array(limits.kind)
    others = np.unique(kind[~limits.is_voltage & ~np.isin(kind, (CABLE, TRANSFORMER))])
    return [np.flatnonzero(kind == name) for name in others]


def _distinct(step: Ints, pattern: Ints) -> tuple[Ints, Ints]:
    """The number of each row's distinct step and pattern, and the first row that has each."""
    numbers: dict[tuple[int, bytes], int] = {}
    keys = zip(step.tolist(), map(np.ndarray.tobytes, pattern), strict=True)
    number = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    return number, np.unique(number, return_index=True)[1]
