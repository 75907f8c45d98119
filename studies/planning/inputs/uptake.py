"""How many homes have each technology in each year."""

import re
from bisect import bisect
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cosim.arrays import Floats
from cosim.errors import suggest
from cosim.io.tables import Table
from cosim.io.tabular.cells import name_key
from cosim.notices import Notice, Notices
from studies.planning.inputs.sources import FIRST_YEAR, LAST_YEAR, TableSource, checked_years, opened, refuse

_SPELLINGS = {
    "pv": ("pv", "solar", "solar pv"),
    "battery": ("battery", "batteries"),
    "ev": ("ev", "evs", "electric vehicles", "electric cars"),
    "heat_pump": ("heat_pump", "heat pumps"),
}
DEVICES = tuple(_SPELLINGS)
_DEVICE_OF = {name_key(spelling): device for device, each in _SPELLINGS.items() for spelling in each}
_OTHER_COLUMNS = ("year", "scenario", "homes", "technology")
_NOTES = ("source", "note", "notes", "comment", "area")
_MOST_YEARS, _YEARS_BETWEEN_CHECKPOINTS = 100, 5

Points = dict[str, dict[str, dict[int, float]]]
"""Shares by scenario, device and year."""


@dataclass(frozen=True)
class Pathway:
    """One scenario's share of homes with each device, in every year. Other devices are as the study deals them."""

    scenario: str
    years: range
    shares: Mapping[str, tuple[float, ...]]

    def counts(self, year: int, homes: int) -> tuple[int, ...]:
        """How many homes have each device of `shares`."""
        return tuple(int(each[year - self.years[0]] * homes + 0.5 + 1e-9) for each in self.shares.values())

    def around(self, year: int) -> tuple[int, int]:
        """The checkpoints on each side of a year that is not one."""
        later = bisect(self.checkpoints, year)
        return self.checkpoints[later - 1], self.checkpoints[later]

    @cached_property
    def falling_years(self) -> frozenset[int]:
        """Those in which some share is lower than the year before."""
        falls = (np.diff(list(self.shares.values())) < -1e-12).any(axis=0)
        return frozenset(np.array(self.years[1:], int)[falls].tolist())

    @cached_property
    def checkpoints(self) -> tuple[int, ...]:
        """Every fifth year, the last, and each peak or trough. Between two, every share moves one way."""
        found = {*self.years[::_YEARS_BETWEEN_CHECKPOINTS], self.years[-1]}
        for change in np.diff(list(self.shares.values())):
            moves = np.flatnonzero(np.abs(change) > 1e-12)
            found.update(self.years[move] for move in moves[1:][np.diff(np.sign(change[moves])) != 0])
        return tuple(sorted(found))


def read_uptake(source: TableSource, homes: int | None, notices: Notices) -> tuple[Pathway, ...]:
    """A pathway for each scenario. Counts with no `homes` column are out of these `homes`: None for a fleet."""
    with opened(source, "uptake", (*_OTHER_COLUMNS, *DEVICES), notices) as table:
        is_wide = table.find("year") is None and any(map(_is_number, table.columns))
        points = _years_across(table, homes, notices) if is_wide else _years_down(table)
        return tuple(_pathway(table, *each, notices) for each in points.items())


def _years_down(table: Table) -> Points:
    year_column = table.require("year")
    years = checked_years(table, year_column, required=True).astype(int).tolist()
    scenarios, homes = _scenarios(table), _homes(table)
    keys = list(zip(scenarios, years, strict=True))
    is_repeat = np.array([key in keys[:row] for row, key in enumerate(keys)])
    refuse(table, year_column, is_repeat, "is given twice", "keep one row, or name each one's scenario")
    points: Points = {scenario: {} for scenario in scenarios}
    seen = set()
    for column in _other_than(table, ("year", "scenario", "homes")):
        if (device := _DEVICE_OF.get(name_key(column))) is None or device in seen:
            fix = "keep one column for it" if device else suggest(column, DEVICES)
            raise table.error(
                "this is not a new technology." if device else "this is no technology.", None, column, fix=fix
            )
        seen.add(device)
        if np.isnan(table.numbers(column)).all():
            template = "The uptake table's column '{column}' is empty, so that technology does not grow."
            table.notices.add(Notice("uptake-empty", "caution", template, column=column))
        for (scenario, year), share in zip(keys, _shares(table, column, homes), strict=True):
            if not np.isnan(share):
                points[scenario].setdefault(device, {})[year] = float(share)
    for row, (scenario, year) in enumerate(keys):
        if not any(year in series for series in points[scenario].values()):
            raise table.error(
                "the row gives no share.", row, fix=f"give one under any of {', '.join(DEVICES)}"
            )
    return points


