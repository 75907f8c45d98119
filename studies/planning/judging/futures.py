"""The street in each sample, year and season, and what its homes do when the network sends no signal."""

import datetime as dt
from collections import OrderedDict, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.notices import Notices
from cosim.schedule import Schedule
from households.home import EV
from households.population.equipment import Equipment
from markets.market import MarketDesign
from networks.feeder import Feeder
from studies.capacity.sampling import Sample, Sampler
from studies.config.study import Study
from studies.planning.inputs.uptake import DEVICES, Pathway
from studies.simulation.cases import Case, Day, simulate
from studies.simulation.history import History
from studies.simulation.scenario import Scenario

_MOST_BYTES_KEPT = 500_000_000


class Season(NamedTuple):
    name: str
    start: dt.date
    days: int

    def of(self, study: Study) -> Study:
        time = study.time.model_copy(update={"start": self.start, "days": self.days})
        return study.model_copy(update={"time": time})


class Trial(NamedTuple):
    """One street on one season's days."""

    sample: int
    season: Season
    counts: tuple[int, ...]
    """How many homes have each device. Years with the same counts share their trials."""


@dataclass(frozen=True, eq=False)
class FreeDays:
    """A trial with no operator, before any inverter curve. None of it depends on the network."""

    power: tuple[Floats, ...]
    """For each day, [net kW, net kvar and PV kW, periods, customers]."""
    inverter_kw: Floats
    phases: tuple[tuple[str, str], ...]
    """What this sample drew for the customers whose phase is unknown."""
    top_up_kwh: float
    in_cars_kwh: float
    """At the end."""
    pv_kwh: float
    """Available."""
    driven_kwh: float
    settled_starts: list

    def schedule(self, day: int = 0) -> Schedule:
        net_kw, net_kvar, pv_kw = self.power[day]
        return replace(Schedule.of_net_power(net_kw, net_kvar), pv_kw=pv_kw)


def in_cars_kwh(day: Day) -> float:
    return float(day.stored_kwh[EV].sum())


@dataclass(frozen=True, eq=False)
class _SharedHistory(History):
    """A home with the same devices settles alike in every year, and the settling week is most of a trial's work."""

    keys: tuple[Hashable, ...] = ()
    known: dict[Hashable, Floats] = field(default_factory=dict)

    def stored_alone_kwh(self, design: MarketDesign, seed: int) -> Floats:
        if new := {
            key: home for key, home in zip(self.keys, self.homes, strict=True) if key not in self.known
        }:
            kwh = History(self.timeline, self.tariff, tuple(new.values())).stored_alone_kwh(design, seed)
            self.known.update(zip(new, np.moveaxis(kwh, -1, 0), strict=True))
        return np.stack([self.known[key] for key in self.keys], axis=-1)


class Futures:
    """Simulates each trial of one market once, for every feeder that is tried."""

    def __init__(
        self, study: Study, feeder: Feeder, pathway: Pathway, case: Case, seasons: Sequence[Season]
    ) -> None:
        self.study, self.pathway, self.case = study, pathway, case
        self._samplers = {season: Sampler(season.of(study), feeder) for season in seasons}
        self._sample = lru_cache(4096)(lambda number, season: self._samplers[season].draw(number))
        self.homes = sum(home.is_home for home in self.shared(seasons[0]).equipment)
        self._free: OrderedDict[Trial, FreeDays] = OrderedDict()
        self._bytes = 0
        self._settled: dict[tuple[int, Season], dict[Hashable, Floats]] = defaultdict(dict)
        self.notices = Notices(self.shared(seasons[0]).notices)

    def shared(self, season: Season) -> Scenario:
        """The study's own street, for its timeline, source voltage and feeder."""
        return self._samplers[season].scenario

    def trial(self, sample: int, season: Season, year: int) -> Trial:
        return Trial(sample, season, self.pathway.counts(year, self.homes))

    def street(self, trial: Trial) -> Scenario:
        sample = self._sample(trial.sample, trial.season)
        street = sample.street(adopted(sample, dict(zip(self.pathway.shares, trial.counts, strict=True))))
        if (before := street.history) is None:
            return street
        keys = tuple(
            (home.name, *(bool(getattr(home, each)) for each in DEVICES)) for home in street.equipment
        )
        known = self._settled[trial.sample, trial.season]
        return replace(
            street,
            history=_SharedHistory(before.timeline, before.tariff, before.homes, keys=keys, known=known),
        )

    def is_simulated(self, trial: Trial) -> bool:
        return trial in self._free

    def free(self, trial: Trial) -> FreeDays:
        if trial not in self._free:
            self._free[trial] = new = self._simulate(trial)
            self._bytes += sum(day.nbytes for day in new.power)
            while self._bytes > _MOST_BYTES_KEPT and len(self._free) > 1:
                self._bytes -= sum(day.nbytes for day in self._free.popitem(last=False)[1].power)
        self._free.move_to_end(trial)
        return self._free[trial]

    def _simulate(self, trial: Trial) -> FreeDays:
        street = self.street(trial)
        days = list(simulate(street, self.case))
        if trial.sample == 1:
            self.notices.add(*street.notices)
        schedules = [day.outcome.undisturbed for day in days]
        return FreeDays(
            power=tuple(np.array([each.net_kw, each.net_kvar, each.pv_kw]) for each in schedules),
            inverter_kw=np.array([customer.inverter_kw for customer in street.customers]),
            phases=tuple((c.name, c.phase) for c in street.grid.feeder.customers if c.is_phase_assumed),
            top_up_kwh=sum(float(day.top_up_kwh.sum()) for day in days),
            in_cars_kwh=in_cars_kwh(days[-1]),
            pv_kwh=sum(float(home.pv_kw.sum()) for home in street.homes) * street.timeline.step_hours,
            driven_kwh=sum(float(h.stores["ev"].draw_kwh.sum()) for h in street.homes if "ev" in h.stores),
            settled_starts=street.settled_starts,
        )


def adopted(sample: Sample, counts: dict[str, int]) -> list[Equipment]:
    """The sample's customers once this many homes have each device. What is already connected stays."""
    changes: list[dict] = [{} for _ in sample.equipment]
    for device, count in counts.items():
        order, connected = _order(sample, device)
        for place, home in enumerate(order.tolist()):
            own = getattr(sample.equipment[home], device) or getattr(sample.study.households, device)
            changes[home][device] = own if place < max(count, connected) else None
    return [replace(home, **devices) for home, devices in zip(sample.equipment, changes, strict=True)]


def _order(sample: Sample, device: str) -> tuple[Ints, int]:
    """The homes in the order that they adopt, and how many of the first have it already."""
    has_it = np.array([bool(getattr(home, device)) and device in home.connected for home in sample.equipment])
    if device == "battery":
        # People buy a battery to go with their PV.
        order = _order(sample, "pv")[0]
        order = order[np.argsort(~has_it[order], kind="stable")]
    else:
        order = sample.adoption_order(has_it, f"adopters of {device}")
    return order, int(has_it[order].sum())
