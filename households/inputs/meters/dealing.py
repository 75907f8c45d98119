"""Which meter each customer takes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import numpy as np

from cosim.arrays import Floats
from cosim.errors import InputError, suggest
from cosim.io.series import Intervals, days_out_of_season
from cosim.io.tabular.cells import match_names
from cosim.notices import Notice, Notices, name_some
from cosim.seeds import random_stream
from households.inputs.meters.labels import parse_label

_HOME_MEAN_KW = 5.0
"""44,000 kWh a year: more than a large all-electric house draws, even over a winter."""
_HOME_PEAK_KW = 23.0
"""A 100 A fuse."""


@dataclass(frozen=True, eq=False)
class Deal:
    meter_of: dict[int, str]
    """By the customer's position, those with a meter of their own first. The rest have none."""
    own: set[int]
    pool: list[str]
    """The meters that may serve other customers, those with readings in season first."""
    large: set[str]


def is_larger_than_a_home(kw: Floats) -> bool:
    kw = np.abs(kw[~np.isnan(kw)])
    return bool(len(kw) and (kw.mean() > _HOME_MEAN_KW or np.quantile(kw, 0.99) > _HOME_PEAK_KW))


def deal_meters(
    meters: Mapping[str, Intervals],
    homes: Sequence[str],
    named: Mapping[str, str],
    own_only: Collection[str],
    season_s: float,
    seed: int,
    path: Path,
    notices: Notices,
) -> Deal:
    """A customer's own meter is nobody else's, and nor is one far larger than a home."""
    out_days = _days_from_season(meters, season_s, path)
    own = _own_meters(homes, named, list(meters), path)
    large = {name for name, kw in meters.items() if is_larger_than_a_home(kw.values)}
    free = [name for name in out_days if name not in large | set(own.values())]
    nearest = min(out_days.values())
    if not any(out_days[name] <= nearest + 14 for name in free):
        nearest = min((out_days[name] for name in free), default=0)
    in_season = [name for name, days in out_days.items() if days <= nearest + 14]
    shuffled = [in_season[index] for index in random_stream(seed, "meters").permutation(len(in_season))]
    pool = [name for name in shuffled if name in free]
    order = random_stream(seed, "metered homes").permutation(len(homes)).tolist()
    waiting = [home for home in order if home not in own and homes[home] not in own_only]
    unmetered = [homes[home] for home in sorted(waiting)]
    if waiting and not own and not pool:
        raise InputError(
            f"every meter is far larger than a home, so none can be given to one: {name_some(sorted(large))}.",
            file=path,
            fix="if it is the feeder's total, give the file as households.feeder_total; if it is one customer's, "
            "name it in the `meter` column of households.table; if the unit is wrong, set households.meters.unit",
        )

    def say(code: str, template: str, names: list[str]) -> None:
        if names:
            notices.add(Notice(code, "assumption", template, file=path.name, names=names))

    if own and pool:
        say("meters-dealt", "{file}: homes with no meter of their own were dealt one: {names}.", unmetered)
    if not pool:
        say(
            "homes-not-metered",
            "{file} has no meter to spare, so these homes are modelled: {names}.",
            unmetered,
        )
    template = "{file}: not used, being far larger than a home and given to no customer: {names}."
    say("large-meters-not-used", template, sorted(large - set(own.values())))
    template = "{file}: not dealt, having no readings for the study's time of year: {names}."
    say(
        "meters-out-of-season",
        template,
        [name for name in meters if name not in {*pool, *large, *own.values()}],
    )
    meter_of = own | dict(zip(waiting, cycle(pool), strict=False))
    return Deal(meter_of, set(own), pool + [name for name in free if name not in pool], large)


def _days_from_season(meters: Mapping[str, Intervals], season_s: float, path: Path) -> dict[str, float]:
    """How near each working meter's readings come to the study's time of year."""
    out_days = {
        name: float(days_out_of_season(known_s[:: max(len(known_s) // 500, 1)] - season_s).min())
        for name, kw in meters.items()
        if len(known_s := kw.start_s[~np.isnan(kw.values)])
    }
    if not out_days:
        raise InputError("every reading is zero or missing.", file=path, fix="use meters that were working")
    return out_days


def _own_meters(
    homes: Sequence[str], named: Mapping[str, str], meters: list[str], path: Path
) -> dict[int, str]:
    own = {}
    found = match_names((named.get(home) or home for home in homes), meters)
    for index, (home, position) in enumerate(zip(homes, found, strict=True)):
        if position is None and (heading := parse_label(named.get(home) or "", {})).ends_with_role:
            position = match_names([heading.name], meters)[0]  # "House 1 consumption" is the meter "House 1"
        if position is not None:
            own[index] = meters[position]
        elif wanted := named.get(home):
            fix = suggest(wanted, meters)
            problem = f"home '{home}' is given the meter '{wanted}', which is not here."
            raise InputError(
                problem, file=path, fix=fix if len(fix) < 200 else f"use one of: {name_some(meters)}"
            )
    return own
