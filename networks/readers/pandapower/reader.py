"""Reading nets that pandapower saved, in this version or an older one."""

from __future__ import annotations

import copy
import inspect
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cosim.errors import InputError
from cosim.io.text_files import read_text
from cosim.notices import Notice, Notices
from networks.model.guest import quietly
from networks.model.net_tables import numbers
from networks.model.transformer_data import NO_MAGNETISING_PATH_PERCENT
from networks.readers.files import MAX_BUSES, MAX_FEEDER_BYTES, MAX_HOMES, check_count
from networks.readers.other_formats import refuse_other_json

if TYPE_CHECKING:
    from pandapower import pandapowerNet

# pandapower imports whatever module a file names before it checks the class.
_ALLOWED_MODULES = (
    "pandapower",
    "pandas",
    "numpy",
    "builtins",
    "geopandas",
    "shapely",
    "networkx",
    "geojson",
)
_ESSENTIAL_COLUMNS = {
    "bus": ("vn_kv", "in_service"),
    "line": ("from_bus", "to_bus", "length_km", "r_ohm_per_km", "x_ohm_per_km", "in_service"),
    "trafo": (
        "hv_bus",
        "lv_bus",
        "sn_mva",
        "vn_hv_kv",
        "vn_lv_kv",
        "vk_percent",
        "vkr_percent",
        "in_service",
    ),
    "load": ("bus", "p_mw", "in_service"),
    "asymmetric_load": ("bus", "p_a_mw", "p_b_mw", "p_c_mw", "in_service"),
    "ext_grid": ("bus", "vm_pu", "in_service"),
}


def read_pandapower_json(path: Path, notices: Notices) -> pandapowerNet:
    text = read_text(path, notices, MAX_FEEDER_BYTES)
    try:
        content = json.loads(text)
        refuse_other_json(content, path)
        _check_modules(content, path)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"this is not valid JSON: {error}", file=path, fix="save the net again with pandapower.to_json"
        ) from error

    from pandapower import from_json_string

    return _load(lambda: from_json_string(text), path, notices)


def read_pandapower_excel(path: Path, notices: Notices) -> pandapowerNet:
    return _load(lambda: _net_of_sheets(pd.read_excel(path, sheet_name=None, index_col=0)), path, notices)


def _check_modules(value: Any, path: Path) -> None:
    if isinstance(value, list):
        for item in value:
            _check_modules(item, path)
    elif isinstance(value, dict):
        module, inner = str(value.get("_module", "pandapower")), value.get("_object")
        parts = module.split(".")
        if parts[0] not in _ALLOWED_MODULES or "__main__" in parts:
            raise InputError(
                f"the net holds an object from the Python module {module[:60]!r}, which is not loaded",
                file=path,
                fix="remove custom objects, such as controllers, and save the net again",
            )
        if isinstance(inner, str) and inner.lstrip().startswith(("{", "[")):
            _check_modules(json.loads(inner), path)
        elif value.get("_class") in ("DataFrame", "pandapowerNet") and isinstance(inner, str):
            raise InputError("a table points to another file", file=path, fix="save the net as one file")
        _check_modules(list(value.values()), path)


def _net_of_sheets(sheets: dict[str, pd.DataFrame]) -> pandapowerNet:
    """pandapower's own reader fails on the coordinate sheets of older workbooks, so they go separately."""
    from pandapower.io_utils import from_dict_of_dfs

    places = sheets.pop("bus_geodata", None)
    sheets.pop("line_geodata", None)
    if "parameter" in sheets["parameters"]:  # Before version 2, parameters ran down the sheet.
        sheets["parameters"] = sheets["parameters"].T.reset_index(drop=True)
    types = sheets.get("dtypes", pd.DataFrame(columns=["element", "column", "dtype"]))
    sheets["dtypes"] = types[types["element"].isin(sheets)]
    for name, sheet in sheets.items():
        for cell in sheet.select_dtypes(object).to_numpy().ravel():
            if isinstance(cell, str) and "_module" in cell:
                raise ValueError(f"the sheet {name} holds Python objects, such as controllers")
    net = from_dict_of_dfs(sheets)
    if places is not None:
        net["bus_geodata"] = places.dropna(subset=["x", "y"])
    return net


def _load(read: Callable[[], Any], path: Path, notices: Notices) -> pandapowerNet:
    import pandapower as pp

    try:
        with quietly():
            net = read()
            if not isinstance(net, pp.pandapowerNet):
                raise TypeError("it holds no net")
            saved_by = str(net.get("version", "an unknown version"))
            if saved_by.startswith("1."):
                # Workbooks leave out empty tables, and the conversion looks for these old columns.
                for table in ("sgen", "gen"):
                    if net[table].empty:
                        net[table] = net[table].rename(columns={"p_mw": "p_kw", "q_mvar": "q_kvar"})
            _convert_format(net)
            for table, columns in _ESSENTIAL_COLUMNS.items():
                _check_table(net, table, columns, path)
    except InputError:
        raise
    except Exception as error:  # pandapower lets through whatever a damaged file happens to cause.
        raise InputError(
            f"pandapower cannot read this as a net ({type(error).__name__}: {str(error)[:200]})",
            file=path,
            fix="save the net again with pandapower.to_json",
        ) from error
    check_count(len(net.bus), MAX_BUSES, "buses", path)
    check_count(len(net.load) + len(net.asymmetric_load), MAX_HOMES, "homes", path)
    if saved_by.partition(".")[0] != pp.__version__.partition(".")[0]:
        text = "The net was saved by pandapower {version}, and converted to the current format."
        notices.add(Notice("converted-net", "info", text, version=saved_by))
    return with_mag0_in_percent(net, saved_by, notices)


def _convert_format(net: pandapowerNet) -> None:
    from pandapower import convert_format

    # Versions without this option never refuse a net for its coordinates.
    options = {"drop_invalid_geodata"} & set(inspect.signature(convert_format).parameters)
    convert_format(net, **dict.fromkeys(options, True))


def with_mag0_in_percent(net: pandapowerNet, made_by: str, notices: Notices) -> pandapowerNet:
    """The net as the version of pandapower that made it meant it. `net` is left as it is."""
    if not (0,) < tuple(map(int, re.findall(r"\d+", made_by)[:2])) < (3, 4):
        return net
    mag0 = numbers(net.trafo, "mag0_percent")
    if not ((mag0 > 0) & (mag0 < NO_MAGNETISING_PATH_PERCENT)).any():
        return net
    text = "pandapower {version} read mag0_percent as a ratio, so it was multiplied by 100."
    notices.add(Notice("mag0-ratio", "info", text, version=made_by))
    net = copy.copy(net)
    net["trafo"] = net.trafo.assign(mag0_percent=100 * mag0)
    return net


def _check_table(net: pandapowerNet, name: str, columns: tuple[str, ...], path: Path) -> None:
    table = net[name]
    if not table.index.is_unique:
        raise InputError("an index is repeated", file=path, place=f"table {name}", fix="number each row once")
    for column in columns if len(table) else ():
        if column not in table:
            raise InputError(
                f"the column {column} is missing", file=path, place=f"table {name}", fix="add it"
            )
        values = pd.to_numeric(table[column], errors="coerce")
        is_bus = column.endswith("bus")
        wrong = ~values.isin(net.bus.index) if is_bus else values.isna() & table[column].notna()
        if wrong.any():
            raise InputError(
                f"{column} is {table[column][wrong].iloc[0]}, which is not a {'bus' if is_bus else 'number'}",
                file=path,
                place=f"table {name}, index {wrong.idxmax()}",
                fix="correct the value",
            )
        table[column] = values
