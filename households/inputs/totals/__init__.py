"""What a DNO measures of a whole feeder: aggregated smart meters, and substation monitors."""

from households.inputs.totals.on_steps import FeederReadings, feeder_total_on, voltages_on
from households.inputs.totals.reading import read_feeder_total
from households.inputs.totals.settings import FeederTotalSettings, VoltageFileSettings

__all__ = [
    "FeederReadings",
    "FeederTotalSettings",
    "VoltageFileSettings",
    "feeder_total_on",
    "read_feeder_total",
    "voltages_on",
]
