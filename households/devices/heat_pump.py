"""A heat pump that can run a little ahead of, or behind, the heat that the house needs."""

import numpy as np
from pydantic import Field

from cosim.arrays import Floats
from cosim.timeline import Timeline
from households.devices.device import DeviceSettings
from households.home import Store, constant
from households.profiles.heating import TYPICAL_HEAT_LOSS_KW_PER_K, heat_pump_kw


class HeatPumpSettings(DeviceSettings):
    kw: float = Field(default=4.0, gt=0, le=200)
    """The most electrical power that it draws."""
    heat_loss_kw_per_k: float = Field(default=TYPICAL_HEAT_LOSS_KW_PER_K, gt=0, le=10)
    """The mean house's heat loss for each degree between indoors and outdoors."""
    shift_kwh: float = Field(default=2.0, ge=0, le=100)
    """How far its electricity use may run ahead of or behind the unshifted profile; 0 makes it inflexible."""

    def store(self, timeline: Timeline, home: str, seed: int, temperature_c: Floats) -> Store:
        steps = len(timeline)
        base_kw = heat_pump_kw(
            timeline, home, seed, temperature_c, rated_kw=self.kw, heat_loss_kw_per_k=self.heat_loss_kw_per_k
        )
        nothing, shifts = constant(0, steps), self.shift_kwh > 0
        return Store(
            initial_kwh=0.0,
            max_kwh=self.shift_kwh,
            min_kwh=constant(-self.shift_kwh, steps),
            ready_kwh=nothing,
            max_charge_kw=np.maximum(self.kw - base_kw, 0) if shifts else nothing,
            max_discharge_kw=base_kw if shifts else nothing,
            draw_kwh=nothing,
            base_kw=base_kw,
            follows_prices=shifts,
        )
