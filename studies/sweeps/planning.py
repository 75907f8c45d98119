"""Every combination of a sweep, each checked as a study before any is run."""

import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from networks.readers.built_in import BUILT_IN_FEEDERS
from studies.config.combinations import ConflictError
from studies.config.study import FeederSettings, Study
from studies.config.study_file import OWN_FEEDER_FILE, StudySource, load_study
from studies.execution import expand_feeders, failure_reason
from studies.sweeps.values import FEEDER_KEY, MAX_COMBINATIONS, labelled_values


@dataclass(frozen=True, eq=False)
class Plan:
    """Combinations are numbered from 0, with the last key changing fastest."""

    varied: dict[str, list[Any]]
    """Each key's values, as the table shows them."""
    conflicts: dict[int, str]
    """Why a combination makes no sense."""
    by_feeder: list[list[int]]
    """The other combinations, grouped so that each feeder is read once."""
    _studies: dict[int, bytes]
    """Pickled, as that takes a tenth of the memory."""

    def study(self, number: int) -> Study:
        return pickle.loads(self._studies[number])

    @property
    def runnable(self) -> int:
        return len(self._studies)


def plan_sweep(source: StudySource, vary: Mapping[str, Any], overrides: Mapping[str, Any]) -> Plan:
    for place, given in (("vary", vary), ("overrides", overrides)):
        if not (isinstance(given, Mapping) and all(isinstance(key, str) for key in given)):
            raise InputError(
                "this is not a dictionary by key.", place=place, fix='write it like {"seed": ...}'
            )
    if both := [key for key in vary if key in overrides]:
        raise InputError("this key is both set and varied.", place=both[0], fix="do one or the other")
    folder = Path(source).parent if isinstance(source, str | PathLike) else Path()
    values = {key: labelled_values(key, listed, folder) for key, listed in vary.items()}
    _check_size(values)
    studies: dict[int, bytes] = {}
    conflicts: dict[int, InputError] = {}
    by_feeder: dict[FeederSettings, list[int]] = {}
    for number, chosen in enumerate(product(*(listed.values() for listed in values.values()))):
        changes = {**overrides, **dict(zip(values, chosen, strict=True))}
        try:
            # A whole table is set before the keys in it, or it would wipe them out.
            study = load_study(source, dict(sorted(changes.items(), key=lambda item: item[0].count("."))))
        except ConflictError as error:
            conflicts[number] = InputError(error.problem, place=error.place, fix=error.fix)
            continue
        if not studies and not {FEEDER_KEY, "feeder"} & set(vary) and _is_fleet(study.feeder.source):
            others = {key: value for key, value in overrides.items() if key != FEEDER_KEY}
            listed = {key: list(labelled.values()) for key, labelled in values.items()}
            return plan_sweep(source, {FEEDER_KEY: study.feeder.source, **listed}, others)
        studies[number] = pickle.dumps(study)
        by_feeder.setdefault(study.feeder, []).append(number)
    if not studies:
        raise conflicts[0]
    if not values:
        raise InputError("nothing is varied.", place="vary", fix="give a key, such as seed, and its values")
    return Plan(
        {key: list(labelled) for key, labelled in values.items()},
        {number: failure_reason(error) for number, error in conflicts.items()},
        list(by_feeder.values()),
        studies,
    )


def _is_fleet(source: str) -> bool:
    """Whether the study's own source is a glob, or a folder of several feeders."""
    if source in BUILT_IN_FEEDERS or Path(source).name == OWN_FEEDER_FILE:
        return False
    feeders = list(expand_feeders(source).values())
    return len(feeders) > 1 or (not Path(source).exists() and feeders != [source])


def _check_size(values: Mapping[str, Mapping[Any, Any]]) -> None:
    if prod(map(len, values.values())) > MAX_COMBINATIONS:
        counts = " × ".join(
            f"{'over ' * (len(listed) > MAX_COMBINATIONS)}{min(len(listed), MAX_COMBINATIONS):,}"
            for listed in values.values()
        )
        raise InputError(
            f"{counts} combinations is more than the limit of {MAX_COMBINATIONS:,}.",
            place="vary",
            fix="give fewer values, or split the sweep into several",
        )
