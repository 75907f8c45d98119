"""Naming the network formats that are not read, each with a way forward."""

from pathlib import Path
from typing import Any, NoReturn

from cosim.errors import InputError

_TABLES = "tables named cables, homes and transformer, like those that `lvcosim template` writes"
_THROUGH_PANDAPOWER = "save the net with pandapower.to_json, and give that file"
_WAYS_FORWARD = {
    "a CIM model": f"if it is CGMES, read it with pandapower.converter.cim.from_cim, {_THROUGH_PANDAPOWER}. "
    f"Otherwise export {_TABLES}",
    "a PowerFactory project or export": "convert it in PowerFactory with pandapower.converter.powerfactory, "
    f"{_THROUGH_PANDAPOWER}. Or copy its lines, loads and transformer into {_TABLES}",
    "GeoJSON or another GIS layer": f"save each layer's attributes as CSV, as {_TABLES}. Each cable needs the "
    "names of its two ends",
    "a power-grid-model data set": f"write its line, load and transformer arrays as {_TABLES}. Its r1 and x1 "
    "are for the whole line, so head them r_ohm and x_ohm",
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
