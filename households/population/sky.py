"""The weather that all homes and all hosting samples share."""

from dataclasses import dataclass, field

from cosim.notices import Notice, Notices
from cosim.timeline import Timeline
from households.inputs.weather import weather_from_file
from households.profiles.climate import synthetic_weather
from households.settings import HouseholdSettings
from households.weather import Weather


@dataclass(eq=False)
class Sky:
    """Reads or draws the weather once, for a study's days and for those before them."""

    settings: HouseholdSettings
    timeline: Timeline
    seed: int
    study: Timeline | None = None
    """The study's own days, where `timeline` leads up to them."""
    notices: Notices = field(default_factory=Notices)
    weather: Weather = field(init=False)
    _earlier: dict[int, "Sky"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.weather = self._on(self.timeline, self.notices)

    def before(self, days: int) -> "Sky":
        if days not in self._earlier:
            study = self.study or self.timeline
            self._earlier[days] = Sky(self.settings, self.timeline.before(days), self.seed, study)
        return self._earlier[days]

    def _on(self, timeline: Timeline, notices: Notices) -> Weather:
        settings = self.settings
        site = settings.latitude_deg, settings.longitude_deg
        if settings.weather == "synthetic":
            notices.add(Notice("synthetic-weather", "assumption", "The weather is synthetic, not measured."))
            return synthetic_weather(timeline, self.seed, *site)
        return weather_from_file(settings.weather, settings.weather_file, timeline, notices, *site)
