"""A few rows from a CSV or Parquet file of any size, which is read in blocks."""

import csv
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.io.tables import Table
from cosim.io.tabular.cells import Cells
from cosim.notices import Notices

LARGE_BYTES = 20_000_000
"""A smaller text file is read whole, which allows for titles, footers and other encodings."""

_BLOCK_BYTES = 1 << 20
_BLOCK_ROWS = 100_000


def headings_if_large(path: Path) -> list[str] | None:
    """The headings of a Parquet file or a large CSV file, and None for a file that `read_table` should read."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            if file.read(4) == b"PAR1":
                return list(pq.read_schema(file).names)
        return _first_line(path)[0] if path.stat().st_size > LARGE_BYTES else None
    except OSError:
        return None
    except (pa.ArrowException, csv.Error) as error:
        raise _unreadable(path, error) from error


def scan_table(
    path: Path, columns: list[str], keep: Callable[[Mapping[str, Any]], Any], notices: Notices
) -> Table:
    """The rows that `keep` marks, given each block as Arrow arrays by heading. Only those are held in memory."""
    import pyarrow as pa

    texts: dict[str, list[str]] = {name: [] for name in columns}
    rows, next_row = [np.empty(0, dtype=int)], 2
    try:
        for block in _blocks(path, columns):
            kept = np.flatnonzero(keep({name: block[name] for name in columns}))
            for name in columns if len(kept) else ():
                texts[name] += block[name].take(kept).cast(pa.string()).fill_null("").to_pylist()
            rows.append(next_row + kept)
            next_row += len(block)
    except (pa.ArrowException, OSError) as error:
        raise _unreadable(path, error) from error
    cells = {name: Cells.of(column) for name, column in texts.items()}
    return Table(path, cells, np.concatenate(rows), True, (), notices, ",")


def _blocks(path: Path, columns: list[str]) -> Iterator[Any]:
    import pyarrow as pa
    import pyarrow.csv as pc
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        is_parquet = file.read(4) == b"PAR1"
        file.seek(0)
        if is_parquet:
            parquet = pq.ParquetFile(file, buffer_size=_BLOCK_BYTES, pre_buffer=False)
            yield from parquet.iter_batches(_BLOCK_ROWS, columns=columns, use_threads=False)
            return
        headings, delimiter = _first_line(path)
        yield from pc.open_csv(
            file,
            pc.ReadOptions(use_threads=False, block_size=_BLOCK_BYTES, column_names=headings, skip_rows=1),
            pc.ParseOptions(delimiter=delimiter),
            pc.ConvertOptions(include_columns=columns, column_types=dict.fromkeys(columns, pa.string())),
        )


def _first_line(path: Path) -> tuple[list[str], str]:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        line = file.readline(100_000).replace("\0", "")
    delimiter = max(",;\t|", key=line.count)
    return [name.strip() for name in next(csv.reader([line], delimiter=delimiter), [])], delimiter


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(
        f"the file is damaged, cut short or not as published ({str(error).splitlines()[0][:160]}).",
        file=path,
        fix="download it again, or save it as Parquet or as UTF-8 CSV with its headings in the first row",
    )
