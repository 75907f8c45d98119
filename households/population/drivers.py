"""Which synthetic driver a home has (Hutty 2021, 2.1)."""

import numpy as np

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.timeline import Timeline
from households.charging import charge_at_once
from households.devices.ev import EvSettings
from households.profiles.travel import RATED_AT_C, Travel, synthetic_travel

_MOST_DRAWS = 50


def driver_travel(
    car: EvSettings, home: str, seed: int, timeline: Timeline, temperature_c: Floats, study: Timeline
) -> Travel:
    """The trips over `timeline`. The `study`'s days decide who drives, so the days before have the same driver."""

    def travel(draw: int, days: Timeline, air_c: Floats, has_habit: bool) -> Travel:
        # A car that is drawn again is one in use, so that the share of unused cars stays.
        unused_share = 0.0 if draw else car.unused_share
        return synthetic_travel(
            days,
            f"{home}, draw {draw}" if draw else home,
            seed,
            air_c,
            car.miles_per_kwh,
            car.weekly_miles / (1 - car.unused_share) if draw else car.weekly_miles,
            unused_share=unused_share,
            habit=car.habit if has_habit else None,
        )

    for draw in range(_MOST_DRAWS):
        if not car.within_range or _is_within_range(
            car, travel(draw, study, np.full(len(study), RATED_AT_C), False), study.step_hours
        ):
            return travel(draw, timeline, temperature_c, True)
    raise InputError(
        f"no driver of {car.weekly_miles:g} miles a week was found whom a {car.kwh:g} kWh car can serve.",
        place="households.ev.within_range",
        fix="set it to false, so that cars rapid-charge on the road, or give a larger car or fewer miles",
    )


def _is_within_range(car: EvSettings, travel: Travel, step_hours: float) -> bool:
    """Whether a car that starts full, and charges whenever it is at home, never runs out."""
    store = car.changed({"mode": "dumb"}).store(travel, step_hours)
    return not charge_at_once(store, store.max_charge_kw, step_hours).top_up_kwh.any()
