"""The days before a study: what forecasts are made from, and what leaves its stores in a settled state."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from cosim.arrays import Floats, Ints
from cosim.seeds import random_stream
from cosim.signals import Signal
from cosim.timeline import Timeline
from households.home import Home
from households.population.equipment import Equipment
from markets.market import Market, MarketDesign
from markets.tariff import Tariff
from studies.config.study import Study

SETTLING_DAYS = 7
"""A week holds every habit of driving and plugging in."""
FORECAST_DAYS = {"perfect": 0, "yesterday": 1, "week-mean": 7}


@dataclass(frozen=True, eq=False)
class History:
    """The study's homes, in the same order, over the days that lead up to it."""

    timeline: Timeline
    tariff: Tariff
    homes: tuple[Home, ...]
    _alone: list[tuple[MarketDesign, WeakKeyDictionary[Home, Floats]]] = field(default_factory=list)
    """A home on its own settles alike in any street, so hosting works each one out once."""

    def stored_alone_kwh(self, design: MarketDesign, seed: int) -> Floats:
        """[2, kinds, homes] in store before and after the last of these days, with each home at retail."""
        known = next((by_home for rules, by_home in self._alone if rules == design), None)
        if known is None:
            self._alone.append((design, known := WeakKeyDictionary()))
        if new := [home for home in self.homes if home not in known]:
            levels: list[Floats | None] = [None]
            for steps in self.timeline.days:
                homes = homes_during(new, steps, levels[-1])
                seed_today = day_seed(seed, self.timeline, steps)
                market = Market(
                    homes, self.tariff.during(steps), design, self.timeline.step_hours, seed_today
                )
                levels.append(planned_end_kwh(market))
            known.update(zip(new, np.moveaxis(np.array(levels[-2:]), -1, 0), strict=True))
        return np.stack([known[home] for home in self.homes], axis=-1)


def days_needed(study: Study, equipment: Sequence[Equipment]) -> int:
    has_stores = any(home.battery or home.ev or home.heat_pump or home.water_heater for home in equipment)
    settles = study.time.initial_state == "settled" and (has_stores or study.community_battery.device)
    return max(SETTLING_DAYS if settles else 0, FORECAST_DAYS[study.forecast.method])


def same_time_before(timeline: Timeline, earlier: Timeline, steps: slice, days: int) -> Ints:
    """[days, steps] the step at the same clock time on each earlier day. Those before the study are negative."""
    clock, step = timeline.local_times[steps].tz_localize(None), pd.Timedelta(minutes=timeline.step_minutes)
    found = []
    for back in range(1, days + 1):
        then = (clock - pd.Timedelta(days=back)).tz_localize(
            timeline.timezone, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward"
        )
        found.append((then - timeline.times[0]) // step)
    return np.clip(np.array(found), -len(earlier), steps.start - 1)


def homes_during(homes: Sequence[Home], steps: slice, stored_kwh: Floats | None) -> list[Home]:
    return [
        home.during(steps, None if stored_kwh is None else stored_kwh[:, column])
        for column, home in enumerate(homes)
    ]


def planned_end_kwh(market: Market) -> Floats:
    """[kinds, homes] in store after a day that goes to plan, with no signal from the network."""
    operation = market.clear(Signal.silent(market.reach)).operation
    return np.minimum(market.street.stored_kwh(operation)[-1], market.street.max_kwh)


def day_seed(seed: int, timeline: Timeline, steps: slice) -> int:
    """Keyed by date, so that a day's ties break alike in every case and in a study of any length."""
    return int(random_stream(seed, "day", str(timeline.local_times[steps.start].date())).integers(2**62))
