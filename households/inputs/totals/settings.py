"""How to read `households.feeder_total`, and a file given as `feeder.no_load_v`."""

from typing import Annotated, ClassVar

from pydantic import BeforeValidator

from cosim.io.timed.settings import TimedFileSettings
from households.inputs.meters.settings import AnyCaseUnit


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


class FeederTotalSettings(TimedFileSettings):
    """How to read a feeder's total. An option is needed only when an error or a notice asks for it."""

    study_key: ClassVar[str] = "households.feeder_total_file"

    feeder: Annotated[str | None, BeforeValidator(_as_text)] = None
    """Which feeder of several: its `dataset_id`, "SUBSTATION/FEEDER", or its name in a monitor's file."""
    unit: AnyCaseUnit = None
    """The unit of the power or energy readings: W, kW, Wh or kWh."""


class VoltageFileSettings(FeederTotalSettings):
    """How to read measured voltages. An option is needed only when an error or a notice asks for it."""

    study_key: ClassVar[str] = "feeder.voltage_file"
