"""How far each remedy, on its own, would move each limit from where an AC power flow found it.

Currents are held at their present values, and a mesh is taken as its tree of least resistance. That is only a
guide to the next works to try: the AC power flow is the judge.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse

from cosim.arrays import Complexes, Floats, Ints
from cosim.grid_state import UNBALANCE
from studies.planning.judging.readings import limit_scale
from studies.planning.search.flows import CONDUCTORS, Flows, MomentSolver
from studies.planning.works.menu import PHASE, TAP, Works

_TURN = np.exp(-2j * np.pi / 3 * np.arange(3))
"""The direction of each phase's voltage."""


@lru_cache(maxsize=1)
def options_of(solver: MomentSolver) -> "Options":
    return Options(solver)


class Options:
    """Every choice at every site, numbered in order, with each remedy's data as arrays."""

    def __init__(self, solver: MomentSolver) -> None:
        sites = solver.menu.sites
        every = [(place, site, choice) for place, site in enumerate(sites) for choice in site.choices]
        self.site = np.array([place for place, _, _ in every], int)
        self.first = np.searchsorted(self.site, np.arange(len(sites)))
        """[sites] the option that leaves each as built."""
        self.choice = np.arange(len(every)) - self.first[self.site]
        remedy = np.array([site.remedy for _, site, _ in every], str)
        self.is_tap, self.is_move = remedy == TAP, remedy == PHASE
        self.voltage_ratio = np.array([choice.voltage_ratio for _, _, choice in every])
        moves = [(site, choice) for _, site, choice in every if site.remedy == PHASE]
        self.home = np.array([solver.customer_of[site.element] for site, _ in moves], int)
        self.phase = np.array(["abc".index(choice.label) for _, choice in moves], int)
        # One entry for each section that an option replaces.
        self.replacing = np.repeat(np.arange(len(every)), [len(site.sections) for _, site, _ in every])
        self.replaced = np.array([each for _, site, _ in every for each in site.sections], int)
        self.ohm = np.hstack([np.empty((2, 0)), *(choice.ohm for _, _, choice in every)])
        self.rating_a = np.hstack([[], *(choice.rating_a for _, _, choice in every)])

    def __len__(self) -> int:
        return len(self.site)

    def of(self, works: Works) -> Ints:
        return self.first + np.array(works, int)


def sensitivities(solver: MomentSolver, flows: Flows, moments: Ints, columns: Ints) -> Floats:
    """[pairs, options] the rise in `Flows.overshoot` if an option took the place of its site's present choice."""
    options = options_of(solver)
    rise, is_voltage = np.zeros((len(moments), len(options))), columns < len(flows.voltage_limits)
    for pairs, find in ((is_voltage, _of_voltages), (~is_voltage, _of_loadings)):
        if pairs.any():
            currents = _Currents(solver, options, flows, moments[pairs])
            rise[pairs] = find(solver, options, flows, currents, columns[pairs])
    return rise


class _Currents:
    def __init__(self, solver: MomentSolver, options: Options, flows: Flows, moments: Ints) -> None:
        kva, self.moments = flows.kva[moments], moments
        self.ohm, self.rating_a = solver.menu.equipment(flows.works)
        self.tap_ratio = options.voltage_ratio[options.is_tap] / solver.menu.voltage_ratio(flows.works)
        # Current is highest at the lowest source voltage, and an exporter's voltage is above the source's.
        self.volts = np.where(kva.real.sum(axis=1) > 0, 0.96, 1.02) * flows.source_v[moments, 0]
        amps = np.conj(1000 * kva) / self.volts[:, None]
        shares = np.array(
            [[letter in each.phase for letter in "abc"] for each in flows.grid.feeder.customers]
        )
        drawn = _TURN * shares / shares.sum(axis=1, keepdims=True)
        self.section_a = np.stack([(amps * each) @ solver.feeds.T for each in drawn.T], axis=-1)
        """[pairs, sections, phases]"""
        self.moved_a = amps[:, options.home, None] * (np.diag(_TURN)[options.phase] - drawn[options.home])
        """[pairs, moves, phases] the change in the current of the home that moves."""

    def by_section(self, options: Options, values: np.ndarray) -> sparse.csr_array:
        """[sections, options] from a value for each section that an option replaces."""
        return sparse.csr_array(
            (values, (options.replaced, options.replacing)), (len(self.rating_a), len(options))
        )


