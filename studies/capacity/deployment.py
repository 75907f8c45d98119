"""One sample's uptake of a device: the order in which homes adopt, and the street at each penetration level."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.errors import InputError
from cosim.seeds import random_stream
from households.profiles.days import spread
from studies.capacity.question import Question
from studies.capacity.sampling import Sample, mixed
from studies.simulation.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Deployment:
    """Levels are nested: at a level of n, the first n homes in `order` have the device."""

    lowest: Scenario
    """With no device added."""
    full: Scenario
    """With the device in every home."""
    device: str
    order: Ints
    """Columns of the street. Customers that are no homes are not among them."""
    existing: int
    """How many homes have it before any is added."""

    @property
    def rating_kw(self) -> Floats:
        """Of the inverter, the charger or the heat pump of each home in `order`."""
        return np.array([getattr(self.full.equipment[home], self.device).kw for home in self.order])

    @cached_property
    def is_passive(self) -> bool:
        """Whether nothing follows prices at any level."""
        return not any(
            home.appliances or any(store.follows_prices for store in home.stores.values())
            for home in self.full.customers
        )

    def adopters(self, level: int) -> Bools:
        """[customers]"""
        adopts = np.zeros(len(self.full.customers), bool)
        adopts[self.order[:level]] = True
        return adopts

    def at(self, level: int) -> Scenario:
        return mixed(self.lowest, self.full, self.adopters(level))


def deploy(sample: Sample, question: Question) -> Deployment:
    """What is already connected stays at every level, as does what the study deals out if that is asked for."""
    device, dealt, seed = question.device, sample.equipment, sample.study.seed
    is_kept = np.array(
        [
            bool(getattr(home, device)) and (question.keep_existing or device in home.connected)
            for home in dealt
        ]
    )
    order = sample.adoption_order(is_kept)
    if not order.size:
        raise InputError(
            "no customer of this feeder is a home.",
            place="feeder.source",
            fix="give some the class 'home' in households.table",
        )
    uniform = random_stream(seed, "sizes").random(len(dealt))
    sizes = spread(uniform, question.size_spread) if question.size_spread else np.ones(len(dealt))
    usual = getattr(sample.study.households, device)
    # Customers that are no homes were there first.
    lowest = [replace(customer, connection_rank=-1.0) for customer in dealt]
    full = list(lowest)
    for place, home in enumerate(order.tolist()):
        lowest[home] = full[home] = replace(dealt[home], connection_rank=float(place))
        if not is_kept[home]:
            lowest[home] = replace(lowest[home], **{device: None})
            full[home] = replace(full[home], **{device: _scaled(usual, float(sizes[home]))})
    having = sample.street(full)
    is_added = np.array([one is not other for one, other in zip(lowest, full, strict=True)])
    without = mixed(sample.street(lowest, like=having), having, ~is_added)
    return Deployment(without, having, device, order, int(is_kept[order].sum()))


def _scaled(device: Any, size: float) -> Any:
    if size == 1:
        return device
    # A larger heat pump goes with a house that loses more heat.
    names = [name for name in ("kw", "heat_loss_kw_per_k") if hasattr(device, name)]
    return device.model_copy(update={name: size * getattr(device, name) for name in names})
