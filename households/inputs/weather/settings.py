"""What a plain table of weather may not say for itself."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from cosim.io.tabular.clocks import check_timezone
from cosim.settings import Settings


class WeatherFileSettings(Settings):
    """How to read a plain table of weather. EPW, TMY3 and PVGIS files state these things themselves."""

    timezone: Annotated[str, AfterValidator(check_timezone)] | None = None
    """The clock of times that have no offset; by default as headed, else UTC unless they follow UK clock changes."""
    stamps: Literal["start", "end", "instant"] | None = None
    """Whether a time starts or ends its period, or is an instant; by default as headed, else start."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February; by default this is settled from the whole column."""
    sheet: str | None = None
    """The sheet of an Excel workbook; by default the one that looks most like weather."""
    tilt_deg: float | None = Field(default=None, ge=0, le=90)
    """The tilt of the plane on which in-plane irradiance was measured."""
    azimuth_deg: float = Field(default=180.0, ge=0, le=360)
    """The direction that this plane faces, clockwise from north, so that 180 is south."""
