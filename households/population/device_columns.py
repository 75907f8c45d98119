"""The columns of a table of homes that describe one kind of device, such as `ev_kwh` and `ev_mode`."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from cosim.io.tables import Table
from cosim.io.tabular.cells import is_null, name_key
from households.devices.device import STUDY_WIDE_KEYS, DeviceSettings
from households.population.equipment import Equipment
from households.settings import HouseholdSettings

_SWITCH = ""
"""The key of the yes-or-no column that is headed by the device's name alone."""
_SIZES = ("kw", "kwh", "litres")
_DECIDING = (*_SIZES, "mode", _SWITCH)
_SWITCHES = dict.fromkeys(("yes", "y", "true", "1", "1.0", "1,0", "x"), True)
_SWITCHES |= dict.fromkeys(("no", "n", "false", "0", "0.0", "0,0", "none"), False)
_OTHER_NAMES = {"pv": ("solar",), "ev": ("charger",), "heat_pump": ("heatpump", "hp", "ashp")}
_UNITS = {"kw": ("kw", "kva"), "kwh": ("kwh",), "litres": ("l", "litres")}


def read_switches(table: Table, column: str) -> list[bool | None]:
    """Yes or no for each row, and None where the cell is empty."""
    texts = table.text(column)
    for position, text in enumerate(texts):
        if text.lower() not in _SWITCHES and not is_null(text):
            fix = "write yes or no; a size goes in a column with its unit, such as pv_kw"
            raise table.error(f"'{text}' is not yes or no.", position, column, fix=fix)
    return [_SWITCHES.get(text.lower()) for text in texts]


@dataclass(frozen=True, eq=False)
class DeviceColumns:
    table: Table
    device: str
    settings: HouseholdSettings
    columns: dict[str, str]
    """The heading for each key of the device's settings that the table has."""
    values: dict[str, list[Any]]
    """For each of those keys, a value for each row, or None."""

    @classmethod
    def find(cls, table: Table, device: str, settings: HouseholdSettings) -> "DeviceColumns":
        columns: dict[str, str] = {}
        values: dict[str, list[Any]] = {}
        for key, default in getattr(settings, device):
            heading = f"{device}_{'azimuth_deg' if key == 'azimuths_deg' else key}"
            if key in (*STUDY_WIDE_KEYS, "tasks") or not (column := table.find(heading)):
                continue
            unit = table.unit(column)
            if unit and key in _UNITS and name_key(unit) not in _UNITS[key]:
                fix = f"give it in {key}, headed {heading}"
                raise table.error(f"the unit is '{unit}'.", column=column, fix=fix)
            columns[key] = column
            if isinstance(default, str):
                values[key] = [None if is_null(text) else text.lower() for text in table.text(column)]
            else:
                values[key] = [None if np.isnan(value) else value for value in table.numbers(column).tolist()]
        for column in table.columns:
            if name_key(column) == name_key(device):
                columns[_SWITCH], values[_SWITCH] = column, read_switches(table, column)
        return cls(table, device, settings, columns, values)

    @property
    def decides_ownership(self) -> bool:
        """Whether the table, not the device's share, says which homes have one."""
        return any(key in self.columns for key in _DECIDING)

    @property
    def main_headings(self) -> list[str]:
        sizes = [f"{self.device}_{key}" for key, _ in getattr(self.settings, self.device) if key in _SIZES]
        return [*sizes, f"{self.device} (for yes or no)"]

    def unanswered(self) -> list[int]:
        """The rows that say neither yes nor no, where an empty cell is not the table's own way of saying no."""
        deciding = [key for key in _DECIDING if key in self.columns]
        says_no = any(0 in self.values[key] for key in deciding)
        return [
            position
            for position in range(len(self.table) if deciding else 0)
            if all(self.values[key][position] is None for key in deciding)
            and (says_no or any(self.table.cells[self.columns[key]][position].strip("-") for key in deciding))
        ]

    def is_named_in(self, words: str) -> bool:
        names = "|".join((self.device, *_OTHER_NAMES.get(self.device, ())))
        return bool(re.search(f"(^|_)({names})s?(_|$)", words))

    def of(self, position: int, home: Equipment) -> DeviceSettings | None:
        """The device of the home in this row, which was dealt `home`."""
        given = {key: cells[position] for key, cells in self.values.items() if cells[position] is not None}
        dealt: DeviceSettings | None = getattr(home, self.device)
        if not (self._is_owned(position, given) if self.decides_ownership else dealt):
            return dealt if self.device in home.connected else None
        usual: DeviceSettings = dealt or getattr(self.settings, self.device)
        given.pop(_SWITCH, None)
        if "azimuths_deg" in given:
            given["azimuths_deg"] = (given["azimuths_deg"],)
        self._check_power(position, given.get("kw"), usual, home)
        try:
            return usual.changed(given)
        except ValidationError as invalid:
            detail = invalid.errors()[0]
            column = self.columns[str(detail["loc"][0])] if detail["loc"] else None
            shown = f"'{self.table.cells[column][position]}'" if column else f"this {self.device}"
            fix = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            raise self.table.error(f"{shown} cannot be used.", position, column, fix=fix) from None

    def _is_owned(self, position: int, given: dict[str, Any]) -> bool:
        answers = {key: bool(given[key]) for key in (*_SIZES, _SWITCH) if key in given}
        if len(set(answers.values())) > 1:
            yes, no = (self.columns[pick(answers, key=answers.__getitem__)] for pick in (max, min))
            fix = "make them agree, or leave one empty to take the study's value"
            raise self.table.error(f"'{yes}' gives the home one, but '{no}' does not.", position, fix=fix)
        return any(answers.values()) if answers else "mode" in given

    def _check_power(self, position: int, kw: float | None, usual: DeviceSettings, home: Equipment) -> None:
        fuse_kw = self.settings.fuse_kw(home.phases, home.fuse_a)
        if kw is not None and (home.is_home or home.fuse_a) and kw > max(fuse_kw, dict(usual)["kw"]):
            more_phases = home.phases < 3 and kw <= self.settings.fuse_kw(3, home.fuse_a)
            raise self.table.error(
                f"{kw:g} kW is more than the {fuse_kw:g} kW that the fuse of {home.name} carries.",
                position,
                self.columns["kw"],
                fix=f"give it in kW, {'or put the home on phase abc, ' * more_phases}or give a larger fuse in the "
                "column fuse_a",
            )
