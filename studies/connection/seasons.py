"""The days on which an application is tried: the hardest of the year for export, and for import."""

import datetime as dt
from typing import NamedTuple

from cosim.errors import InputError
from cosim.notices import Notice, Notices
from networks.feeder import Feeder
from studies.capacity.stress_days import on_stress_days
from studies.config.study import Study
from studies.config.study_file import load_study
from studies.simulation.customers import study_equipment
from studies.simulation.scenario import prepare

_DAYS_BETWEEN_SEASONS = 75


class Season(NamedTuple):
    start: dt.date
    days: int = 1

    def of(self, study: Study) -> Study:
        """The study on these days. No inverter gives up output to make room for the applicant."""
        time = study.time.model_copy(update={"start": self.start, "days": self.days})
        inverters = study.inverters.model_copy(update={"volt_watt": False})
        return study.model_copy(update={"time": time, "inverters": inverters})


def stress_seasons(study: Study, feeder: Feeder, notices: Notices) -> tuple[Season, ...]:
    """The study's own dates give only the year, unless its files cover nothing else."""
    street = study_equipment(study, feeder)
    has_cars, has_heat_pumps = any(home.ev for home in street), any(home.heat_pump for home in street)
    devices = ["pv", *["heat_pump"] * (has_heat_pumps or not has_cars), *["ev"] * has_cars]
    one_day, seasons = load_study(study, {"time.days": 1}), []
    for device in devices:
        try:
            season = Season(on_stress_days(one_day, device).time.start)
            prepare(season.of(study), feeder)
        except InputError as error:
            season = Season(study.time.start, study.time.days)
            prepare(season.of(study), feeder)
            template = "A stress day could not be used, so the study's own days stand in for it: {reason}"
            notices.add(Notice("stress-day-not-covered", "caution", template, reason=error.problem))
        seasons.append(season)
    apart = [abs(season.start - seasons[0].start).days % 365 for season in seasons]
    if max(min(days, 365 - days) for days in apart) < _DAYS_BETWEEN_SEASONS and seasons[0].days < 365 / 2:
        template = (
            "The study's data did not give both a summer and a winter day. The season that was not assessed "
            "may be harder."
        )
        notices.add(Notice("one-season", "caution", template))
    return tuple(dict.fromkeys(seasons))
