"""The study file's schema. Each package owns its own tables; this module puts them together."""

import datetime as dt
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from cosim.io.tabular.clocks import check_timezone
from cosim.notices import Notice
from cosim.settings import ClockTime, Settings
from cosim.timeline import Timeline
from households.inputs.totals import VoltageFileSettings
from households.settings import HouseholdSettings
from markets.catalogue import DISPATCHES, PRICINGS
from markets.community_battery.settings import CommunityBatterySettings
from markets.market import MarketDesign
from markets.services.settings import ServiceSettings
from markets.tariff import TariffSettings
from networks.catalogue import CONTROLS
from networks.curtailment.control import Control
from networks.limits import LimitSettings
from networks.powerflow.inverters import InverterSettings
from studies.config.combinations import check_service_lengths, conflicts
from studies.config.index_settings import IndexSettings

MAX_DAYS = 3660


class TimeSettings(Settings):
    start: dt.date = Field(default=dt.date(2013, 6, 4), ge=dt.date(1900, 1, 1), le=dt.date(2200, 1, 1))
    """The first market day."""
    days: int = Field(default=7, ge=1, le=MAX_DAYS)
    """How many market days."""
    step_minutes: int = Field(default=30, ge=1, le=60)
    """The length of a step."""
    timezone: Annotated[str, AfterValidator(check_timezone)] = "Europe/London"
    """The local clock that tariffs and habits follow."""
    day_starts: ClockTime = dt.time(5, 30)
    """When each market day starts, in local time."""
    check_minutes: int = Field(default=10, ge=1, le=60)
    """Voltage and unbalance are judged on means this long, wherever steps are longer."""
    initial_state: Literal["settled", "as-given"] = "settled"
    """Stores start as on any day of that season; or batteries start empty and cars at their ready charge."""

    @property
    def period_minutes(self) -> int:
        """The longest period that divides a step and is no longer than `check_minutes`."""
        return max(each for each in range(1, self.check_minutes + 1) if self.step_minutes % each == 0)

    def timeline(self) -> Timeline:
        days = Timeline.of_days(self.start, self.days, self.step_minutes, self.timezone, self.day_starts)
        return replace(days, periods=self.step_minutes // self.period_minutes)

    def notices(self) -> Iterator[Notice]:
        if self.period_minutes < min(self.check_minutes, self.step_minutes):
            template = (
                "Voltage is judged on {minutes}-minute means, since {asked} minutes do not divide a step."
            )
            yield Notice(
                "shorter-checks",
                "assumption",
                template,
                minutes=self.period_minutes,
                asked=self.check_minutes,
            )


class ForecastSettings(Settings):
    method: Literal["perfect", "yesterday", "week-mean"] = "perfect"
    """What homes, the coordinator and the operator expect of demand, heating and PV."""


def _source_voltage(value: Any) -> Any:
    if (
        value is None
        or isinstance(value, Path)
        or (isinstance(value, str) and not re.fullmatch(r"[\d\s.,V-]*", value))
    ):
        return value
    try:
        ends_v = [float(each) for each in (value if isinstance(value, list | tuple) else [value])]
    except (TypeError, ValueError):
        ends_v = []
    if len(ends_v) not in (1, 2) or not 0 < ends_v[0] <= ends_v[-1] < math.inf:
        raise ValueError("give volts, such as 245; the lowest and highest, such as [240, 250]; or a file")
    if ends_v[0] < 0.6 * ends_v[-1]:
        raise ValueError("give both ends of the range in volts, phase to neutral, such as [240, 250]")
    return ends_v[0] if len(ends_v) == 1 else tuple(ends_v)


class FeederSettings(Settings):
    source: Annotated[
        str, BeforeValidator(lambda given: str(given) if isinstance(given, Path) else given)
    ] = Field(min_length=1)
    """A built-in feeder's name, or the path of a feeder file or folder."""
    no_load_v: Annotated[float | tuple[float, float] | Path | None, BeforeValidator(_source_voltage)] = None
    """The phase voltage with no load and the tap at neutral: a number, a range, or a file of measurements."""
    tap_position: int | None = None
    """The transformer's tap; by default, as in the feeder."""
    engine: Literal["distflow", "pandapower", "opendss"] = "distflow"
    """The power flow that gives the results and the verdict. Control always searches with distflow."""
    model: Literal["three-phase", "balanced"] = "three-phase"
    """What steers control: each home on its own phase, or spread over all three. The verdict is three-phase."""
    ratings: Path | None = None
    """A table of cable ratings, which replace those in the feeder."""
    transformer: str | None = None
    """The transformer whose network to study, where the file has several."""
    voltage_file: VoltageFileSettings = VoltageFileSettings()
    add_return_conductor: bool = False
    """Give a return conductor to cables whose data has none (R0 close to R1), as in ENWL's service cables."""


class _MarketChoice(Settings):
    dispatch: Literal[tuple(DISPATCHES)] = "iterative"  # type: ignore[valid-type]
    """Who decides the schedules."""
    pricing: Literal[tuple(PRICINGS)] = "sdr"  # type: ignore[valid-type]
    """Who pays what."""

    def design(self) -> MarketDesign:
        return MarketDesign(getattr(self, self.dispatch), getattr(self, self.pricing))


class _ControlChoice(Settings):
    method: Literal[tuple(CONTROLS)] = "pro-rata"  # type: ignore[valid-type]
    """How the operator keeps the feeder within limits in the constrained cases."""
    max_rounds: int = Field(default=12, ge=1, le=1000)
    """How often the market may clear in a day before real-time curtailment takes over."""
    real_time: bool = True
    """Whether the operator sees and cuts every home on the day. If not, only signals sent ahead act."""
    voltage_margin_v: float = Field(default=0.0, ge=0, le=15)
    """How far inside the voltage limits the operator plans."""
    loading_margin: float = Field(default=0.0, ge=0, le=0.9)
    """The share of each loading limit that its plans leave free."""

    def operator(self) -> Control:
        return getattr(self, self.method)


def _with_options(name: str, base: type[Settings], choices: Mapping[str, type[Settings]]) -> Any:
    """Add a table of options for each choice, such as `[market.sdr]`."""
    tables: dict[str, Any] = {key: (choice, Field(default_factory=choice)) for key, choice in choices.items()}
    # Such a class has no source, for which pydantic would search the whole stack.
    sourceless = {"use_attribute_docstrings": False}
    return create_model(name, __base__=base, __module__=__name__, __cls_kwargs__=sourceless, **tables)


if TYPE_CHECKING:
    MarketSettings = _MarketChoice
    ControlSettings = _ControlChoice
else:
    MarketSettings = _with_options("MarketSettings", _MarketChoice, DISPATCHES | PRICINGS)
    ControlSettings = _with_options("ControlSettings", _ControlChoice, CONTROLS)


class Study(Settings):
    """A whole study, as validated. Make one with `load_study`, and a variant with its `overrides`.

    Examples
    --------
    >>> import studies
    >>> studies.load_study(studies.example_path()).time.days
    7
    """

    format: Literal[1] = 1
    """The version of the study-file format."""
    name: str = "Feeder study"
    """The report's title."""
    seed: int = 1
    """The same study and seed always give the same results."""
    time: TimeSettings = TimeSettings()
    feeder: FeederSettings
    limits: LimitSettings = LimitSettings()
    households: HouseholdSettings = HouseholdSettings()
    community_battery: CommunityBatterySettings = CommunityBatterySettings()
    inverters: InverterSettings = InverterSettings()
    tariff: TariffSettings = TariffSettings()
    forecast: ForecastSettings = ForecastSettings()
    market: MarketSettings = Field(default_factory=MarketSettings)
    services: ServiceSettings = ServiceSettings()
    control: ControlSettings = Field(default_factory=ControlSettings)
    indices: IndexSettings = IndexSettings()

    @model_validator(mode="after")
    def _makes_sense(self) -> "Study":
        design, control = self.market.design(), self.control.operator()
        for conflict in conflicts(
            design.dispatch, design.pricing, control, self.services, self.community_battery
        ):
            raise conflict
        check_service_lengths(self.services, self.time.step_minutes)
        return self
