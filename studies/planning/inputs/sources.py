"""Where a planning table comes from: a file, a DataFrame, or the copy that ships with lvcosim."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

import pandas as pd

from cosim.arrays import Bools, Floats
from cosim.errors import InputError
from cosim.io.csv_output import write_csv
from cosim.io.tables import Table, read_table
from cosim.notices import Notices

TableSource: TypeAlias = str | PathLike[str] | pd.DataFrame

TEMPLATES = ("costs.csv", "catalogue.csv", "uptake.csv")
FIRST_YEAR, LAST_YEAR = 1950, 2200
_YES, _NO = ("yes", "y", "true", "1", ""), ("no", "n", "false", "0")


def shipped(name: str) -> Path:
    return Path(__file__).with_name(name)


def check_template_folder(folder: str | PathLike[str]) -> None:
    """Refuse a folder in which `write_planning_template` would have to overwrite a file."""
    if existing := next(filter(Path.exists, (Path(folder) / name for name in TEMPLATES)), None):
        raise InputError("this file already exists.", file=existing, fix="choose a new or empty folder")


def write_planning_template(folder: str | PathLike[str]) -> list[Path]:
    """Write the default costs and catalogue and a made-up uptake table, and return their paths."""
    check_template_folder(folder)
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name in TEMPLATES:
            (Path(folder) / name).write_bytes(shipped(name).read_bytes())
    except OSError as error:
        raise InputError(f"this cannot be written ({error.strerror}).", file=folder) from error
    return [Path(folder) / name for name in TEMPLATES]


@contextmanager
def opened(source: TableSource, argument: str, expect: Sequence[str], notices: Notices) -> Iterator[Table]:
    """A DataFrame is read as the CSV file that it would make, and its errors name the argument."""
    if isinstance(source, str | PathLike):
        yield read_table(source, notices, expect=expect, header=True)
        return
    if not isinstance(source, pd.DataFrame):
        problem = f"a {type(source).__name__} is not a table."
        raise InputError(problem, place=argument, fix="give the path of a file, or a DataFrame")
    with TemporaryDirectory() as folder:
        write_csv(source.reset_index(drop=not any(source.index.names)), path := Path(folder) / argument)
        try:
            yield read_table(path, notices, expect=expect, header=True)
        except InputError as error:
            error.file, error.place = None, ", ".join(filter(None, (argument, error.place)))
            raise


def refuse(table: Table, column: str, is_wrong: Bools, problem: str, fix: str) -> None:
    """Name the first wrong row. `problem` follows what its cell holds."""
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise table.error(f"'{table.text(column)[row]}' {problem}.", row, column, fix=fix)


def checked_years(table: Table, column: str, *, required: bool) -> Floats:
    years = table.numbers(column, required=required)
    is_wrong = (years < FIRST_YEAR) | (years > LAST_YEAR) | (years % 1 > 0)
    refuse(table, column, is_wrong, "is not a year", f"give a whole year from {FIRST_YEAR} to {LAST_YEAR}")
    return years


def provenance(table: Table) -> list[tuple[int | None, bool, str]]:
    """Each row's price year, whether it is only assumed, and its source. With no source, it is assumed."""
    years: list[int | None] = [None] * len(table)
    if column := table.find("price_year"):
        years = [int(year) if year == year else None for year in checked_years(table, column, required=False)]
    sources = list(table.text(column)) if (column := table.find("source")) else [""] * len(table)
    assumed = [not source for source in sources]
    if column := table.find("assumed"):
        for row, word in enumerate(table.text(column)):
            if word.lower() not in _YES + _NO:
                raise table.error(f"'{word}' is neither yes nor no.", row, column, fix="write yes or no")
            assumed[row] = word.lower() in _YES if word else assumed[row]
    return list(zip(years, assumed, sources, strict=True))
