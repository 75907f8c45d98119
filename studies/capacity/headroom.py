"""How much more a home could export or draw, if it alone made a new connection."""

from collections.abc import Sequence
from dataclasses import replace
from math import floor
from typing import NamedTuple

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.protocols import Grid
from cosim.schedule import Schedule, by_step, periods_of
from cosim.verdict import DeliveryGrid, is_judged_by_period
from studies.capacity.readings import broken_limit, limit_state, step_figures

FUSE = "fuse"
EXPORT, IMPORT = -1, 1

_UNITS_PER_KW = 100
_METERS_AT_ONCE = 50_000
_SCREENED_ABOVE = 1000
"""Homes times steps. A smaller search tries its answers in every step, and a larger one in those near a limit."""
_ERROR_SHARE, _EXPORT_VOLTAGE_ERROR_SHARE = 0.3, 0.03
"""How far a linear estimate is allowed to fall short. Import lowers the voltage, so each kW draws more current
than on an idle feeder; export raises it, so each draws less."""
_NEWTON_TRIALS = 6


class Headroom(NamedTuple):
    """For each home searched: the extra power that passes, and the limit that 0.01 kW more breaks."""

    kw: Floats
    limit: Sequence[str]
    element: Sequence[str]
    """Empty for the home's own fuse."""


def holding_rank(samples: int, confidence: float) -> int:
    """Which of so many values, counted from 1 for the least, a fresh sample reaches with this confidence.

    A fresh sample falls below the k-th least of n with a chance of k / (n + 1), whatever their distribution.
    """
    return max(1, floor((samples + 1) * (1 - confidence) + 1e-9))


def confident_headroom(samples: Sequence[Headroom], confidence: float) -> Headroom:
    """For each home, the headroom that holds in this share of samples. Too few samples give their least."""
    kw = np.array([sample.kw for sample in samples])
    chosen = kw.argsort(axis=0, kind="stable")[holding_rank(len(samples), confidence) - 1].tolist()
    return Headroom(
        kw[chosen, np.arange(len(chosen))],
        [samples[sample].limit[home] for home, sample in enumerate(chosen)],
        [samples[sample].element[home] for home, sample in enumerate(chosen)],
    )


