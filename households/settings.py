"""The study file's `[households]` table."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from cosim.settings import Settings
from households.devices.battery import BatterySettings
from households.devices.ev import EvSettings
from households.devices.heat_pump import HeatPumpSettings
from households.devices.pv import PvSettings
from households.meters import MeterSettings
from households.weather_files import WeatherFileSettings

Source = Annotated[Literal["synthetic"] | Path, Field(union_mode="left_to_right")]


class HouseholdSettings(Settings):
    demand: Source = "synthetic"
    """Inflexible demand: "synthetic", or a meter file or folder."""
    weather: Source = "synthetic"
    """The weather: "synthetic", or a weather file."""
    annual_kwh: float | None = Field(default=None, gt=0, le=1e6)
    """The mean yearly use of a synthetic home; by default, that of the London meters."""
    latitude_deg: float = Field(default=51.5, ge=-90, le=90)
    """The site, where no weather file gives one."""
    longitude_deg: float = Field(default=-0.1, ge=-180, le=180)
    """Positive to the east."""
    fuse_a: float = Field(default=100.0, gt=0, le=2000)
    """The cut-out fuse on each of a home's phases, which caps its net power at 230 V."""
    power_factor: float = Field(default=0.95, ge=0.5, le=1)
    """Of inflexible demand, lagging. Every device runs at unity."""
    trading_share: float = Field(default=1.0, ge=0, le=1)
    """The share of homes that join the local market."""
    pv: PvSettings = PvSettings()
    battery: BatterySettings = BatterySettings()
    ev: EvSettings = EvSettings()
    heat_pump: HeatPumpSettings = HeatPumpSettings()
    meters: MeterSettings = MeterSettings()
    weather_file: WeatherFileSettings = WeatherFileSettings()
