"""Feeders as tables of cables and homes, and tables of ratings."""

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from networks import inspect_feeder, load_feeder, solve_power_flow, write_feeder_template
from networks.readers import files
from networks.readers.tables import reader as plain_tables
from tests.networks.readers.made_up import STREET, gaps_to_opendss, notice_with, write

TABLES = {
    "cables": "cable,from_bus,to_bus,length_m,cable_type\nFirst,Bar,J1,120,Main 95\nSecond,J1,J2,80,Main 95\n",
    "cable_types": "cable_type,r_ohm_per_km,x_ohm_per_km,r0_ohm_per_km,x0_ohm_per_km,rating_a\n"
    "Main 95,0.32,0.075,1.28,0.3,200\n",
    "homes": "household,bus,phase\nHomeA,J1,a\nHomeB,J2,b\nHomeC,J2,c\n",
    "transformer": "transformer,bus,rating_kva,primary_kv,secondary_v,reactance_percent,resistance_percent,"
    f"fault_level_mva\nTX,Bar,315,11,416,4.5,0.4,{3**0.5 * 11 * 3}\n",
}
"""The same feeder as `STREET`."""
IEEE_SET = {
    "Lines": "# Line definitions\nName,Bus1,Bus2,Phases,Length,Units,LineCode\n"
    "First,Bar,J1,ABC,120,m,4c_95\nSecond,J1,J2,ABC,80,m,4c_95\n",
    "LineCodes": "# Line codes\nName,nphases,R1,X1,R0,X0,C1,C0,Units\n4c_95,3,0.32,0.075,1.28,0.3,0,0,km\n",
    "Loads": "# Loads\nName,numPhases,Bus,phases,kV,Model,Connection,kW,PF,Yearly\n"
    + "".join(
        f"Home{phase},1,{bus},{phase},0.23,1,wye,1,0.95,S\n"
        for phase, bus in (("A", "J1"), ("B", "J2"), ("C", "J2"))
    ),
    "Transformer": "Name, phases, bus1, bus2, kV_pri, kV_sec, MVA, Conn_pri, Conn_sec, %XHL,% resistance\n"
    "TX,3,SourceBus,Bar,11,0.416,0.315, Delta, Wye,4.5,0.4\n",
    "Source": "[Source]\nVoltage=11 kV\npu=1.0\nISC3=3000 A\nISC1=2500 A\n",
}
SAVED_OTHERWISE = {
    "as it is": {},
    "from a GIS": {
        "cables": "Cable export\n\nID;From Node;To Node;Shape_Length (km);Conductor;Owner\n"
        "First;BAR;j1;0,12;MAIN 95;us\nSecond;J1;J2;0,08;main 95;us\n",
        "homes": "MPAN\tNode\tPhase\nHomeA\tJ1\tR\nHomeB\tj2\tY\nHomeC\tJ2\tB\n",
    },
    "no-break spaces": {"cables": TABLES["cables"].replace("Main 95", "Main\xa095")},
    "a row of units": {
        "cable_types": TABLES["cable_types"].replace("\n", "\n,km,km,km,km,A\nService,1,1,4,4,99\n", 1)
    },
    "metres said twice": {"cables": TABLES["cables"].replace("\n", "\n,,,m,\n", 1)},
    "an open tie": {
        "cables": "from,to,length_ft,type,status\nBar,J1,393.7008,Main 95,\nJ1,J2,262.4672,Main 95,Closed\n"
        "Bar,J2,100,Main 95,Normally open\n"
    },
}


def write_tables(folder, tables):
    for name, text in tables.items():
        write(folder, text, f"{name}.csv")
    return folder


def with_change(folder, table, old, new):
    assert old in TABLES[table]
    return write_tables(folder, TABLES | {table: TABLES[table].replace(old, new)})


@pytest.fixture
def master(tmp_path):
    return write(tmp_path / "opendss", STREET.replace("pu=1.02", "pu=1"))


