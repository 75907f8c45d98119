"""Whether works hold a case within limits in a trial, and if not, what they would have to carry."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from cosim.schedule import Schedule
from cosim.verdict import Verdict
from studies.capacity.penetration_levels import CURTAILMENT, UNMET_ENERGY, lost_share, waits_for_a_violation
from studies.planning.judging.futures import Futures, Season, Trial, in_cars_kwh
from studies.planning.judging.networks import Networks
from studies.planning.judging.readings import Moment, Reading, worst_moments
from studies.planning.works.menu import Works
from studies.simulation.cases import Case, Day, simulate

_CLEAR = 0.02
"""A sample this far within limits at two checkpoints is not simulated between them."""
_HARDEST = 4
"""How many samples of a season the search simulates under control, besides those that have failed before."""


class FreeJudge:
    """For a case with no operator. Its schedules are the same on every feeder, so only the power flow is new."""

    def __init__(self, futures: Futures, networks: Networks, seasons: Sequence[Season]) -> None:
        self.futures, self.networks, self.seasons = futures, networks, seasons
        self._readings: dict[tuple[Works, Trial], Reading] = {}

    def reading(self, works: Works, trial: Trial) -> Reading:
        if (works, trial) not in self._readings:
            schedule = self.futures.free(trial).schedule()
            self._readings[works, trial] = Reading.of(self.verdict(works, trial, schedule).state)
        return self._readings[works, trial]

    def holds(self, works: Works, trial: Trial, margin: float) -> bool:
        reading = self.reading(works, trial)
        return reading.within_limits and reading.overshoot <= -margin

    def doubtful(self, works: Works, year: int, samples: Sequence[int], margin: float) -> Iterator[Trial]:
        """The trials of this year that could fail."""
        for sample in samples:
            for season in self.seasons:
                if not self.is_clear(works, sample, season, year, margin):
                    yield self.futures.trial(sample, season, year)

    def is_clear(self, works: Works, sample: int, season: Season, year: int, margin: float) -> bool:
        """Whether a year that has not been simulated lies between two that are well within limits."""
        futures, checkpoints = self.futures, self.futures.pathway.checkpoints
        if year in checkpoints or futures.is_simulated(futures.trial(sample, season, year)):
            return False
        around = (futures.trial(sample, season, each) for each in reversed(futures.pathway.around(year)))
        return all(self.holds(works, trial, margin + _CLEAR) for trial in around)

    def needs(self, works: Works, trial: Trial, margin: float) -> list[Moment]:
        return self.moments(works, trial, self.futures.free(trial).schedule(), margin)

    def verdict(self, works: Works, trial: Trial, schedule: Schedule) -> Verdict:
        street = self.networks.under(self.futures.shared(trial.season), works, self.futures.free(trial))
        return street.delivery_grid(0, street.grid).judge(schedule)

    def moments(self, works: Works, trial: Trial, schedule: Schedule, margin: float | None) -> list[Moment]:
        shared, phases = self.futures.shared(trial.season), self.futures.free(trial).phases
        return worst_moments(schedule, self.verdict(works, trial, schedule), shared, phases, margin)


@dataclass(frozen=True)
class _Controlled:
    reading: Reading
    curtailed_share: float = 0.0
    unmet_share: float = 0.0
    firm_overshoot: float = -np.inf
    """Of the demand that no control can cut."""


class ControlJudge:
    """For a constrained case, which holds if it keeps the limits and loses no more than the tolerance."""

    def __init__(self, free: FreeJudge, case: Case, tolerance: float) -> None:
        assert case.operator is not None
        self.free, self.futures, self.seasons = free, free.futures, free.seasons
        self._case, self._tolerance = case, tolerance
        self.waits = waits_for_a_violation(free.futures.shared(free.seasons[0]), case.operator)
        """Whether the operator changes nothing until a limit is broken."""
        self._known: dict[tuple[Works, Trial], _Controlled] = {}
        self._failed: set[tuple[int, Season]] = set()
        self.days = lru_cache(2)(self._simulate)

    def reading(self, works: Works, trial: Trial) -> Reading:
        """Where control loses too much, the reading fails, and its limit says what was lost."""
        found = self._controlled(works, trial)
        if (
            not found.reading.within_limits
            or max(found.curtailed_share, found.unmet_share) <= self._tolerance
        ):
            return found.reading
        limit = CURTAILMENT if found.curtailed_share >= found.unmet_share else UNMET_ENERGY
        element = self.free.reading(works, trial).element
        return replace(found.reading, within_limits=False, limit=limit, element=element)

    def holds(self, works: Works, trial: Trial, margin: float) -> bool:
        found = self._controlled(works, trial)
        holds = (
            found.reading.within_limits
            and max(found.curtailed_share, found.unmet_share) <= self._allowed(margin)
            and not (margin and found.firm_overshoot > -margin)
        )
        if not holds:
            self._failed.add((trial.sample, trial.season))
        return holds

    def doubtful(self, works: Works, year: int, samples: Sequence[int], margin: float) -> Iterator[Trial]:
        """Those that have failed before, and those that are furthest from the limits with no control."""
        later = next(each for each in self.futures.pathway.checkpoints if each >= year)
        for season in self.seasons:
            readings = [self.free.reading(works, self.futures.trial(each, season, later)) for each in samples]
            hardest = {
                samples[place]
                for measure in ([-each.severity for each in readings], [-each.overshoot for each in readings])
                for place in np.argsort(measure, kind="stable")[:_HARDEST]
            }
            for sample in samples:
                is_likely = sample in hardest or (sample, season) in self._failed
                if is_likely and not self.is_clear(works, sample, season, year, margin):
                    yield self.futures.trial(sample, season, year)

    def is_clear(self, works: Works, sample: int, season: Season, year: int, margin: float) -> bool:
        return self.waits and self.free.is_clear(works, sample, season, year, margin)

    def needs(self, works: Works, trial: Trial, margin: float) -> list[Moment]:
        """What control delivered, with enough of what it cut given back to come within the tolerance.

        It errs on the low side, since the search asks again until the works hold.
        """
        found, delivered = self._controlled(works, trial), self.days(works, trial)[0].outcome.undisturbed
        if margin and found.firm_overshoot > -margin:
            return self.free.moments(works, trial, _firm(delivered), margin)
        if not found.reading.within_limits:
            return self.free.moments(works, trial, delivered, None)
        aim = 0.8 * self._allowed(margin)
        if found.curtailed_share >= found.unmet_share:
            cut_kw = np.maximum(self.futures.free(trial).schedule().pv_kw - delivered.pv_kw, 0)
            more_kw = -cut_kw * (1 - aim / found.curtailed_share) / 2
        else:
            more_kw = np.maximum(delivered.net_kw - delivered.firm_kw, 0) * (found.unmet_share - aim)
        # An operator that plans with margins leaves room, which the extra power must first use up.
        for doublings in range(8):
            wanted = replace(delivered, net_kw=delivered.net_kw + 2**doublings * more_kw)
            if moments := self.free.moments(works, trial, wanted, None):
                return moments
        return self.free.needs(works, trial, 0.0)

    def _allowed(self, margin: float) -> float:
        return self._tolerance * (1 - 8 * margin)

    def _simulate(self, works: Works, trial: Trial) -> list[Day]:
        street = self.free.networks.under(self.futures.street(trial), works, self.futures.free(trial))
        return list(simulate(street, self._case))

    def _controlled(self, works: Works, trial: Trial) -> _Controlled:
        if self.waits and (reading := self.free.reading(works, trial)).within_limits:
            return _Controlled(reading)
        if (works, trial) not in self._known:
            free, (day,) = self.futures.free(trial), self.days(works, trial)
            hours = self.futures.shared(trial.season).timeline.by_period.step_hours
            curtailed_kwh = float(free.schedule().pv_kw.sum() - day.periods.pv_kw.sum()) * hours
            # A car left emptier than it would have been has only put its shortfall off to another day.
            unmet_kwh = (
                float(day.top_up_kwh.sum()) - free.top_up_kwh + max(free.in_cars_kwh - in_cars_kwh(day), 0)
            )
            firm = self.free.verdict(works, trial, _firm(day.outcome.undisturbed))
            self._known[works, trial] = _Controlled(
                Reading.of(day.state),
                lost_share(curtailed_kwh, free.pv_kwh),
                lost_share(unmet_kwh, free.driven_kwh),
                Reading.of(firm.state).overshoot,
            )
        return self._known[works, trial]


Judge = FreeJudge | ControlJudge


def _firm(schedule: Schedule) -> Schedule:
    return Schedule.of_net_power(schedule.firm_kw, schedule.net_kvar)
