"""`powerflow`, `inspect` and `template` as a user meets them."""

import io
import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from cosim.io.tables import read_table
from networks import load_feeder
from tests.networks.readers.made_up import STREET, gaps_to_opendss, lvcosim, write

NOON, ONE = "2024-06-01T12:00:00+01:00", "2024-06-01T13:00:00+01:00"


@pytest.fixture
def master(tmp_path):
    return write(tmp_path / "street", STREET)


def powerflow(folder, feeder, rows, *options):
    loads = write(folder, "\n".join(["time,household,net_kw", *rows]), "loads.csv")
    return lvcosim("powerflow", feeder, "--loads", loads, "--out", folder / "out", *options)


@pytest.mark.parametrize(
    ("form", "engine", "steps"),
    [("csv", "distflow", range(5, 1440, 20)), ("opendss", "pandapower", [0, 565, 1100])],
)
def test_powerflow_gives_the_published_ieee_solution(public_data, tmp_path, form, engine, steps):
    ieee, steps = public_data / "ieee-european-lv", list(steps)
    shapes = ieee / "opendss" / "Daily_1min_100profiles"
    times = pd.date_range("2024-01-08", periods=1440, freq="min", tz="UTC")[steps]
    loads = pd.concat(
        pd.DataFrame(
            {
                "time": times,
                "household": f"LOAD{n}",
                "net_kw": np.loadtxt(shapes / f"load_profile_{n}.txt")[steps],
            }
        )
        for n in range(1, 56)
    )
    loads.assign(net_kvar=loads.net_kw * np.tan(np.arccos(0.95))).to_csv(tmp_path / "loads.csv", index=False)
    options = ("--loads", tmp_path / "loads.csv", "--out", tmp_path / "out", "--engine", engine)
    assert lvcosim("powerflow", ieee / form, *options) == 0

    voltages = pd.read_csv(tmp_path / "out" / "voltages.csv")
    assert list(voltages) == ["time", "household", "voltage_v"]
    sheets = pd.read_excel(ieee / "solution" / "Voltages_and_Currents_Load_#1_#32_#53_24hr.xlsx", None)
    for number in (1, 32, 53):
        ours_v = voltages.voltage_v[voltages.household == f"LOAD{number}"].to_numpy()
        assert np.abs(ours_v - sheets[f"Load #{number}"].iloc[steps, 2].to_numpy()).max() < 0.05


@pytest.mark.parametrize("engine", ["distflow", "pandapower"])
def test_a_load_with_no_solution_is_never_within_limits(tmp_path, master, capsys, engine):
    assert powerflow(tmp_path, master, [f"{NOON},HomeB,2", f"{ONE},HomeB,2000"], "--engine", engine) == 0
    shown = capsys.readouterr()
    assert shown.out.startswith("Not within limits in 1 of 2 steps (no solution in 1)")
    assert "not believable for a home: HomeB" in shown.err
    out = tmp_path / "out"
    assert json.loads((out / "summary.json").read_text())["within_limits"] is False
    assert pd.read_csv(out / "violations.csv")[["time", "kind"]].to_numpy().tolist() == [[ONE, "no-solution"]]
    assert pd.read_csv(out / "voltages.csv").voltage_v.isna().tolist() == [False] * 3 + [True] * 3


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ((), "Within limits in all 1 steps"),
        (("--no-load-v", 252), "Not within limits in 1 of 1 steps"),
        (("--tap-position", -2), "Not within limits"),
        (("--max-v", 246), "Not within limits"),
    ],
)
def test_the_verdict_follows_the_options(tmp_path, master, capsys, options, verdict):
    assert powerflow(tmp_path, master, [f"{NOON},HomeB,-5"], *options) == 0
    assert capsys.readouterr().out.startswith(verdict)


@pytest.mark.parametrize(
    ("row", "options", "words"),
    [
        (f"{NOON},HomeD,1", (), "loads.csv: the feeder has no household named 'HomeD'"),
        (f"{NOON},HomeA,lots", (), "loads.csv, row 2"),
        (f"{NOON},HomeA,1", ("--engine", "pandapwer"), "did you mean 'pandapower'"),
        (f"{NOON},HomeA,1", ("--no-load-v", 1.05), "in volts"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, master, capsys, row, options, words):
    assert powerflow(tmp_path, master, [row], *options) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["<b>=1+1</b>", "=1+1", "007"])
def test_a_homes_name_stays_text(tmp_path, capsys, name):
    assert lvcosim("template", tmp_path / "street") == 0
    write(tmp_path / "street", f"household,bus,phase\n{name},H1,a\nother,H2,b\n", "homes.csv")
    assert powerflow(tmp_path, tmp_path / "street", [f"{NOON},{name},1"]) == 0
    capsys.readouterr()
    assert lvcosim("inspect", tmp_path / "street", "--homes") == 0
    for file in (tmp_path / "out" / "voltages.csv", write(tmp_path, capsys.readouterr().out, "shown.csv")):
        assert read_table(file).text("household").tolist() == [name, "other"]
        assert not pd.read_csv(file, dtype=str).household[0].startswith("=")


def test_inspect_shows_what_was_read_and_assumed(tmp_path, master, capsys):
    assert lvcosim("inspect", master) == 0
    shown = capsys.readouterr()
    facts = dict(line.split() for line in shown.out.splitlines())
    assert (facts["homes"], facts["furthest_home_m"], facts["topology"]) == ("3", "200.0", "radial")
    assert "estimated from resistance for 1 of 2" in shown.err and "OpenDSS's own solution" in shown.err

    ratings = write(tmp_path, "cable,rating_a\nFirst,175\n", "ratings.csv")
    assert lvcosim("inspect", master, "--cables", "--ratings", ratings) == 0
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).rating_a.tolist() == [175, 200]
    assert lvcosim("inspect", master, "--cables", "--homes") == 2


def test_an_exported_feeder_is_a_pandapower_net_that_reads_back(tmp_path, master):
    saved = tmp_path / "street.json"
    assert lvcosim("inspect", master, "--export", saved, "--no-load-v", 248) == 0
    feeder = load_feeder(saved)
    assert feeder.customers == load_feeder(master).customers
    assert max(gaps_to_opendss(feeder, master, no_load_v=248)) < 0.001
    assert feeder.net.line.is_rating_estimated.tolist() == [True, False, False]
    net = pp.from_json(str(saved))
    pp.runpp_3ph(net, numba=False)
    assert net.res_bus_3ph.vm_a_pu[feeder.customers[0].bus] * 416 / 3**0.5 == pytest.approx(248, abs=0.01)
    assert lvcosim("inspect", master, "--export", saved) == 2
