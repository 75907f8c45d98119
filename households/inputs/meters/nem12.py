"""Australia's NEM12 files, set out as a long table. Their clock is UTC+10 all year."""

import datetime as dt
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.io.tables import Table
from cosim.io.tabular.cells import Cells
from cosim.io.tabular.sheets import Sheet
from cosim.notices import Notice, Notices

HOME_ZONE = "Australia/Brisbane"
_HEADINGS = ("NMI", "channel", "unit", "start (UTC+10)", "value")
_CHANNELS = {"E": "import", "B": "export", "Q": "reactive import", "K": "reactive export"}
"""By the first letter of a suffix such as E1."""


def is_nem12(sheet: Sheet) -> bool:
    if len(sheet.columns) < 5:
        return False
    kinds, second = (cells.spellings[cells.codes[:20]].tolist() for cells in sheet.columns[:2])
    return bool({"NEM12", "NEM13"} & {text.upper() for text in second}) or kinds[:2] == ["200", "300"]


def nem12_table(path: Path, sheet: Sheet, notices: Notices) -> Table:
    """A `200` row names a meter's channel, each `300` is a day of it, and a `400` may void some periods."""
    entries: list[list[str]] = []
    rows, channel, count = [], list[str](), 0
    for number, row in enumerate(
        zip(*(cells.spellings[cells.codes] for cells in sheet.columns), strict=True), 1
    ):
        try:
            if row[0] == "250":
                problem = "this is NEM13, whose readings are months apart, so it cannot give a profile."
                raise InputError(problem, file=path, fix="ask for the interval data, NEM12")
            if row[0] == "200":
                suffix, count = row[4].upper(), 1440 // int(row[8])
                kind = _CHANNELS.get(suffix[0])
                channel = [row[1], f"{kind} register {suffix[1:]}" if kind else suffix, row[7]]
            elif row[0] == "300":
                day, quality = dt.datetime.strptime(row[1], "%Y%m%d"), row[2 + count]
                if not count or not quality[:1].isalpha():
                    raise ValueError
                for period, value in enumerate(row[2 : 2 + count]):
                    start = day + dt.timedelta(days=period / count)
                    entries.append([*channel, start.isoformat(), "" if quality[0] in "Nn" else value])
                rows += [number] * count
            elif row[0] == "400" and row[3].upper().startswith("N"):
                for entry in entries[-count:][int(row[1]) - 1 : int(row[2])]:
                    entry[-1] = ""
        except (ValueError, IndexError, ZeroDivisionError):
            problem = f"this is not a whole NEM12 row of kind {row[0]}."
            raise InputError(
                problem, file=path, place=f"row {number}", fix="use the file as it was issued"
            ) from None
    if not entries:
        raise InputError("there are no readings.", file=path, fix="check that this is the right file")
    template = "{file}: read as NEM12, on UTC+10 all year. E channels are import, and B channels export."
    notices.add(Notice("known-layout", "info", template, file=path.name))
    cells = {
        name: Cells.of(column) for name, column in zip(_HEADINGS, zip(*entries, strict=True), strict=True)
    }
    return Table(path, cells, np.array(rows), True, (), notices, sheet.delimiter)