def _years_across(table: Table, feeder_homes: int | None, notices: Notices) -> Points:
    """As future energy scenarios are published: counts, with a column for each year."""
    technology, scenarios, homes = table.require("technology"), _scenarios(table), _homes(table)
    if homes is None:
        if feeder_homes is None:
            fix = "add a column 'homes', with the number of homes in the area that was counted"
            raise table.error("counts cannot be shared among many feeders.", fix=fix)
        homes = np.full(len(table), feeder_homes)
        template = (
            "The uptake table has no column 'homes', so its counts are out of the feeder's {homes} homes."
        )
        notices.add(Notice("counts-of-feeder", "assumption", template, homes=feeder_homes))
    shares = {}
    for column in _other_than(table, ("scenario", "homes", "technology")):
        if not (column.isdecimal() and FIRST_YEAR <= int(column) <= LAST_YEAR):
            raise table.error("this is not a year.", None, column, fix="head it with a year, such as 2030")
        shares[int(column)] = _shares(table, column, homes)
    points: Points = {scenario: {} for scenario in scenarios}
    for row, name in enumerate(table.text(technology, required=True)):
        if (device := _DEVICE_OF.get(name_key(name))) is None:
            raise table.error(
                f"there is no technology '{name}'.", row, technology, fix=suggest(name, DEVICES)
            )
        if device in points[scenarios[row]]:
            fix = "keep only the rows of the feeder's own area, and name each one's scenario"
            raise table.error(f"'{name}' is given twice.", row, technology, fix=fix)
        series = {year: float(each[row]) for year, each in shares.items() if not np.isnan(each[row])}
        if not series:
            raise table.error("the row gives no count.", row, fix="fill it in, or remove it")
        if 0 < max(series.values()) * homes[row] < 1:
            fix = "give numbers of homes; or for shares, give a row for each year and a column 'year'"
            raise table.error(
                "these look like shares, but a column for each year holds counts.", row, fix=fix
            )
        points[scenarios[row]][device] = series
    return points


def _pathway(table: Table, scenario: str, points: dict[str, dict[int, float]], notices: Notices) -> Pathway:
    given = sorted({year for series in points.values() for year in series})
    years = range(given[0], given[-1] + 1)
    if len(years) > _MOST_YEARS:
        problem = f"the years run from {given[0]} to {given[-1]}, and a plan covers at most {_MOST_YEARS}."
        raise table.error(problem, fix="check the first and last years")
    shares = {}
    for device in filter(points.__contains__, DEVICES):
        known = sorted(points[device])
        shares[device] = tuple(np.interp(years, known, [points[device][year] for year in known]).tolist())
        if (known[0], known[-1]) != (years[0], years[-1]):
            template = (
                "The uptake of {device} is given from {first} to {last}, and held level outside those years."
            )
            notices.add(
                Notice("uptake-held", "caution", template, device=device, first=known[0], last=known[-1])
            )
    return Pathway(scenario, years, shares)


def _shares(table: Table, column: str, homes: Floats | None) -> Floats:
    values = table.numbers(column)
    refuse(table, column, values < 0, "is negative", "give 0 or more")
    if homes is None:
        fix = "write 30 % as 0.3; or for counts, add a column 'homes' with the number that they are out of"
        refuse(table, column, values > 1, "is a share above 1", fix)
        return values
    fix = "give the number of homes that have it, and in a column 'homes' the number in the area"
    refuse(table, column, values > homes, "is more than there are homes", fix)
    return values / homes


def _scenarios(table: Table) -> list[str]:
    column = table.find("scenario")
    is_named = column is not None and any(table.text(column))
    return table.text(column, required=True).tolist() if column and is_named else [""] * len(table)


def _homes(table: Table) -> Floats | None:
    if (column := table.find("homes")) is None:
        return None
    homes = table.numbers(column, required=True)
    refuse(table, column, ~((homes >= 1) & np.isfinite(homes)), "is no number of homes", "give 1 or more")
    return homes


def _other_than(table: Table, names: tuple[str, ...]) -> list[str]:
    used = {table.find(name) for name in (*names, *_NOTES)}
    return [column for column in table.columns if column not in used]


def _is_number(heading: str) -> bool:
    return bool(re.match(r"\d", heading))
