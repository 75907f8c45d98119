"""How far each remedy, on its own, would move each limit from where an AC power flow found it.

Currents are held at their present values, and a mesh is taken as its tree of least resistance. That is only a
guide to the next works to try: the AC power flow is the judge.
"""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Complexes, Floats, Ints
from cosim.grid_state import UNBALANCE
from studies.planning.judging.readings import limit_scale
from studies.planning.search.flows import CONDUCTORS, Flows, MomentSolver
from studies.planning.works.menu import PHASE, TAP, Site

_TURN = np.exp(-2j * np.pi / 3 * np.arange(3))
"""The direction of each phase's voltage."""


class Sensitivities:
    """For some pairs of a moment and a column of `Flows`."""

    def __init__(self, solver: MomentSolver, flows: Flows, moments: Ints, columns: Ints) -> None:
        menu, limits = solver.menu, flows.grid.limits
        self._solver, self._flows = solver, flows
        self._ohm, self._rating_a = menu.equipment(flows.works)
        self._feeds = solver.feeds
        self._margin, self._past = flows.margin[moments], flows.overshoot[moments, columns]

        is_voltage = columns < len(flows.voltage_limits)
        self._voltages, self._loadings = np.flatnonzero(is_voltage), np.flatnonzero(~is_voltage)
        limit = flows.voltage_limits[columns[is_voltage]]
        self._customer = np.array([solver.customer_of[limits.element[each]] for each in limit], int)
        self._phase = np.array(["abc".find(limits.phase[each][0]) for each in limit], int)
        self._is_unbalance = np.array([limits.kind[each] == UNBALANCE for each in limit], bool)
        self._direction, self._scale = limits.direction[limit], limit_scale(limits)[limit]
        self._section, self._conductor = np.divmod(columns[~is_voltage] - len(flows.voltage_limits), 4)

        kva, source_v = flows.kva[moments], flows.source_v[moments]
        self._source_v = np.where(self._direction > 0, *source_v[is_voltage].T[::-1])
        # Current is highest at the lowest source voltage, and an exporter's voltage is above the source's.
        self._volts = np.where(kva.real.sum(axis=1) > 0, 0.96, 1.02) * source_v[:, 0]
        self._amps = np.conj(1000 * kva) / self._volts[:, None]
        shares = np.array(
            [[letter in each.phase for letter in "abc"] for each in flows.grid.feeder.customers]
        )
        self._drawn = _TURN * shares / shares.sum(axis=1, keepdims=True)
        self._section_a = np.stack([(self._amps * each) @ self._feeds.T for each in self._drawn.T], axis=-1)
        """[pairs, sections, phases]"""
        paths = self._feeds[:, self._customer].T
        self._on_path_a = self._section_a[self._voltages] * paths[:, :, None]
        self._paths = paths
        self._drop_v = _drops(self._on_path_a, self._ohm[:, None, :])

    def of(self, site: Site, now: int, choices: Sequence[int]) -> Floats:
        """[pairs, choices] the rise in overshoot if the site had each of these in place of the choice `now`."""
        rise = np.zeros((len(self._past), len(choices)))
        for place, choice in enumerate(choices):
            if choice != now:
                change = {TAP: self._tap, PHASE: self._move}.get(site.remedy, self._replace)
                rise[self._voltages, place], rise[self._loadings, place] = change(site, now, choice)
        return rise

    def _tap(self, site: Site, now: int, choice: int) -> tuple[Floats, Floats]:
        ratio = site.choices[choice].voltage_ratio / site.choices[now].voltage_ratio
        by_source = np.where(
            self._is_unbalance, 0, self._direction * (ratio - 1) * self._source_v / self._scale
        )
        loading = (self._past + 1 - self._margin)[self._loadings]
        return by_source + self._rise(self._drop_v / ratio, self._phase), loading * (1 / ratio - 1)

    def _replace(self, site: Site, now: int, choice: int) -> tuple[Floats, Floats]:
        new, sections = site.choices[choice], list(site.sections)
        change_v = _drops(self._on_path_a[:, sections], (new.ohm - self._ohm[:, sections])[:, None, :])
        gain = np.zeros(len(self._rating_a))
        gain[sections] = new.rating_a / self._rating_a[sections] - 1
        loadings = -gain[self._section] * (1 - self._margin[self._loadings])
        return self._rise(self._drop_v + change_v, self._phase), loadings

    def _move(self, site: Site, now: int, choice: int) -> tuple[Floats, Floats]:
        home, phase = self._solver.customer_of[site.element], "abc".index(site.choices[choice].label)
        change_a = self._amps[:, [home]] * (_TURN * (np.arange(3) == phase) - self._drawn[home])
        shared_ohm = (self._ohm * self._feeds[:, home]) @ self._paths.T
        change_v = _drops(change_a[self._voltages, None], shared_ohm[:, :, None])
        voltages = self._rise(self._drop_v + change_v, np.where(self._customer == home, phase, self._phase))
        before_a = self._section_a[self._loadings, self._section]
        after_a = before_a + change_a[self._loadings] * self._feeds[self._section, home, None]
        return voltages, (self._in_conductor(after_a) - self._in_conductor(before_a)) / self._rating_a[
            self._section
        ]

    def _in_conductor(self, phase_a: Complexes) -> Floats:
        every = np.column_stack([phase_a, phase_a.sum(axis=1)]).reshape(-1, len(CONDUCTORS))
        return np.abs(every[np.arange(len(every)), self._conductor])

    def _rise(self, drop_v: Complexes, phase: Ints) -> Floats:
        return (self._measure(drop_v, phase) - self._measure(self._drop_v, self._phase)) / self._scale

    def _measure(self, drop_v: Complexes, phase: Ints) -> Floats:
        volts = np.abs(self._source_v * _TURN[phase] - drop_v[np.arange(len(phase)), phase])
        unbalance = np.abs(drop_v @ _TURN) / 3 / self._volts[self._voltages]
        return np.where(self._is_unbalance, unbalance, self._direction * volts)


def _drops(amps: Complexes, ohm: Complexes) -> Complexes:
    """[pairs, phases] from currents [pairs, sections, phases] and sequence impedances [2, pairs or 1, sections]."""
    positive, zero = ohm[..., None]
    return (positive * amps + (zero - positive) / 3 * amps.sum(axis=2, keepdims=True)).sum(axis=1)
