"""Nets that pandapower saved, now or long ago."""

import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from cosim import InputError
from networks import inspect_feeder, load_feeder
from tests.networks.readers.made_up import notice_with, solve, write
from tests.networks.street import street

# Version 1 has kW and kVA where later ones have MW and MVA, and other names for the impedances.
VERSION_1 = {
    "bus": {"name": ["hv", "lv", "end"], "vn_kv": [11, 0.4, 0.4], "type": "b", "zone": None},
    "ext_grid": {"name": ["grid"], "bus": 0, "vm_pu": 1.02, "va_degree": 0.0},
    "trafo": {
        **{"name": ["TX"], "std_type": None, "hv_bus": 0, "lv_bus": 1, "sn_kva": 250.0, "vn_hv_kv": 11.0},
        **{"vn_lv_kv": 0.4, "vsc_percent": 4.0, "vscr_percent": 1.0, "pfe_kw": 0.0, "i0_percent": 0.0},
        **{"shift_degree": 0.0, "parallel": 1},
    },
    "line": {
        **{"name": ["main"], "std_type": None, "from_bus": 1, "to_bus": 2, "length_km": 0.2, "df": 1.0},
        **{"r_ohm_per_km": 0.32, "x_ohm_per_km": 0.08, "c_nf_per_km": 0.0, "max_i_ka": 0.2, "parallel": 1},
    },
    "load": {"name": ["home", "shop"], "bus": 2, "p_kw": [2.0, 30.0], "q_kvar": 0.0, "scaling": 1.0},
}
OLD_TABLES = {name: pd.DataFrame(columns).assign(in_service=True) for name, columns in VERSION_1.items()}
OLD_PARAMETERS = {"name": "old", "f_hz": 50.0, "sn_kva": 1000.0, "version": 1.6}


def old_json(folder):
    tables = {
        name: {
            "_module": "pandas.core.frame",
            "_class": "DataFrame",
            "_object": table.to_json(orient="split"),
            "orient": "split",
        }
        for name, table in OLD_TABLES.items()
    }
    return write(folder, json.dumps(tables | OLD_PARAMETERS), "old.json")


def old_workbook(folder):
    sheets = OLD_TABLES | {
        "parameters": pd.DataFrame({"parameter": OLD_PARAMETERS}),
        "bus_geodata": pd.DataFrame({"x": [0.0, 0.0, 5.0], "y": 1.0}),
    }
    return write_sheets(sheets, folder / "old.xlsx")


def write_sheets(sheets, path):
    with pd.ExcelWriter(path) as workbook:
        for name, table in sheets.items():
            table.to_excel(workbook, sheet_name=name)
    return path


def to_excel(net, path):
    """As `pandapower.to_excel`, which needs another library."""
    write_sheets(pp.io_utils.to_dict_of_dfs(net, include_empty_tables=False), path)


@pytest.mark.parametrize("save", [old_json, old_workbook])
def test_a_net_of_version_1_keeps_its_units(tmp_path, save):
    feeder = load_feeder(save(tmp_path))
    summary = inspect_feeder(feeder).summary
    assert (summary["transformer_kva"], summary["transformer_impedance_percent"]) == (250, 4)
    assert (summary["cable_length_m"], summary["no_load_v"]) == (200, 235.56)
    assert [customer.phase for customer in feeder.customers] == ["a", "abc"]
    assert notice_with(feeder, "saved by pandapower 1.6")


@pytest.mark.parametrize(("save", "name"), [(pp.to_json, "net.json"), (to_excel, "net.xlsx")])
def test_a_saved_net_solves_as_the_net_itself(tmp_path, save, name):
    save(street(), str(tmp_path / name))
    expected = solve(load_feeder(street()))
    np.testing.assert_allclose(solve(load_feeder(tmp_path / name)).values, expected.values, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("net.json", '{"bus": ', "not valid JSON"),
        ("net.json", "[1, 2]", "cannot read this as a net"),
        ("net.json", '{"_module": "this", "_class": "x", "_object": "{}"}', "module 'this'"),
        ("net.xlsx", "bus,name", "not an Excel workbook"),
        ("net.p", "", "pickle"),
        ("net.docx", "", "not a kind of feeder file"),
    ],
)
def test_other_files_are_refused_with_the_cause(tmp_path, name, text, words):
    with pytest.raises(InputError, match=words):
        load_feeder(write(tmp_path, text, name))


def test_a_cable_to_an_unknown_bus_is_named(tmp_path):
    net = street()
    net.line.loc[1, "to_bus"] = 99
    pp.to_json(net, str(tmp_path / "net.json"))
    with pytest.raises(InputError, match="table line, index 1: to_bus is 99, which is not a bus"):
        load_feeder(tmp_path / "net.json")


@pytest.mark.parametrize("value", [None, "n/a", np.nan, np.inf])
def test_a_missing_frequency_or_primary_voltage_is_named(value):
    net = street()
    net.f_hz = value
    with pytest.raises(InputError, match="f_hz"):
        load_feeder(net)
    net.f_hz, net.bus["vn_kv"] = 50, [value, *net.bus.vn_kv[1:]]
    with pytest.raises(InputError, match="vn_kv"):
        load_feeder(net)
