"""The study file's `households.meters` table."""

import re
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from cosim.io.timed.settings import TimedFileSettings
from households.inputs.meters.labels import Role

Unit = Literal["W", "kW", "Wh", "kWh"]
UNITS: dict[str, Unit] = {"w": "W", "kw": "kW", "wh": "Wh", "kwh": "kWh"}


def _any_case(unit: object) -> object:
    return UNITS.get(unit.strip().lower(), unit) if isinstance(unit, str) else unit


AnyCaseUnit = Annotated[Unit | None, BeforeValidator(_any_case)]


def _roles_from_text(roles: object) -> object:
    """Roles may be written as "Bezug=import,Einspeisung=export", as on the command line."""
    if not isinstance(roles, str):
        return roles
    pairs = re.findall(r"\s*([^=]+?)\s*=\s*(\w+)\s*(?:,|$)", roles)
    if not pairs or len(pairs) != roles.count("="):
        raise ValueError('it should be like "Bezug=import,Einspeisung=export"')
    return dict(pairs)


class MeterSettings(TimedFileSettings):
    """How to read meter files. An option is needed only when an error or a notice asks for it."""

    study_key: ClassVar[str] = "households.meters"

    unit: AnyCaseUnit = None
    """The unit of the readings: mean power (W, kW) or energy in each period (Wh, kWh)."""
    cumulative: bool | None = None
    """Whether the readings are a register's running total of energy."""
    max_kw: float = Field(default=100.0, gt=0, le=100_000)
    """The highest believable reading, above which the file is refused."""
    dead_after_hours: float = Field(default=12.0, gt=0, le=10_000)
    """Demand that reads exactly zero for this long counts as a gap."""
    roles: Annotated[dict[str, Role] | None, BeforeValidator(_roles_from_text)] = None
    """What series are, by their labels or words in them: home, demand, import, export, generation or ignore."""

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @classmethod
    def ask_unit(cls) -> str:
        return cls.ask("unit", '"kWh", "Wh", "kW" or "W"')
