"""Rooftop PV."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from cosim.arrays import Floats
from cosim.seeds import random_stream
from cosim.timeline import Timeline
from households.devices.device import DeviceSettings
from households.profiles.solar import pv_output_kw
from households.weather import Weather


class PvSettings(DeviceSettings):
    kw: float = Field(default=3.68, gt=0, le=1000)
    """The inverter's rating, which output never passes."""
    array_ratio: float = Field(default=1.1, gt=0, le=3)
    """The panels' peak power over the inverter's rating."""
    tilt_deg: float = Field(default=35.0, ge=0, le=90)
    """The roof's slope."""
    azimuths_deg: tuple[Annotated[float, Field(ge=0, le=360)], ...] = Field(
        default=(180.0, 180.0, 135.0, 225.0, 90.0, 270.0), min_length=1
    )
    """Each roof faces one of these at random: 90 is east and 180 is south."""
    measured: Path | None = None
    """A meter file or folder of measured PV output, used as it stands in place of the model."""

    def azimuth_deg(self, home: str, seed: int) -> float:
        if len(self.azimuths_deg) == 1:
            return self.azimuths_deg[0]
        return self.azimuths_deg[random_stream(seed, "roof", home).integers(len(self.azimuths_deg))]

    def output_kw(self, weather: Weather, timeline: Timeline, azimuth_deg: float) -> Floats:
        return pv_output_kw(
            weather,
            timeline,
            peak_kw=self.kw * self.array_ratio,
            inverter_kw=self.kw,
            tilt_deg=self.tilt_deg,
            azimuth_deg=azimuth_deg,
        )
