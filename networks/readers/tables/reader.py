"""A feeder as plain tables: a folder of files, or the sheets of one workbook."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cosim.errors import InputError
from cosim.io.tables import Table, read_table
from cosim.io.tabular.cells import name_key
from cosim.notices import Notice, Notices
from networks.readers import coordinates
from networks.readers.files import MAX_BUSES, MAX_HOMES, check_count, check_size
from networks.readers.quantities import C0, C1, LENGTH_KM, R0, R1, RATING_A, X0, X1, Quantity
from networks.readers.ratings import TYPE_HEADINGS
from networks.readers.raw_net import build_net
from networks.readers.tables import cables as table_cables
from networks.readers.tables import homes as table_homes
from networks.readers.tables import supply as table_supply

if TYPE_CHECKING:
    from pandapower import pandapowerNet

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_TABLE_NAMES = {
    "cables": ("cables", "cable", "lines", "line"),
    "homes": ("homes", "loads", "customers", "households"),
    "transformer": ("transformer", "transformers"),
    "cable_types": ("cabletypes", "linecodes", "linecode"),
    "buses": ("buses", "buscoords", "nodes", "coordinates"),
    "source": ("source",),
}
_ELECTRICAL = (R1, X1, R0, X0, C1, C0, RATING_A)
_QUANTITIES: dict[str, Sequence[Quantity]] = {
    "cables": (LENGTH_KM, *_ELECTRICAL),
    "cable_types": _ELECTRICAL,
    "transformer": table_supply.QUANTITIES,
}
_HEADINGS: dict[str, Sequence[Sequence[str]]] = {
    "cables": (
        table_cables.NAME_HEADINGS,
        table_cables.FROM_HEADINGS,
        table_cables.TO_HEADINGS,
        table_cables.STATUS_HEADINGS + table_cables.OPEN_HEADINGS,
        *((heading,) for heading in table_cables.END_STATUS_HEADINGS),
        TYPE_HEADINGS,
        ("units", "unit"),
        ("s_nom",),
    ),
    "homes": (
        table_homes.NAME_HEADINGS,
        table_homes.BUS_HEADINGS,
        table_homes.PHASE_HEADINGS,
        table_homes.CONNECTION_HEADINGS,
    ),
    "transformer": (
        table_supply.NAME_HEADINGS,
        table_supply.BUS_HEADINGS,
        table_supply.HV_BUS_HEADINGS,
        table_supply.PHASES_HEADINGS,
        *((heading,) for heading in table_supply.WINDINGS),
    ),
    "cable_types": ((*TYPE_HEADINGS[:-1], "name", "type"), ("units", "unit")),
    "buses": (coordinates.BUS_HEADINGS, coordinates.X_HEADINGS, coordinates.Y_HEADINGS),
}

Place = tuple[Path, str | None]
"""A file, and the sheet within it."""


def role_of(name: str) -> str | None:
    """Which table a file's stem or a sheet's name stands for."""
    return next((role for role, names in _TABLE_NAMES.items() if name_key(name) in names), None)


def read_table_folder(folder: Path, notices: Notices) -> pandapowerNet:
    files = (file for file in sorted(folder.iterdir()) if file.suffix.lower() in TABLE_SUFFIXES)
    return _read(
        folder, (((file, None), file.stem) for file in files if not file.name.startswith(("~", "."))), notices
    )


def read_table_workbook(path: Path, sheets: Iterable[str], notices: Notices) -> pandapowerNet:
    return _read(path, (((path, sheet), sheet) for sheet in sheets), notices)


def _read(path: Path, candidates: Iterable[tuple[Place, str]], notices: Notices) -> pandapowerNet:
    places = _assign_roles(path, candidates)
    source_file = places.pop("source")[0] if "source" in places else None
    tables = {role: _open(role, place, notices) for role, place in places.items()}
    check_count(len(tables["cables"]), MAX_BUSES, "cables", path)
    check_count(len(tables["homes"]), MAX_HOMES, "homes", path)
    buses: dict[str, str] = {}
    cables = table_cables.read_cables(tables["cables"], tables.get("cable_types"), buses)
    homes = table_homes.read_homes(tables["homes"], buses)
    source, transformers = table_supply.read_source_and_transformers(
        tables["transformer"], source_file, buses, {home.phase for home in homes}
    )
    points = coordinates.coordinates_of(tables["buses"]) if "buses" in tables else {}
    for role, table in tables.items():
        _note_unused_columns(role, table, notices)
    return build_net(path, [source], transformers, cables, homes, points)


def _assign_roles(path: Path, candidates: Iterable[tuple[Place, str]]) -> dict[str, Place]:
    places: dict[str, Place] = {}
    for place, name in candidates:
        role = role_of(name)
        if role is None or (role == "source" and place[1]):
            continue
        if role in places:
            first, second = (sheet or file.name for file, sheet in (places[role], place))
            raise InputError(
                f"both {first} and {second} could be the table of {role}.", file=path, fix="keep one"
            )
        places[role] = place
    if missing := [role for role in ("cables", "homes", "transformer") if role not in places]:
        raise InputError(
            f"there is no table named {' or '.join(missing)}.",
            file=path,
            fix="a feeder needs an OpenDSS master file, a pandapower net, or files or sheets named "
            "cables, homes and transformer",
        )
    return places


def _open(role: str, place: Place, notices: Notices) -> Table:
    file, sheet = place
    check_size(file)
    expect = [heading for headings in _HEADINGS[role] for heading in headings]
    expect += [quantity.heading for quantity in _QUANTITIES.get(role, ())]
    return read_table(file, notices, expect=expect, sheet=sheet)


def _note_unused_columns(role: str, table: Table, notices: Notices) -> None:
    """A column under an unexpected heading would otherwise be replaced by an assumption unseen."""
    used = {table.find(*headings) for headings in _HEADINGS[role]}
    used |= {found[0] for quantity in _QUANTITIES.get(role, ()) if (found := quantity.find(table))}
    if table.has_header and (unused := [column for column in table.columns if column not in used]):
        text = "{table}: these columns were not used: {listed}."
        values = {"table": table.sheet or table.path.name, "listed": ", ".join(unused), "names": unused}
        notices.add(Notice("unused-columns", "assumption", text, **values))