def _of_voltages(
    solver: MomentSolver, options: Options, flows: Flows, now: _Currents, columns: Ints
) -> Floats:
    limits, rows = flows.grid.limits, flows.voltage_limits[columns]
    customer = np.array([solver.customer_of[limits.element[row]] for row in rows])
    phase = np.array([["abc".index(limits.phase[row][0])] for row in rows])
    is_unbalance = np.array([[limits.kind[row] == UNBALANCE] for row in rows])
    direction, paths = limits.direction[rows, None], solver.feeds[:, customer].T
    source_v = np.where(direction > 0, flows.source_v[now.moments, 1:], flows.source_v[now.moments, :1])

    def measure(drop_v: Complexes, on: Ints, ratio: Floats | float = 1.0) -> Floats:
        """From drops [pairs, options, phases]."""
        own_v = np.take_along_axis(drop_v, np.broadcast_to(on, drop_v.shape[:2])[..., None], axis=2)[..., 0]
        unbalance = np.abs(drop_v @ _TURN) / 3 / now.volts[:, None]
        return np.where(is_unbalance, unbalance, direction * np.abs(ratio * source_v * _TURN[on] - own_v))

    on_path_a = now.section_a * paths[:, :, None]
    drop_v = _drops(on_path_a, *now.ohm).sum(axis=1, keepdims=True)
    positive, zero = (now.by_section(options, each) for each in options.ohm - now.ohm[:, options.replaced])
    by_return = on_path_a.sum(axis=2) @ (zero - positive) / 3
    after = measure(
        drop_v + np.stack([each.T @ positive + by_return for each in on_path_a.T], axis=-1), phase
    )
    after[:, options.is_tap] = measure(drop_v / now.tap_ratio[:, None], phase, now.tap_ratio)
    shared_ohm = (now.ohm[:, None] * paths) @ solver.feeds[:, options.home]
    own_phase = np.where(customer[:, None] == options.home, options.phase, phase)
    after[:, options.is_move] = measure(drop_v + _drops(now.moved_a, *shared_ohm), own_phase)
    return (after - measure(drop_v, phase)) / limit_scale(limits)[rows, None]


def _of_loadings(
    solver: MomentSolver, options: Options, flows: Flows, now: _Currents, columns: Ints
) -> Floats:
    section, conductor = np.divmod(columns - len(flows.voltage_limits), len(CONDUCTORS))
    room = 1 - flows.margin[now.moments, None]
    gain = now.by_section(options, options.rating_a / now.rating_a[options.replaced] - 1)
    rise = -room * gain[section].toarray()
    rise[:, options.is_tap] = (flows.overshoot[now.moments, columns, None] + room) * (1 / now.tap_ratio - 1)
    carried = np.vstack([np.eye(3), np.ones(3)])[conductor]
    before_a = (now.section_a[np.arange(len(section)), section] * carried).sum(axis=1, keepdims=True)
    moved_a = (now.moved_a * carried[:, None]).sum(axis=2) * solver.feeds[section][:, options.home]
    rise[:, options.is_move] = (np.abs(before_a + moved_a) - np.abs(before_a)) / now.rating_a[section, None]
    return rise


def _drops(amps: Complexes, positive_ohm: Complexes, zero_ohm: Complexes) -> Complexes:
    """The voltage that currents [..., phases] drop across sequence impedances [...]."""
    positive, zero = positive_ohm[..., None], zero_ohm[..., None]
    return positive * amps + (zero - positive) / 3 * amps.sum(axis=-1, keepdims=True)
