"""The table of cables, with impedances and ratings in its own columns or in a table of cable types."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Floats
from cosim.errors import suggest
from cosim.io.tables import Table
from cosim.notices import Notice
from networks.model.net_tables import match_key
from networks.readers.quantities import C0, C1, LENGTH_KM, R0, R1, WHOLE_LINE_OHM, X0, X1
from networks.readers.ratings import TYPE_HEADINGS, read_ratings_a
from networks.readers.raw_net import Cable
from networks.readers.tables.homes import refuse_repeats

NAME_HEADINGS = ("cable", "name", "line", "cable_id", "id")
FROM_HEADINGS = ("from_bus", "from", "from_node", "bus1", "node_a", "start", "start_node")
TO_HEADINGS = ("to_bus", "to", "to_node", "bus2", "node_b", "end", "end_node")
STATUS_HEADINGS = ("status", "state", "in_service", "closed", "enabled")
OPEN_HEADINGS = ("open", "normally_open", "is_open")
END_STATUS_HEADINGS = ("from_status", "to_status")
WHOLE_LINE_HEADINGS = ("s_nom", "num_parallel", "tan1", *END_STATUS_HEADINGS)
"""These mark a table from PyPSA or power-grid-model, whose impedances are for the whole line."""

_NOMINAL_KV = 0.4
_TYPICAL_X_OHM_PER_KM = 0.08
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
_STATES = dict.fromkeys(("", "closed", "in service", "live", "on"), True) | dict.fromkeys(
    ("open", "normally open", "out of service", "off"), False
)


def read_cables(table: Table, types: Table | None, buses: dict[str, str]) -> list[Cable]:
    """Adds the spelling of each bus to `buses`, by its `match_key`."""
    starts, ends = (
        [buses.setdefault(match_key(bus), bus) for bus in table.text(table.require(*headings), required=True)]
        for headings in (FROM_HEADINGS, TO_HEADINGS)
    )
    names = [f"{start} to {end}" for start, end in zip(starts, ends, strict=True)]
    if column := table.find(*NAME_HEADINGS):
        refuse_repeats(table, column)
        names = [given or default for given, default in zip(table.text(column), names, strict=True)]
    type_column = table.find(*TYPE_HEADINGS)
    type_names = list(table.text(type_column)) if type_column else [""] * len(table)
    length_km = LENGTH_KM.read(table, required=True, may_be_zero=True)

    values = _electrical_values(table, length_km)
    known_types: dict[str, Floats] = {}
    if types is not None:
        column = types.require(*TYPE_HEADINGS[:-1], "name", "type")
        refuse_repeats(types, column)
        keys = map(match_key, types.text(column, required=True))
        known_types = dict(zip(keys, _electrical_values(types), strict=True))
        unknown = np.full(values.shape[1], np.nan)
        values = np.where(
            np.isnan(values), [known_types.get(match_key(t), unknown) for t in type_names], values
        )
    r1, x1, r0, x0, c1, c0, rating_a = values.T
    if np.isnan(r1).any():
        position = int(np.isnan(r1).argmax())
        cable_type = type_names[position]
        if known_types and cable_type and match_key(cable_type) not in known_types:
            problem = f"the cable type '{cable_type}' is not in the table of cable types."
            raise table.error(problem, position, type_column, fix=suggest(cable_type.lower(), known_types))
        fix = f"give {R1.heading} here, or for its type in a table named cable_types"
        raise table.error(f"{names[position]} has no resistance.", position, fix=fix)
    if np.isnan(x1).any():
        text = (
            "{count:,} cables have no reactance, so {ohm_per_km} ohm/km is assumed. That suits underground cable; "
            "open-wire overhead lines have about four times as much."
        )
        table.notices.add(
            Notice(
                "assumed-reactance",
                "assumption",
                text,
                count=np.isnan(x1).sum(),
                ohm_per_km=_TYPICAL_X_OHM_PER_KM,
            )
        )
    x1 = np.nan_to_num(x1, nan=_TYPICAL_X_OHM_PER_KM)
    if (half_given := np.isnan(r0) != np.isnan(x0)).any():
        position = int(half_given.argmax())
        fix = f"give both {R0.heading} and {X0.heading}, or neither"
        raise table.error(f"{names[position]} has half of a zero-sequence impedance.", position, fix=fix)
    c1, c0, is_closed = np.nan_to_num(c1), np.nan_to_num(c0), _closed(table)
    return [
        Cable(
            names[i],
            starts[i],
            ends[i],
            length_km[i],
            complex(r1[i], x1[i]),
            complex(r0[i], x0[i]),
            rating_a[i],
            type_names[i] or None,
            c1[i],
            c0[i],
            is_closed[i],
        )
        for i in range(len(table))
    ]


def _electrical_values(table: Table, length_km: Floats | None = None) -> Floats:
    """Impedances per km. Those with no unit are for the whole line if the others are."""
    found = [quantity.find(table) or ("", None) for quantity in (R1, X1, R0, X0)]
    are_whole = any(map(table.find, WHOLE_LINE_HEADINGS)) or any(unit == WHOLE_LINE_OHM for _, unit in found)
    columns: list[Floats] = []
    for quantity, (column, unit) in zip((R1, X1, R0, X0), found, strict=True):
        is_whole = unit == WHOLE_LINE_OHM or (unit == "" and are_whole)
        if is_whole and (length_km is None or not length_km.all()):
            raise table.error(
                "ohms for a whole cable need its length.", column=column, fix=f"give {quantity.heading}"
            )
        if is_whole and length_km is not None:
            columns.append(
                replace(quantity, usual_unit=WHOLE_LINE_OHM).read(table, may_be_zero=True) / length_km
            )
        else:
            columns.append(quantity.read(table, may_be_zero=True))
    rating_a = read_ratings_a(table)
    if mva_column := table.find("s_nom"):
        rating_a = np.fmin(rating_a, 1000 * table.numbers(mva_column) / (np.sqrt(3) * _NOMINAL_KV))
        text = "{file}: s_nom was read as a rating in MVA at {kv:g} kV, as PyPSA gives it."
        table.notices.add(Notice("rating-from-mva", "assumption", text, file=table.path.name, kv=_NOMINAL_KV))
    return np.column_stack([*columns, *(each.read(table, may_be_zero=True) for each in (C1, C0)), rating_a])


def _closed(table: Table) -> list[bool]:
    columns = [table.find(*STATUS_HEADINGS), *map(table.find, END_STATUS_HEADINGS)]
    states = [_states(table, column, _STATES | _ANSWERS) for column in columns if column]
    if column := table.find(*OPEN_HEADINGS):
        states.append(_states(table, column, _STATES | {word: not yes for word, yes in _ANSWERS.items()}))
    return [all(row) for row in zip([True] * len(table), *states, strict=True)]


def _states(table: Table, column: str, meanings: dict[str, bool]) -> list[bool]:
    words = [match_key(text) for text in table.text(column)]
    for position, word in enumerate(words):
        if word not in meanings:
            raise table.error(
                f"'{word}' is not a cable's state.", position, column, fix="write open or closed"
            )
    return [meanings[word] for word in words]
