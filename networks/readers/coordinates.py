"""Bus coordinates, which are only drawn and never affect a result."""

import math
import re
from pathlib import Path

from cosim.errors import InputError
from cosim.notices import Notices
from cosim.tables import Table, read_table
from networks.readers.dss_script import Script
from networks.readers.files import find_file

BUS_HEADINGS = ("bus", "busname", "node", "name", "id")
X_HEADINGS = ("x", "easting", "longitude", "lon")
Y_HEADINGS = ("y", "northing", "latitude", "lat")
_ENWL_FILES = ("XY_Position.xls", "XY_Position.xlsx", "XY_Position.csv")

Coordinates = dict[str, tuple[float, float]]


def coordinates_of(table: Table) -> Coordinates:
    """By bus name in lower case. A table with no header has the bus, x and y in that order."""
    if table.has_header:
        bus, x, y = (table.require(*headings) for headings in (BUS_HEADINGS, X_HEADINGS, Y_HEADINGS))
    elif len(table.columns) >= 3:
        bus, x, y = table.columns[:3]
    else:
        raise table.error("there are not three columns.", fix="give the bus, x and y")
    rows = zip(table.text(bus), table.numbers(x).tolist(), table.numbers(y).tolist(), strict=True)
    # A bus number that has been through a spreadsheet may come back as 12.0.
    return {
        re.sub(r"^(\d+)\.0$", r"\1", name).lower(): (x, y) for name, x, y in rows if not math.isnan(x + y)
    }


def read_script_coordinates(script: Script, notices: Notices) -> Coordinates:
    """From the files that the script names, or else from ENWL's spreadsheet beside it."""
    paths: list[Path] = []
    for folder, written in script.coordinate_files:
        if path := find_file(folder, written) or find_file(folder, re.split(r"[\\/]", written)[-1]):
            paths.append(path)
        else:
            notices.add(f"The coordinates file {written} was not found. No result depends on it.")
    if not script.coordinate_files:
        paths = [path for name in _ENWL_FILES if (path := find_file(script.master.parent, name))][:1]
    coordinates: Coordinates = {}
    for path in paths:
        try:
            coordinates |= coordinates_of(read_table(path, expect=BUS_HEADINGS + X_HEADINGS + Y_HEADINGS))
        except InputError as error:
            notices.add(f"The coordinates in {path.name} were left out, as {error.problem}")
    return coordinates | script.coordinates
