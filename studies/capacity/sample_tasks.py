"""What a worker does for a hosting study."""

from typing import Any

import numpy as np

from cosim.notices import notices_as_json
from networks.feeder import Feeder
from studies.capacity.deployment import Deployment, deploy
from studies.capacity.full_rating import full_rating_capacity
from studies.capacity.headroom import EXPORT, IMPORT, Headroom, find_headroom
from studies.capacity.penetration_levels import assess_levels
from studies.capacity.question import Question
from studies.capacity.readings import whole_study_grid
from studies.capacity.sampling import Sampler
from studies.capacity.superposition import Superposition, Unconstrained
from studies.config.study import Study
from studies.simulation.cases import four_cases
from studies.simulation.rules import OwnRules


def assess_own_street(study: Study, feeder: Feeder, question: Question, own: OwnRules) -> dict[str, Any]:
    """Sample 0: its homes, their headroom, and what was assumed."""
    deployment = deploy(Sampler(study, feeder).draw(0), question)
    retail = four_cases(own.design(study), own.operator(study))[0]
    return {
        "households": [deployment.full.homes[home].name for home in np.sort(deployment.order)],
        "no_load_v": deployment.full.source.range_v,
        "headroom": _headroom(deployment, Unconstrained.of(deployment.lowest, retail)),
        **notices_as_json(deployment.full.notices),
    }


def assess_samples(
    study: Study, feeder: Feeder, question: Question, own: OwnRules, samples: range
) -> list[dict[str, Any]]:
    """For each sample: who adopts in what order, the verdicts of each case, each home's headroom, and new notices."""
    sampler, answers = Sampler(study, feeder), []
    cases = four_cases(own.design(study), own.operator(study))
    known = set(sampler.scenario.notices)
    for number in samples:
        deployment = deploy(sampler.draw(number), question)
        retail = Superposition(deployment, cases[0])
        levels = question.levels(deployment.existing, len(deployment.order))
        verdicts = assess_levels(retail, cases, question)
        answers.append(
            {
                "order": [deployment.full.homes[home].name for home in deployment.order],
                "kw": deployment.rating_kw,
                "verdicts": verdicts,
                "headroom": _headroom(deployment, retail.lowest),
                "full_rating": full_rating_capacity(deployment, levels) if question.device == "pv" else None,
                "notices": [each.details() for each in deployment.full.notices if each not in known],
            }
        )
    return answers


def _headroom(deployment: Deployment, lowest: Unconstrained) -> Headroom:
    homes, is_pv = np.sort(deployment.order), deployment.device == "pv"
    has_sun = np.any([deployment.full.homes[home].pv_kw > 0 for home in homes], axis=0)
    steps = np.flatnonzero(has_sun) if is_pv and has_sun.any() else np.arange(len(has_sun))
    fuse_kw = np.array([deployment.full.homes[home].fuse_kw for home in homes])
    direction = EXPORT if is_pv else IMPORT
    return find_headroom(
        whole_study_grid(deployment.lowest), lowest.periods, steps, direction, homes, fuse_kw
    )
