"""One sample: the order in which homes adopt, and each home with and without the new device."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.notices import Notices
from cosim.seeds import random_stream
from households.home import Home, constant
from households.population.homes import Population
from households.profiles.days import spread
from networks.feeder import Feeder
from studies.capacity.question import Question
from studies.config.study import Study
from studies.simulation.customers import study_equipment
from studies.simulation.scenario import Scenario, prepare


@dataclass(frozen=True, eq=False)
class Deployment:
    """Levels are nested: at a level of n, the first n homes in `order` have the device."""

    full: Scenario
    """With the device in every home."""
    device: str
    order: Ints
    existing: int
    """How many homes have it before any is added."""

    @cached_property
    def place(self) -> Ints:
        """[homes] 0 for the first to adopt."""
        return self.order.argsort()

    @property
    def rating_kw(self) -> Floats:
        """[homes] of the inverter, the charger or the heat pump."""
        return np.array([getattr(home, self.device).kw for home in self.full.equipment])

    @cached_property
    def bare_homes(self) -> tuple[Home, ...]:
        return tuple(_without(home, self.device) for home in self.full.homes)

    @cached_property
    def is_passive(self) -> bool:
        """Whether nothing follows prices at any level."""
        return not any(
            home.appliances or any(store.follows_prices for store in home.stores.values())
            for home in self.full.customers
        )

    def adopters(self, level: int) -> Bools:
        return self.place < level

    def at(self, level: int) -> Scenario:
        full, adopts = self.full, self.adopters(level).tolist()
        absent: dict[str, Any] = {self.device: None}
        homes = tuple(pair[has] for has, *pair in zip(adopts, self.bare_homes, full.homes, strict=True))
        equipment = tuple(
            home if has else replace(home, **absent) for has, home in zip(adopts, full.equipment, strict=True)
        )
        return full.with_homes(equipment, homes)


class Sampler:
    """Draws the deployments of one feeder. They share its matrices, the tariff and the study's weather."""

    def __init__(self, study: Study, feeder: Feeder, question: Question) -> None:
        self.question, self.scenario = question, prepare(study, feeder)
        self._population = Population(study.households, self.scenario.timeline, study.seed, Notices())

    def draw(self, sample: int) -> Deployment:
        """Sample 0 has the study's own demand, travel and other devices. Each later one draws them afresh."""
        study, device = self.scenario.study, self.question.device
        if sample:
            seed = int(random_stream(study.seed, "hosting", sample).integers(2**62))
            study = study.model_copy(update={"seed": seed})
        dealt = study_equipment(study, self.scenario.grid.feeder)
        is_kept = np.array([self.question.keep_existing and bool(getattr(home, device)) for home in dealt])
        shuffled = random_stream(study.seed, "adopters").permutation(len(dealt))
        order = shuffled[np.argsort(~is_kept[shuffled], kind="stable")]
        uniform = random_stream(study.seed, "sizes").random(len(dealt))
        sizes = (
            spread(uniform, self.question.size_spread) if self.question.size_spread else np.ones(len(dealt))
        )
        usual = getattr(study.households, device)
        equipment = tuple(
            replace(
                home,
                **{device: getattr(home, device) if keeps else _scaled(usual, size)},
                connection_rank=float(place),
            )
            for home, keeps, size, place in zip(dealt, is_kept, sizes.tolist(), order.argsort(), strict=True)
        )
        population = copy.copy(self._population)
        population.seed, population.notices = study.seed, Notices(self.scenario.notices)
        shared = replace(self.scenario, study=study, notices=population.notices)
        full = shared.with_homes(equipment, population.homes(equipment))
        return Deployment(full, device, order, int(is_kept.sum()))


def _scaled(device: Any, size: float) -> Any:
    if size == 1:
        return device
    # A larger heat pump goes with a house that loses more heat.
    names = [name for name in ("kw", "heat_loss_kw_per_k") if hasattr(device, name)]
    return device.model_copy(update={name: size * getattr(device, name) for name in names})


def _without(home: Home, device: str) -> Home:
    if device == "pv":
        return replace(home, pv_kw=constant(0, len(home.pv_kw)), inverter_kw=0.0)
    return replace(home, stores={kind: store for kind, store in home.stores.items() if kind != device})
