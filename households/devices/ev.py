"""An electric car and its charger (Hutty 2021, 2.5)."""

from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from households.devices.device import DeviceSettings
from households.home import Store, constant
from households.profiles.plugging_in import Habit
from households.profiles.travel import Travel

INVERTER_EFFICIENCY = 0.95
BATTERY_EFFICIENCY = 0.94
CHARGE_EFFICIENCY = INVERTER_EFFICIENCY * BATTERY_EFFICIENCY
# Eqs. 26 and 27. PV is counted after the inverter, whose loss on it is then never made.
_DIRECT_EFFICIENCY = BATTERY_EFFICIENCY / INVERTER_EFFICIENCY
EMPTY_SHARE, FULL_SHARE = 0.05, 0.95
_UNEASY_SHARE = 0.2  # a driver plugs in rather than let the charge fall below this


class EvSettings(DeviceSettings):
    kwh: float = Field(default=60.0, gt=0, le=1000)
    """The battery's nominal capacity, of which 5 % to 95 % is used."""
    kw: float = Field(default=7.2, gt=0, le=350)
    """The charger's rating, at the meter."""
    mode: Literal["dumb", "v1g", "v2h", "v2g"] = "v1g"
    """Charge on arrival; charge when cheapest; also supply the home; or also export."""
    ready_share: float = Field(default=0.8, ge=0, le=1)
    """The charge needed when a market day ends with the car plugged in, or more if the next day's trips need it."""
    reserve_share: float = Field(default=0.3, ge=0, le=1)
    """The charge below which the car never supplies the home or the grid."""
    reserve: Literal["floor", "exact"] = "floor"
    """Hold the reserve whenever plugged in, as far as charging can; or only never discharge below it (slower)."""
    weekly_miles: float = Field(default=78.0, ge=0, le=2000)
    """The mean distance driven."""
    miles_per_kwh: float = Field(default=3.75, gt=0, le=20)
    """Fuel economy before the effect of temperature."""
    sessions: Path | None = None
    """A file of measured charging sessions, used in place of synthetic trips."""
    plug_in: Literal["habit", "always"] = "habit"
    """About three nights a week and when trips need it; or whenever at home, as V2H and V2G owners do anyway."""
    unused_share: float = Field(default=0.0, ge=0, lt=1)
    """The share of cars that never move. The others then drive further, to keep `weekly_miles`."""
    within_range: bool = False
    """Replace any synthetic driver whose trips in the study need more than home charging. This lowers the mileage."""
    dc_coupled: bool = False
    """The charger shares the PV's inverter, so charging from the home's own PV is spared two conversions."""
    self_discharge_per_day: float = Field(default=0.0, ge=0, le=0.1)
    """The share of its charge that it loses in a day. Plans do not foresee the loss."""

    @property
    def habit(self) -> Habit | None:
        """None for a car that is plugged in whenever it is at home. A two-way charger earns only then."""
        if self.plug_in == "always" or self.mode in ("v2h", "v2g"):
            return None
        return Habit(self._usual_kwh - _UNEASY_SHARE * self.kwh, self.kw * CHARGE_EFFICIENCY)

    @property
    def _usual_kwh(self) -> float:
        return self.kwh * (FULL_SHARE if self.mode == "dumb" else min(self.ready_share, FULL_SHARE))

    def store(self, travel: Travel, step_hours: float) -> Store:
        steps = len(travel.at_home)
        empty_kwh, full_kwh = EMPTY_SHARE * self.kwh, FULL_SHARE * self.kwh
        driven_kwh = np.concatenate([[0], travel.drive_kwh.cumsum()])
        a_day_later = np.minimum(np.arange(steps + 1) + round(24 / step_hours), steps)
        # A car left unplugged overnight is not expected to have made up for its driving.
        usual_kwh = self._usual_kwh - travel.unplugged_kwh
        ready_kwh = np.minimum(
            np.maximum(usual_kwh, empty_kwh + driven_kwh[a_day_later] - driven_kwh), full_kwh
        )
        discharges = self.mode in ("v2h", "v2g")
        plugged_in_kw = self.kw * travel.at_home
        return Store(
            initial_kwh=float(ready_kwh[0]),
            max_kwh=full_kwh,
            min_kwh=constant(empty_kwh, steps),
            ready_kwh=ready_kwh[1:],
            max_charge_kw=plugged_in_kw,
            max_discharge_kw=plugged_in_kw if discharges else constant(0, steps),
            draw_kwh=travel.drive_kwh,
            base_kw=constant(0, steps),
            charge_efficiency=CHARGE_EFFICIENCY,
            discharge_efficiency=INVERTER_EFFICIENCY,
            follows_prices=self.mode != "dumb",
            may_export=self.mode == "v2g",
            reserve_kwh=min(self.reserve_share * self.kwh, full_kwh) if discharges else 0.0,
            exact_reserve=self.reserve == "exact",
            direct_gain=_DIRECT_EFFICIENCY - CHARGE_EFFICIENCY if self.dc_coupled else 0.0,
            self_discharge_per_day=self.self_discharge_per_day,
        )
