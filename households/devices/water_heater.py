"""An electric storage water heater (Zhou 2018, A8 to A11)."""

from dataclasses import replace

import numpy as np
from pydantic import Field, model_validator

from cosim.arrays import Floats
from cosim.notices import Notice, Notices
from cosim.timeline import Timeline
from households.charging import charge_at_once
from households.devices.device import DeviceSettings
from households.home import Store, constant
from households.profiles.days import dated_draws, local_days, normal, spread, step_means

WATER_KWH_PER_LITRE_K = 4.186 / 3600
_DRAW_HOURS = 1 / 6
# Each of a day's draws: its usual time of day, the deviation of that in hours, and its share of the water.
_DRAWS = np.array(
    [(7.0, 1.0, 0.25), (8.5, 1.5, 0.15), (13.0, 2.5, 0.15), (18.5, 1.5, 0.2), (21.0, 1.2, 0.25)]
)


class WaterHeaterSettings(DeviceSettings):
    kw: float = Field(default=3.0, gt=0, le=100)
    """The element's rating."""
    litres: float = Field(default=150.0, gt=0, le=10_000)
    """The tank's volume."""
    min_c: float = Field(default=45.0, gt=0, lt=100)
    """The coolest that the tank may be."""
    max_c: float = Field(default=70.0, gt=0, lt=100)
    """The hottest that the tank may be."""
    use_c: float = Field(default=40.0, gt=0, lt=100)
    """The temperature of water at the tap."""
    cold_c: float = Field(default=10.0, ge=0, lt=100)
    """The temperature of the mains."""
    litres_per_day: float = Field(default=120.0, ge=0, le=10_000)
    """The mean home's use of water at `use_c`."""
    ready_share: float = Field(default=0.5, ge=0, le=1)
    """How far from `min_c` to `max_c` the tank is, at least, when each market day ends."""

    @model_validator(mode="after")
    def _temperatures_rise(self) -> "WaterHeaterSettings":
        if not self.cold_c < self.use_c <= self.min_c < self.max_c:
            raise ValueError("the temperatures should rise in the order cold_c, use_c, min_c, max_c")
        return self

    def store(self, timeline: Timeline, home: str, seed: int, notices: Notices) -> Store:
        """The heat in the tank above `min_c`."""
        steps, step_hours = len(timeline), timeline.step_hours
        max_kwh = self.litres * WATER_KWH_PER_LITRE_K * (self.max_c - self.min_c)
        nothing = constant(0, steps)
        tank = Store(
            initial_kwh=self.ready_share * max_kwh,
            max_kwh=max_kwh,
            min_kwh=nothing,
            ready_kwh=constant(self.ready_share * max_kwh, steps),
            max_charge_kw=constant(self.kw, steps),
            max_discharge_kw=nothing,
            draw_kwh=self._wanted_kwh(timeline, home, seed),
            base_kw=nothing,
        )
        short_kwh = charge_at_once(tank, tank.max_charge_kw, step_hours).top_up_kwh
        if short_kwh.sum() > 0.01 * tank.draw_kwh.sum():
            notices.add(
                Notice(
                    "hot-water-cut",
                    "assumption",
                    "Some water heaters cannot meet every draw even at full power, so those draws were made "
                    "smaller.",
                )
            )
        draw_kwh = tank.draw_kwh - short_kwh
        needed_kwh = _needed_kwh(draw_kwh - self.kw * step_hours)
        return replace(tank, draw_kwh=draw_kwh, min_kwh=np.minimum(needed_kwh, max_kwh))

    def _wanted_kwh(self, timeline: Timeline, home: str, seed: int) -> Floats:
        """The heat drawn in each step (A10)."""
        days, count = local_days(timeline), len(_DRAWS)
        (size, habit), draws = dated_draws(
            seed, "hot water", home, dates=days.numbers, per_day=2 * count, lasting=2
        )
        usual_h, deviation_h, share = _DRAWS.T
        start_h = (
            days.midnight_h[:, None] + usual_h + 2 * (habit - 0.5) + deviation_h * normal(draws[:, :count])
        )
        litres = self.litres_per_day * (0.5 + size) * share * spread(draws[:, count:], 0.4)
        heat_kw = litres.ravel() * WATER_KWH_PER_LITRE_K * (self.use_c - self.cold_c) / _DRAW_HOURS
        start_h = start_h.ravel()
        return step_means(timeline, start_h, start_h + _DRAW_HOURS, heat_kw)[:, 0] * timeline.step_hours


def _needed_kwh(deficit_kwh: Floats) -> Floats:
    """The least that must be stored as each step ends to cover the worst run of deficits after it.

    Keeping to this, neither curtailment nor the end of a market day leaves a later draw unmet.
    """
    total_kwh = deficit_kwh.cumsum()
    return np.maximum.accumulate(total_kwh[::-1])[::-1] - total_kwh
