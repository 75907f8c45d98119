"""A study with all its input read: the feeder, the homes and the tariff that every case shares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.loop import Grids
from cosim.notices import Notice, Notices
from cosim.timeline import Timeline
from cosim.verdict import DeliveryGrid, worst_case
from households.home import COMMUNITY_BATTERY, Home
from households.population.equipment import Equipment
from households.population.homes import Population
from markets.community_battery.settings import battery_connection
from markets.market import MarketDesign
from markets.tariff import Tariff, build_tariff
from networks.feeder import Feeder
from networks.grid import FeederGrid
from networks.loading import load_feeder, with_connection
from studies.config.study import Study
from studies.config.study_file import OWN_FEEDER_FILE, StudySource, load_study
from studies.simulation.customers import study_equipment
from studies.simulation.history import History, days_needed
from studies.simulation.home_places import with_table_phases
from studies.simulation.source_voltage import SourceVoltage, source_voltage, steady_no_load_v

_NOT_SETTLED = (
    "The stores start as given, not settled, so they may take up more PV and more charge than on an ordinary "
    "day. The week before the study could not be made. {why}"
)


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything a case runs on."""

    study: Study
    timeline: Timeline
    grid: FeederGrid
    """In three phases, on the distflow engine. `grids` gives it as a day meets it."""
    equipment: tuple[Equipment, ...]
    homes: tuple[Home, ...]
    tariff: Tariff
    notices: Notices
    source: SourceVoltage
    balanced_grid: FeederGrid | None = None
    """What steers control, where the study asks for the balanced model."""
    history: History | None = None
    """None where neither a forecast nor a settled start needs the days before."""
    feeder_total: pd.DataFrame | None = None
    """Modelled against measured power, where demand was scaled to a measurement."""

    @cached_property
    def customers(self) -> tuple[Home, ...]:
        """The grid's customers, in order: the homes, then any community battery."""
        return self._with_battery(self.homes, self.timeline)

    @cached_property
    def earlier_customers(self) -> tuple[Home, ...]:
        return self._with_battery(self.history.homes, self.history.timeline) if self.history else ()

    @cached_property
    def settled_starts(self) -> list[tuple[MarketDesign, Floats]]:
        """Those worked out so far, which the cases of one market share."""
        return []

    @property
    def has_curves(self) -> bool:
        return bool(self.study.inverters.volt_watt or self.study.inverters.volt_var)

    def grids(self, day: int) -> Grids:
        """The feeder on one market day, counted from 0."""
        study, days, source = self.study, self.timeline.by_period.days, self.source
        steering = self.balanced_grid or self.grid
        expected_v = source.range_during(days[day])
        if source.measured_v is not None and study.forecast.method != "perfect":
            expected_v = source.range_during(days[day - 1]) if day else source.day_before_v
        margins = study.control.voltage_margin_v, study.control.loading_margin
        return Grids(
            planning=worst_case(source.grids(steering, expected_v), *margins),
            real=self.delivery_grid(day, self.grid),
            watched=self.delivery_grid(day, steering) if study.control.real_time else None,
            has_curves=self.has_curves,
        )

    def delivery_grid(self, day: int, grid: FeederGrid) -> DeliveryGrid:
        periods = self.timeline.by_period.days[day]
        return self.source.delivery_grid(grid, periods, self.timeline.periods, self.has_curves)

    def populated(self, population: Population, equipment: Sequence[Equipment]) -> "Scenario":
        """The same feeder with these homes, and with their earlier days where those are needed."""
        homes, total = population.homes_and_total(equipment)
        history = self._history(population, equipment)
        return replace(self, history=history, feeder_total=total).with_homes(
            tuple(equipment), homes, history.homes if history else ()
        )

    def with_homes(
        self, equipment: tuple[Equipment, ...], homes: tuple[Home, ...], earlier: tuple[Home, ...] = ()
    ) -> "Scenario":
        """Other homes on the same feeder, whose matrices are shared. `earlier` are theirs in `history`."""
        history = replace(self.history, homes=earlier) if self.history and earlier else None
        inverter_kw = np.array(
            [customer.inverter_kw for customer in self._with_battery(homes, self.timeline)]
        )
        curves = self.study.inverters, inverter_kw
        return replace(
            self,
            equipment=equipment,
            homes=homes,
            history=history,
            grid=self.grid.with_inverters(*curves),
            balanced_grid=self.balanced_grid and self.balanced_grid.with_inverters(*curves),
        )

    def _history(self, population: Population, equipment: Sequence[Equipment]) -> History | None:
        """Files that cover the study are enough, unless a forecast has to be made from the days before."""
        if not (days := days_needed(self.study, equipment)):
            return None
        try:
            before = population.before(days)
            homes = before.homes(equipment)
        except InputError as error:
            if self.study.forecast.method != "perfect":
                raise
            why = f"{Path(error.file).name}: {error.problem}" if error.file else error.problem
            population.notices.add(Notice("start-not-settled", "caution", _NOT_SETTLED, why=why))
            return None
        if self.history and len(self.history.timeline.days) == days:
            return History(before.timeline, self.history.tariff, homes)
        return History(before.timeline, self._tariff_before(before.timeline), homes)

    def _tariff_before(self, earlier: Timeline) -> Tariff:
        try:
            return replace(
                build_tariff(self.study.tariff, earlier, Notices()), valuation=self.tariff.valuation
            )
        except InputError:
            # These prices only settle the stores, so the first day's at the same time will do.
            first, tariff = self.timeline.clock_hours[self.timeline.days[0]], self.tariff
            hours, which = np.unique(earlier.clock_hours, return_inverse=True)
            steps = np.abs(hours[:, None] - first).argmin(axis=1)[which]
            return Tariff(tariff.import_price[steps], tariff.export_price[steps], tariff.valuation)

    def _with_battery(self, homes: tuple[Home, ...], timeline: Timeline) -> tuple[Home, ...]:
        device = self.study.community_battery.device
        return (*homes, battery_connection(device, len(timeline))) if device else homes


