"""A CSV file or an Excel sheet as a grid of text cells, before anything is known of its meaning."""

import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Ints
from cosim.errors import InputError, LvcosimError, suggest
from cosim.io.tabular.cells import Cells, name_key
from cosim.io.text_files import MAX_FILE_BYTES, decode_text, read_bytes
from cosim.notices import Notice, Notices

MAX_COLUMNS = 20_000
MAX_CELLS = 250_000_000

_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAMPLE_LINES = 300
_SPACES = r"\s+"


@dataclass(frozen=True, eq=False)
class Sheet:
    """Every row of the file, blank ones too, so that row `i` is the one a spreadsheet numbers `i + 1`."""

    columns: list[Cells]
    delimiter: str = ""
    name: str | None = None
    first_widths: Ints | None = None
    """How many fields, filled or not, each of the first rows of a text file has."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_XLSX, _XLS))


def read_sheet(path: Path, sheet: str | None, expect: Sequence[str], notices: Notices) -> Sheet:
    """The grid of a text file, or of a workbook's sheet. The content decides which, not the file's name."""
    data = read_bytes(path)
    if is_workbook(data):
        return _choose_sheet(path, read_workbook(data, path, sheet), expect, notices)
    text = decode_text(data, path, notices)
    del data
    if re.match(r"\s*(<[?!a-zA-Z][^>\n]*>\s*<|\{\s*\"|\[\s*\{|%PDF)", text):
        raise InputError("this is not a table of rows and columns.", file=path, fix="save it as CSV or .xlsx")
    return _split_text(text, path)


def _split_text(text: str, path: Path) -> Sheet:
    lines = text[:4_000_000].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    declared = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    delimiter = declared[1] if declared and declared[1] in ",;\t|" else _find_delimiter(lines)
    widths = _widths(lines, delimiter)
    width, line_count, data = max(widths, default=1), text.count("\n") + 1, text.encode(errors="replace")
    while True:
        _check_size(line_count, width, path)
        try:
            # The row put first fixes the width, which pandas would otherwise take from a title.
            top = (" " if delimiter == _SPACES else delimiter).join("x" * max(width, 1)) + "\n"
            frame = pd.read_csv(
                io.BytesIO(top.encode() + data),
                sep=delimiter,
                names=range(max(width, 1)),
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                # In blocks, pandas cuts a long row short if it comes first, and repeats each text in memory.
                low_memory=False,
            )
            break
        except pd.errors.ParserError as error:
            wider = re.search(r"saw (\d+)", str(error))
            if wider is None:
                raise _open_quote(path, re.findall(r"row (\d+)", str(error))) from error
            width = max(int(wider[1]), width + width // 2)
    columns = [Cells.of(column.to_numpy()[1:]) for _, column in frame.items()]
    if len(columns[0]) < line_count - 1:
        _refuse_swallowed_rows(columns, delimiter, Counter(widths).most_common(1)[0][0], path)
    return Sheet(columns, delimiter, first_widths=np.array(widths))


def _widths(lines: list[str], delimiter: str) -> list[int]:
    if delimiter == _SPACES:
        return [len(line.split()) for line in lines]
    try:
        return [len(row) for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)]
    except csv.Error:
        return [line.count(delimiter) + 1 for line in lines]


def _find_delimiter(lines: list[str]) -> str:
    """The mark that splits the most lines. A comma comes last, since it may be a decimal mark."""
    lines = [line for line in lines if line.strip()]
    if sum(bool(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", line)) for line in lines) >= max(
        len(lines) - 1, 1
    ) and any(re.match(r"\s*-?0,\d\d", line) for line in lines):
        return ";"
    lines = [re.sub(r'"[^"]*"', '"x"', line) for line in lines]  # a mark within quotes splits nothing
    best, best_share = ",", 0.0
    for delimiter in ("\t", ";", "|", ","):
        widths = Counter(
            width for width in _widths([line.strip(" ") for line in lines], delimiter) if width > 1
        )
        share = widths.total() / max(len(lines), 1)
        is_even = share == 1 and len(widths) == 1 and best == "|"
        if share > best_share + 0.05 or (
            share > best_share and delimiter == "," and (best_share < 0.5 or is_even)
        ):
            best, best_share = delimiter, share
    numbers_in_a_row = sum(bool(re.fullmatch(r"\s*[-+.\deE]+( +[-+.\deE]+)+\s*", line)) for line in lines)
    return _SPACES if best_share < 0.5 and numbers_in_a_row > len(lines) / 2 else best


def _open_quote(path: Path, rows: Sequence[object]) -> InputError:
    return InputError(
        'a quotation mark (") opens here and does not close on the same row.',
        file=path,
        place=f"row {rows[0]}" if rows else None,
        fix="remove the mark, or add its partner",
    )


def _refuse_swallowed_rows(columns: list[Cells], delimiter: str, width: int, path: Path) -> None:
    """Two stray quotation marks would hide every row between them inside one cell."""
    for cells in columns:
        swallowed = cells.where(lambda text: "\n" in text and text.count(delimiter) >= max(width - 1, 1))
        if swallowed.any():
            raise _open_quote(path, [swallowed.argmax() + 1])


def _check_size(rows: int, columns: int, path: Path) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"the table has {rows:,} rows and {columns:,} columns, and the limits are {MAX_COLUMNS:,} "
            f"columns and {MAX_CELLS:,} cells.",
            file=path,
            fix="keep only the part that the study needs, or split it into several files",
        )


def read_workbook(data: bytes, path: Path, only: str | None = None) -> list[Sheet]:
    """The visible sheets that hold anything, or the one named.

    python-calamine would be shorter, but it reads an error such as #DIV/0! as empty and loses an ID's leading zeros.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that we do not read
            sheets = _xlsx_rows(data, path) if data.startswith(_XLSX) else _xls_rows(data)
            names = [name for name, (hidden, _) in sheets.items() if not hidden]
            if only is not None:
                names = [name for name in sheets if name.strip().casefold() == only.strip().casefold()]
                if not names:
                    raise InputError(f"there is no sheet '{only}'.", file=path, fix=suggest(only, sheets))
            grids = [_grid(sheets[name][1], name, path) for name in names]
    except LvcosimError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip, XML or Excel libraries
        raise InputError(
            "this is not an Excel workbook that can be opened: it may be damaged, have a password, or be "
            "another kind of archive.",
            file=path,
            fix="unpack it if it is an archive; otherwise open it and save it again as .xlsx or CSV",
        ) from error
    return [grid for grid in grids if any(cells.filled().any() for cells in grid.columns)]