def gap_v(feeder, master):
    # The comparison goes by the cables' names, which one layout leaves out.
    feeder.net.line.loc[:1, "name"] = ["First", "Second"]
    return gaps_to_opendss(feeder, master)[0]


@pytest.mark.parametrize("way", SAVED_OTHERWISE)
def test_tables_solve_as_the_same_feeder_does_in_opendss(tmp_path, master, way):
    feeder = load_feeder(write_tables(tmp_path, TABLES | SAVED_OTHERWISE[way]))
    assert gap_v(feeder, master) < 0.001
    assert inspect_feeder(feeder).cables.rating_a.tolist() == [200, 200]


def test_the_layout_of_the_ieee_set_reads(tmp_path, master):
    assert gap_v(load_feeder(write_tables(tmp_path, IEEE_SET) / "Lines.csv"), master) < 0.001


def test_a_workbook_holds_the_tables_as_sheets(tmp_path, master):
    with pd.ExcelWriter(tmp_path / "street.xlsx") as workbook:
        pd.DataFrame({"Read me": ["Drawn in 2024"]}).to_excel(workbook, sheet_name="Notes")
        for file in write_tables(tmp_path, TABLES).glob("*.csv"):
            pd.read_csv(file).to_excel(workbook, sheet_name=file.stem.title(), index=False, startrow=2)
    assert gap_v(load_feeder(tmp_path / "street.xlsx"), master) < 0.001


def test_the_template_reads_back_and_is_never_written_over(tmp_path):
    write_feeder_template(tmp_path)
    inspection = inspect_feeder(load_feeder(tmp_path))
    assert inspection.homes.distance_m.tolist() == pytest.approx([134, 138, 216, 227])
    assert inspection.homes.phase.tolist() == ["a", "b", "c", "abc"]
    assert inspection.summary["no_load_v"] == pytest.approx(424 / 3**0.5, abs=0.01)
    assert inspection.summary["buses_with_coordinates"] == 7
    assert inspection.notices == ()
    with pytest.raises(InputError, match="already exists"):
        write_feeder_template(tmp_path)


def test_one_of_two_transformers_is_chosen(tmp_path):
    more = {
        "cables": "Other,Bar2,K,50,Main 95\n",
        "homes": "Far,K,a\n",
        "transformer": "T2,Bar2,50,11,433,4,1,20\n",
    }
    write_tables(tmp_path, {name: text + more.get(name, "") for name, text in TABLES.items()})
    with pytest.raises(InputError, match="one of: TX, T2"):
        load_feeder(tmp_path)
    feeder = load_feeder(tmp_path, transformer="T2")
    summary = inspect_feeder(feeder).summary
    assert (summary["homes"], summary["transformer_kva"], round(summary["no_load_v"])) == (1, 50, 250)
    assert "20 MVA" in notice_with(feeder, "lowest fault level")


