"""The feeder with works done, ready for a street to be simulated or judged on it."""

from dataclasses import replace
from functools import lru_cache

from networks.grid import FeederGrid
from studies.planning.judging.futures import FreeDays
from studies.planning.works.menu import Menu, Works
from studies.simulation.scenario import Scenario

_MOST_TERMINAL_PAIRS_KEPT = 3_000_000


class Networks:
    """Keeps the matrices of the feeders that were tried last."""

    def __init__(self, menu: Menu, shared: Scenario) -> None:
        self._menu, self._study, self._feeder = menu, shared.study, shared.grid.feeder
        kept = min(max(_MOST_TERMINAL_PAIRS_KEPT // len(self._feeder.customers) ** 2, 2), 256)
        self._grid = lru_cache(kept)(self._build)

    def under(self, street: Scenario, works: Works, free: FreeDays) -> Scenario:
        """The same street, with the phases and inverters of `free`, on the feeder with these works."""
        ratio, source = self._menu.voltage_ratio(works), street.source
        source = replace(
            source,
            ends_v=tuple(ratio * volts for volts in source.ends_v),
            measured_v=None if source.measured_v is None else ratio * source.measured_v,
            day_before_v=tuple(ratio * volts for volts in source.day_before_v),
        )

        def grid(model: str) -> FeederGrid:
            return self._grid(works, free.phases, model).with_inverters(
                self._study.inverters, free.inverter_kw
            )

        balanced = street.balanced_grid and grid("balanced")
        changed = replace(street, grid=grid("three-phase"), balanced_grid=balanced, source=source)
        changed.settled_starts.extend(free.settled_starts)
        return changed

    def _build(self, works: Works, phases: tuple[tuple[str, str], ...], model: str) -> FeederGrid:
        if phases:
            return self._grid(works, (), model).with_phases(dict(phases))
        return FeederGrid(self._menu.applied(works, self._feeder), self._study.limits, model=model)
