"""What works and energy cost, and the rate at which later costs are discounted."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cosim.errors import suggest
from cosim.io.tabular.cells import name_key
from cosim.notices import Notice, Notices
from studies.planning.inputs.sources import TableSource, opened, provenance, refuse, shipped

WORKS_ITEMS = ("tap", "phase", "cable", "cable_job", "transformer")
ENERGY_ITEMS = ("losses", "curtailed", "unmet")
DISCOUNT_RATE = "discount_rate"

_HIGHEST_COST, _HIGHEST_RATE = 1e12, 0.5


class Cost(NamedTuple):
    """A row of the table."""

    item: str
    cost: float
    unit: str
    price_year: int | None
    assumed: bool
    source: str


@dataclass(frozen=True)
class Costs:
    rows: tuple[Cost, ...]

    def __getitem__(self, item: str) -> float:
        return next(row.cost for row in self.rows if row.item == item)

    def scaled(self, item: str, factor: float) -> "Costs":
        return Costs(tuple(r._replace(cost=r.cost * factor) if r.item == item else r for r in self.rows))


def read_costs(source: TableSource | None, currency: str, notices: Notices) -> Costs:
    """The user's rows, with the shipped ones for any item that they leave out."""
    defaults = _rows(shipped("costs.csv"), None, notices)
    own = {} if source is None else _rows(source, defaults, notices)
    missing = [item for item in defaults if item not in own]
    if missing and own:
        template = "The table of costs has no row for {items}, so lvcosim's own figures are used."
        notices.add(Notice("default-costs", "assumption", template, items=missing))
    if set(missing) - {DISCOUNT_RATE} and currency != "£":
        template = "lvcosim's own costs are in pounds, and are shown as {currency} without being converted."
        notices.add(Notice("costs-in-pounds", "caution", template, currency=currency))
    return Costs(tuple((defaults | own).values()))


def _rows(source: TableSource, defaults: dict[str, Cost] | None, notices: Notices) -> dict[str, Cost]:
    known = {name_key(item): item for item in (*WORKS_ITEMS, *ENERGY_ITEMS, DISCOUNT_RATE)}
    with opened(source, "costs", Cost._fields, notices) as table:
        item_column, cost_column = table.require("item"), table.require("cost")
        costs = table.numbers(cost_column, required=True)
        refuse(table, cost_column, costs < 0, "is negative", "give a cost of 0 or more")
        refuse(table, cost_column, ~(costs <= _HIGHEST_COST), "is too large", "check its units")
        units = table.text(column) if (column := table.find("unit")) else [""] * len(table)
        rows: dict[str, Cost] = {}
        for row, (name, origin) in enumerate(
            zip(table.text(item_column, required=True), provenance(table), strict=True)
        ):
            if (item := known.get(name_key(name))) is None:
                fix = suggest(name, known.values())
                raise table.error(f"there is no item '{name}'.", row, item_column, fix=fix)
            if item in rows:
                raise table.error(f"'{name}' is given twice.", row, item_column, fix="keep one row for it")
            unit = defaults[item].unit if defaults else units[row]
            if units[row] and name_key(units[row]) != name_key(unit):
                problem = f"the cost of '{item}' is for {unit}, not '{units[row]}'."
                raise table.error(problem, row, column, fix=f"convert the cost, and write '{unit}'")
            rows[item] = Cost(item, float(costs[row]), unit, *origin)
        is_rate = np.array(list(rows)) == DISCOUNT_RATE
        refuse(table, cost_column, is_rate & (costs > _HIGHEST_RATE), "is too high", "write 3.5 % as 0.035")
    return rows
