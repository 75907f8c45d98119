"""The days that a plan simulates: stress days for the limits, and a few days of each season for energy."""

import datetime as dt
from collections.abc import Sequence

from cosim.errors import InputError
from studies.capacity.stress_days import check_shared_input, on_stress_days
from studies.config.study import Study
from studies.planning.inputs.uptake import Pathway
from studies.planning.judging.futures import Season

_STRESS_NAMES = {"pv": "most export", "ev": "most demand", "heat_pump": "most heating"}
_MIDDLE_MONTHS = {"winter": 1, "spring": 4, "summer": 7, "autumn": 10}
_TYPICAL_DAYS = 3


def stress_days(study: Study, pathways: Sequence[Pathway]) -> tuple[Season, ...]:
    """The summer day of most export, and the winter days of most demand with cars and with heating."""

    def is_there(device: str) -> bool:
        in_study = study.households.types or study.households.table or getattr(study.households, device).share
        return bool(in_study) or any(any(each.shares.get(device, ())) for each in pathways)

    one_day = Season("", study.time.start, 1).of(study)
    winter = [device for device in ("heat_pump", "ev") if is_there(device)] or ["ev"]
    days: dict[dt.date, Season] = {}
    for device in ("pv", *winter):
        start = on_stress_days(one_day, device).time.start
        days.setdefault(start, Season(_STRESS_NAMES[device], start, 1))
    return tuple(days.values())


def typical_days(study: Study) -> tuple[Season, ...]:
    """Each stands for a quarter of the year. Input that does not reach one of them is refused."""
    year = study.time.start.year
    seasons = tuple(
        Season(name, dt.date(year, month, 14), _TYPICAL_DAYS) for name, month in _MIDDLE_MONTHS.items()
    )
    for season in seasons:
        try:
            check_shared_input(season.of(study), "pv")
        except InputError as error:
            error.problem += f" A plan needs every season of {year}, the year of time.start."
            raise
    return seasons
