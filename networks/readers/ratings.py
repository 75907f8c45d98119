"""A table of cable ratings, by cable type or by cable name."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.io.tables import Table, read_table
from cosim.notices import Notice, Notices, name_some
from networks.model.net_tables import match_key, texts
from networks.readers.quantities import RATING_A

if TYPE_CHECKING:
    from pandapower import pandapowerNet

TYPE_HEADINGS = ("cable_type", "linecode", "std_type", "conductor", "type")
_NAME_HEADINGS = ("cable", "line", "cable_name", "name", "id")
_PLAUSIBLE_A = (10.0, 2000.0)


def apply_ratings(net: pandapowerNet, path: Path, notices: Notices) -> None:
    """Overwrite `max_i_ka` of the cables that the table names. A cable's own row beats its type's."""
    table = read_table(path, notices, expect=(*TYPE_HEADINGS, *_NAME_HEADINGS, RATING_A.heading))
    rating_a = read_ratings_a(table, required=True)
    name_column = table.find(*_NAME_HEADINGS)
    type_column = table.find(*TYPE_HEADINGS) if name_column else table.require(*TYPE_HEADINGS)
    names, types = (
        table.text(column) if column else [""] * len(table) for column in (name_column, type_column)
    )
    cable_names, cable_types = (
        pd.Series(map(match_key, texts(net.line, column)), net.line.index) for column in ("name", "std_type")
    )
    known_names, known_types = set(cable_names), set(cable_types)

    by_name: dict[str, float] = {}
    by_type: dict[str, float] = {}
    unmatched = []
    for position, (name, cable_type, amps) in enumerate(zip(names, types, rating_a, strict=True)):
        written = name or cable_type
        key = match_key(written)
        if not key:
            raise table.error("the row names no cable or type.", position, fix="fill one in")
        ratings = by_name if name and key in known_names else by_type if key in known_types else None
        if ratings is None:
            unmatched.append(written)
        elif ratings.setdefault(key, amps) != amps:
            raise table.error(f"{written} already has another rating.", position, fix="keep one row for it")
    given_a = cable_names.map(by_name).astype(float).fillna(cable_types.map(by_type).astype(float))
    if given_a.isna().all():
        in_use = net.line["std_type"].dropna().unique().tolist() or net.line["name"].tolist()
        raise table.error("no row matches a cable of this feeder.", fix=f"use its names: {name_some(in_use)}")
    net.line["max_i_ka"] = (given_a / 1000).fillna(net.line["max_i_ka"])
    text = "{file} sets the ratings of {count:,} cable sections."
    notices.add(Notice("ratings-table", "info", text, file=path.name, count=given_a.notna().sum()))
    if unmatched:
        text = "{file}: no cable of this feeder matches {names}."
        notices.add(Notice("unmatched-ratings", "assumption", text, file=path.name, names=unmatched))


def read_ratings_a(table: Table, *, required: bool = False) -> Floats:
    """Ratings in amperes, refusing those that can only be in another unit."""
    rating_a = RATING_A.read(table, required=required)
    lowest_a, highest_a = _PLAUSIBLE_A
    if (wrong := (rating_a < lowest_a) | (rating_a > highest_a)).any():
        position = int(np.argmax(wrong))
        raise table.error(
            f"{rating_a[position]:g} A is not a plausible rating for a cable.",
            position,
            fix=f"give {RATING_A.heading} in amperes, from {lowest_a:g} to {highest_a:g}",
        )
    return rating_a
