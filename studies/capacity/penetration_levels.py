"""Climb one deployment level by level in every case, working nothing out twice."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cosim.protocols import Operator, signals_of
from networks.feeder import Feeder
from studies.capacity.deployment import Deployment, Sampler
from studies.capacity.question import Question
from studies.capacity.readings import Reading, simulated_reading
from studies.capacity.superposition import only_pv_can_move, superposed_readings
from studies.config.study import Study
from studies.simulation.cases import CONSTRAINED, Case, four_cases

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


def assess_samples(study: Study, feeder: Feeder, question: Question, samples: range) -> list[dict[str, Any]]:
    """A task: for each sample, who adopts in what order, and the verdicts of each case."""
    sampler = Sampler(study, feeder, question)
    return [
        {
            "order": deployment.order,
            "kw": deployment.rating_kw[deployment.order],
            "verdicts": climb(deployment, question),
        }
        for deployment in map(sampler.draw, samples)
    ]


def climb(deployment: Deployment, question: Question) -> dict[str, list[Verdict]]:
    """Each case's verdicts, from the lowest level. No level is skipped: a failure can be followed by a pass."""
    study = deployment.full.study
    operator = study.control.operator()
    cases = {case.name: case for case in four_cases(study.market.design(), operator)}
    same_as = _identical_cases(deployment, cases, operator)
    verdicts: dict[str, list[Verdict]] = {same_as[name]: [] for name in question.cases}
    levels = question.levels(deployment.existing, len(deployment.order))
    totals = _totals(deployment)

    going = list(verdicts)
    known_readings = _known_readings(deployment, levels, cases["retail"], operator, going)
    for level, known in zip(levels, known_readings, strict=False):
        for name in going:
            twin = same_as[name.removesuffix(CONSTRAINED)]
            if twin not in known:
                known[twin] = simulated_reading(deployment.at(level), cases[twin])
            if name not in known:
                # An operator that waits for a violation changes nothing until there is one.
                is_idle = known[twin].within_limits and signals_of(operator) in ("caps", "prices", "tenders")
                known[name] = known[twin] if is_idle else simulated_reading(deployment.at(level), cases[name])
            tolerance = question.tolerance if name.endswith(CONSTRAINED) else np.inf
            verdicts[name].append(_verdict(level, known[name], known[twin], totals[level], tolerance))
        going = [name for name in going if verdicts[name][-1].passed or not question.stop_at_failure]
        if not going:
            break
    return {name: verdicts[same_as[name]] for name in question.cases}


def _identical_cases(deployment: Deployment, cases: dict[str, Case], operator: Operator) -> dict[str, str]:
    """For each case, the first that has the same schedules. Trading moves only money unless homes answer it."""
    same_as = {name: name for name in cases}
    study = deployment.full.study
    acts_together = study.community_battery.device or any(study.services.wanted())
    if not acts_together and (deployment.is_passive or not cases["trading"].design.dispatch.needs_market):
        same_as["trading"] = "retail"
        # A network price, unlike a cap, meets each market differently.
        if signals_of(operator) in ("caps", "envelopes"):
            same_as["trading" + CONSTRAINED] = "retail" + CONSTRAINED
    return same_as


def _known_readings(
    deployment: Deployment, levels: Sequence[int], retail: Case, operator: Operator, wanted: Sequence[str]
) -> Iterator[dict[str, Reading]]:
    """For each level, the readings that can be had without simulating it."""
    if not deployment.is_passive:
        yield from ({} for _ in levels)
        return
    only_curtails = signals_of(operator) == "caps"
    curtails = "retail" + CONSTRAINED in wanted and only_curtails and only_pv_can_move(deployment.full.homes)
    for free, curtailed in superposed_readings(deployment, levels, retail, operator if curtails else None):
        yield {"retail": free} | ({"retail" + CONSTRAINED: curtailed} if curtailed else {})


def _totals(deployment: Deployment) -> list[list[float]]:
    """By level: the new devices' rating in kW, the PV available in kWh, and the kWh that cars use."""
    hours = deployment.full.timeline.step_hours
    without, having = (
        np.array(
            [
                (kw, home.pv_kw.sum() * hours, home.stores["ev"].draw_kwh.sum() if "ev" in home.stores else 0)
                for kw, home in zip(rating_kw, homes, strict=True)
            ]
        )
        for rating_kw, homes in (
            (0 * deployment.rating_kw, deployment.bare_homes),
            (deployment.rating_kw, deployment.full.homes),
        )
    )
    return np.vstack([without.sum(axis=0), (having - without)[deployment.order]]).cumsum(axis=0).tolist()


def _verdict(
    level: int, reading: Reading, twin: Reading, totals: Sequence[float], tolerance: float
) -> Verdict:
    rating_kw, pv_kwh, driven_kwh = totals
    curtailed_share = _share(pv_kwh - reading.pv_kwh, pv_kwh)
    # A trip that is too long for the battery is no fault of the network.
    unmet_share = _share(reading.top_up_kwh - twin.top_up_kwh, driven_kwh)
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


def _share(lost_kwh: float, whole_kwh: float) -> float:
    return 0.0 if lost_kwh <= _NEGLIGIBLE_KWH else lost_kwh / max(whole_kwh, lost_kwh)
