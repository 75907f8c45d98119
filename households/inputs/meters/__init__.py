"""Measured demand, PV and EV charging, from the files that meters and their publishers produce."""

from households.inputs.meters.charging_sessions import read_charging_sessions
from households.inputs.meters.folders import meter_settings, read_meters, roles_not_found
from households.inputs.meters.profiles import Metered, metered_power
from households.inputs.meters.settings import MeterSettings

__all__ = [
    "MeterSettings",
    "Metered",
    "meter_settings",
    "metered_power",
    "read_charging_sessions",
    "read_meters",
    "roles_not_found",
]
