"""The study file's `[community_battery]` table."""

import numpy as np
from pydantic import Field

from cosim.settings import Settings
from households.devices.battery import BatterySettings
from households.home import COMMUNITY_BATTERY, Home, constant


class CommunityBatterySettings(Settings):
    kwh: float = Field(default=0.0, ge=0, le=10_000)
    """Usable capacity; 0 for no battery."""
    kw: float | None = Field(default=None, gt=0, le=10_000)
    """The most it charges or discharges, over three phases; by default, half of `kwh`."""
    bus: str | None = None
    """The bus that it connects to; by default, the transformer's low-voltage side."""
    round_trip: float = Field(default=0.9, gt=0.1, le=1)
    """Energy out over energy in, lost equally on each way."""
    capacity_price: float = Field(default=0.05, ge=0)
    """What a kW off the community's daily peak, in either direction, is worth to its schedule. It is not billed."""

    @property
    def device(self) -> BatterySettings | None:
        if self.kwh == 0:
            return None
        return BatterySettings(kwh=self.kwh, kw=self.kw or self.kwh / 2, round_trip=self.round_trip)


def battery_connection(device: BatterySettings, steps: int) -> Home:
    """The battery as the network and the planner see it: a home with nothing else, connected last."""
    nothing = constant(0, steps)
    return Home(
        COMMUNITY_BATTERY,
        nothing,
        nothing,
        {"battery": device.store(steps)},
        fuse_kw=device.kw,
        connection_rank=np.inf,
    )
