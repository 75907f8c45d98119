"""The table of homes: where each is connected, and on which phase."""

import re

from cosim.io.tables import Table
from cosim.notices import name_some
from networks.model.net_tables import match_key
from networks.readers.raw_net import Home

NAME_HEADINGS = ("household", "home", "name", "load", "customer", "mpan", "id")
BUS_HEADINGS = ("bus", "node", "bus1", "joint")
PHASE_HEADINGS = ("phase", "phases")
CONNECTION_HEADINGS = ("connection", "conn")

_PHASE_SPELLINGS = {
    "a": ("a", "an", "1", "l1", "r", "red", "brown"),
    "b": ("b", "bn", "2", "l2", "y", "yellow", "black"),
    "c": ("c", "cn", "3", "l3", "blue", "grey", "gray"),
    **{p: (p, f"{p}n", p[::-1]) for p in ("ab", "ac", "bc")},
    "abc": ("abc", "abcn", "123", "l1l2l3", "ryb", "3ph", "3p", "3phase", "threephase", "three", "all"),
    "": ("", "unknown", "na", "null", "none"),
}
_PHASES = {spelling: phase for phase, spellings in _PHASE_SPELLINGS.items() for spelling in spellings}


def read_phases(table: Table) -> list[str]:
    """For each row one of `networks.feeder.PHASES`, or "" where it is not known."""
    column = table.find(*PHASE_HEADINGS)
    if column is None:
        return [""] * len(table)
    written = table.text(column)
    keys = [re.sub(r"[\W_]+", "", re.sub(r"^(\d)[.,]0+$", r"\1", text.lower())) for text in written]
    used = set(keys) - {""}
    if used and used <= {"1", "3"} and (table.find("phases") == column or len(table) > 5):
        raise table.error(
            "1 and 3 alone could be the phase or the number of phases.",
            column=column,
            fix="write a, b or c, or abc for all three, and leave unknown phases empty",
        )
    phases = _PHASES
    if used & {"r", "y"}:  # Among the old UK colours, B is blue.
        if used & {"a", "c"}:
            raise table.error(
                "A, B, C is mixed with R, Y, B.", column=column, fix="use a, b and c throughout"
            )
        phases = _PHASES | {"b": "c"}
    for position, key in enumerate(keys):
        if key not in phases:
            raise table.error(
                f"'{written[position]}' is not a phase.", position, column, fix="use a, b, c or abc"
            )
    # Only a hyphen between two letters means a connection between phases: A-B-C is often just three-phase.
    return [
        "-".join(phases[key]) if "-" in text and key in ("ab", "ba", "ac", "ca", "bc", "cb") else phases[key]
        for key, text in zip(keys, written, strict=True)
    ]


def read_homes(table: Table, buses: dict[str, str]) -> list[Home]:
    """`buses` gives the spelling of each known bus, by its `match_key`."""
    name_column, bus_column = table.require(*NAME_HEADINGS), table.require(*BUS_HEADINGS)
    names, written = table.text(name_column, required=True), table.text(bus_column, required=True)
    if unknown := [i for i, bus in enumerate(written) if match_key(bus) not in buses]:
        raise table.error(
            f"no cable reaches the bus of {name_some([f'{names[i]} (bus {written[i]})' for i in unknown])}.",
            unknown[0],
            bus_column,
            fix="spell the bus as in the table of cables, or add the missing cable",
        )
    refuse_repeats(table, name_column)
    phases = read_phases(table)
    if column := table.find(*CONNECTION_HEADINGS):
        for position, connection in enumerate(table.text(column)):
            if connection.lower() in ("delta", "d", "ll") and "-" not in phases[position]:
                if len(phases[position]) < 2:
                    problem = f"{names[position]} is connected between phases, but its phases are not given."
                    raise table.error(problem, position, column, fix="give its phase as ab, bc, ac or abc")
                phases[position] = "-".join(phases[position])
    rows = zip(names, written, phases, strict=True)
    return [Home(name, buses[match_key(bus)], phase) for name, bus, phase in rows]


def refuse_repeats(table: Table, column: str) -> None:
    first_row: dict[str, int] = {}
    for position, name in enumerate(table.text(column)):
        row = int(table.rows[position])
        if name and first_row.setdefault(match_key(name), row) != row:
            problem = f"the name {name} is repeated from row {first_row[match_key(name)]}."
            raise table.error(problem, position, column, fix="give each its own name, or remove the copy")
