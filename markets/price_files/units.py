"""The unit of a column of prices, which is asked for unless the file or the prices' size settles it."""

import re
from collections.abc import Mapping

import numpy as np

from cosim.arrays import Floats
from cosim.io.tables import Table
from cosim.io.timed.columns import words
from cosim.notices import Notice
from markets.price_files.settings import PriceFileSettings

_CURRENCY = r"(£|€|\$|gbp|eur|usd|aud|pounds?)"
_MOST_TIMES_DEARER = 50
"""Than another column in the same unit."""


def unit_in(text: str) -> str | None:
    text = text.casefold()
    if "mwh" in text:
        return "per-MWh"
    if re.search(
        r"(?<![a-z])(pence|cents?|(p|c|ct)[ _]*(/|per)?[ _]*kwh)|\(p\)|_p$|^value_(inc|exc)_vat$", text
    ):
        return "p/kWh"
    return "per-kWh" if re.search(rf"{_CURRENCY}[ _]*(/|per)?[ _]*kwh", text) else None


def ask_unit(settings: PriceFileSettings) -> str:
    return settings.ask("unit", '"p/kWh", "per-kWh" or "per-MWh"')


def find_unit(
    table: Table, column: str, columns: dict[str, Floats], settings: PriceFileSettings, usual: str | None
) -> str:
    """`usual` is the publisher's unit, for a layout that is recognised."""
    sizes = {name: _typical(values) for name, values in columns.items()}
    in_currency = re.search(rf"(?<![a-z]){_CURRENCY}(?![a-z])", column.casefold())
    own = unit_in(column) or ("per-kWh" if in_currency and sizes[column] <= 1 else None)
    in_cells = [
        text
        for name in table.columns
        if words(name) <= {"unit", "units"}
        for text in table.cells[name].spellings
    ]
    said = [
        {unit_in(text) for text in texts} - {None, in_currency and "p/kWh"}
        for texts in (in_cells, columns, table.titles)
    ]
    if len(said[0]) > 1:
        problem = f"the rows have more than one unit: {', '.join(sorted(map(str, said[0])))}."
        raise table.error(problem, fix="give each unit's prices a column or a file of their own")
    stated = own or next((units.pop() for units in said if len(units) == 1), usual)
    if settings.unit and stated not in (None, settings.unit):
        table.notices.add(settings.unit_overridden(table.path.name, stated, settings.unit))
    if unit := settings.unit or own:
        return unit
    # The dearest column decides for all, since export in pence can be as small as import in pounds.
    typical = max(sizes.values())
    if 0 < sizes[column] * _MOST_TIMES_DEARER < typical:
        problem = (
            f"prices of about {sizes[column]:.3g} beside others of {typical:.3g} may be in another unit."
        )
        raise table.error(
            problem, column=column, fix="put the unit in each heading, such as (p/kWh) or (£/kWh)"
        )
    if stated:
        return stated
    could_be_wholesale = in_currency or table.find("volume")
    if 1 < typical < 3 or typical > 30 or (typical > 1 and could_be_wholesale):
        raise table.error(
            f"the file gives no unit, and prices of about {typical:.3g} could be in more than one.",
            column=column,
            fix=f"put the unit in the heading, or {ask_unit(settings)}",
        )
    unit, name = ("per-kWh", "pounds") if typical <= 1 else ("p/kWh", "pence")
    template = (
        "{file}: the file gives no unit, so prices of about {typical:.3g} were taken as {unit} per kWh. "
        "If that is wrong, {fix}."
    )
    table.notices.add(
        Notice(
            "unit-assumed",
            "assumption",
            template,
            file=table.path.name,
            typical=typical,
            unit=name,
            fix=settings.ask("unit"),
        )
    )
    return unit


def refuse_mixed_units(table: Table, column: str, series: Mapping[str, Floats]) -> None:
    """One column may hold import in pence, and export in pounds."""
    sizes = {name: size for name, prices in series.items() if (size := _typical(prices))}
    if sizes and min(sizes.values()) * _MOST_TIMES_DEARER < max(sizes.values()):
        cheap, dear = min(sizes, key=sizes.__getitem__), max(sizes, key=sizes.__getitem__)
        raise table.error(
            f"'{cheap}' has prices of about {sizes[cheap]:.3g} and '{dear}' of {sizes[dear]:.3g}, so their "
            "units may differ.",
            column=column,
            fix="put the unit of every row in the heading, or give each series a column or a file of its own",
        )


def _typical(prices: Floats) -> float:
    """Zeros say nothing of the unit."""
    sizes = np.abs(prices[np.abs(prices) > 0])
    return float(np.median(sizes)) if len(sizes) else 0.0
