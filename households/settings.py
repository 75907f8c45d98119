"""The study file's `[households]` table."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, model_validator

from cosim.settings import Settings
from households.devices.appliances import ApplianceSettings
from households.devices.battery import BatterySettings
from households.devices.device import DEVICES, DeviceSettings
from households.devices.ev import EvSettings
from households.devices.heat_pump import HeatPumpSettings
from households.devices.household_types import HouseholdType
from households.devices.pv import PvSettings
from households.devices.water_heater import WaterHeaterSettings
from households.home import Timing
from households.inputs.meters import MeterSettings
from households.inputs.totals import FeederTotalSettings
from households.inputs.weather import WeatherFileSettings

NOMINAL_V = 230.0

Source = Annotated[Literal["synthetic"] | Path, Field(union_mode="left_to_right")]


class HouseholdSettings(Settings):
    demand: Source = "synthetic"
    """Inflexible demand: "synthetic", or a meter file or folder."""
    weather: Source = "synthetic"
    """The weather: "synthetic", or a weather file."""
    table: Path | None = None
    """A table of each home's own devices, class, phase, meter and supply, in place of shares and types."""
    types: tuple[HouseholdType, ...] = ()
    """Types of household, one drawn for each home by weight, in place of the shares of their devices."""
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
    timing: Timing = "earliest"
    """When a device runs, among equally cheap times: first, as on a timer; last; or at random."""
    feeder_total: Path | None = None
    """Aggregated smart meters or a substation monitor, which the homes' demand is scaled to."""
    pv: PvSettings = PvSettings()
    battery: BatterySettings = BatterySettings()
    ev: EvSettings = EvSettings()
    heat_pump: HeatPumpSettings = HeatPumpSettings()
    water_heater: WaterHeaterSettings = WaterHeaterSettings()
    appliances: ApplianceSettings = ApplianceSettings()
    meters: MeterSettings = MeterSettings()
    weather_file: WeatherFileSettings = WeatherFileSettings()
    feeder_total_file: FeederTotalSettings = FeederTotalSettings()

    def fuse_kw(self, phases: int, own_fuse_a: float | None = None) -> float:
        return phases * (own_fuse_a or self.fuse_a) * NOMINAL_V / 1000

    def typed_devices(self, kind: HouseholdType) -> dict[str, DeviceSettings | None]:
        """What one type has of each device that any type has."""
        devices: dict[str, DeviceSettings | None] = {}
        for device in DEVICES:
            if own := getattr(kind, device):
                changes = {key: getattr(own, key) for key in own.model_fields_set}
                devices[device] = getattr(self, device).changed(changes)
            elif any(getattr(other, device) for other in self.types):
                devices[device] = None
        return devices

    @model_validator(mode="after")
    def _types_make_sense(self) -> "HouseholdSettings":
        if len({kind.name.casefold() for kind in self.types}) < len(self.types):
            raise ValueError("give each of the types its own name")
        if self.types and not any(kind.weight for kind in self.types):
            raise ValueError("give at least one of the types a weight above 0")
        for kind in self.types:
            for device in self.typed_devices(kind):
                if getattr(self, device).share:
                    raise ValueError(f"set {device}.share to 0, since the types say which homes have one")
        return self
