"""What a user can say about a file of timed values, where the file does not say it."""

from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, Field

from cosim.io.tabular.clocks import check_timezone
from cosim.notices import Notice
from cosim.settings import Settings

DEFAULT_TIMEZONE = "Europe/London"


class TimedFileSettings(Settings):
    """Each option overrides the file, and is needed only when an error or a notice asks for it."""

    study_key: ClassVar[str]

    timezone: Annotated[str, AfterValidator(check_timezone)] | None = None
    """The clock of times that have no offset, such as "UTC" or "Europe/London"."""
    stamps: Literal["start", "end"] | None = None
    """Whether a time marks the start or the end of its period."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February (true) or 2 January (false)."""
    sheet: str | None = None
    """The sheet to read in an Excel workbook."""
    time_column: str | None = None
    """The heading of the column of times, or `column N` if there is no header."""
    value_column: str | None = None
    """The heading of the one column of values to read, or `column N` if there is no header."""
    series_column: str | None = None
    """The heading of the column that says which meter or price series a row belongs to."""
    longest_gap_minutes: int = Field(default=120, ge=0, le=1440)
    """The longest run of missing values that is filled from its neighbours."""

    @classmethod
    def ask(cls, key: str, choices: str = "") -> str:
        """A fix that names an option by its study key."""
        wanted = f" to {choices}" if choices else ""
        return f"set {cls.study_key}.{key}{wanted}"

    @classmethod
    def unit_overridden(cls, file: str, stated: str, unit: str) -> Notice:
        template = "{file}: the file says {stated}, but it was read as {unit} because {key}.unit says so."
        return Notice(
            "unit-overridden", "assumption", template, file=file, stated=stated, unit=unit, key=cls.study_key
        )

    @classmethod
    def ask_order(cls) -> str:
        return cls.ask("day_first", "true or false")

    @classmethod
    def ask_zone(cls) -> str:
        return cls.ask("timezone", 'the clock that the file keeps, such as "UTC" or "Europe/London"')
