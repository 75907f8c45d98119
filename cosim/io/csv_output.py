"""Writing tables as CSV that scripts, spreadsheets and `read_table` all read alike."""

from os import PathLike
from typing import TextIO

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from cosim.io.tabular.spreadsheet_text import protect
from cosim.io.text_files import system_path

_CELLS_AT_ONCE = 500_000
_DECIMALS = 9
_NUMBERS = TypeAdapter(list[float])


def write_csv(table: pd.DataFrame, target: str | PathLike[str] | TextIO) -> None:
    """Write the columns, without the index, as UTF-8.

    Times are ISO 8601 with their offset, numbers have up to nine decimals, and NaN is empty. Text that a
    spreadsheet would run or change gains an apostrophe, which `read_table` takes off again.
    """
    if isinstance(target, str | PathLike):
        with system_path(target).open("w", encoding="utf-8", errors="surrogateescape", newline="") as stream:
            write_csv(table, stream)
        return
    target.write(",".join(_text(name) for name in table.columns) + "\n")
    rows_at_once = max(_CELLS_AT_ONCE // max(table.shape[1], 1), 1)
    for first in range(0, len(table), rows_at_once):
        columns = [_cells(column) for _, column in table.iloc[first : first + rows_at_once].items()]
        target.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def _cells(column: pd.Series) -> list[str]:
    """Each distinct value is formatted once: results repeat their times, names and zeros."""
    if pd.api.types.is_float_dtype(column):
        codes, numbers = pd.factorize(_rounded(column.to_numpy(dtype=float, na_value=np.nan)))
        texts = _number_texts(numbers)
    elif pd.api.types.is_datetime64_any_dtype(column):
        codes, times = pd.factorize(column)
        texts = _iso_times(pd.DatetimeIndex(times))
    elif pd.api.types.infer_dtype(column).startswith("mixed"):
        return [_cell(value) for value in column]  # as 1 and True would count as one value
    else:
        codes, values = pd.factorize(column)
        texts = [_cell(value) for value in values]
    return list(np.array([*texts, ""], dtype=object)[codes].tolist())


def _number_texts(numbers: np.ndarray) -> list[str]:
    """`repr` of each. JSON's writer is over twice as fast, and differs only where there is an exponent."""
    texts = _NUMBERS.dump_json(numbers.tolist())[1:-1].decode().split(",")[: len(numbers)]
    for place in np.flatnonzero((np.abs(numbers) < 1e-4) | (np.abs(numbers) >= 1e15)).tolist():
        texts[place] = repr(numbers.item(place))
    return texts


def _rounded(values: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        # Adding zero turns -0.0 into 0.0.
        return np.where(np.abs(values) < 1e6, values.round(_DECIMALS), values) + 0.0


def _iso_times(times: pd.DatetimeIndex) -> list[str]:
    wall = times.tz_localize(None)
    texts = np.datetime_as_string(wall.to_numpy(), unit="s").tolist()
    if times.tz is None:
        return list(texts)
    minutes = ((wall - times.tz_convert(None)).total_seconds() // 60).astype(int).tolist()
    offsets = {m: f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in set(minutes)}
    return [text + offsets[m] for text, m in zip(texts, minutes, strict=True)]


def _cell(value: object) -> str:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating):
        return repr(float(_rounded(np.array(value))))
    if isinstance(value, int | np.integer | np.bool_):
        return str(value)
    return value.isoformat() if hasattr(value, "isoformat") else _text(value)


def _text(value: object) -> str:
    text = protect(str(value))
    # Semicolons and tabs are quoted too, since a spreadsheet may split at them.
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',";\t|\n\r') else text
