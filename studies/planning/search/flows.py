"""The AC power flow of many moments at once on a feeder with works, in columns that stay the same for any works."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from cosim.arrays import Complexes, Floats, Ints
from cosim.grid_state import TRANSFORMER, GridState
from cosim.schedule import Schedule
from cosim.verdict import is_judged_by_period
from networks.feeder import Customer
from networks.grid import FeederGrid
from networks.limits import LimitSettings
from networks.model.cable_data import cable_ratings_a
from networks.model.canonical import set_customers
from networks.model.changes import possible_phases
from studies.planning.judging.readings import Moment, overshoot
from studies.planning.works.menu import TAP, Menu, Works

CONDUCTORS = "abcn"
_EASING, _MOST_EASINGS = 0.8, 30


@dataclass(frozen=True, eq=False)
class Flows:
    """Columns are the limits of voltage and unbalance, and then each conductor of each section."""

    works: Works
    grid: FeederGrid
    kva: Complexes
    """[moments, customers] eased until there is a solution, where there was none."""
    overshoot: Floats
    """[moments, columns] with each moment's margin. Minus infinity where a limit does not apply to it."""
    source_v: Floats
    """[moments, 2] with these works' tap."""
    margin: Floats
    voltage_limits: Ints
    """The place in `grid.limits` of each of the first columns."""
    is_solved: bool

    @property
    def holds(self) -> bool:
        return self.is_solved and bool((self.overshoot <= 0).all())


class MomentSolver:
    """A customer whose phase is unknown is there on every phase, and each moment loads the one that it drew."""

    def __init__(self, menu: Menu, limits: LimitSettings) -> None:
        self.menu, feeder = menu, menu.feeder
        stands_for = list(range(len(feeder.customers)))
        customers, self._column = list(feeder.customers), {}
        for column, (each, possible) in enumerate(
            zip(feeder.customers, possible_phases(feeder), strict=True)
        ):
            self._column[each.name, each.phase] = column
            if each.is_phase_assumed and len(each.phase) == 1:
                for phase in sorted(set(possible) - {each.phase}):
                    self._column[each.name, phase] = len(customers)
                    customers.append(Customer(f"{each.name}\0{phase}", each.bus, phase, neutral=each.neutral))
                    stands_for.append(column)
        self.feeds = np.vstack([menu.sections.feeds, np.ones(len(feeder.customers))])[:, stands_for]
        """[sections, customers] with the transformer last."""
        net = copy.copy(feeder.net)
        set_customers(net, customers)
        self._feeder = replace(feeder, net=net, customers=tuple(customers))
        self._real = len(feeder.customers)
        self.customer_of = {each.name: column for column, each in enumerate(customers)}
        names = feeder.net.line.name.to_numpy()
        self._section_of = {names[row]: each for each, rows in enumerate(menu.sections.lines) for row in rows}
        self._grid = lru_cache(16)(lambda works: FeederGrid(menu.applied(works, self._feeder), limits))
        self._columns = lru_cache(None)(self._columns_of)

    def solve(self, works: Works, moments: Sequence[Moment]) -> Flows:
        # The tap is applied by scaling the source, so works that differ only in it share their matrices.
        untapped = tuple(
            0 if site.remedy == TAP else each for site, each in zip(self.menu.sites, works, strict=True)
        )
        grid, rows = self._grid(untapped), np.arange(len(moments))[:, None]
        columns = np.array([self._columns(each.phases) for each in moments])
        kva = np.zeros((len(moments), len(self.customer_of)), complex)
        is_absent = np.ones(kva.shape, bool)
        kva[rows, columns], is_absent[rows, columns] = [each.kva for each in moments], False
        source_v = self.menu.voltage_ratio(works) * np.array([each.source_v for each in moments])
        past, is_solved = _past(grid, kva, source_v), True
        for _ in range(_MOST_EASINGS):
            if not (unsolved := np.isinf(past).any(axis=1)).any():
                break
            kva[unsolved] *= _EASING
            past[unsolved], is_solved = _past(grid, kva[unsolved], source_v[unsolved]), False

        by_period = is_judged_by_period(grid.limits)
        voltage_limits = np.flatnonzero(by_period)
        owners = [self.customer_of[grid.limits.element[limit]] for limit in voltage_limits]
        is_period = np.array([[each.is_period] for each in moments])
        margin = np.array([[each.margin or 0.0] for each in moments])
        has_voltage = is_period & (~is_absent[:, owners] | ~grid.limits.is_voltage[voltage_limits])
        voltages = np.where(has_voltage, past[:, voltage_limits], -np.inf)
        loadings = np.where(
            is_period, -np.inf, self._by_section(works, grid, past, np.flatnonzero(~by_period))
        )
        every = np.minimum(np.hstack([voltages, loadings]), 100) + margin
        return Flows(works, grid, kva, every, source_v, margin[:, 0], voltage_limits, is_solved)

    def _columns_of(self, phases: tuple[tuple[str, str], ...]) -> list[int]:
        columns = list(range(self._real))
        for name, phase in phases:
            columns[self.customer_of[name]] = self._column[name, phase]
        return columns

    def _by_section(self, works: Works, grid: FeederGrid, past: Floats, limits: Ints) -> Floats:
        """The grid has a limit only for the weakest of the cables that carry one current."""
        line, rating_a = grid.feeder.net.line, self.menu.equipment(works)[1]
        line_a = dict(zip(line.name.tolist(), cable_ratings_a(line).tolist(), strict=True))
        series = np.append(self.menu.sections.series, len(rating_a) - 1)
        amps = np.zeros((len(series), len(CONDUCTORS), len(past)))
        for limit in limits.tolist():
            kind, element, phase = (
                getattr(grid.limits, name)[limit] for name in ("kind", "element", "phase")
            )
            if kind == TRANSFORMER:
                section, rated_a = -1, rating_a[-1]
            elif element in self._section_of:
                section, rated_a = self._section_of[element], line_a[element]
            else:
                continue
            known = amps[series[section], CONDUCTORS.find(phase[0])]
            np.maximum(known, (past[:, limit] + 1) * rated_a, out=known)
        return (amps[series] / rating_a[:, None, None]).reshape(-1, len(past)).T - 1


def _past(grid: FeederGrid, kva: Complexes, source_v: Floats) -> Floats:
    schedule = Schedule.of_net_power(kva.real, kva.imag)
    ends = source_v.T if (source_v[:, 0] != source_v[:, 1]).any() else source_v.T[:1]
    states: list[GridState] = [grid.with_no_load_v(volts).check(schedule) for volts in ends]
    return np.max([overshoot(state) for state in states], axis=0)
