"""Naming the network formats that are not read, each with a way forward."""

from pathlib import Path
from typing import Any, NoReturn

from cosim.errors import InputError

_TABLES = "tables named cables, homes and transformer, like those that `lvcosim template` writes"
_WAYS_FORWARD = {
    "a CIM model": f"export {_TABLES}. Or, if it is CGMES, install lxml, read its files with from_cim from "
    "pandapower.converter.cim.cim2pp.from_cim, save the net with pandapower.to_json, and give that file. "
    "That loses each home's phase",
    "a PowerFactory project or export": f"copy its lines, loads and transformer into {_TABLES}",
    "GeoJSON or another GIS layer": f"save each layer's attributes as CSV, as {_TABLES}. Each cable needs the "
    "names of its two ends, its length and its resistance or type",
    "a power-grid-model data set": f"write {_TABLES}. Its line array, saved as CSV with a column length_m "
    "added, serves as the cables",
}
_CIM, _POWERFACTORY, _GIS, _GRID_MODEL = _WAYS_FORWARD
_SUFFIXES = (
    dict.fromkeys((".rdf", ".cim"), _CIM)
    | dict.fromkeys((".pfd", ".dgs", ".dz"), _POWERFACTORY)
    | dict.fromkeys((".geojson", ".shp", ".gpkg", ".kml"), _GIS)
    | {".msgpack": _GRID_MODEL}
)


def refuse_other_format(path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(4000).replace(b"\0", b"")
    if b"iec.ch/TC57" in start:
        _refuse(_CIM, path)
    if b"$$General" in start:
        _refuse(_POWERFACTORY, path)
    if name := _SUFFIXES.get(path.suffix.lower()):
        _refuse(name, path)


def refuse_other_json(content: Any, path: Path) -> None:
    if isinstance(content, dict):
        if content.get("type") in ("FeatureCollection", "Feature"):
            _refuse(_GIS, path)
        if isinstance(data := content.get("data", content), dict) and "node" in data:
            _refuse(_GRID_MODEL, path)


def _refuse(name: str, path: Path) -> NoReturn:
    raise InputError(f"this is {name}, which is not read.", file=path, fix=_WAYS_FORWARD[name])
