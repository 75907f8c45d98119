"""At retail each home decides alone, so a level is each home's own schedule, with or without the device.

Nothing is estimated. Every step has an AC power flow, and is solved again whenever a level changes it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.protocols import Grid, Operator, signals_of
from cosim.schedule import Schedule
from households.home import Home
from studies.capacity.deployment import Deployment
from studies.capacity.readings import Reading, step_figures
from studies.simulation.cases import Case, simulate
from studies.simulation.scenario import Scenario

_METERS_AT_ONCE = 6_000
"""Steps times homes in one batch. More would mostly be spent on levels that turn out not to be needed."""
_MOST_METERS_AT_ONCE = 100_000
"""Bounds the memory where one level alone is larger than a batch."""


@dataclass(frozen=True, eq=False)
class Plans:
    """What homes do when the network sends no signal, before any inverter curve acts."""

    schedule: Schedule
    top_up_kwh: Floats
    """[homes]"""

    @classmethod
    def of(cls, scenario: Scenario, case: Case) -> "Plans":
        if case.design.dispatch.leaves_passive_homes_alone and only_pv_can_move(scenario.customers):
            return cls.of_fixed_load(scenario.customers)
        days = [(day.outcome.plans[0].schedule, day.unmet_kwh) for day in simulate(scenario, case)]
        tables = ([getattr(schedule, field.name) for schedule, _ in days] for field in fields(Schedule))
        return cls(Schedule(*map(np.concatenate, tables)), np.sum([kwh for _, kwh in days], axis=0))

    @classmethod
    def of_fixed_load(cls, homes: Sequence[Home]) -> "Plans":
        """The same, without a market, for homes that have `only_pv_can_move`."""
        load_kw, demand_kw, sun_kw = (
            np.column_stack([getattr(home, name) for home in homes])
            for name in ("unshifted_kw", "demand_kw", "pv_kw")
        )
        pv_kw = np.clip(load_kw + np.array([home.fuse_kw for home in homes]), 0, sun_kw)
        net_kw, zero = load_kw - pv_kw, np.zeros_like(load_kw)
        net_kvar = demand_kw * np.tan(np.arccos([home.power_factor for home in homes]))
        return cls(Schedule(net_kw, net_kvar, np.maximum(net_kw, 0), pv_kw, zero, zero), zero[0])


def only_pv_can_move(homes: Sequence[Home]) -> bool:
    """Whether a cut in one step leaves every other step as it was."""
    stores = (store for home in homes for store in home.stores.values())
    return not any(home.appliances for home in homes) and not any(
        store.max_charge_kw.any() or store.max_discharge_kw.any() for store in stores
    )


class Superposition:
    """The retail case of a deployment at any level, from two streets: the lowest level and the highest."""

    def __init__(self, deployment: Deployment, retail: Case) -> None:
        self.deployment, self._dispatch = deployment, retail.design.dispatch
        self.lowest, self.full = Plans.of(deployment.lowest, retail), Plans.of(deployment.full, retail)

    def readings(
        self, levels: Sequence[int], operator: Operator | None
    ) -> Iterator[tuple[Reading, Reading | None]]:
        """Each level unconstrained, and as `operator` curtails it, where that needs no simulation."""
        deployment, full, without, having = self.deployment, self.deployment.full, self.lowest, self.full
        only_cuts_pv = self._dispatch.leaves_passive_homes_alone and only_pv_can_move(full.customers)
        operator = operator if operator and signals_of(operator) == "caps" and only_cuts_pv else None
        order = np.argsort([home.connection_rank for home in full.customers], kind="stable").argsort()
        present: np.ndarray = np.empty(0)
        for batch in _batches(deployment, levels, without.schedule, having.schedule):
            adopts = np.array([deployment.adopters(level) for level, _ in batch])
            counts = [len(steps) for _, steps in batch]
            rows, steps = (
                np.repeat(np.arange(len(batch)), counts),
                np.concatenate([steps for _, steps in batch]),
            )
            parts = np.array_split(
                np.arange(len(steps)), 1 + len(steps) * len(full.homes) // _MOST_METERS_AT_ONCE
            )
            schedules = (
                _mixed(without.schedule[steps[part]], having.schedule[steps[part]], adopts[rows[part]])
                for part in parts
            )
            solved = np.concatenate([_solve(full.grid, each, operator, order) for each in schedules])
            if not present.size:
                present = solved[: len(full.timeline)].copy()
            for row, (_, changed) in enumerate(batch):
                present[changed] = solved[rows == row]
                top_up_kwh = float(np.where(adopts[row], having.top_up_kwh, without.top_up_kwh).sum())
                free, *curtailed = (
                    Reading.of(column, full.grid.limits, full.timeline.step_hours, top_up_kwh)
                    for column in present.T
                )
                yield free, curtailed[0] if curtailed else None


def _batches(
    deployment: Deployment, levels: Sequence[int], without: Schedule, having: Schedule
) -> Iterator[list[tuple[int, Ints]]]:
    """Runs of levels, each with the steps in which it differs from the level before."""
    differs = np.any([table != vars(without)[name] for name, table in vars(having).items()], axis=0)
    batch: list[tuple[int, Ints]] = []
    meters, before = 0, None
    for level in levels:
        if before is None:
            steps = np.arange(len(differs))
        else:
            steps = np.flatnonzero(differs[:, deployment.order[before:level]].any(axis=1))
        batch.append((level, steps))
        meters, before = meters + len(steps) * differs.shape[1], level
        if meters >= _METERS_AT_ONCE or level == levels[-1]:
            yield batch
            batch, meters = [], 0


def _mixed(without: Schedule, having: Schedule, adopts: Bools) -> Schedule:
    return Schedule(**{name: np.where(adopts, kw, vars(without)[name]) for name, kw in vars(having).items()})


def _solve(grid: Grid, schedule: Schedule, operator: Operator | None, connection_order: Ints) -> np.ndarray:
    """[steps, 1 or 2] the step figures as planned, and with an operator, as curtailed."""
    free = step_figures(schedule, grid.check(schedule))
    if operator is None:
        return free[:, None]
    curtailed = free.copy()
    if (fails := ~free["within_limits"]).any():
        wanted = schedule[fails]
        cut = wanted.curtailed_to(operator.curtail(grid, wanted, connection_order).net_kw)
        curtailed[fails] = step_figures(cut, grid.check(cut))
    return np.column_stack([free, curtailed])
