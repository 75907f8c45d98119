"""Bus coordinates, which are only drawn and never affect a result."""

import math
import re

from cosim.io.tables import Table

BUS_HEADINGS = ("bus", "busname", "node", "name", "id")
X_HEADINGS = ("x", "easting", "longitude", "lon")
Y_HEADINGS = ("y", "northing", "latitude", "lat")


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
