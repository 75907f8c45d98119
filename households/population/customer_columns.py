"""The columns of a table of homes that describe the customer: its class, meter, yearly use and supply."""

from typing import Any

import numpy as np

from cosim.errors import suggest
from cosim.io.tables import Table
from cosim.io.tabular.cells import is_null, name_key
from cosim.notices import Notice, Notices
from households.population.equipment import OTHER_CLASS, SYNTHETIC
from households.profiles.premises import PREMISES
from households.settings import HouseholdSettings

HEADINGS = {
    "class": ("class", "customer_class"),
    "meter": ("meter", "meter_id", "lclid"),
    "annual_kwh": ("annual_kwh", "yearly_kwh", "kwh_a_year", "kwh_per_year", "eac", "eac_kwh"),
    "fuse_a": ("fuse_a", "fuse"),
    "export_limit_kw": ("export_limit_kw", "export_limit"),
}
LARGEST_HOME_KWH = 30_000

# The units that a heading may give, and the least and most that a cell may hold.
_NUMBERS = {
    "annual_kwh": (("kWh", "kWh/year", "kWh/yr", "kWh a year"), 50, 10_000_000),
    "fuse_a": (("A", "amps"), 5, 2000),
    "export_limit_kw": (("kW", "kVA"), 0, 1000),
}


def customer_facts(table: Table, settings: HouseholdSettings, notices: Notices) -> list[dict[str, Any]]:
    """For each row, the fields of `Equipment` that must be known before devices are dealt."""
    facts: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for key in _NUMBERS:
        if column := table.find(*HEADINGS[key]):
            for row, value in zip(facts, _numbers(table, column, key), strict=True):
                row |= {} if np.isnan(value) else {key: value}
    for row in facts:
        row |= {"is_home": False} if row.get("annual_kwh", 0) > LARGEST_HOME_KWH else {}
    if column := table.find(*HEADINGS["class"]):
        for position, text in enumerate(table.text(column)):
            if text.lower() == "home":
                facts[position] |= {"is_home": True, "own_demand_kw": (), "power_factor": None}
            elif text.lower() in PREMISES:
                facts[position] |= {"is_home": False, "premises": text.lower()}
            elif text.lower() == OTHER_CLASS:
                facts[position] |= {"is_home": False}
            elif not is_null(text):
                fix = suggest(text.lower(), ["home", *PREMISES, OTHER_CLASS])
                raise table.error(f"'{text}' is not a class of customer.", position, column, fix=fix)
    if column := table.find(*HEADINGS["meter"]):
        for row, meter in zip(facts, table.text(column), strict=True):
            row["meter"] = None if is_null(meter) else SYNTHETIC if meter.lower() == SYNTHETIC else meter
        if settings.demand == "synthetic" and any(row["meter"] not in (None, SYNTHETIC) for row in facts):
            template = "{file}: its meters were not used, as households.demand is synthetic."
            notices.add(Notice("meters-not-used", "caution", template, file=table.path.name))
    return facts


def _numbers(table: Table, column: str, key: str) -> list[float]:
    units, least, most = _NUMBERS[key]
    if (unit := table.unit(column)) and name_key(unit) not in map(name_key, units):
        raise table.error(f"the unit is '{unit}'.", column=column, fix=f"give it in {units[0]}, headed {key}")
    values = table.numbers(column)
    if (is_wrong := (values < least) | (values > most)).any():
        position = int(is_wrong.argmax())
        fix = f"give it in {units[0]}, from {least:,} to {most:,}, or leave it empty if it is not known"
        raise table.error(f"'{table.cells[column][position]}' cannot be used.", position, column, fix=fix)
    return values.tolist()
