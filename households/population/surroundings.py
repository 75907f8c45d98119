"""What all homes and all hosting samples share: the weather, and the files that no seed changes."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from cosim.notices import Notice, Notices
from cosim.timeline import Timeline
from households.inputs.meters import read_charging_sessions
from households.inputs.totals import FeederReadings, feeder_total_on
from households.inputs.weather import weather_from_file, weather_resolution_minutes
from households.profiles.climate import clear_weather, synthetic_weather
from households.settings import HouseholdSettings
from households.weather import Weather


@dataclass(eq=False)
class Surroundings:
    """Reads or draws each thing once, for a study's days and for those before them."""

    settings: HouseholdSettings
    timeline: Timeline
    seed: int
    study: Timeline | None = None
    """The study's own days, where `timeline` leads up to them."""
    notices: Notices = field(default_factory=Notices)
    """Of the weather."""
    weather: Weather = field(init=False)
    _earlier: dict[int, "Surroundings"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.weather = self._on(self.timeline, self.notices)

    def before(self, days: int) -> "Surroundings":
        if days not in self._earlier:
            study = self.timeline if self.study is None else self.study
            self._earlier[days] = Surroundings(self.settings, self.timeline.before(days), self.seed, study)
        return self._earlier[days]

    @cached_property
    def weather_by_period(self) -> Weather:
        return self._on(self.timeline.by_period, Notices())

    @cached_property
    def clear_by_period(self) -> Weather:
        return clear_weather(self.weather_by_period, self.timeline.by_period)

    @cached_property
    def resolution_minutes(self) -> float:
        """Of the weather file."""
        return weather_resolution_minutes(self.settings.weather, self.settings.weather_file)

    @cached_property
    def sessions(self) -> tuple[pd.DataFrame, Notices] | None:
        path, notices = self.settings.ev.sessions, Notices()
        return (
            None if path is None else (read_charging_sessions(path, self.settings.meters, notices), notices)
        )

    @cached_property
    def feeder_readings(self) -> tuple[FeederReadings, FeederReadings | None, Notices]:
        """The feeder's total by step, and by period if it is measured that finely."""
        path, options, timeline = self.settings.feeder_total, self.settings.feeder_total_file, self.timeline
        assert path is not None
        notices = Notices()
        readings = feeder_total_on(path, options, timeline, notices, study=self.study)
        if timeline.periods == 1 or readings.resolution_minutes >= timeline.step_minutes:
            return readings, None, notices
        return (
            readings,
            feeder_total_on(path, options, timeline.by_period, Notices(), study=self.study),
            notices,
        )

    def _on(self, timeline: Timeline, notices: Notices) -> Weather:
        settings = self.settings
        site = settings.latitude_deg, settings.longitude_deg
        if settings.weather == "synthetic":
            notices.add(Notice("synthetic-weather", "assumption", "The weather is synthetic, not measured."))
            return synthetic_weather(timeline, self.seed, *site)
        return weather_from_file(
            settings.weather, settings.weather_file, timeline, notices, *site, study=self.study
        )
