"""A year's losses, curtailed and unmet energy and flexibility payments, from a few days of each season."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from cosim.arrays import Floats
from markets.services.payments import FLEXIBILITY
from studies.planning.judging.futures import Season, Trial
from studies.planning.judging.judges import ControlJudge, FreeJudge
from studies.planning.works.menu import Works

YEARLY = ("losses_kwh", "curtailed_kwh", "unmet_kwh", "flexibility_paid")
_DAYS_A_YEAR = 365
_OWN_STREET = 0


class Energy:
    """Each of `YEARLY`, on the study's own street at the top of its range of source voltage."""

    def __init__(
        self, free: FreeJudge, seasons: Sequence[Season], control: ControlJudge | None = None
    ) -> None:
        self._free, self._seasons, self.control = free, seasons, control
        self._uncontrolled, self._controlled = cache(self._without_control), cache(self._with_control)

    def without_control(self, works: Works, year: int) -> Floats:
        return self._in_a_year([self._uncontrolled(works, trial) for trial in self._trials(year)])

    def in_year(self, works: Works, year: int) -> Floats:
        if self.control is None:
            return self.without_control(works, year)
        return self._in_a_year([self._controlled(works, trial) for trial in self._trials(year)])

    def _trials(self, year: int) -> list[Trial]:
        return [self._free.futures.trial(_OWN_STREET, season, year) for season in self._seasons]

    def _in_a_year(self, totals: list[Floats]) -> Floats:
        return _DAYS_A_YEAR * np.mean(
            [each / s.days for each, s in zip(totals, self._seasons, strict=True)], axis=0
        )

    def _without_control(self, works: Works, trial: Trial) -> Floats:
        free = self._free.futures.free(trial)
        schedules = [free.schedule(day) for day in range(trial.season.days)]
        return np.array([*self._lost_kwh(works, trial, schedules), 0.0, 0.0])

    def _with_control(self, works: Works, trial: Trial) -> Floats:
        assert self.control is not None
        free, days = self._free.futures.free(trial), range(trial.season.days)
        street = self._free.networks.under(self._free.futures.shared(trial.season), works, free)
        verdicts = (street.delivery_grid(day, street.grid).judge(free.schedule(day)) for day in days)
        if self.control.waits and all(verdict.state.within_limits.all() for verdict in verdicts):
            return self._uncontrolled(works, trial)
        simulated = self.control.days(works, trial)
        schedules = [day.outcome.undisturbed for day in simulated]
        losses_kwh, by_curves_kwh = self._lost_kwh(works, trial, schedules)
        cut_kw = sum(free.schedule(day).pv_kw.sum() - schedules[day].pv_kw.sum() for day in days)
        unmet_kwh = sum(day.top_up_kwh.sum() for day in simulated) - free.top_up_kwh
        paid = sum(
            day.provisions[FLEXIBILITY].payments.sum() for day in simulated if FLEXIBILITY in day.provisions
        )
        curtailed_kwh = by_curves_kwh + cut_kw * street.timeline.by_period.step_hours
        return np.maximum([losses_kwh, curtailed_kwh, unmet_kwh, paid], 0.0)

    def _lost_kwh(self, works: Works, trial: Trial, schedules: list) -> tuple[float, float]:
        """In the network, and to inverter curves. A step with no solution loses as much as the worst that has one."""
        futures = self._free.futures
        street = self._free.networks.under(futures.shared(trial.season), works, futures.free(trial))
        (grid,), timeline = street.source.grids(street.grid, street.source.ends_v[-1:]), street.timeline
        states = [grid.check(schedule.step_means(timeline.periods)) for schedule in schedules]
        losses_kw = np.concatenate([state.losses_kw for state in states])
        losses_kw = np.nan_to_num(losses_kw, nan=np.nanmax(losses_kw, initial=0))
        cut_kw = sum(np.nansum(state.inverter_cut_kw) for state in states)
        return float(losses_kw.sum()) * timeline.step_hours, float(cut_kw) * timeline.step_hours
