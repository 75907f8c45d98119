"""A study with all its input read: the feeder, the homes and the tariff that every case shares."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.notices import Notices
from cosim.timeline import Timeline
from households.home import COMMUNITY_BATTERY, Home
from households.population.equipment import Equipment
from households.population.homes import Population
from markets.community_battery.settings import battery_connection
from markets.tariff import Tariff, build_tariff
from networks.feeder import Feeder
from networks.grid import FeederGrid
from networks.loading import load_feeder, with_connection
from studies.config.study import Study
from studies.config.study_file import OWN_FEEDER_FILE, StudySource, load_study
from studies.simulation.customers import study_equipment
from studies.simulation.home_places import with_table_phases

MAX_HOME_STEPS = 50_000_000
"""Homes times steps in one run: 2,800 homes for a year of half hours."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything a case runs on."""

    study: Study
    timeline: Timeline
    grid: FeederGrid
    """Always on the distflow engine, which control searches with."""
    equipment: tuple[Equipment, ...]
    homes: tuple[Home, ...]
    tariff: Tariff
    notices: Notices

    @property
    def customers(self) -> tuple[Home, ...]:
        """The grid's customers, in order: the homes, then any community battery."""
        device = self.study.community_battery.device
        return (*self.homes, battery_connection(device, len(self.timeline))) if device else self.homes

    def with_homes(self, equipment: tuple[Equipment, ...], homes: tuple[Home, ...]) -> "Scenario":
        """Other homes on the same feeder, whose matrices are shared."""
        changed = replace(self, equipment=equipment, homes=homes)
        inverter_kw = np.array([customer.inverter_kw for customer in changed.customers])
        return replace(changed, grid=self.grid.with_inverters(self.study.inverters, inverter_kw))


def study_and_feeder(
    source: StudySource | None, overrides: Mapping[str, Any] | None, feeder: Any
) -> tuple[Study, Feeder | None]:
    """The study that a Python call describes, and its feeder if that was given as an object, not by name."""
    is_named = isinstance(feeder, str | PathLike)
    if feeder is not None:
        # Results keep a feeder that came as an object in a file of this name.
        overrides = {**(overrides or {}), "feeder.source": feeder if is_named else OWN_FEEDER_FILE}
    study = load_study({} if source is None else source, overrides)
    return study, None if feeder is None or is_named else study_feeder(study, feeder)


def study_feeder(study: Study, source: Any = None) -> Feeder:
    """The study's feeder. `source` is a pandapower net or a feeder to take in place of `feeder.source`."""
    settings = study.feeder
    return load_feeder(
        settings.source if source is None else source,
        no_load_v=settings.no_load_v,
        tap_position=settings.tap_position,
        ratings=settings.ratings,
        transformer=settings.transformer,
    )


def prepare(study: Study, feeder: Feeder | None = None) -> Scenario:
    """Read and check every input, so that bad input stops a run before any long work."""
    timeline, notices = study.time.timeline(), Notices()
    tariff = build_tariff(study.tariff, timeline, notices)
    feeder = with_table_phases(feeder or study_feeder(study), study.households.table)
    if len(timeline) * len(feeder.customers) > MAX_HOME_STEPS:
        raise InputError(
            f"{len(feeder.customers):,} homes over {len(timeline):,} steps is more than the "
            f"{MAX_HOME_STEPS:,} home-steps that one run can hold.",
            place="time",
            fix="use fewer days or longer steps, or sweep over time.start",
        )
    equipment = study_equipment(study, feeder, notices)
    homes = Population(study.households, timeline, study.seed, notices).homes(equipment)
    inverter_kw = [home.inverter_kw for home in homes]
    if study.community_battery.device:
        try:
            feeder = with_connection(feeder, COMMUNITY_BATTERY, study.community_battery.bus)
        except InputError as error:
            error.place = "community_battery.bus"
            raise
        inverter_kw.append(0.0)
    grid = FeederGrid(
        feeder,
        study.limits,
        model=study.feeder.model,
        inverters=study.inverters,
        inverter_kw=np.array(inverter_kw),
    )
    return Scenario(
        study,
        timeline,
        grid,
        tuple(equipment),
        homes,
        tariff,
        Notices([*feeder.notices, *grid.notices, *notices]),
    )
