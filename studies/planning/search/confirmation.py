"""Search, confirm the works on fresh samples, and search again with those samples if they fail."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from studies.planning.judging.energy import Energy
from studies.planning.judging.futures import Season
from studies.planning.judging.judges import Judge
from studies.planning.judging.readings import Reading
from studies.planning.question import Question
from studies.planning.search.candidates import Programme, Search, onset
from studies.planning.search.flows import MomentSolver
from studies.planning.search.timing import Timing, spans
from studies.planning.works.menu import Works

_MARGINS = (0.0, 0.01, 0.025, 0.05, 0.08)
"""Of each search in turn, as a share of a rating. Works that only just fit some samples seldom fit others."""


@dataclass(frozen=True, eq=False)
class Found:
    """The plan of one case."""

    search: Search
    timing: Timing
    programme: Programme
    candidates: tuple[Programme, ...]
    usual: Programme
    """By the usual rule, with no control."""
    failures: tuple[tuple[int, Reading] | None, ...] = ()
    """With no works, the first failure of each of the first samples."""
    fresh: range = range(0)
    checks: dict[int, list[list[Reading]]] | None = None
    """By year, the reading of each fresh sample on each stress day."""
    is_confirmed: bool = False

    @property
    def first_failure_year(self) -> int | None:
        return min(self.search.failing_years[self.search.nothing], default=None)


def find_plan(
    judge: Judge, energy: Energy, solver: MomentSolver, question: Question, twin: Found | None = None
) -> Found:
    """`twin` is the plan of the same market with no control, whose works and samples a constrained case shares."""
    count = question.samples
    failures = tuple(_first_failure(judge, solver, sample) for sample in range(1, count + 1))
    earliest = min((failure[0] for failure in failures if failure), default=None)
    samples = list(twin.search.samples) if twin else list(range(1, count + 1))
    search = Search(judge, solver, question.costs, samples)
    if earliest is not None:
        search.note_failure(search.nothing, earliest)
        # The search screens samples, and must not pass over the one that fails first.
        sample = 1 + [failure and failure[0] for failure in failures].index(earliest)
        for season in judge.seasons:
            judge.holds(search.nothing, judge.futures.trial(sample, season, earliest), 0.0)
    for attempt, margin in enumerate(_MARGINS, start=1):
        search = search.again(margin)
        found = _search(search, energy, twin)
        if margin and len(found.programme) < len(search.pathway.years):
            # The margin must never be the reason that no works suffice.
            plain = _search(search.again(0.0), energy, twin)
            found = max(found, plain, key=lambda each: len(each.programme))
        fresh = range(len(search.samples) + 1, len(search.samples) + count + 1)
        checks, failed = _confirm(found, fresh, question.failures_allowed, attempt < len(_MARGINS))
        if not failed or attempt == len(_MARGINS):
            break
        search.samples[:] = [*failed, *search.samples, *(each for each in fresh if each not in failed)]
    return replace(found, failures=failures, fresh=fresh, checks=checks, is_confirmed=not failed)


def _first_failure(judge: Judge, solver: MomentSolver, sample: int) -> tuple[int, Reading] | None:
    futures, nothing = judge.futures, solver.menu.nothing
    passed = futures.pathway.years[0] - 1
    for year in futures.pathway.checkpoints:
        found = None
        for season in judge.seasons:
            trial = futures.trial(sample, season, year)
            if year > passed and not judge.reading(nothing, trial).within_limits:
                failed = onset(
                    futures, trial, passed, year, lambda each: judge.reading(nothing, each).within_limits
                )
                found, year = (
                    (failed, judge.reading(nothing, futures.trial(sample, season, failed))),
                    failed - 1,
                )
                year = max(year, futures.pathway.years[0])
        if found:
            return found
        passed = year
    return None


def _search(search: Search, energy: Energy, twin: Found | None) -> Found:
    years, timing = search.pathway.years, Timing(search, energy, twin.first_failure_year if twin else None)
    last = years[-1]
    candidates = [search.staged((), last)]
    if len(candidates[0]) < len(years):
        # No one set of works holds all the later years, so go as far as can be, and then plan for that far.
        candidates.append(stepwise := search.stepwise(last))
        if len(candidates[0]) < len(stepwise) < len(years):
            candidates.append(search.staged((), years[len(stepwise) - 1]))
    elif twin is None:
        candidates += search.with_stopgaps(candidates[0])
    if twin is None:
        candidates.append(usual := search.usual(last))
    else:
        usual = twin.usual
        candidates.append(_while_it_holds(search, twin.programme))
    programme = timing.best(candidates, search.costs)
    return Found(search, timing, programme, tuple(candidates), usual)


def _while_it_holds(search: Search, programme: Programme) -> Programme:
    first = search.pathway.years[0]
    for span in spans(programme, first):
        if (failed := search.first_failure(*span)) is not None:
            return programme[: failed - first]
    return programme


def _confirm(
    found: Found, fresh: Sequence[int], allowed: int, may_stop: bool
) -> tuple[dict[int, list[list[Reading]]], list[int]]:
    """The readings by year, and the samples behind any year that fails."""
    search, checks, failed = found.search, {}, []
    judge = search.judge
    every = [
        (year, works)
        for works, first, last in spans(found.programme, search.pathway.years[0])
        for year in search.checked_years(first, last)
    ]
    # The next search would need the checkpoints anyway, so a failure costs least if it is found there.
    for year, works in sorted(every, key=lambda each: (each[0] not in search.pathway.checkpoints, -each[0])):
        checks[year] = [[_check(judge, works, sample, s, year) for s in judge.seasons] for sample in fresh]
        each = zip(fresh, checks[year], strict=True)
        failing = [sample for sample, readings in each if not all(one.within_limits for one in readings)]
        if len(failing) > allowed:
            failed = failing
            if may_stop:
                break
    return dict(sorted(checks.items())), failed


def _check(judge: Judge, works: Works, sample: int, season: Season, year: int) -> Reading:
    """A trial that is well within limits at the checkpoints on both sides takes its figures from them."""
    futures = judge.futures
    if not judge.is_clear(works, sample, season, year, 0.0):
        # Asking whether it holds marks a failure for the next search.
        judge.holds(works, trial := futures.trial(sample, season, year), 0.0)
        return judge.reading(works, trial)
    years = futures.pathway.around(year)
    ends = [judge.reading(works, futures.trial(sample, season, each)) for each in years]
    figures = {
        name: float(np.interp(year, years, [getattr(end, name) for end in ends]))
        for name in ("min_v", "max_v", "loading")
    }
    return replace(ends[1], **figures)  # type: ignore[arg-type]