def test_a_load_finds_its_home_whatever_the_kind_of_space(tmp_path):
    loads = pd.DataFrame({"time": [0], "household": "1 mill lane", "net_kw": 9.0})
    result = solve_power_flow(with_change(tmp_path, "homes", "HomeB", "1\xa0Mill\xa0Lane"), loads)
    assert result.voltages.voltage_v.idxmin() == 1


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("homes", "J2,b", "J2,", "1 of 3 loads have no phase (HomeB)"),
        ("cables", "Second,", "Spare,K1,K2,5,Main 95\nSecond,", "no source feeds are left out: K1, K2"),
        ("cables", ",80,", ",2500,", "over 2 km long, so check their units: Second"),
        ("cable_types", "rating_a", "capacity", "not used: capacity"),
        ("cable_types", ",200", ",", "estimated from resistance for 2 of 2"),
        ("transformer", ",4.5,", ",,", "4.75 % is assumed"),
    ],
)
def test_what_is_assumed_is_noticed(tmp_path, table, old, new, words):
    assert notice_with(load_feeder(with_change(tmp_path, table, old, new)), words)


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("cables", "Second,J1", "Second,J9", "HomeB, HomeC: no cable in service connects this to TX"),
        ("cables", "Second", "first", "row 3, column 'cable': the name first is repeated from row 2"),
        ("cables", ",80,", ",300000,", "Second: length_km is 300"),
        ("cables", ",80,", ",-80,", "row 3, column 'length_m': -80 is not possible"),
        ("cables", "length_m", "length", "gives no unit"),
        ("cables", "length_m", "Length (yards)", "'yards' is not known"),
        ("cables", "length_m", "length_km (m)", "'m' differs"),
        ("cables", "80,Main 95", "80,Main 96", "did you mean 'main 95'"),
        ("cable_types", ",200", ",0.2", "0.2 A is not a plausible rating"),
        ("cable_types", ",0.3,", ",,", "half of a zero-sequence"),
        (
            "homes",
            "HomeC,J2",
            "HomeC,J3",
            r"row 4, column 'bus': no cable reaches the bus of HomeC \(bus J3\)",
        ),
        ("homes", "HomeC", "HomeA", "HomeA is repeated from row 2"),
        ("homes", "J2,c", "J2,bd", "'bd' is not a phase"),
        ("homes", "J2,c", "J2,R", "A, B, C is mixed with R, Y, B"),
        ("transformer", "TX,Bar", "TX,Busbar", "transformer's bus 'Busbar'"),
        ("transformer", ",416,", ",240,", "240 V is not plausible"),
        ("transformer", "4.5,0.4", "0.045,0.004", "give both in per cent"),
        ("transformer", "\nTX", "\nT2,J2,50,6.6,416,4,1,20\nTX", "row 3: the primary voltage differs"),
    ],
)
def test_mistakes_are_refused_by_name(tmp_path, table, old, new, words):
    with pytest.raises(InputError, match=words):
        load_feeder(with_change(tmp_path, table, old, new))


def test_a_missing_table_is_named(tmp_path):
    with pytest.raises(InputError, match="no table named homes or transformer"):
        load_feeder(write_tables(tmp_path, {"cables": TABLES["cables"]}))


@pytest.mark.parametrize(
    ("module", "limit"),
    [(plain_tables, "MAX_BUSES"), (plain_tables, "MAX_HOMES"), (files, "MAX_FEEDER_BYTES")],
)
def test_tables_past_a_limit_are_refused(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match="limit of 1 "):
        load_feeder(write_tables(tmp_path, TABLES))


@pytest.mark.parametrize(
    ("text", "ratings_a"),
    [
        ("cable_type,rating_a\nMAIN\xa095,150\n", [150, 150]),
        ("Line;Rating (kA)\nsecond;0,11\nThird;0,3\n", [200, 110]),
        ("cable,cable_type,rating_a\nFirst,,90\n,Main 95,150\n", [90, 150]),
    ],
)
def test_a_table_of_ratings_goes_by_type_or_by_name(tmp_path, text, ratings_a):
    feeder = load_feeder(write_tables(tmp_path, TABLES), ratings=write(tmp_path, text, "ratings.csv"))
    np.testing.assert_allclose(inspect_feeder(feeder).cables.rating_a, ratings_a)
    assert any("matches Third" in notice for notice in feeder.notices) == ("Third" in text)


@pytest.mark.parametrize(
    ("rows", "words"),
    [("Main 185,300", "use its names: Main 95"), ("Main 95,150\nmain 95,160", "already has another rating")],
)
def test_ratings_that_cannot_be_applied_are_refused(tmp_path, rows, words):
    ratings = write(tmp_path, f"cable_type,rating_a\n{rows}\n", "ratings.csv")
    with pytest.raises(InputError, match=words):
        load_feeder(write_tables(tmp_path, TABLES), ratings=ratings)
