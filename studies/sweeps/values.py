"""The values that each key of a sweep takes, as they are typed and as tables show them."""

import datetime as dt
import glob
import json
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError
from networks.readers.built_in import BUILT_IN_FEEDERS
from studies.config.study_file import load_study, parse_value
from studies.execution import expand_feeders

MAX_COMBINATIONS = 10_000
FEEDER_KEY = "feeder.source"

_RANGE = re.compile(r"(-?\d{1,18})\.\.(-?\d{1,18})")
# A quote opens text only where a value may start, so that O'Neill.csv needs none.
_TOKENS = re.compile(r"""(?<![^\s,=\[{])(?:"(?:[^"\\]|\\.)*"|'[^']*')|.""", re.DOTALL)


def parse_variations(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Values by key from `KEY=A,B,C` texts, as `--vary` takes them. `1..20` is every whole number between."""
    varied: dict[str, list[Any]] = {}
    for text in texts:
        key, _, listed = (part.strip() for part in text.partition("="))
        items = _split(listed)
        if not (key and all(items)):
            raise InputError(
                f"'{text}' is not KEY=A,B,C.",
                place="--vary",
                fix="write it like households.pv.share=0.2,0.5,0.8",
            )
        if key in varied:
            raise InputError("this key is varied twice.", place=key, fix="give all its values in one --vary")
        varied[key] = list(
            islice((value for item in items for value in _values(key, item)), MAX_COMBINATIONS + 1)
        )
    return varied


def labelled_values(key: str, values: Any, study_folder: Path) -> dict[Any, Any]:
    """A key's values by what the table shows for each. A folder or glob of feeders becomes its feeders."""
    if key == FEEDER_KEY and isinstance(values, str | PathLike):
        values = [values]
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError("the values are not a list.", place=key, fix="give them like [0.2, 0.5, 0.8]")
    listed = [
        v.tolist() if isinstance(v, np.generic | np.ndarray) else v
        for v in islice(values, MAX_COMBINATIONS + 1)
    ]
    if not listed:
        raise InputError("there are no values.", place=key, fix="give at least one")
    if key == FEEDER_KEY:
        return expand_feeders(_feeder_source(value, study_folder) for value in listed)
    labelled: dict[Any, Any] = {}
    for value in listed:
        if (shown := label(key, value)) in labelled:
            raise InputError(f"the value {shown} is given twice.", place=key, fix="give each value once")
        labelled[shown] = value
    return labelled


def label(key: str, value: Any) -> Any:
    """A value as one cell of a table."""
    if key == "time.start" and isinstance(value, str):
        value = parse_value(value)
    if isinstance(value, int | float | str | dt.date):
        return value
    if isinstance(value, Mapping | list | tuple):
        return json.dumps(value, default=str)
    return "default" if value is None else str(value)


def describe(labels: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in labels.items())


def _split(text: str) -> list[str]:
    """At the commas that are outside quotes, lists and tables."""
    items, depth = [""], 0
    for token in _TOKENS.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items]


def _values(key: str, item: str) -> Iterable[Any]:
    value = parse_value(item)
    if key == FEEDER_KEY:
        return [value if isinstance(value, str) else item]
    if ends := _RANGE.fullmatch(item):
        first, last = int(ends[1]), int(ends[2])
        return range(first, last + 1) if first <= last else range(first, last - 1, -1)
    return [value]


def _feeder_source(value: Any, study_folder: Path) -> str | Path:
    """As with `--set`, a relative path is taken from the working folder if it is there, or else the study's."""
    if not isinstance(value, str | PathLike):
        raise InputError(
            f"a {type(value).__name__} is not a name or a path.",
            place=FEEDER_KEY,
            fix="save each net with pandapower.to_json and give the files, or give one net as feeder=",
        )
    if value in BUILT_IN_FEEDERS:
        return str(value)
    path = Path(str(value).replace("\\", "/")).expanduser()
    for folder in (Path(), study_folder):
        matches = glob.iglob(str(path), root_dir=folder, recursive=True)  # noqa: PTH207
        if (folder / path).exists() or any(matches):
            return folder / path
    if not glob.has_magic(str(path)):
        load_study({"feeder": {"source": str(path)}})  # Refuses a misspelt built-in, with the nearest name.
    return path
