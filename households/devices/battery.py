"""A stationary battery."""

from math import sqrt

from pydantic import Field

from households.devices.device import DeviceSettings
from households.home import Store, constant


class BatterySettings(DeviceSettings):
    kwh: float = Field(default=5.0, gt=0, le=10_000)
    """Usable capacity."""
    kw: float = Field(default=2.5, gt=0, le=10_000)
    """The most it charges or discharges, at the meter."""
    round_trip: float = Field(default=0.9, gt=0.1, le=1)
    """Energy out over energy in, lost equally on each way."""
    initial_share: float | None = Field(default=None, ge=0, le=1)
    """How full it is when the study starts; by default as the days before leave it, or empty if "as-given"."""
    self_discharge_per_day: float = Field(default=0.0, ge=0, le=0.1)
    """The share of its charge that it loses in a day. Plans do not foresee the loss."""

    def store(self, steps: int) -> Store:
        nothing, power_kw = constant(0, steps), constant(self.kw, steps)
        return Store(
            initial_kwh=(self.initial_share or 0.0) * self.kwh,
            max_kwh=self.kwh,
            min_kwh=nothing,
            ready_kwh=nothing,
            max_charge_kw=power_kw,
            max_discharge_kw=power_kw,
            draw_kwh=nothing,
            base_kw=nothing,
            charge_efficiency=sqrt(self.round_trip),
            discharge_efficiency=sqrt(self.round_trip),
            is_initial_given=self.initial_share is not None,
            self_discharge_per_day=self.self_discharge_per_day,
        )
