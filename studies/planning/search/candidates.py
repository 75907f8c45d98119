"""Design works for spans of years, and find how long each lasts, on the samples that the search may see."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile
from typing import TypeAlias

from studies.planning.inputs.costs import Costs
from studies.planning.judging.futures import Futures, Trial
from studies.planning.judging.judges import FreeJudge, Judge
from studies.planning.judging.readings import Moment
from studies.planning.search.cheapest import cheapest_works
from studies.planning.search.flows import MomentSolver
from studies.planning.search.usual_rule import usual_works
from studies.planning.works.menu import Works

Rule: TypeAlias = Callable[[MomentSolver, Sequence[Moment], Works, Costs, Works | None], Works | None]
Programme: TypeAlias = tuple[Works, ...]
"""The works in place in each year from the first. It is short where no works hold the later years."""

_MOST_REDESIGNS = 25
_FAILURES_AT_ONCE = {True: 12, False: 2}
"""How many failing trials to learn from before designing again, by whether they need only a power flow."""


def onset(futures: Futures, trial: Trial, passed: int, failed: int, holds: Callable[[Trial], bool]) -> int:
    """The first year in which the trial's sample and season fail, given one that passed and one that failed."""
    while failed - passed > 1:
        year = (passed + failed) // 2
        passed, failed = (
            (year, failed) if holds(futures.trial(trial.sample, trial.season, year)) else (passed, year)
        )
    return failed


class Search:
    """Works hold a year if they keep every one of `samples` within limits, with `margin` to spare."""

    def __init__(
        self, judge: Judge, solver: MomentSolver, costs: Costs, samples: Sequence[int], margin: float = 0.0
    ) -> None:
        self.judge, self.solver, self.costs, self.margin = judge, solver, costs, margin
        self.pathway, self.nothing = judge.futures.pathway, solver.menu.nothing
        self.samples = list(samples)
        """Those that failed last come first, so that a failure is found soon."""
        self.failing_years: dict[Works, set[int]] = defaultdict(set)
        self._moments: dict[int, list[Moment]] = defaultdict(list)

    def again(self, margin: float) -> "Search":
        """A search with another margin, which starts from the same samples and the moments found so far."""
        other = Search(self.judge, self.solver, self.costs, self.samples, margin)
        other.failing_years[self.nothing] = self.failing_years[self.nothing]
        for year, moments in self._moments.items():
            other._moments[year] = [each.with_margin(margin) for each in moments]
        return other

    def checked_years(self, first: int, last: int) -> list[int]:
        """Of a span with the same works. Between two of them, every share moves one way."""
        return sorted({first, last, *(year for year in self.pathway.checkpoints if first < year < last)})

    def first_failure(self, works: Works, first: int, last: int) -> int | None:
        known = min((year for year in self.failing_years[works] if first <= year <= last), default=None)
        passed, last = first - 1, last if known is None else known - 1
        for year in self.checked_years(first, last) if first <= last else ():
            failed = None
            while year > passed and (trial := next(self._failures(works, year), None)):
                failed = onset(self.judge.futures, trial, passed, year, lambda each: self._holds(works, each))
                year = failed - 1
            if failed is not None:
                self.note_failure(works, failed)
                return failed
            passed = year
        return known

    def note_failure(self, works: Works, year: int) -> None:
        """Works that fail are not tried again until some share has fallen."""
        falls = [each for each in self.pathway.falling_years if each > year]
        self.failing_years[works].update(range(year, min(falls, default=self.pathway.years.stop)))

    def moments(self, first: int, last: int) -> list[Moment]:
        return [moment for year in range(first, last + 1) for moment in self._moments[year]]

    def design(
        self, base: Works, first: int, last: int, within: Works | None = None, rule: Rule = cheapest_works
    ) -> Works | None:
        """Works that follow `base` and hold these years. Each failure adds to the moments that they must carry."""
        tried = set()
        for _ in range(_MOST_REDESIGNS):
            works = rule(self.solver, self.moments(first, last), base, self.costs, within)
            if works is None or works in tried:
                return None
            tried.add(works)
            if not any(self._learn(works, year) for year in reversed(self.checked_years(first, last))):
                if works != self.nothing:
                    self.failing_years[works].difference_update(range(first, last + 1))
                return works
        return None

    def staged(self, start: Programme, last: int, rule: Rule = cheapest_works) -> Programme:
        """Carry on from `start` with the works that the last year needs, each as late as it can be."""
        base, year = (start or (self.nothing,))[-1], self.pathway.years[0] + len(start)
        if (failed := self.first_failure(base, year, last) if year <= last else None) is None:
            return start + (base,) * (last + 1 - year)
        if (final := self.design(base, failed, last, rule=rule)) is None:
            return start + (base,) * (failed - year)
        return self._walk(
            start,
            last,
            lambda works, at: (
                self.design(works, at, at, final, rule) or self.design(works, at, last, None, rule)
            ),
        )

    def stepwise(self, last: int) -> Programme:
        """At each failure, the cheapest works that reach the next checkpoint, with no thought of later years."""

        def step(works: Works, year: int) -> Works | None:
            until = min(next(each for each in self.pathway.checkpoints if each >= year), last)
            return self.design(works, year, until) or self.design(works, year, year)

        return self._walk((), last, step)

    def with_stopgaps(self, programme: Programme) -> Iterator[Programme]:
        """Programmes that begin with cheap works, such as a phase move, which the last year would do without."""
        years = self.pathway.years
        start = tuple(takewhile(lambda works: works == self.nothing, programme))
        if len(start) >= len(years) - 1:
            return
        year, known = years[len(start)], set(programme)
        for until in dict.fromkeys((year, next(each for each in self.pathway.checkpoints if each > year))):
            if (works := self.design(self.nothing, year, until)) is not None and works not in known:
                known.add(works)
                yield self.staged(start + (works,) * (until + 1 - year), years[-1])

    def usual(self, last: int) -> Programme:
        return self.staged((), last, usual_works)

    def _walk(self, start: Programme, last: int, step: Callable[[Works, int], Works | None]) -> Programme:
        programme, first = start, self.pathway.years[0]
        works: Works | None = (start or (self.nothing,))[-1]
        is_new = False
        while works is not None:
            year = first + len(programme)
            failed = self.first_failure(works, year, last)
            programme += (works,) * ((last + 1 if failed is None else failed) - year)
            if failed is None or (failed == year and is_new):
                break
            works, is_new = step(works, failed), True
        return programme

    def _holds(self, works: Works, trial: Trial) -> bool:
        # The margin is for new works. The feeder as it stands is left alone until it fails.
        return self.judge.holds(works, trial, self._margin_for(works))

    def _margin_for(self, works: Works) -> float:
        return 0.0 if works == self.nothing else self.margin

    def _failures(self, works: Works, year: int) -> Iterator[Trial]:
        for trial in self.judge.doubtful(works, year, tuple(self.samples), self._margin_for(works)):
            if not self._holds(works, trial):
                self.samples.sort(key=lambda sample: sample != trial.sample)
                yield trial

    def _learn(self, works: Works, year: int) -> bool:
        """Whether the works fail in this year."""
        count = 0
        for count, trial in enumerate(self._failures(works, year), start=1):
            self._moments[year] += self.judge.needs(works, trial, self.margin)
            if count == _FAILURES_AT_ONCE[isinstance(self.judge, FreeJudge)]:
                break
        return count > 0
