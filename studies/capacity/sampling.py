"""Samples of one street: each has its own demand, travel, roofs and owners of devices."""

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

    def street(self, equipment: Sequence[Equipment]) -> Scenario:
        """The sample with these devices, ready to simulate. A customer's profiles depend on no other's devices."""
        return self._shared.with_homes(tuple(equipment), self._population.homes(equipment))

    def adoption_order(self, has_it: Bools, purpose: str = "adopters") -> Ints:
        """The homes in a random order, after those that have the device already. Other customers are left out."""
        shuffled = random_stream(self.study.seed, purpose).permutation(len(self.equipment))
        shuffled = shuffled[[self.equipment[customer].is_home for customer in shuffled]]
        return shuffled[np.argsort(~has_it[shuffled], kind="stable")]


class Sampler:
    """Draws the samples of one feeder. They share its matrices, the tariff and the study's weather."""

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
        return Sample(tuple(study_equipment(study, shared.grid.feeder)), shared, population)
