"""Columns of physical quantities, whose unit is in the heading, in brackets or in a column of its own."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats
from cosim.io.tables import Table
from cosim.notices import Notice
from networks.readers.raw_net import KM_PER_UNIT

_SPELLINGS = (
    (r"ohms?|ω", "ohm"),
    (r"kilomet(re|er)s?", "km"),
    (r"met(re|er)s?", "m"),
    (r"amp(ere)?s?$", "a"),
    (r"volts?$", "v"),
    (r"miles?", "mi"),
    (r"feet|foot", "ft"),
    (r"%|pct", "percent"),
    (r"/", "per"),
    (r"[\W_]+", ""),
)


def unit_key(text: str) -> str:
    """One spelling for each unit: `Ω/km`, `ohms per km` and `ohm_per_km` are the same."""
    text = text.casefold().strip(" )]")
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    return text


@dataclass(frozen=True)
class Quantity:
    stems: Sequence[str]
    """Headings without their unit. The first is the one that errors ask for."""
    units: Mapping[str, float]
    """The size of each unit in the unit that `read` returns. The first is the one that errors ask for."""
    usual_unit: str | None = None
    """Taken, with a notice, where the file gives none. Without one, a missing unit is an error."""
    row_unit: str | None = None
    """How a `units` column completes the unit, such as "ohm_per_{}"."""

    @property
    def heading(self) -> str:
        return f"{self.stems[0]}_{next(iter(self.units)).lower()}"

    def find(self, table: Table) -> tuple[str, str] | None:
        """The column, and the unit that its heading gives, if any."""
        for stem in map(unit_key, self.stems):
            units = {column: self._unit_after(stem, table, column) for column in table.columns}
            found = {column: unit for column, unit in units.items() if unit is not None}
            if len(found) > 1:
                raise table.error(f"the columns {' and '.join(found)} say the same thing.", fix="keep one")
            if found:
                return found.popitem()
        return None

    def _unit_after(self, stem: str, table: Table, column: str) -> str | None:
        """The unit in a heading: empty if it has none, and None if the heading is not this stem's."""
        known, bracketed = {"", *map(unit_key, self.units)}, table.unit(column)
        whole, outside = (
            key[len(stem) :] if key.startswith(stem) else None
            for key in (unit_key(re.sub(r" #\d+$", "", column)), unit_key(re.split(r"[(\[]", column)[0]))
        )
        if bracketed and outside and outside in known:
            # A row of units under the headings repeats the unit, or its length: `length_m (m)` is not mm.
            if unit_key(bracketed) not in (outside, outside.rpartition("per")[2]):
                problem = f"the unit '{bracketed}' differs from the one before it."
                raise table.error(problem, column=column, fix=self._fix)
            return outside
        if bracketed and outside == "" and whole not in known:
            raise table.error(f"the unit '{bracketed}' is not known.", column=column, fix=self._fix)
        return whole if whole in known else None

    def read(self, table: Table, *, required: bool = False, may_be_zero: bool = False) -> Floats:
        """NaN where the column or a cell is missing."""
        found = self.find(table)
        if found is None:
            if required:
                raise table.error("the unit is not clear.", column=table.require(self.heading), fix=self._fix)
            return np.full(len(table), np.nan)
        column, unit = found
        values = table.numbers(column, required=required)
        if (wrong := values < 0 if may_be_zero else values <= 0).any():
            position = int(wrong.argmax())
            least = "zero or more" if may_be_zero else "above zero"
            raise table.error(
                f"{values[position]:g} is not possible.", position, column, fix=f"give a value {least}"
            )
        return values * self._sizes(table, column, unit)

    @property
    def _fix(self) -> str:
        return f"head the column '{self.heading}' and give its values in that unit"

    def _sizes(self, table: Table, column: str, unit: str) -> Floats | float:
        sizes = {unit_key(name): size for name, size in self.units.items()}
        if unit:
            return sizes[unit]
        if self.row_unit and (units_column := table.find("units", "unit")):
            written = table.text(units_column, required=True)
            keys = [unit_key(self.row_unit.format(text)) for text in written]
            keys = [key if key in sizes else unit_key(text) for key, text in zip(keys, written, strict=True)]
            for position, key in enumerate(keys):
                if key not in sizes:
                    problem = f"'{written[position]}' is not a known unit."
                    raise table.error(problem, position, units_column, fix="use m or km")
            return np.array([sizes[key] for key in keys])
        if self.usual_unit is None:
            raise table.error("the heading gives no unit.", column=column, fix=self._fix)
        if unit_key(self.usual_unit) not in unit_key(column):  # As it is in kV_sec and %XHL.
            in_words = self.usual_unit.replace("_", " ")
            text = "{file}: '{column}' has no unit, and was read in {unit}."
            table.notices.add(
                Notice("assumed-unit", "assumption", text, file=table.path.name, column=column, unit=in_words)
            )
        return self.units[self.usual_unit]


WHOLE_LINE_OHM = "ohm"
"""The unit of an impedance that is for a cable's whole length."""


def _impedance(*stems: str) -> Quantity:
    units = {"ohm_per_km": 1.0} | {f"ohm_per_{unit}": 1 / km for unit, km in KM_PER_UNIT.items()}
    return Quantity(stems, units | {"mohm_per_m": 1.0, WHOLE_LINE_OHM: 1.0}, "ohm_per_km", "ohm_per_{}")


def _capacitance(*stems: str) -> Quantity:
    units = {"nf_per_km": 1.0} | {f"nf_per_{unit}": 1 / km for unit, km in KM_PER_UNIT.items()}
    return Quantity(stems, units, "nf_per_km", "nf_per_{}")


LENGTH_KM = Quantity(("length", "len", "shape_length"), {"m": 1e-3} | KM_PER_UNIT, row_unit="{}")
R1 = _impedance("r", "r1", "resistance")
X1 = _impedance("x", "x1", "reactance")
R0 = _impedance("r0")
X0 = _impedance("x0")
C1 = _capacitance("c", "c1")
C0 = _capacitance("c0")
RATING_A = Quantity(
    ("rating", "current_rating", "ampacity", "max_i", "max_current", "imax", "normamps", "amps", "i_n"),
    {"A": 1.0, "kA": 1000.0},
    "A",
)
