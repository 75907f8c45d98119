"""Every setting of a study, as a table that any report can end with."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from markets.catalogue import DISPATCHES, PRICINGS
from networks.catalogue import CONTROLS
from studies.report.page import Table
from studies.study import Study


def settings_table(study: Study) -> Table:
    """A row for each table of the study file. The options of rules that were not chosen are left out."""
    chosen = {study.market.dispatch, study.market.pricing, study.control.method}
    unused = {"market": {*DISPATCHES, *PRICINGS} - chosen, "control": {*CONTROLS} - chosen}
    tables = study.model_dump(mode="json", exclude_none=True, exclude=unused)
    frame = pd.DataFrame(_rows("", tables), columns=["Table", "Settings"])
    return Table(frame, "Every setting of the study, with its defaults filled in.")


def _rows(name: str, table: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if settings := {key: value for key, value in table.items() if not isinstance(value, Mapping)}:
        yield name or "study", _pairs(settings, "; ")
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _rows(f"{name}.{key}" if name else key, value)


def _pairs(table: Mapping[str, Any], separator: str) -> str:
    return separator.join(f"{key}\u00a0=\u00a0{_text(value)}" for key, value in table.items())


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{{_pairs(value, ', ')}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)
