"""How much more each home could export or draw, if it alone made a new connection."""

from dataclasses import replace
from typing import Any

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.protocols import Grid
from cosim.schedule import Schedule
from networks.feeder import Feeder
from studies.capacity.deployment import Sampler
from studies.capacity.question import Question
from studies.capacity.readings import broken_limit, step_figures
from studies.capacity.superposition import Plans
from studies.config.study import Study
from studies.simulation.cases import four_cases

FUSE = "fuse"

_UNITS_PER_KW = 100
_METERS_AT_ONCE = 50_000


def assess_headroom(study: Study, feeder: Feeder, question: Question) -> dict[str, Any]:
    """A task: each home's headroom at the lowest level of the retail case, with the study's own profiles."""
    deployment = Sampler(study, feeder, question).draw(0)
    scenario = deployment.at(deployment.existing)
    retail = four_cases(study.market.design(), study.control.operator())[0]
    schedule = Plans.simulated(scenario, retail).schedule
    is_used = np.any([home.pv_kw > 0 for home in deployment.full.homes], axis=0)
    if question.device != "pv" or not is_used.any():
        is_used = np.ones(len(schedule), bool)
    names, fuse_kw = zip(*((home.name, home.fuse_kw) for home in scenario.customers), strict=True)
    direction = -1 if question.device == "pv" else 1
    kw, limits = headroom_kw(scenario.grid, schedule, np.flatnonzero(is_used), direction, np.array(fuse_kw))
    homes = slice(len(scenario.homes))
    names, kw, limits = names[homes], kw[homes], limits[homes]
    return {
        "headroom": {
            "household": names,
            "headroom_kw": kw,
            "limit": [kind for kind, _ in limits],
            "element": [name if kind == FUSE else at for name, (kind, at) in zip(names, limits, strict=True)],
        },
        "notices": list(scenario.notices),
    }


def headroom_kw(
    grid: Grid, schedule: Schedule, steps: Ints, direction: int, fuse_kw: Floats
) -> tuple[Floats, list[tuple[str, str]]]:
    """The most extra power that passes an AC power flow in all of `steps`, and the limit that 0.01 kW more breaks.

    `direction` is 1 for import and -1 for export. A feeder that is already outside a limit has no headroom.
    """
    homes = len(fuse_kw)
    before = step_figures(schedule, grid.check(schedule))
    if not before["within_limits"].all():
        return np.zeros(homes), [broken_limit(before[before["past"].argmax()], grid.limits)] * homes

    def probe(home: Ints, step: Ints, units: Ints) -> np.ndarray:
        parts = []
        for part in np.array_split(np.arange(len(home)), 1 + len(home) * homes // _METERS_AT_ONCE):
            trial = schedule[step[part]]
            net_kw = trial.net_kw.copy()
            net_kw[np.arange(len(part)), home[part]] += direction * units[part] / _UNITS_PER_KW
            parts.append(step_figures(trial, grid.check(replace(trial, net_kw=net_kw))))
        return np.concatenate(parts)

    room_kw = np.maximum(fuse_kw - (direction * schedule.net_kw[steps]).max(axis=0), 0)
    units, limits = (room_kw * _UNITS_PER_KW).astype(int), [(FUSE, "")] * homes
    # Bisect in the step that looks worst, then try the answer in every step, until it holds in all of them.
    open_homes = np.arange(homes)
    worst_step = np.full(homes, steps[(direction * schedule.net_kw[steps].sum(axis=1)).argmax()])
    while open_homes.size:
        passing, failing = np.zeros(homes, int), units + 1
        while (trying := open_homes[(failing - passing)[open_homes] > 1]).size:
            middle = (passing + failing)[trying] // 2
            found = probe(trying, worst_step[trying], middle)
            passes = found["within_limits"]
            passing[trying[passes]], failing[trying[~passes]] = middle[passes], middle[~passes]
            for home, step in zip(trying[~passes], found[~passes], strict=True):
                limits[home] = broken_limit(step, grid.limits)
        units[open_homes] = passing[open_homes]
        still_open = []
        for home in open_homes[units[open_homes] > 0]:
            found = probe(np.full(len(steps), home), steps, np.full(len(steps), units[home]))
            if not found["within_limits"].all():
                worst = found["past"].argmax()
                worst_step[home], limits[home] = steps[worst], broken_limit(found[worst], grid.limits)
                units[home] -= 1
                still_open.append(home)
        open_homes = np.array(still_open, int)
    return units / _UNITS_PER_KW, limits
