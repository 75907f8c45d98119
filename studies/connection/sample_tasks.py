"""What a worker does for a connection application."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.arrays import Bools
from cosim.notices import Notices
from cosim.schedule import Schedule
from households.population.equipment import Equipment
from households.population.homes import Population
from networks.feeder import Feeder
from networks.grid import FeederGrid
from studies.capacity.readings import whole_study_grid
from studies.capacity.sampling import Sampler
from studies.capacity.superposition import Unconstrained
from studies.config.study import Study
from studies.connection.application import Application, as_it_stands
from studies.connection.meter import Meter
from studies.connection.seasons import Season
from studies.connection.strata import Block, chosen_samples
from studies.connection.trial import HomeDay, try_application
from studies.simulation.cases import four_cases
from studies.simulation.scenario import Scenario

PRESENT = "present"
"""In place of a phase: the home's supply as it is."""


class Streets:
    """The samples of the applicant's street in one season, before its new devices."""

    def __init__(self, study: Study, feeder: Feeder, season: Season, household: str) -> None:
        self.sampler = Sampler(season.of(study), feeder)
        self.column = [home.name for home in self.sampler.scenario.equipment].index(household)
        self._is_light = _daylight(self.sampler.scenario)

    def draw(self, number: int) -> tuple[Scenario, list[Schedule]]:
        """The street, and its periods with no control: at retail, and trading if that changes anything."""
        sample = self.sampler.draw(number)
        study, equipment = sample.study, list(sample.equipment)
        equipment[self.column] = as_it_stands(equipment[self.column], study.households)
        street = sample.street(equipment)
        retail, _, trading, _ = four_cases(study.market.design(), study.control.operator())
        schedules = [Unconstrained.of(street, retail).periods]
        if any(home.appliances or home.stores for home in street.customers):
            traded = Unconstrained.of(street, trading).periods
            if not np.array_equal(traded.net_kw, schedules[0].net_kw):
                schedules.append(traded)
        return street, schedules

    def days(self, street: Scenario, schedules: Sequence[Schedule]) -> Iterator[HomeDay]:
        home, grid = street.homes[self.column], whole_study_grid(street)
        demand_kw = home.demand_kw[:, None] if home.demand_by_period_kw is None else home.demand_by_period_kw
        is_light = self._is_light | np.any([each.pv_kw > 0 for each in street.homes], axis=0)
        for schedule in schedules:
            yield HomeDay(Meter(grid, schedule, self.column), demand_kw, is_light)


def assess_samples(
    study: Study,
    feeder: Feeder,
    application: Application,
    seasons: Sequence[Season],
    block: Block,
    other_phases: Sequence[str],
) -> dict[str, Any]:
    """A row for each sample and supply, each sample's voltages with the present supply, and the notices."""
    by_season = [Streets(study, feeder, season, application.household) for season in seasons]
    rows, voltages, notices = [], [], Notices()
    rewired: dict[str, FeederGrid] = {}
    for number, weight in chosen_samples(block, by_season[0].sampler, application).items():
        drawn = [streets.draw(number) for streets in by_season]
        first = drawn[0][0]
        if any(customer.is_phase_assumed for customer in first.grid.feeder.customers):
            rewired.clear()
        for supply in (PRESENT, *(other_phases if block.compares_supplies else ())):
            if supply != PRESENT and supply not in rewired:
                rewired[supply] = first.grid.with_phases({application.household: supply})
            days = [
                day
                for streets, (street, schedules) in zip(by_season, drawn, strict=True)
                for day in streets.days(_on_grid(street, rewired.get(supply)), schedules)
            ]
            fuse_kw = study.households.fuse_kw(
                application.phases if supply == PRESENT else len(supply), application.fuse_a
            )
            row, volts = try_application(application, days, fuse_kw)
            rows.append({"supply": supply, "sample": number, "weight": weight, **row})
            voltages += [volts] * (supply == PRESENT)
        notices.add(*(notice for street, _ in drawn for notice in street.notices))
    return {"rows": rows, "voltages": voltages, "notices": [notice.details() for notice in notices]}


def _on_grid(street: Scenario, grid: FeederGrid | None) -> Scenario:
    return street if grid is None else replace(street, grid=grid).with_homes(street.equipment, street.homes)


def _daylight(scenario: Scenario) -> Bools:
    """[steps] in which the study's PV gives anything, or all of them on a day when it gives nothing."""
    study = scenario.study
    population = Population(
        study.households.model_copy(update={"feeder_total": None}), scenario.timeline, study.seed, Notices()
    )
    is_light = population.homes([Equipment("notional", pv=study.households.pv)])[0].pv_kw > 0
    return is_light | ~is_light.any()