def find_headroom(
    grid: DeliveryGrid, schedule: Schedule, steps: Ints, direction: int, homes: Ints, fuse_kw: Floats
) -> Headroom:
    """The most extra power at unity power factor that each of `homes` alone can have in all of `steps`.

    `schedule` has every period, before inverter curves act. `direction` is `EXPORT` or `IMPORT`, and
    `fuse_kw` is of `homes`. A feeder that is already outside a limit in any step has no headroom.
    """
    count, customers, state = len(homes), schedule.net_kw.shape[1], limit_state(grid, schedule)
    before = step_figures(state)
    if not before["within_limits"].all():
        kind, element = broken_limit(before[before["past"].argmax()], state.limits)
        return Headroom(np.zeros(count), [kind] * count, [element] * count)

    fine, coarse = (grid, schedule), (grid.at_step_means(), schedule.step_means(grid.periods))

    def probe(home: Ints, step: Ints, units: Ints, on: tuple[DeliveryGrid, Schedule] = fine) -> np.ndarray:
        if not home.size:
            return before[:0]
        grid, schedule = on
        parts, batches = [], 1 + len(home) * grid.periods * customers // _METERS_AT_ONCE
        for part in np.array_split(np.arange(len(home)), batches):
            trial, added_kw = (
                schedule[periods_of(step[part], grid.periods)],
                direction * units[part] / _UNITS_PER_KW,
            )
            net_kw = trial.net_kw.copy()
            by_step(net_kw, grid.periods)[np.arange(len(part)), :, homes[home[part]]] += added_kw[:, None]
            parts.append(step_figures(limit_state(grid, replace(trial, net_kw=net_kw), step[part])))
        return np.concatenate(parts)

    screen = _Screen(grid.ends[-1], customers, homes, direction, -state.excess[steps])
    used_kw = direction * schedule.net_kw[periods_of(steps, grid.periods)][:, homes]
    room_kw = np.maximum(fuse_kw - used_kw.max(axis=0), 0)
    units, limits = (room_kw * _UNITS_PER_KW).astype(int), [(FUSE, "")] * count
    # Search in the step that looks worst, then try the answer in the others, until it holds in all of them.
    open_homes, worst_step, guess = np.arange(count), steps[screen.worst_step], screen.room_kw * _UNITS_PER_KW
    has_passed = np.zeros((count, len(steps)), bool)
    while open_homes.size:
        passing, failing, trial = np.zeros(count, int), units + 1, 0
        while (trying := open_homes[(failing - passing)[open_homes] > 1]).size:
            low, high, trial = passing[trying], failing[trying], trial + 1
            is_guided = np.isfinite(guess[trying]) & (trial <= _NEWTON_TRIALS)
            tried = np.where(is_guided, guess[trying], (low + high) // 2).clip(low + 1, high - 1).astype(int)
            found = probe(trying, worst_step[trying], tried)
            passes = found["within_limits"]
            passing[trying[passes]], failing[trying[~passes]] = tried[passes], tried[~passes]
            guess[trying] = tried - screen.excess_kw(trying, found) * _UNITS_PER_KW
            for home, step in zip(trying[~passes], found[~passes], strict=True):
                limits[home] = broken_limit(step, state.limits)
        units[open_homes] = passing[open_homes]
        open_homes = open_homes[units[open_homes] > 0]
        near = screen.suspects(units / _UNITS_PER_KW)[:, open_homes] & ~has_passed[open_homes]
        home, place = np.nonzero(near.any(axis=0))
        # Loading is judged on a step's mean power, so periods matter only near another limit, or with curves.
        is_fine = near[1, home, place] | bool(grid.plain_ends)
        home, step, found = open_homes[home], steps[place], np.empty(len(home), before.dtype)
        for chosen, on in ((is_fine, fine), (~is_fine, coarse)):
            found[chosen] = probe(home[chosen], step[chosen], units[home[chosen]], on)
        has_passed[home, place] = found["within_limits"]
        open_homes = np.unique(home[~found["within_limits"]])
        for each in open_homes:
            worst = np.where(home == each, found["past"], -np.inf).argmax()
            worst_step[each], limits[each] = step[worst], broken_limit(found[worst], state.limits)
            units[each] -= 1
    return Headroom(units / _UNITS_PER_KW, *zip(*limits, strict=True))


class _Screen:
    """A linear estimate of which steps are near a limit. It only chooses where to solve the power flow."""

    def __init__(self, grid: Grid, customers: int, homes: Ints, direction: int, slack: Floats) -> None:
        # On an idle feeder a current can only grow, so its effect is the most that it could be on a busy one.
        net_kw = np.zeros((len(homes) + 1, customers))
        net_kw[np.arange(len(homes)), homes] = direction
        excess = grid.check(Schedule.of_net_power(net_kw)).excess
        self._per_kw, self._slack = np.nan_to_num(excess[:-1] - excess[-1]), np.maximum(slack, 1e-12)
        self._limits, use_per_kw = grid.limits, self._per_kw / self._slack.min(axis=0)
        self.room_kw = 1 / np.maximum(use_per_kw.max(axis=1), 1e-12)
        self.worst_step = self._slack.argmin(axis=0)[use_per_kw.argmax(axis=1)]
        size, is_voltage = np.abs(self._per_kw), grid.limits.is_voltage
        share = _EXPORT_VOLTAGE_ERROR_SHARE if direction == EXPORT else _ERROR_SHARE
        error_v = share * size[:, is_voltage].max(axis=1, keepdims=True)
        self._most_per_kw = self._per_kw + np.where(is_voltage, error_v, _ERROR_SHARE * size)

    def excess_kw(self, homes: Ints, found: np.ndarray) -> Floats:
        """Newton's step from each home's `step_figures` back to its nearest limit; not finite if there is none."""
        per_kw = self._per_kw[homes, found["nearest"]]
        return found["past"] * self._limits.margin[found["nearest"]] / np.where(per_kw > 0, per_kw, np.nan)

    def suspects(self, kw: Floats) -> Bools:
        """[2, homes, steps] where this much at each home alone might break a loading, and any other limit."""
        suspects = np.full((2, len(kw), len(self._slack)), len(kw) * len(self._slack) <= _SCREENED_ABOVE)
        used = self._most_per_kw * kw[:, None]
        home, limit = np.nonzero(used >= self._slack.min(axis=0))
        pair, step = np.nonzero(self._slack.T[limit] <= used[home, limit, None])
        suspects[is_judged_by_period(self._limits)[limit[pair]].astype(int), home[pair], step] = True
        return suspects
