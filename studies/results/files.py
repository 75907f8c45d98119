"""Write and read back the JSON and CSV files that results are made of."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.io.tabular.spreadsheet_text import restore
from cosim.io.text_files import read_text
from cosim.notices import notices_as_json

RESULTS_FORMAT = 1

_TEXT_COLUMNS = {
    *("household", "bus", "phase", "ev_mode", "cable", "from_bus", "to_bus", "limit_element"),
    *("kind", "element", "cause", "signal", "buyer", "seller", "case", "feeder", "error"),
    *("meter", "household_type"),
}
"""Columns that hold names, which stay text even if every one looks like a number."""


def json_heading(name: str, versions: Mapping[str, str], notices: Sequence[str]) -> dict[str, Any]:
    """What the JSON file of a run, a hosting study, a connection, a plan and a sweep each starts with."""
    return {"format": RESULTS_FORMAT, "name": name, "versions": versions, **notices_as_json(notices)}


def write_json(content: Mapping[str, Any], path: Path) -> None:
    """Strict JSON: a figure that is not a number is null."""
    path.write_text(json.dumps(_plain(content), indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    """What `write_json` wrote, with null as NaN again."""
    try:
        content = json.loads(read_text(path))
        version = int(content["format"])
    except (ValueError, KeyError, TypeError):
        raise InputError(
            "this is not a summary that lvcosim wrote.", file=path, fix="name a results folder"
        ) from None
    if version > RESULTS_FORMAT:
        raise InputError(
            f"these results are in format {version}, which is newer.", file=path, fix="upgrade lvcosim"
        )
    return _Saved(
        path, _with_nans(content) | {key: content[key] for key in ("notice_details",) if key in content}
    )


class _Saved(dict[str, Any]):
    def __init__(self, path: Path, content: dict[str, Any]) -> None:
        super().__init__(content)
        self._path = path

    def __missing__(self, key: str) -> Any:
        raise InputError("this entry is missing.", file=self._path, place=key, fix="run the study again")


def read_result_table(path: Path, timezone: str, also_text: Sequence[str] = ()) -> pd.DataFrame:
    """A table that `write_csv` wrote, with its names and times as they were."""
    try:
        columns = pd.read_csv(path, nrows=0).columns
        texts = [column for column in columns if column in _TEXT_COLUMNS or column in also_text]
        table = pd.read_csv(
            path,
            dtype=dict.fromkeys(texts, str),
            keep_default_na=False,
            na_values={column: [""] for column in columns if column not in texts},
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"this table cannot be read: {error}", file=path, fix="run the study again"
        ) from None
    if table.empty:
        # With no rows to tell by, pandas would take numbers for text.
        table = table.astype({column: float for column in columns if column not in (*texts, "time")})
    for column in texts if len(table) else ():
        table[column] = table[column].map({text: restore(text) for text in table[column].unique()})
    if "time" in table:
        table["time"] = pd.to_datetime(table["time"], utc=True, format="ISO8601").dt.tz_convert(timezone)
    return table


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _with_nans(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: math.nan if item is None else _with_nans(item) for key, item in value.items()}
    return [_with_nans(item) for item in value] if isinstance(value, list) else value
