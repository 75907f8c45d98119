"""The study file's `[tariff.file]` table."""

from typing import ClassVar, Literal

from cosim.io.timed.settings import TimedFileSettings


class PriceFileSettings(TimedFileSettings):
    """How to read a price file. An option is needed only when an error or a notice asks for it."""

    study_key: ClassVar[str] = "tariff.file"

    unit: Literal["p/kWh", "per-kWh", "per-MWh"] | None = None
    """Pence or cents per kWh, or whole pounds (or the bill's other currency) per kWh or per MWh."""
    series: str | None = None
    """Which series to use where the file has several, such as one for each region."""
