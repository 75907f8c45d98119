"""Reading a table as people save it. Every CSV and Excel input goes through `read_table`."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.arrays import Bools, Floats, Ints
from cosim.errors import InputError
from cosim.io.tabular.cells import CellError, Cells, Texts, bare_key, name_key
from cosim.io.tabular.clocks import to_times, to_utc
from cosim.io.tabular.numbers import decimal_marks, parse_numbers
from cosim.io.tabular.outline import Outline, column_kind, find_outline
from cosim.io.tabular.sheets import Sheet, read_sheet
from cosim.io.tabular.spreadsheet_text import restore
from cosim.io.tabular.stamps import DAY_S, Stamps, has_offset, parse_clocks, parse_stamps
from cosim.notices import Notice, Notices, name_some

_FIGURE_WITH_UNIT = re.compile(
    r"[-−]?[£€$]? ?-?[\d.,]+ ?(?:-|p|[km]?wh?|[p£€]/[km]wh|€|(?<= )[va])?", re.IGNORECASE
)
_ISO_DATES = "write the dates like 2024-06-21"
_WITH_OFFSETS = "write the times with their offset from UTC, like 2024-06-21T17:30+01:00"


@dataclass(frozen=True, eq=False)
class Table:
    """The data rows of a file, as text until a column is asked for. Errors name the file's own row."""

    path: Path
    cells: dict[str, Cells]
    """By heading. A column with none is `column N`, and a heading's second use is `NAME #2`."""
    rows: Ints
    """The number of each data row, as a spreadsheet shows it."""
    has_header: bool
    titles: tuple[str, ...]
    """The lines above the table."""
    notices: Notices
    delimiter: str = ""
    sheet: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def columns(self) -> list[str]:
        return list(self.cells)

    def find(self, *aliases: str) -> str | None:
        """The heading that matches the earliest alias, whatever its case, spacing and punctuation.

        Failing that, one that matches without its bracketed part, which `unit` returns.
        """
        for key in (name_key, bare_key):
            for alias in aliases:
                found = [name for name in self.cells if key(re.sub(r" #\d+$", "", name)) == name_key(alias)]
                if len(found) > 1 and alias in found and f"{alias} #2" not in found:
                    return alias
                if len(found) > 1:
                    problem = f"more than one column could be '{alias}': {name_some(found)}."
                    raise self.error(problem, fix="remove or rename all but one")
                if found:
                    return found[0]
        return None

    def require(self, *aliases: str) -> str:
        """Like `find`, but a missing column is an error that asks for the first alias."""
        found = self.find(*aliases)
        if found is None:
            seen = (
                f"The columns are {name_some(self.columns, 12)}"
                if self.has_header
                else "It has no header row"
            )
            raise self.error(f"there is no column '{aliases[0]}'. {seen}.", fix=f"head one '{aliases[0]}'")
        return found

    def unit(self, column: str) -> str | None:
        """What the heading has in brackets: `km` for `Length (km)`."""
        bracketed = re.search(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]", column)
        return bracketed[1] if bracketed else None

    def kind(self, column: str) -> str:
        """What most of the column looks like: "number", "date", "clock", "text" or "empty"."""
        spellings = self.cells[column].spellings
        return column_kind(spellings[:: max(len(spellings) // 20, 1)].tolist())

    def holds_figures(self, column: str) -> bool:
        """Whether the column is meant as numbers, even if they are mistyped or have their unit beside them."""
        kind, sample = self.kind(column), self.cells[column].spellings[:20]
        figures = sum(bool(_FIGURE_WITH_UNIT.fullmatch(text)) for text in sample)
        return kind == "number" or (kind == "text" and figures > len(sample) / 2)

    def text(self, column: str, *, required: bool = False) -> Texts:
        """Each cell as written, leading zeros and all, and "" where it is empty."""
        codes, names = self.groups(column, required=required)
        return np.array(names, dtype=object)[codes]

    def groups(self, column: str, *, required: bool = False) -> tuple[Ints, list[str]]:
        """The distinct texts in order of first use, and for each row which of them it has."""
        cells = self.cells[column]
        if required:
            self._refuse_empty(~cells.filled(), column)
        texts = [_name(text) for text in cells.spellings]
        # A name pasted from a web page looks the same, but has no-break spaces.
        typed = set(texts)
        texts = [plain if (plain := text.replace("\xa0", " ")) in typed else text for text in texts]
        merged, names = pd.factorize(np.array(texts, dtype=object))
        return merged[cells.codes], names.tolist()

    def numbers(self, column: str, *, required: bool = False, in_watts: bool = False) -> Floats:
        """Each cell's value: NaN where it is empty or null, unless a value is `required`."""
        in_watts |= (self.unit(column) or "").casefold() in ("w", "wh")
        with self.naming_cells(column):
            values = parse_numbers(self.cells[column], lambda: self._decimal_mark, in_watts)
        if required:
            self._refuse_empty(np.isnan(values), column)
        return values

    def stamps(
        self,
        column: str,
        clock: str | None = None,
        *,
        day_first: bool | None = None,
        order_fix: str = _ISO_DATES,
    ) -> Stamps:
        """Dates and times as written. `clock` is a separate column with the time of day."""
        with self.naming_cells(column):
            stamps, assumed = parse_stamps(self.cells[column], day_first, order_fix)
        if assumed:
            self.notices.add(
                Notice(
                    "date-order",
                    "assumption",
                    "{file}: dates were read as {order}, the only order in which the days follow one another. If "
                    "that is wrong, {fix}.",
                    file=self.path.name,
                    order=assumed,
                    fix=order_fix,
                )
            )
        if clock is None:
            return stamps
        with self.naming_cells(clock):
            clocks = parse_clocks(self.cells[clock])
        return Stamps(stamps.wall_s // DAY_S * DAY_S + clocks.wall_s, clocks.offset_s)

    def times(
        self,
        column: str,
        timezone: str,
        *,
        clock: str | None = None,
        day_first: bool | None = None,
        series: Ints | None = None,
        required: bool = True,
        order_fix: str = _ISO_DATES,
    ) -> pd.DatetimeIndex:
        """UTC times. Those with no offset are on the clock of `timezone`.

        `series` numbers the series of each row, so that each can pass through a repeated hour.
        """
        stamps = self.stamps(column, clock, day_first=day_first, order_fix=order_fix)
        if required:
            self._refuse_empty(np.isnan(stamps.wall_s), column)
        with self.naming_cells(column):
            return to_times(to_utc(stamps, timezone, _WITH_OFFSETS, series))

    def gives_offsets(self, column: str) -> bool:
        """Whether every time in the column says how far it is from UTC."""
        return all(map(has_offset, self.cells[column].spellings))

    def select(self, keep: Bools | Ints) -> "Table":
        """Some of the rows, which keep their numbers."""
        cells = {name: cells.take(keep) for name, cells in self.cells.items()}
        return replace(self, cells=cells, rows=self.rows[keep])

    def error(
        self, problem: str, position: int | None = None, column: str | None = None, *, fix: str | None = None
    ) -> InputError:
        """An error to raise, about the data row at `position` (from 0) or the table as a whole."""
        parts = (
            self.sheet and f"sheet '{self.sheet}'",
            None if position is None else f"row {self.rows[position]}",
            column and (f"column '{column}'" if self.has_header else column),
        )
        return InputError(problem, file=self.path, place=", ".join(filter(None, parts)) or None, fix=fix)

    @contextmanager
    def naming_cells(self, column: str) -> Iterator[None]:
        """Turn a parser's complaint about a cell of this column into an `InputError`."""
        try:
            yield
        except CellError as error:
            raise self.error(error.problem, error.position, column, fix=error.fix) from None

    def _refuse_empty(self, is_empty: Bools, column: str) -> None:
        if is_empty.any():
            raise self.error("a value is missing.", int(is_empty.argmax()), column, fix="fill it in")

    @cached_property
    def _decimal_mark(self) -> str | None:
        marks = decimal_marks(text for cells in self.cells.values() for text in cells.spellings[:200])
        if len(marks) > 1:
            return None
        if not marks and self.delimiter == ";":
            has_comma = any("," in text for cells in self.cells.values() for text in cells.spellings[:200])
            return "," if has_comma else None
        return next(iter(marks), None)


def read_table(
    path: str | PathLike[str],
    notices: Notices | None = None,
    *,
    expect: Sequence[str] = (),
    sheet: str | None = None,
    header: bool | None = None,
) -> Table:
    """The table in a CSV, text or Excel file.

    `expect` lists headings that it may have, which helps to find the header row and the sheet.
    `header` says whether there is a header row, where the file should not decide.
    """
    path, notices = Path(path), Notices() if notices is None else notices
    grid = read_sheet(path, sheet, expect, notices)
    return table_of(grid, path, notices, expect=expect, header=header)


def table_of(
    grid: Sheet,
    path: Path,
    notices: Notices,
    *,
    expect: Sequence[str] = (),
    header: bool | None = None,
) -> Table:
    """The table within a sheet that has been read."""
    outline = find_outline(grid.columns, expect, header)
    if not len(outline.body):
        raise InputError("there are no rows of data.", file=path, fix="check that this is the right file")
    _refuse_overflow(grid, outline, path)
    if len(outline.notes):
        notices.add(
            Notice(
                "notes-left-out",
                "info",
                "{file}: left out as notes or totals: {rows}.",
                file=path.name,
                rows=[f"row {row + 1} ({_line(grid, row)[:40]})" for row in outline.notes],
            )
        )
    cells: dict[str, Cells] = {}
    for number, (heading, column) in enumerate(zip(outline.names, grid.columns, strict=True), start=1):
        body = column.take(outline.body)
        if heading or body.filled().any():
            name = stem = _name(" ".join(heading.split())) or f"column {number}"
            use = 1
            while name in cells:
                use += 1
                name = f"{stem} #{use}"
            cells[name] = body
    titles = tuple(_line(grid, row) for row in outline.titles)
    has_header = outline.header is not None
    return Table(path, cells, outline.body + 1, has_header, titles, notices, grid.delimiter, grid.name)


def _name(text: str) -> str:
    """Accents are composed, since macOS stores them apart and the two forms look alike."""
    return unicodedata.normalize("NFC", restore(text))


def _line(grid: Sheet, row: int) -> str:
    return " ".join(text for cells in grid.columns if (text := cells[row]))


def _refuse_overflow(grid: Sheet, outline: Outline, path: Path) -> None:
    """A row longer than the header has been split in the wrong place, often at a decimal comma."""
    if grid.first_widths is None:
        return
    if outline.header is None:
        width = int(np.median(grid.first_widths[grid.first_widths > 0])) if grid.first_widths.any() else 1
    else:
        width = int(grid.first_widths[min(outline.header, len(grid.first_widths) - 1)])
    for cells in grid.columns[width:]:
        if (spilled := cells.filled()[outline.body]).any():
            raise InputError(
                f"the row has more cells than the table's {width} columns.",
                file=path,
                place=f"row {outline.body[spilled.argmax()] + 1}",
                fix="head every column, and put quotation marks around any value that holds the separator",
            )
