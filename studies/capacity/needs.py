"""A rough estimate of what a hosting study will need, from its first street."""

from typing import NamedTuple

from studies.capacity.deployment import Deployment
from studies.capacity.question import Question
from studies.simulation.cases import CONSTRAINED

_SOLVED_S, _SIMULATED_S, _BID_S = 0.25e-6, 2.2e-6, 9e-6
"""For each home and period of a level: superposed at retail, under control, and with homes that trade."""
_FIXED_HOMES = 20
"""What a level costs whatever its size, in homes."""
_SAMPLE_LEVELS = 60
"""Drawing a sample and finding its headroom, in superposed levels."""
_BYTES_PER_METER, _BYTES_PER_ROW, _REPORT_BYTES = 400, 300, 6_000_000


class Needs(NamedTuple):
    processor_s: float
    task_mb: float
    disk_bytes: int


def estimate_needs(deployment: Deployment, question: Question, streets: int) -> Needs:
    """`streets` is the samples of all feeders, which are taken to be like this one."""
    street, homes = deployment.full, len(deployment.order)
    periods, levels = len(street.timeline.by_period), len(question.levels(deployment.existing, homes))
    levels = (levels + 1) // 2 if question.stop_at_failure else levels
    constrained = sum(case.endswith(CONSTRAINED) for case in question.cases)
    level_s = _SOLVED_S + _SIMULATED_S * min(constrained, 1 if deployment.is_passive else 2)
    if not deployment.is_passive and any(case.startswith("trading") for case in question.cases):
        level_s += _BID_S
    meters = periods * (homes + _FIXED_HOMES) * len(street.source.ends_v)
    return Needs(
        streets * meters * (levels * level_s + _SAMPLE_LEVELS * _SOLVED_S),
        _BYTES_PER_METER * periods * homes / 1e6,
        _REPORT_BYTES + _BYTES_PER_ROW * streets * (levels * len(question.cases) + homes),
    )
