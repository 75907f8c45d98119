"""What a home applies for, and what it has already."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from cosim.errors import InputError
from cosim.notices import name_some
from households.population.equipment import Equipment
from households.settings import NOMINAL_V, HouseholdSettings
from studies.capacity.headroom import EXPORT, IMPORT
from studies.capacity.question import check_range

DEVICES = {"pv": "PV", "battery": "battery", "ev": "car charger", "heat_pump": "heat pump"}
DIRECTIONS = {"export": EXPORT, "import": IMPORT}
G98_KW_PER_PHASE = 16 * NOMINAL_V / 1000

_MOST_KW = 500
_SLOWEST_CHARGE_KW = 6 * NOMINAL_V / 1000
"""A car cannot charge at less than 6 A."""


@dataclass(frozen=True)
class Ratings:
    """Of one home's devices, at the meter."""

    pv_kw: float = 0.0
    battery_kw: float = 0.0
    ev_kw: float = 0.0
    heat_pump_kw: float = 0.0
    generator_kw: float = 0.0
    ev_mode: str = ""

    @classmethod
    def of(cls, home: Equipment) -> "Ratings":
        kw = {f"{name}_kw": device.kw for name in DEVICES if (device := getattr(home, name))}
        return cls(**kw, generator_kw=home.generator_kw, ev_mode=home.ev.mode if home.ev else "")

    @property
    def any_hour_export_kw(self) -> float:
        return self.battery_kw + self.generator_kw + self.ev_kw * (self.ev_mode == "v2g")

    @property
    def inverter_kw(self) -> float:
        """All that can run in parallel with the network, which is what G98 counts."""
        return self.kw(EXPORT) + self.ev_kw * (self.ev_mode == "v2h")

    def kw(self, direction: int) -> float:
        """Everything at once."""
        if direction == EXPORT:
            return self.pv_kw + self.any_hour_export_kw
        return self.battery_kw + self.ev_kw + self.heat_pump_kw


@dataclass(frozen=True)
class Application:
    """One home's new devices, with the supply that they would join."""

    household: str
    new: Ratings
    existing: Ratings
    phase: str
    """As the feeder has it, or empty where it is not known."""
    phases: int
    fuse_a: float

    @property
    def directions(self) -> dict[str, int]:
        """Those in which the new devices add power."""
        return {name: direction for name, direction in DIRECTIONS.items() if self.new.kw(direction)}

    @property
    def inverter_kw(self) -> float:
        return self.new.inverter_kw + self.existing.inverter_kw

    @property
    def is_within_g98(self) -> bool | None:
        """None where no generation is applied for."""
        if not self.new.inverter_kw:
            return None
        return self.inverter_kw <= self.phases * G98_KW_PER_PHASE + 1e-9

    @property
    def least_import_kw(self) -> float:
        """A lower import limit would leave the house cold, or the car unable to charge."""
        heating_kw = self.new.heat_pump_kw + self.existing.heat_pump_kw
        return heating_kw + min(self.new.ev_kw, _SLOWEST_CHARGE_KW)

    def rating_kw(self, direction: int) -> float:
        """Of the new and existing devices together."""
        return self.new.kw(direction) + self.existing.kw(direction)


def new_ratings(**kw: float) -> Ratings:
    """The devices applied for, checked. Each argument is named as in `studies.connect`."""
    for argument, value in kw.items():
        wanted = f"the rating in kW, not watts, from 0 to {_MOST_KW}"
        check_range(str(value) if isinstance(value, bool) else value, 0, _MOST_KW, argument, wanted)
    if not any(kw.values()):
        raise InputError(
            "no device is applied for.",
            place="pv_kw",
            fix="give the rating of PV, a battery, a car charger or a heat pump",
        )
    return Ratings(**{argument: float(value) for argument, value in kw.items()})  # type: ignore[arg-type]


def find_home(household: str, names: Sequence[str]) -> int:
    """Its column among the feeder's customers."""
    if household in names:
        return names.index(household)
    by_fold = {name.casefold(): name for name in names}
    nearest = get_close_matches(household.strip().casefold(), by_fold, n=1)
    fix = f"did you mean '{by_fold[nearest[0]]}'?" if nearest else f"use one of: {name_some(names, 10)}"
    raise InputError(f"the feeder has no home named '{household}'.", place="household", fix=fix)


def as_it_stands(home: Equipment, settings: HouseholdSettings) -> Equipment:
    """The applicant without the devices that fell to it by chance. A share of 1 leaves nothing to chance."""
    by_chance = [name for name in DEVICES if name not in home.connected and getattr(settings, name).share < 1]
    return replace(home, **dict.fromkeys(by_chance))  # type: ignore[arg-type]
