"""Samples of one street: each has its own demand, travel, roofs, owners of devices and unknown phases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cosim.arrays import Bools, Ints
from cosim.notices import Notices
from cosim.seeds import random_stream
from households.population.equipment import Equipment
from households.population.homes import Population
from networks.feeder import Feeder
from studies.config.study import Study
from studies.simulation.customers import study_equipment
from studies.simulation.home_places import drawn_phases
from studies.simulation.scenario import Scenario, prepare


@dataclass(frozen=True, eq=False)
class Sample:
    """One draw of a street, whose homes can then be given any devices."""

    equipment: tuple[Equipment, ...]
    """Each customer's devices, as the study deals them in this sample."""
    _shared: Scenario
    _population: Population

    @property
    def study(self) -> Study:
        """With this sample's seed."""
        return self._shared.study

    def street(self, equipment: Sequence[Equipment], like: Scenario | None = None) -> Scenario:
        """The sample with these devices, ready to simulate.

        With `like`, another street of this sample, it has the same days before the study, so that the two can be mixed.
        """
        if like is None:
            return self._shared.populated(self._population, equipment)
        before = like.history and self._population.before(len(like.history.timeline.days))
        earlier = before.homes(equipment) if before else ()
        return like.with_homes(tuple(equipment), self._population.homes(equipment), earlier)

    def adoption_order(self, has_it: Bools, purpose: str = "adopters") -> Ints:
        """The homes in a random order, after those that have the device already. Other customers are left out."""
        shuffled = random_stream(self.study.seed, purpose).permutation(len(self.equipment))
        shuffled = shuffled[[self.equipment[customer].is_home for customer in shuffled]]
        return shuffled[np.argsort(~has_it[shuffled], kind="stable")]


class Sampler:
    """Draws the samples of one feeder. They share the tariff and the study's weather."""

    def __init__(self, study: Study, feeder: Feeder) -> None:
        self.scenario = prepare(study, feeder)
        self._population = Population(study.households, self.scenario.timeline, study.seed, Notices())

    def draw(self, number: int) -> Sample:
        """Sample 0 is the study's own street. Each later one is drawn afresh, and depends only on its number."""
        study = self.scenario.study
        if number:
            seed = int(random_stream(study.seed, "hosting", number).integers(2**62))
            study = study.model_copy(update={"seed": seed})
        population = self._population.with_seed(study.seed, Notices(self.scenario.notices))
        shared = replace(self.scenario, study=study, notices=population.notices)
        if number and (phases := drawn_phases(shared.grid.feeder, study.seed)):
            balanced = shared.balanced_grid and shared.balanced_grid.with_phases(phases)
            shared = replace(shared, grid=shared.grid.with_phases(phases), balanced_grid=balanced)
        return Sample(tuple(study_equipment(study, shared.grid.feeder)), shared, population)


def mixed(without: Scenario, having: Scenario, adopts: Bools) -> Scenario:
    """Each customer from one of two streets of a sample. Nothing is drawn or settled again."""
    streets = list(enumerate(having if has else without for has in adopts[: len(having.homes)]))
    return having.with_homes(
        tuple(street.equipment[home] for home, street in streets),
        tuple(street.homes[home] for home, street in streets),
        tuple(street.history.homes[home] for home, street in streets if street.history),
    )
