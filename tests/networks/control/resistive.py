"""A single-phase grid of pure resistances, simple enough to work by hand."""

from dataclasses import replace

import numpy as np

from cosim import GridState, Limits, Reach, Schedule
from cosim.grid_state import CABLE, OVER_VOLTAGE, UNDER_VOLTAGE


class ResistiveGrid:
    """Home h hangs on cable h, which is fed from home `parents[h]`, or from the source if that is None."""

    def __init__(self, parents, ohms, amps=1000.0, source_v=240.0, min_v=216.2, max_v=253.0):
        homes = len(parents)
        self.feeds = np.eye(homes)
        for home, parent in enumerate(parents):
            if parent is not None:
                self.feeds[:, home] += self.feeds[:, parent]
        self.ohms = self.feeds.T @ (np.broadcast_to(ohms, homes)[:, None] * self.feeds)
        self.amps, self.source_v = np.broadcast_to(amps, homes), source_v
        self.limits = Limits(
            kind=(OVER_VOLTAGE,) * homes + (UNDER_VOLTAGE,) * homes + (CABLE,) * homes,
            element=tuple(map(str, range(homes))) * 3,
            phase=("a",) * 3 * homes,
            bound=np.repeat([max_v, min_v, 1.0], homes),
        )

    def _solve(self, net_kw):
        volts = np.full(net_kw.shape, self.source_v)
        for _ in range(60):
            before, volts = volts, np.maximum(self.source_v - (1000 * net_kw / volts) @ self.ohms, 1)
            if np.abs(volts - before).max() < 1e-10:
                break
        solved = ((np.abs(volts - before) < 1e-4) & (volts > 1)).all(axis=1)
        return solved, np.where(solved[:, None], volts, np.nan)

    def check(self, schedule):
        solved, volts = self._solve(schedule.net_kw)
        loading = np.abs((1000 * schedule.net_kw / volts) @ self.feeds.T) / self.amps
        nothing = 0 * volts
        return GridState(
            self.limits,
            solved,
            values=np.hstack([volts, volts, loading]),
            voltage_v=volts,
            min_v=volts.min(axis=1),
            max_v=volts.max(axis=1),
            cable_loading=loading.max(axis=1),
            transformer_loading=nothing[:, 0],
            unbalance=nothing[:, 0],
            losses_kw=(schedule.net_kw * (self.source_v / volts - 1)).sum(axis=1),
            inverter_cut_kw=nothing,
            inverter_kvar=nothing,
        )

    def sensitivity(self, schedule, steps, limits):
        solved, volts = self._solve(schedule.net_kw)
        volts = np.where(solved[:, None], volts, self.source_v)
        amps = 1000 * schedule.net_kw * solved[:, None] / volts
        identity = np.eye(len(self.ohms))
        d_amps = np.linalg.solve(
            identity - (amps / volts)[..., None] * self.ohms, 1000 * identity / volts[..., None]
        )
        d_volts = -self.ohms @ d_amps
        d_loading = (np.sign(amps @ self.feeds.T) / self.amps)[..., None] * (self.feeds @ d_amps)
        return np.concatenate([d_volts, -d_volts, d_loading], axis=1)[steps, limits]


def wanting(net_kw, inflexible_kw=0.0):
    """A schedule whose exports are PV and whose imports are flexible above `inflexible_kw`."""
    net_kw = np.atleast_2d(np.asarray(net_kw, dtype=float))
    return replace(Schedule.of_net_power(net_kw), firm_kw=np.clip(net_kw, 0, inflexible_kw))


def reaching(lowest_kw, highest_kw, firm_kw=0.0):
    tables = np.broadcast_arrays(*map(np.atleast_2d, (lowest_kw, highest_kw, firm_kw, 0.0)))
    return Reach(*(table.astype(float) for table in tables), np.arange(tables[0].shape[1]))
