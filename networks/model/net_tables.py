"""Read the tables of a pandapower net whose columns may be missing, empty or of any type."""

import json
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cosim.arrays import Bools, Floats
from cosim.errors import InputError
from cosim.notices import Notice, Notices, name_some


def numbers(table: pd.DataFrame, column: str, default: float = np.nan) -> Floats:
    """A column as floats, with `default` where it is empty or absent. Text is refused."""
    if column not in table:
        return np.full(len(table), default)
    cells = table[column].to_numpy()
    is_numeric = cells.dtype.kind in "biuf"
    values = (
        cells.astype(float)
        if is_numeric
        else pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)
    )
    is_empty = np.isnan(values)
    if not is_numeric and is_empty.any():
        is_text = is_empty & ~np.isin(np.char.lower(texts(table, column)), ("", "nan", "none"))
        refuse(is_text, names(table, "row"), f"{column} is not a number", "give a number, or leave it empty")
    return np.where(is_empty, default, values)


def texts(table: pd.DataFrame, column: str) -> list[str]:
    """A column as stripped text, "" where it is empty or absent."""
    if column not in table:
        return [""] * len(table)
    cells = table[column].to_numpy(object)
    return ["" if empty else str(value).strip() for value, empty in zip(cells, pd.isna(cells), strict=True)]


def flags(table: pd.DataFrame, column: str, default: bool) -> Bools:
    return numbers(table, column, default) != 0


def in_service(table: pd.DataFrame) -> pd.DataFrame:
    return table[flags(table, "in_service", True)]


def names(table: pd.DataFrame, kind: str) -> list[str]:
    """Each row's name, or its kind and index where it has none."""
    return [name or f"{kind} {index}" for name, index in zip(texts(table, "name"), table.index, strict=True)]


def match_key(name: str) -> str:
    """What two spellings of a name share, whatever their letter case and kind of space."""
    return " ".join(name.split()).casefold()


def made_unique(given: Sequence[str], plural: str, notices: Notices) -> list[str]:
    """The names with a number after each repeat, since results are reported by name."""
    taken, seen, unique = set(given), set(), []
    for name in given:
        candidate, number = name, 1
        while candidate in seen or (number > 1 and candidate in taken):
            number += 1
            candidate = f"{name} ({number})"
        seen.add(candidate)
        unique.append(candidate)
    if repeated := [name for name, count in Counter(given).items() if count > 1]:
        text = (
            "Some {elements} share a name ({names}). The repeats are numbered in order, as in '{first} (2)'."
        )
        notices.add(
            Notice("repeated-names", "info", text, elements=plural, names=repeated, first=repeated[0])
        )
    return unique


def picked(labels: Sequence[str], is_picked: Bools) -> list[str]:
    return [labels[row] for row in np.flatnonzero(is_picked).tolist()]


def refuse(is_wrong: Bools, labels: Sequence[str], problem: str, fix: str) -> None:
    """Raise an error that names the wrong rows, if there are any."""
    if np.any(is_wrong):
        raise InputError(problem, place=name_some(picked(labels, is_wrong)), fix=fix)


def coordinates(buses: pd.DataFrame) -> Floats:
    """[buses, 2] x and y from the GeoJSON points in `geo`, NaN where there is none."""

    def point(geo: object) -> tuple[float, float]:
        try:
            x, y = (geo if isinstance(geo, dict) else json.loads(str(geo)))["coordinates"][:2]
            return float(x), float(y)
        except (ValueError, TypeError, KeyError):
            return np.nan, np.nan

    return np.array([point(geo) for geo in buses.get("geo", [None] * len(buses))]).reshape(-1, 2)
