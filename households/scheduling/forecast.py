"""What homes expect of a day: the mean of some earlier days, at the same time by the clock."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Floats, Ints
from households.home import Home

_WEATHER_DRIVEN = ("base_kw", "max_charge_kw", "max_discharge_kw")


def expected_home(today: Home, earlier: Home, whole: Home, steps: Ints) -> Home:
    """`today` with its demand, PV and heating as forecast. It still knows its own trips and chores.

    `steps` is [days, steps], counted in `whole` from the study's start. Negative ones lie in `earlier`.
    """
    is_earlier = steps < 0

    def mean(before: Floats, since: Floats) -> Floats:
        return np.where(is_earlier, before[steps * is_earlier], since[steps * ~is_earlier]).mean(axis=0)

    stores = dict(today.stores)
    if "heat_pump" in stores:
        before, since = earlier.stores["heat_pump"], whole.stores["heat_pump"]
        expected: dict = {name: mean(getattr(before, name), getattr(since, name)) for name in _WEATHER_DRIVEN}
        stores["heat_pump"] = replace(stores["heat_pump"], **expected)
    return replace(
        today,
        demand_kw=mean(earlier.demand_kw, whole.demand_kw),
        pv_kw=mean(earlier.pv_kw, whole.pv_kw),
        stores=stores,
        demand_by_period_kw=None,
        pv_by_period_kw=None,
    )