def _xlsx_rows(data: bytes, path: Path) -> dict[str, tuple[bool, Iterable[list[str]]]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"the workbook unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB.",
                file=path,
                fix="save the sheet as CSV",
            )

    def rows(sheet: Any) -> Iterable[list[str]]:
        sheet.reset_dimensions()  # some programs write a wrong size
        return ([_xlsx_text(cell) for cell in row] for row in sheet.iter_rows())

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {sheet.title: (sheet.sheet_state != "visible", rows(sheet)) for sheet in book.worksheets}


def _xlsx_text(cell: Any) -> str:
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))  # an ID shown with leading zeros
    return _as_text(cell.value)


def _xls_rows(data: bytes) -> dict[str, tuple[bool, Iterable[list[str]]]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return _as_text(moment.time() if cell.value < 1 else moment)
        return _as_text(cell.value)

    return {
        sheet.name: (bool(sheet.visibility), ([text(cell) for cell in row] for row in sheet.get_rows()))
        for sheet in book.sheets()
    }


def _as_text(value: object) -> str:
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.datetime) and value.year <= 1900:
        value = dt.timedelta(days=1) if value.time() == dt.time() else value - value.replace(hour=0, minute=0)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, dt.datetime):
        # Excel keeps times as fractions of a day, which drift by milliseconds when filled down.
        return (value + dt.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def _grid(rows: Iterable[list[str]], name: str, path: Path) -> Sheet:
    kept: list[list[str]] = []
    for row in rows:
        while row and not row[-1]:
            row.pop()
        kept.append(row)
    _check_size(len(kept), max(map(len, kept), default=0), path)
    return Sheet([Cells.of(column) for column in zip_longest(*kept, fillvalue="")], name=name)


def _choose_sheet(path: Path, sheets: list[Sheet], expect: Sequence[str], notices: Notices) -> Sheet:
    if not sheets:
        raise InputError("the sheet is empty.", file=path, fix="check that this is the right file")
    wanted = {name_key(name) for name in expect}

    def promise(sheet: Sheet) -> tuple[int, int]:
        top = {name_key(text) for cells in sheet.columns for text in cells.spellings[cells.codes[:30]]}
        return min(len(wanted & top), 2), sum(int(cells.filled().sum()) for cells in sheet.columns)

    chosen = max(sheets, key=promise)
    if others := [sheet.name for sheet in sheets if sheet is not chosen]:
        notices.add(
            Notice(
                "sheet-chosen",
                "assumption",
                "{file}: the sheet '{sheet}' was read, and not {others}.",
                file=path.name,
                sheet=chosen.name,
                others=others,
            )
        )
    return chosen
