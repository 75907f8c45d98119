"""Choose which candidate works stand in each year: a shortest path through the years, at least present cost."""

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
    """Energy is simulated at the checkpoints, and interpolated between them."""

    def __init__(self, search: Search, energy: Energy) -> None:
        self._search, self._energy, self._menu = search, energy, search.solver.menu
        self._years, self._checkpoints = search.pathway.years, search.pathway.checkpoints
        self._simulated: dict[tuple[Works, int], Floats] = {}

    def yearly(self, programme: Programme) -> Floats:
        """[years, `YEARLY`]"""
        parts = [np.empty((0, len(YEARLY)))]
        for works, first, last in spans(programme, self._years[0]):
            for year in self._around(first, last):
                self._simulated[works, year] = self._energy.in_year(works, year)
            parts.append(self._known(works)[first - self._years[0] : last + 1 - self._years[0]])
        return np.vstack(parts)

    def works_costs(self, programme: Programme, costs: Costs) -> Floats:
        """[years] not discounted."""
        before = (self._search.nothing, *programme)
        return np.array([self._menu.cost(*each, costs) for each in zip(before, programme, strict=False)])

    def present_cost(self, programme: Programme, costs: Costs) -> float:
        by_year = self.works_costs(programme, costs) + self.yearly(programme) @ energy_prices(costs)
        return float(by_year @ discounts(costs, len(programme)))

    def best(self, programmes: Iterable[Programme], costs: Costs, from_year: int | None = None) -> Programme:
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
        for _ in range(_MOST_PATHS if len(states) > 1 else 0):
            path, estimate = self._shortest(states, steps, costs, reach, from_year)
            if not path:
                break
            each_span = spans(path, self._years[0])
            if any(self._search.first_failure(*span) is not None for span in each_span):
                continue
            sound.append(path)
            if self.present_cost(path, costs) <= estimate + 1e-6 * abs(estimate):
                break
        return min(sound, key=lambda each: self.present_cost(each, costs))

    def _shortest(
        self, states: list[Works], steps: Floats, costs: Costs, reach: int, from_year: int | None
    ) -> tuple[Programme, float]:
        yearly = np.array([self._known(works) for works in states])
        running, total = yearly @ energy_prices(costs), np.append(0.0, np.full(len(states) - 1, np.inf))
        came_from = []
        for place, discount in enumerate(discounts(costs, reach)):
            year = self._years[place]
            fails = np.array([year in self._search.failing_years[works] for works in states])
            is_losing = yearly[:, place, 1:].any(axis=1) & (from_year is not None and year >= from_year)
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

    def _around(self, first: int, last: int) -> list[int]:
        low = max(year for year in self._checkpoints if year <= first)
        high = min(year for year in self._checkpoints if year >= last)
        return [year for year in self._checkpoints if low <= year <= high]

    def _known(self, works: Works) -> Floats:
        """[years, `YEARLY`] as without control, where control has not been simulated."""
        points = [
            self._simulated[works, year]
            if (works, year) in self._simulated
            else self._energy.without_control(works, year)
            for year in self._checkpoints
        ]
        return np.column_stack(
            [np.interp(self._years, self._checkpoints, each) for each in np.array(points).T]
        )
