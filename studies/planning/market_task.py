"""What a worker does for a plan: one market on one feeder in one scenario, without and with control."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from cosim.notices import Notice, Notices, notices_as_json
from networks.feeder import Feeder
from networks.model.changes import with_tap
from networks.model.taps import tap_positions
from studies.config.study import Study
from studies.planning.inputs.costs import ENERGY_ITEMS, WORKS_ITEMS
from studies.planning.inputs.uptake import Pathway
from studies.planning.judging.energy import YEARLY, Energy
from studies.planning.judging.futures import Futures
from studies.planning.judging.judges import ControlJudge, FreeJudge
from studies.planning.judging.networks import Networks
from studies.planning.judging.readings import Reading
from studies.planning.question import Question
from studies.planning.search.candidates import Programme
from studies.planning.search.cheapest import cheapest_works
from studies.planning.search.confirmation import Found, find_plan
from studies.planning.search.flows import MomentSolver
from studies.planning.search.timing import discounts, energy_prices
from studies.planning.works.menu import TAP, Menu
from studies.simulation.cases import CONSTRAINED, four_cases
from studies.simulation.rules import OwnRules

Row = dict[str, Any]
_WORTH_CHANGING = 0.02
"""Other works count as a change of choice if they save this share of what the works cost."""


def find_plans(
    study: Study, feeder: Feeder, question: Question, pathway: Pathway, market: str, own: OwnRules
) -> dict[str, Found]:
    """By case. The case with no control is always planned, since the constrained one builds on it."""
    cases = {case.name: case for case in four_cases(own.design(study), own.operator(study))}
    futures = Futures(study, feeder, pathway, cases[market], (*question.stress_days, *question.typical_days))
    shared = futures.shared(question.stress_days[0])
    menu = Menu(shared.grid.feeder, question.catalogue)
    solver, free = (
        MomentSolver(menu, study.limits),
        FreeJudge(futures, Networks(menu, shared), question.stress_days),
    )
    plans = {market: find_plan(free, Energy(free, question.typical_days), solver, question)}
    if (name := market + CONSTRAINED) in question.cases:
        control = ControlJudge(free, cases[name], question.tolerance)
        energy = Energy(free, question.typical_days, control)
        plans[name] = find_plan(control, energy, solver, question, plans[market])
    return plans


def plan_market(
    study: Study, feeder: Feeder, question: Question, pathway: Pathway, market: str, own: OwnRules
) -> dict[str, Any]:
    """For each case asked: its rows of each table, and its last works."""
    plans = find_plans(study, feeder, question, pathway, market, own)
    cases: dict[str, Any] = {
        name: {
            "summary": [_summary(found, plans[market])],
            "works": list(_works(found)),
            "years": list(_years(found, plans[market])),
            "sensitivity": list(_sensitivity(found)),
            "last_works": (found.programme or (found.search.nothing,))[-1],
        }
        for name, found in plans.items()
        if name in question.cases
    }
    notices = list(plans[market].search.judge.futures.notices)
    if any(work["remedy"] == TAP for case in cases.values() for work in case["works"]):
        notices += _tap_notices(feeder)
    return {"cases": cases, **notices_as_json(notices)}


def _tap_notices(feeder: Feeder) -> Iterator[Notice]:
    template = (
        "A new tap also moves the voltage of any other feeder on the transformer, which is not checked."
    )
    yield Notice("tap-moves-others", "caution", template)
    tapped = with_tap(feeder, tap_positions(feeder.net)[0])
    yield from (notice for notice in Notices(tapped.notices) if notice.code == "assumed-taps")


def _summary(found: Found, free: Found) -> Row:
    search, programme, costs = found.search, found.programme, found.search.costs
    years, discount = search.pathway.years, discounts(costs, len(programme))
    suffice = len(programme) == len(years)
    failing = sorted(failure[0] if failure else np.inf for failure in found.failures)
    earliest = min(filter(None, found.failures), key=lambda failure: failure[0], default=None)
    binding = earliest and earliest[1]
    if found.first_failure_year is not None and found.first_failure_year < failing[0]:
        binding = _failing_reading(found, found.first_failure_year) or binding
    energy = discount @ (found.timing.yearly(programme) * energy_prices(costs))
    has_usual = found is free and len(found.usual) == len(years)

    def works_cost(of: Programme) -> float:
        return float(found.timing.works_costs(of, costs) @ discounts(costs, len(of)))

    return {
        "first_failure_year": found.first_failure_year,
        "median_failure_year": _year_or_none(failing[(len(failing) - 1) // 2]),
        "latest_failure_year": _year_or_none(failing[-1]),
        "binding": binding.limit if binding else "",
        "binding_element": binding.element if binding else "",
        "first_works_year": next(
            (y for y, w in zip(years, programme, strict=False) if w != search.nothing), None
        ),
        "works_suffice": suffice,
        "holds_until": years[len(programme) - 1] if programme else None,
        "confirmed": found.is_confirmed and suffice,
        "fresh_samples": len(found.fresh),
        "share_within_limits": min(map(_share_passing, (found.checks or {}).values()), default=None),
        "samples_searched": len(search.samples),
        "present_cost": found.timing.present_cost(programme, costs) if suffice else None,
        "works_cost": works_cost(programme),
        **{f"{item}_cost": cost for item, cost in zip((*ENERGY_ITEMS, "flexibility"), energy, strict=True)},
        "usual_rule_cost": found.timing.present_cost(found.usual, costs) if has_usual else None,
        "usual_rule_works_cost": works_cost(found.usual) if has_usual else None,
    }


def _failing_reading(found: Found, year: int) -> Reading | None:
    """Of the feeder as it stands, in any sample that the search saw."""
    search = found.search
    trials = search.judge.doubtful(search.nothing, year, search.samples, 0.0)
    readings = (search.judge.reading(search.nothing, trial) for trial in trials)
    return next((reading for reading in readings if not reading.within_limits), None)


def _works(found: Found) -> Iterator[Row]:
    search = found.search
    states = zip(search.pathway.years, (search.nothing, *found.programme), found.programme, strict=False)
    for year, before, after in states:
        for site, old, new in zip(search.solver.menu.sites, before, after, strict=True):
            if old != new:
                yield {
                    "year": year,
                    "remedy": site.remedy,
                    "element": site.element,
                    "before": site.choices[old].label,
                    "after": site.choices[new].label,
                    "cost": round(site.cost(old, new, search.costs), 2),
                    "length_m": round(1000 * site.length_km, 3) if site.cables else None,
                    "cables": site.cables,
                }


def _years(found: Found, free: Found) -> Iterator[Row]:
    """The worst of the fresh samples with the works; and at checkpoints, with neither works nor control."""
    search, judge = found.search, free.search.judge
    yearly = found.timing.yearly(found.programme)
    for place, year in enumerate(search.pathway.years):
        row: Row = {"year": year}
        if checks := (found.checks or {}).get(year):
            row |= {"share_within_limits": _share_passing(checks), **_worst([*chain(*checks)], "")}
        if year in search.pathway.checkpoints:
            trials = (judge.futures.trial(n, season, year) for n in free.fresh for season in judge.seasons)
            row |= _worst([judge.reading(search.nothing, trial) for trial in trials], "no_works_")
        yield row | (dict(zip(YEARLY, yearly[place], strict=True)) if place < len(yearly) else {})


def _sensitivity(found: Found) -> Iterator[Row]:
    """For each assumed cost, halved and doubled: the same plan's cost, and whether other works would be cheaper."""
    search, timing, programme = found.search, found.timing, found.programme
    if len(programme) < len(search.pathway.years):
        return
    menu, moments = search.solver.menu, search.moments(search.pathway.years[0], search.pathway.years[-1])
    at_once = cheapest_works(search.solver, moments, menu.nothing, search.costs)
    for item in (row.item for row in search.costs.rows if row.assumed):
        for factor in (0.5, 2.0):
            costs = search.costs.scaled(item, factor)
            same_plan, enough = timing.present_cost(programme, costs), 1 - _WORTH_CHANGING
            other = timing.best((programme, *found.candidates), costs)
            saving = same_plan - timing.present_cost(other, costs)
            changes = (
                other[-1] != programme[-1]
                and saving > _WORTH_CHANGING * timing.works_costs(programme, costs).sum()
            )
            if not changes and item in WORKS_ITEMS and at_once and programme[-1] != menu.nothing:
                cost = menu.cost(menu.nothing, at_once, costs)
                is_used = cost != menu.cost(menu.nothing, at_once, search.costs)
                if is_used or factor < 1:
                    redone = cheapest_works(search.solver, moments, menu.nothing, costs) or at_once
                    changes = (
                        redone != programme[-1] and menu.cost(menu.nothing, redone, costs) < enough * cost
                    )
            yield {"item": item, "factor": factor, "present_cost": same_plan, "works_change": bool(changes)}


def _worst(readings: list[Reading], prefix: str) -> Row:
    return {
        f"{prefix}min_v": np.fmin.reduce([each.min_v for each in readings]),
        f"{prefix}max_v": np.fmax.reduce([each.max_v for each in readings]),
        f"{prefix}loading": np.fmax.reduce([each.loading for each in readings]),
    }


def _share_passing(samples: list[list[Reading]]) -> float:
    return float(np.mean([all(each.within_limits for each in readings) for readings in samples]))


def _year_or_none(year: float) -> int | None:
    return None if np.isinf(year) else int(year)
