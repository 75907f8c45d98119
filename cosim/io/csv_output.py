"""Writing tables as CSV that scripts, spreadsheets and `read_table` all read alike."""

from os import PathLike
from typing import TextIO

import numpy as np
import pandas as pd

from cosim.arrays import Ints
from cosim.io.tabular.spreadsheet_text import protect
from cosim.io.text_files import system_path

_CELLS_AT_ONCE = 200_000
_DECIMALS = 9
_FIRST_TEXT = 2**62
_LONGEST_NUMBER = 18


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
    for first in range(0, len(table) if table.shape[1] else 0, rows_at_once):
        target.write(_rows(table.iloc[first : first + rows_at_once]))


def _rows(table: pd.DataFrame) -> str:
    from cosim.io.csv_rows import write_rows

    cells, texts, most_bytes = np.empty(table.shape[::-1], np.int64), [b""], _LONGEST_NUMBER * table.size
    for own, (_, column) in zip(cells, table.items(), strict=True):
        is_text, codes, names = _cells(column, own)
        encoded = [name.encode(errors="surrogatepass") for name in names]
        own[is_text] = _FIRST_TEXT + np.where(codes < 0, 0, codes + len(texts))
        most_bytes += int(np.array([*map(len, encoded), 0])[codes].sum())
        texts += encoded
    letters, ends = np.frombuffer(b"".join(texts), np.uint8), np.cumsum([0, *map(len, texts)], dtype=np.int64)
    out = np.empty(most_bytes, np.uint8)
    size = write_rows(cells, _DECIMALS, _FIRST_TEXT, letters, ends, out)
    return str(out[:size].data, "utf-8", "surrogatepass")


def _cells(column: pd.Series, numbers: Ints) -> tuple[Ints | slice, Ints, list[str]]:
    """Fill in the plain `numbers`. Returns the other rows, the code of each or -1 if it is empty, and the texts.

    Each distinct text is formatted once: results repeat their times and names.
    """
    if pd.api.types.is_float_dtype(column):
        values = column.to_numpy(dtype=float, na_value=np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = np.rint(values * 10**_DECIMALS)
            numbers[:], sizes = scaled, np.abs(scaled)
        # `repr` gives the smallest an exponent, and the largest are not rounded.
        others = np.flatnonzero(
            ~((sizes >= 10 ** (_DECIMALS - 4)) & (sizes < 10 ** (_DECIMALS + 6)) | (sizes == 0))
        )
        codes, distinct = pd.factorize(_rounded(values[others]))
        return others, codes, list(map(repr, distinct.tolist()))
    if pd.api.types.is_datetime64_any_dtype(column):
        codes, times = pd.factorize(column)
        return slice(None), codes, _iso_times(pd.DatetimeIndex(times))
    if pd.api.types.infer_dtype(column).startswith("mixed"):  # 1 and True would count as one value.
        return slice(None), np.arange(len(column)), [_cell(value) for value in column]
    codes, distinct = pd.factorize(column)
    return slice(None), codes, [_cell(value) for value in distinct]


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
