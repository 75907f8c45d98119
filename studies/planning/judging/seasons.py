"""The days that a plan simulates: stress days for the limits, and a few days of each season for energy."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from cosim.errors import InputError
from studies.capacity.stress_days import check_shared_input, stress_where_known_kw
from studies.config.study import Study
from studies.planning.inputs.uptake import Pathway
from studies.planning.judging.futures import Season

_LOADS = ("ev", "heat_pump")
_NEAR_ENOUGH = 0.97
_MIDDLE_MONTHS = {"winter": 1, "spring": 4, "summer": 7, "autumn": 10}
_TYPICAL_DAYS = 3


def stress_days(study: Study, pathways: Sequence[Pathway]) -> tuple[Season, ...]:
    """The summer day of most export, and as few winter days as are near the hardest for every year's devices."""
    first = study.time.start.replace(month=1, day=1)
    export_kw, *import_kw = (
        stress_where_known_kw(study, device, first, 365, []) for device in ("pv", *_LOADS)
    )
    days = [int(np.nanargmax(export_kw))]
    for pathway in pathways:
        for year in reversed(pathway.checkpoints):
            # Where the study deals a device out by type or by table, its share is not known here.
            dealt = 1.0 if study.households.types or study.households.table else 0.0
            shares = [
                pathway.shares[device][year - pathway.years[0]]
                if device in pathway.shares
                else getattr(study.households, device).share or dealt
                for device in _LOADS
            ]
            stress_kw = np.average(import_kw, axis=0, weights=shares if any(shares) else (1, 0))
            if not (stress_kw[days] >= _NEAR_ENOUGH * np.nanmax(stress_kw)).any():
                days.append(int(np.nanargmax(stress_kw)))
    names = ["most export", *["most demand"] * len(days)]
    return tuple(Season(name, first + dt.timedelta(day), 1) for name, day in zip(names, days, strict=False))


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
