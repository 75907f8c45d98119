"""A type of household, with the devices that every home of that type has (Alfaverh 2023, II-A)."""

from typing import Any

from pydantic import Field, field_serializer, field_validator

from cosim.settings import Settings
from households.devices.appliances import ApplianceSettings
from households.devices.battery import BatterySettings
from households.devices.device import DEVICES, STUDY_WIDE_KEYS, DeviceSettings
from households.devices.ev import EvSettings
from households.devices.heat_pump import HeatPumpSettings
from households.devices.pv import PvSettings
from households.devices.water_heater import WaterHeaterSettings


class HouseholdType(Settings):
    name: str = Field(min_length=1)
    """What results call this type."""
    weight: float = Field(default=1.0, ge=0, le=1e9)
    """How likely a home is to be of this type, against the other types' weights."""
    pv: PvSettings | None = None
    """`true` for PV as in `households.pv`, or a table of the keys that differ from it."""
    battery: BatterySettings | None = None
    """`true` for a battery as in `households.battery`, or a table of the keys that differ from it."""
    ev: EvSettings | None = None
    """`true` for a car as in `households.ev`, or a table of the keys that differ from it."""
    heat_pump: HeatPumpSettings | None = None
    """`true` for a heat pump as in `households.heat_pump`, or a table of the keys that differ from it."""
    water_heater: WaterHeaterSettings | None = None
    """`true` for a heater as in `households.water_heater`, or a table of the keys that differ from it."""
    appliances: ApplianceSettings | None = None
    """`true` for those in `households.appliances`, or a table with this type's own `tasks`."""

    @field_validator(*DEVICES, mode="before")
    @classmethod
    def _switch_or_table(cls, device: Any) -> Any:
        if isinstance(device, bool):
            return {} if device else None
        if isinstance(device, dict) and (misplaced := [key for key in STUDY_WIDE_KEYS if key in device]):
            raise ValueError(f"remove '{misplaced[0]}', which cannot be set for one type")
        return device

    @field_serializer(*DEVICES)
    def _only_own_keys(self, device: DeviceSettings | None) -> dict[str, Any] | None:
        """Defaults written out here would hide the keys that the type takes from `households`."""
        return None if device is None else device.model_dump(mode="json", exclude_unset=True)
