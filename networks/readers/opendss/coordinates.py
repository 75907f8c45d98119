"""The bus coordinates that belong to an OpenDSS script."""

import re
from pathlib import Path

from cosim.errors import InputError
from cosim.io.tables import read_table
from cosim.notices import Notice, Notices
from networks.readers.coordinates import BUS_HEADINGS, X_HEADINGS, Y_HEADINGS, Coordinates, coordinates_of
from networks.readers.files import find_file
from networks.readers.opendss.script import Script

_ENWL_FILES = ("XY_Position.xls", "XY_Position.xlsx", "XY_Position.csv")


def read_script_coordinates(script: Script, notices: Notices) -> Coordinates:
    """From the files that the script names, or else from ENWL's spreadsheet beside it."""
    paths: list[Path] = []
    for folder, written in script.coordinate_files:
        if path := find_file(folder, written) or find_file(folder, re.split(r"[\\/]", written)[-1]):
            paths.append(path)
        else:
            text = "The coordinates file {file} was not found. No result depends on it."
            notices.add(Notice("no-coordinates", "info", text, file=written))
    if not script.coordinate_files:
        paths = [path for name in _ENWL_FILES if (path := find_file(script.master.parent, name))][:1]
    coordinates: Coordinates = {}
    for path in paths:
        try:
            coordinates |= coordinates_of(read_table(path, expect=BUS_HEADINGS + X_HEADINGS + Y_HEADINGS))
        except InputError as error:
            text = "The coordinates in {file} were left out, as {problem}"
            notices.add(Notice("unread-coordinates", "info", text, file=path.name, problem=error.problem))
    return coordinates | script.coordinates
