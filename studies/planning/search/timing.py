"""Choose which candidate works stand in each year: a shortest path through the years, at least present cost."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from cosim.arrays import Floats
from studies.planning.inputs.costs import DISCOUNT_RATE, ENERGY_ITEMS, Costs
from studies.planning.judging.energy import YEARLY, Energy
from studies.planning.search.candidates import Programme, Search
from studies.planning.works.menu import Works

_MOST_PATHS = 40


def spans(programme: Programme, first_year: int) -> Iterator[tuple[Works, int, int]]:
    """Each state of the feeder, with its first and last years."""
    for works, years in groupby(programme):
        count = len(list(years))
        yield works, first_year, first_year + count - 1
        first_year += count


def discounts(costs: Costs, years: int) -> Floats:
    """To the first year."""
    return (1 + costs[DISCOUNT_RATE]) ** -np.arange(years, dtype=float)


def energy_prices(costs: Costs) -> Floats:
    """Of each of `YEARLY`. Flexibility is paid at the study's own price."""
    return np.array([*(costs[item] for item in ENERGY_ITEMS), 1.0])


class Timing:
    """Energy is simulated in the years that are checked, and interpolated between them.

    `from_year` is the first in which the feeder would fail with no control, for a case that has it.
    """

    def __init__(self, search: Search, energy: Energy, from_year: int | None = None) -> None:
        self._search, self._energy, self._menu = search, energy, search.solver.menu
        self._years, self._from_year = search.pathway.years, from_year
        self._simulated: dict[Works, dict[int, Floats]] = defaultdict(dict)

    def yearly(self, programme: Programme) -> Floats:
        """[years, `YEARLY`]"""
        parts: list[Floats] = [np.empty((0, len(YEARLY)))]
        for works, first, last in spans(programme, self._years[0]):
            years = self._search.checked_years(first, last)
            if self._from_year is not None and first < self._from_year <= last:
                years.append(self._from_year - 1)
            points = {year: self._energy.in_year(works, year) for year in years}
            self._simulated[works] |= points
            parts.append(_interpolated(points, range(first, last + 1)))
        return np.vstack(parts)

    def works_costs(self, programme: Programme, costs: Costs) -> Floats:
        """[years] not discounted."""
        before = (self._search.nothing, *programme)
        return np.array([self._menu.cost(*each, costs) for each in zip(before, programme, strict=False)])

    def present_cost(self, programme: Programme, costs: Costs) -> float:
        by_year = self.works_costs(programme, costs) + self.yearly(programme) @ energy_prices(costs)
        return float(by_year @ discounts(costs, len(programme)))

    def best(self, programmes: Iterable[Programme], costs: Costs) -> Programme:
        """The cheapest of these sound programmes, or a cheaper path through their works.

        A path is taken to hold, and control to cost nothing, until a trial shows otherwise. Works are done in the
        year that the feeder would fail without them, or from `from_year` on, where control is losing energy.
        """
        programmes = list(programmes)
        reach = max(map(len, programmes))
        sound = [each for each in programmes if len(each) == reach]
        states = list(
            dict.fromkeys([self._search.nothing, *(works for each in programmes for works in each)])
        )
        steps = np.array([[self._menu.cost(old, new, costs) for new in states] for old in states])
        paths: list[Programme] = []
        for _ in range(_MOST_PATHS if len(states) > 1 else 0):
            path, estimate = self._shortest(states, steps, costs, reach)
            if not path or path in paths:
                break
            each_span = spans(path, self._years[0])
            if any(self._search.first_failure(*span) is not None for span in each_span):
                continue
            paths.append(path)
            if self.present_cost(path, costs) <= estimate + 1e-6 * abs(estimate):
                break
        return min([*sound, *paths], key=lambda each: self.present_cost(each, costs))

    def _shortest(
        self, states: list[Works], steps: Floats, costs: Costs, reach: int
    ) -> tuple[Programme, float]:
        yearly = np.array([self._known(works) for works in states])
        running, total = yearly @ energy_prices(costs), np.append(0.0, np.full(len(states) - 1, np.inf))
        came_from = []
        for place, discount in enumerate(discounts(costs, reach)):
            year = self._years[place]
            fails = np.array([year in self._search.failing_years[works] for works in states])
            is_losing = yearly[:, place, 1:].any(axis=1) & (year >= (self._from_year or np.inf))
            may_go = (fails | is_losing)[:, None] | np.eye(len(states), dtype=bool)
            ways = np.where(may_go, total[:, None] + discount * steps, np.inf)
            came_from.append(ways.argmin(axis=0))
            total = np.where(fails, np.inf, ways.min(axis=0) + discount * running[:, place])
        if not reach or np.isinf(total.min()):
            return (), np.inf
        path = [int(total.argmin())]
        for before in came_from[:0:-1]:
            path.append(int(before[path[-1]]))
        return tuple(states[state] for state in reversed(path)), float(total.min())

    def _known(self, works: Works) -> Floats:
        """[years, `YEARLY`] as far as is known: as without control, where control has not been simulated."""
        points = {
            year: self._energy.without_control(works, year) for year in self._search.pathway.checkpoints
        }
        return _interpolated(points | self._simulated[works], self._years)


def _interpolated(points: dict[int, Floats], years: range) -> Floats:
    known = sorted(points)
    return np.column_stack(
        [np.interp(years, known, each) for each in np.array([points[year] for year in known]).T]
    )
