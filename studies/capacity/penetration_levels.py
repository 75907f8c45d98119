"""Judge one deployment at each penetration level in every case, working nothing out twice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from cosim.protocols import Operator, SignalKind, signals_of
from studies.capacity.deployment import Deployment
from studies.capacity.question import Question
from studies.capacity.readings import Reading
from studies.capacity.superposition import Superposition
from studies.simulation.cases import CONSTRAINED, Case, Day, simulate
from studies.simulation.scenario import Scenario

CURTAILMENT, UNMET_ENERGY = "curtailment", "unmet-energy"
"""What a level fails on when it is within limits only at too great a cost."""

_NEGLIGIBLE_KWH = 1e-6


class Verdict(NamedTuple):
    """One level of one case: a row of samples.csv."""

    homes: int
    kw: float
    passed: bool
    limit: str
    element: str
    cause: str
    """The network limit behind a failure. It differs from `limit` where control held it at too great a cost."""
    min_v: float
    max_v: float
    loading: float
    curtailed_share: float
    unmet_share: float


def assess_levels(
    retail: Superposition, four: Sequence[Case], question: Question
) -> dict[str, list[Verdict]]:
    """Each case's verdicts, from the lowest level. No level is skipped: a failure can be followed by a pass."""
    deployment, cases = retail.deployment, {case.name: case for case in four}
    operator = cases["retail" + CONSTRAINED].operator
    assert operator is not None
    same_as = _identical_cases(deployment, cases, signals_of(operator))
    verdicts: dict[str, list[Verdict]] = {same_as[name]: [] for name in question.cases}
    levels, totals = question.levels(deployment.existing, len(deployment.order)), _totals(deployment)

    going = list(verdicts)
    for homes, at_retail in zip(levels, retail.readings(levels), strict=True):
        level = _Level(deployment, homes, cases, same_as, {"retail": at_retail})
        for name in going:
            twin = level.reading(name.removesuffix(CONSTRAINED))
            tolerance = question.tolerance if name.endswith(CONSTRAINED) else np.inf
            verdicts[name].append(_verdict(homes, level.reading(name), twin, totals[homes], tolerance))
        going = [name for name in going if verdicts[name][-1].passed or not question.stop_at_failure]
        if not going:
            break
    return {name: verdicts[same_as[name]] for name in question.cases}


@dataclass(eq=False)
class _Level:
    """The street at one level, whose cases are simulated only when they are asked for and not yet known."""

    deployment: Deployment
    homes: int
    cases: Mapping[str, Case]
    same_as: Mapping[str, str]
    known: dict[str, Reading]
    _first_days: dict[str, Day] = field(default_factory=dict)

    @cached_property
    def scenario(self) -> Scenario:
        return self.deployment.at(self.homes)

    def reading(self, name: str) -> Reading:
        name = self.same_as[name]
        if name not in self.known:
            case, twin = self.cases[name], name.removesuffix(CONSTRAINED)
            if (
                case.operator
                and waits_for_a_violation(self.deployment.full, case.operator)
                and self.reading(twin).within_limits
            ):
                return self.reading(twin)
            days = simulate(self.scenario, case, twin=self._first_days.pop(twin, None))
            self._first_days[name] = next(days)
            self.known[name] = Reading.of_days(self.scenario, chain([self._first_days[name]], days))
        return self.known[name]


def waits_for_a_violation(street: Scenario, operator: Operator) -> bool:
    """Whether the operator does nothing unless the day itself breaks a limit: it plans on the truth."""
    study = street.study
    has_margin = study.control.voltage_margin_v or study.control.loading_margin
    is_misled = (
        study.forecast.method != "perfect" or street.balanced_grid or street.source.measured_v is not None
    )
    return signals_of(operator) in ("caps", "prices", "tenders") and not (has_margin or is_misled)


def _identical_cases(
    deployment: Deployment, cases: Mapping[str, Case], signals: SignalKind
) -> dict[str, str]:
    """For each case, the first that has the same schedules. Trading moves only money unless homes answer it."""
    same_as = {name: name for name in cases}
    study, dispatch = deployment.full.study, cases["trading"].design.dispatch
    acts_together = study.community_battery.device or any(study.services.wanted())
    moves_nothing = not dispatch.needs_market or (
        deployment.is_passive and dispatch.leaves_passive_homes_alone
    )
    if moves_nothing and not acts_together:
        same_as["trading"] = "retail"
        # A network price, unlike a cap, meets each market differently.
        if signals in ("caps", "envelopes"):
            same_as["trading" + CONSTRAINED] = "retail" + CONSTRAINED
    return same_as


def _totals(deployment: Deployment) -> list[list[float]]:
    """By level: the adopters' rating in kW, the PV available in kWh, and the kWh that cars use."""
    hours = deployment.full.timeline.step_hours
    lowest, full = (
        np.array(
            [
                (0, home.pv_kw.sum() * hours, home.stores["ev"].draw_kwh.sum() if "ev" in home.stores else 0)
                for home in street.homes
            ]
        )
        for street in (deployment.lowest, deployment.full)
    )
    added = (full - lowest)[deployment.order]
    added[:, 0] = deployment.rating_kw
    return np.vstack([lowest.sum(axis=0), added]).cumsum(axis=0).tolist()


def _verdict(
    level: int, reading: Reading, twin: Reading, totals: Sequence[float], tolerance: float
) -> Verdict:
    rating_kw, pv_kwh, driven_kwh = totals
    curtailed_share = lost_share(pv_kwh - reading.pv_kwh, pv_kwh)
    # A trip that is too long for the battery is no fault of the network.
    unmet_share = lost_share(reading.top_up_kwh - twin.top_up_kwh, driven_kwh)
    limit, behind = reading.limit, reading
    if reading.within_limits and max(curtailed_share, unmet_share) > tolerance:
        limit, behind = CURTAILMENT if curtailed_share >= unmet_share else UNMET_ENERGY, twin
    return Verdict(
        homes=level,
        kw=round(rating_kw, 6),
        passed=reading.within_limits and not limit,
        limit=limit,
        element=behind.element,
        cause=behind.limit,
        min_v=reading.min_v,
        max_v=reading.max_v,
        loading=reading.loading,
        curtailed_share=curtailed_share,
        unmet_share=unmet_share,
    )


def lost_share(lost_kwh: float, whole_kwh: float) -> float:
    return 0.0 if lost_kwh <= _NEGLIGIBLE_KWH else lost_kwh / max(whole_kwh, lost_kwh)
