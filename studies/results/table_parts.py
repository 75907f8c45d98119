"""Tables that stay on disk until they are asked for, so that a long run's memory does not grow with its days."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from io import StringIO
from pathlib import Path

import pandas as pd

from cosim.io.csv_output import write_csv

Parts = Callable[[], Iterable[pd.DataFrame]]
"""Reads one table, some rows at a time."""


class TablesOnDisk(Mapping[str, pd.DataFrame]):
    """A table is read whole the first time that it is looked up. `parts_of` never keeps it."""

    def __init__(
        self, parts: Mapping[str, Parts], held: Mapping[str, pd.DataFrame], folder: Path | None = None
    ) -> None:
        self.parts, self._held, self._folder = parts, dict(held), folder
        self._names = [*parts, *held]

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._held:
            self._held[name] = joined(list(self.parts[name]()))
        return self._held[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __reduce__(self) -> tuple[type, tuple[dict[str, pd.DataFrame]]]:
        """A pickle or a deep copy holds the tables themselves, since it may outlive their folder."""
        return dict, (dict(self),)

    def hold_any_in(self, folder: Path) -> None:
        """Read the tables now, if they lie in this folder of results, which is about to be replaced."""
        if self._folder and self._folder.parent == folder.resolve():
            self._held = dict(self)

    def is_held(self, name: str) -> bool:
        return name in self._held


def parts_of(tables: Mapping[str, pd.DataFrame], name: str) -> Iterable[pd.DataFrame]:
    if isinstance(tables, TablesOnDisk) and not tables.is_held(name):
        return tables.parts[name]()
    return [tables[name]]


def write_parts(parts: Iterable[pd.DataFrame], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        write_csv(next(parts := iter(parts)), stream)
        for part in parts:
            write_csv(part, text := StringIO())
            stream.write(text.getvalue().partition("\n")[2])


def joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