def study_and_feeder(
    source: StudySource | None, overrides: Mapping[str, Any] | None, feeder: Any
) -> tuple[Study, Feeder | None]:
    """The study that a Python call describes, and its feeder if that was given as an object, not by name."""
    is_named = isinstance(feeder, str | PathLike)
    if feeder is not None and isinstance(overrides or {}, Mapping):
        # Results keep a feeder that came as an object in a file of this name.
        overrides = {**(overrides or {}), "feeder.source": feeder if is_named else OWN_FEEDER_FILE}
    study = load_study({} if source is None else source, overrides)
    return study, None if feeder is None or is_named else study_feeder(study, feeder)


def study_feeder(study: Study, source: Any = None) -> Feeder:
    """The study's feeder. `source` is a pandapower net or a feeder to take in place of `feeder.source`."""
    settings = study.feeder
    return load_feeder(
        settings.source if source is None else source,
        no_load_v=steady_no_load_v(study),
        tap_position=settings.tap_position,
        ratings=settings.ratings,
        transformer=settings.transformer,
        add_return_conductor=settings.add_return_conductor,
    )


def prepare(study: Study, feeder: Feeder | None = None) -> Scenario:
    """Read and check every input, so that bad input stops a run before any long work."""
    timeline, notices = study.time.timeline(), Notices()
    tariff = build_tariff(study.tariff, timeline, notices)
    feeder = with_table_phases(feeder or study_feeder(study), study.households.table)
    equipment = study_equipment(study, feeder, notices)
    if study.community_battery.device:
        try:
            feeder = with_connection(feeder, COMMUNITY_BATTERY, study.community_battery.bus)
        except InputError as error:
            error.place = "community_battery.bus"
            raise
    grid = FeederGrid(feeder, study.limits)
    balanced = (
        FeederGrid(feeder, study.limits, model="balanced") if study.feeder.model == "balanced" else None
    )
    source = source_voltage(study, grid, timeline, notices)
    notices = Notices([*feeder.notices, *grid.notices, *notices, *study.time.notices()])
    empty = Scenario(study, timeline, grid, (), (), tariff, notices, source, balanced)
    return empty.populated(Population(study.households, timeline, study.seed, notices), equipment)
