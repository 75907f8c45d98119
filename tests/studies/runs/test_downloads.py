"""Made-up files in the layouts that suppliers and DNOs publish, through `lvcosim read` and `read_input`."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from studies import read_input
from studies.cli import main

DOWNLOADS = Path(__file__).parent / "downloads"
NOON, USUAL, SUNNY = "2024-06-20 11:00", [0.4, 0.6, 0.2, 0.5], [2.8, 3.0, 2.9, 2.6]
LIGHT = {"global_horizontal_w_m2": [700, 800, 750, 650], "temperature_c": [18] * 4}
FLUVIUS = [4 * kwh for kwh in (0.21, 0.23, 0.27, 0.31, 0.35, 0.25, 0.29, 0.33, 0.37, 0.39)]
MONITOR = {"L1": (21.4, 5.25), "L2": (19.4, 4.75), "L3": (15.3, 3.75)}

# The kind, the first time in UTC, the minutes between rows, and how every series begins. * is the file's name.
RIGHT = {
    "export-rows-as-demand": ("meter", NOON, 30, {"*": USUAL, "* (export)": SUNNY}),
    "feed-in-as-demand": ("meter", NOON, 30, {"*": USUAL, "* (export)": SUNNY}),
    "produced-as-demand": (
        "meter",
        NOON,
        30,
        {"*": USUAL, "* (pv)": SUNNY, "* (export)": [2.4, 2.4, 2.7, 2.1]},
    ),
    "gas-rows-as-demand": ("meter", NOON, 30, {"*": USUAL}),
    "two-rates-as-two-homes": ("meter", NOON, 30, {"*": USUAL}),
    "reactive-rows": ("meter", "2024-06-19 23:00", 30, {"*": [0.4] * 48, "* (export)": [1.0] * 48}),
    "total-column-as-home": ("meter", NOON, 30, {"House 1": USUAL, "House 2": SUNNY}),
    "period-column-as-home": ("meter", "2024-01-20 22:00", 30, {"House 1": USUAL, "House 2": SUNNY}),
    "house-column-as-names": ("meter", "2024-02-12", 30, {"school": [40] * 6, "house": [0.5, 0.6, 0.7] * 2}),
    "esb-hdf": (
        "meter",
        "2024-06-20 09:30",
        30,
        {"10000000001": [0.2, 0.3, 0.1, 0.25], "10000000001 (export)": [1.4, 1.5, 1.45, 1.3]},
    ),
    "fluvius-october": ("meter", "2023-10-28 23:45", 15, {"M1": FLUVIUS, "M1 (export)": [0] * 10}),
    "nem12": ("meter", "2024-06-19 14:00", 30, {"NMI0000001": [0.5] * 96}),
    "dno-feeder": (
        "meter",
        NOON,
        30,
        {
            "000100200301 (total kW)": [8, 12, 4, 10],
            "000100200301 (meters)": [20] * 4,
            "000100200301 (kW per meter)": USUAL,
        },
    ),
    "dno-aggregated": (
        "meter",
        "2024-02-12",
        30,
        {
            f"{feeder} ({what})": [value]
            for feeder, meters in (("000100200302", 35), ("000200200404", 20))
            for what, value in (("total kW", 0.25 * meters), ("meters", meters), ("kW per meter", 0.25))
        },
    ),
    "substation-monitor": (
        "meter",
        "2024-02-12",
        30,
        {
            f"* ({phase} {unit})": [value]
            for phase, (amps, kw) in MONITOR.items()
            for unit, value in (("V", 246.2), ("A", amps), ("kW", kw))
        },
    ),
    "export-pounds-as-pence": ("prices", NOON, 30, {"import": [0.245] * 4, "export": [0.15] * 4}),
    "mid-zero-provider": ("prices", NOON, 30, {"APXMIDP": [0.05, 0.055, 0.06, 0.065], "N2EXMIDP": [0] * 4}),
    "entsoe-bar": ("prices", "2024-06-19 22:00", 60, {"price": 0.0605 + np.arange(24) / 1000}),
    "entsoe-clock-change": ("prices", "2024-10-26 21:00", 60, {"price": 0.06 + np.arange(6) / 1000}),
    "entsoe-spring-filler": ("prices", "2023-03-25 23:00", 60, {"price": [0.06, 0.061, 0.063, 0.064]}),
    "weather-gmt-bst": ("weather", NOON, 60, LIGHT),
    # 12:00 at UTC+1 ends its hour, since Open-Meteo's radiation is the mean of the hour before.
    "open-meteo": ("weather", "2024-06-20 10:00", 60, LIGHT),
    "ninja-weather": ("weather", "2024-06-20 12:00", 60, LIGHT),
}
ANSWERS = {"mid-zero-provider": {"unit": "per-MWh"}}


@pytest.fixture
def command(capsys):
    def given(*words):
        with pytest.raises(SystemExit) as stopped:
            main(["read", *map(str, words)])
        return stopped.value.code, *capsys.readouterr()

    return given


def test_every_file_has_its_right_value():
    assert {path.stem for path in DOWNLOADS.iterdir()} == {*RIGHT, "sessions-stop-time"}


@pytest.mark.parametrize("name", RIGHT)
def test_a_download_gives_its_right_values(command, name):
    (kind, first, minutes, series), path, options = (
        RIGHT[name],
        DOWNLOADS / f"{name}.csv",
        ANSWERS.get(name, {}),
    )
    status, printed, _ = command(kind, path, *(f"--{key}={value}" for key, value in options.items()))
    assert status == 0
    printed = pd.read_csv(io.StringIO(printed), parse_dates=["time"], dtype={"series": str})
    for table in (printed, read_input(kind, path, **options)):
        found = dict(list(table.groupby("series")))
        assert set(found) == {label.replace("*", name) for label in series}
        for label, values in series.items():
            rows = found[label.replace("*", name)]
            np.testing.assert_allclose(rows["value"][: len(values)], values)
            assert (
                rows["time"].tolist()
                == pd.date_range(first, periods=len(rows), freq=f"{minutes}min", tz="UTC").tolist()
            )


def test_sessions_with_a_stop_time(command):
    sessions = read_input("sessions", DOWNLOADS / "sessions-stop-time.csv")
    first = ["C1", pd.Timestamp("2024-06-19 17:05Z"), pd.Timestamp("2024-06-20 06:10Z"), 11.2]
    assert (len(sessions), sessions.iloc[0].tolist()) == (2, first)
    printed = command("sessions", DOWNLOADS / "sessions-stop-time.csv")[1]
    assert printed.splitlines()[1] == "C1,2024-06-19T17:05:00+00:00,2024-06-20T06:10:00+00:00,11.2"


def test_gas_is_named_when_it_is_left_out():
    notices = read_input("meter", DOWNLOADS / "gas-rows-as-demand.csv").attrs["notices"]
    assert [said.values["names"] for said in notices if said.code == "series-left-out"] == [
        ["'Gas' (another fuel)"]
    ]


def test_only_the_command_asks_for_a_flag(command):
    path = DOWNLOADS / "mid-zero-provider.csv"
    with pytest.raises(InputError, match=r"tariff\.file\.unit to"):
        read_input("prices", path)
    status, _, error = command("prices", path)
    assert (status, "--unit" in error) == (2, True)


def test_roles_on_the_command_line(command, tmp_path):
    text = (DOWNLOADS / "export-rows-as-demand.csv").read_text()
    (path := tmp_path / "m.csv").write_text(text.replace("Import", "Bezug").replace("Export", "Einspeisung"))
    status, _, error = command("meter", path)
    assert (status, "--roles" in error, "Einspeisung" in error) == (2, True, True)
    printed = command("meter", path, "--roles", "Bezug=import", "--roles", "Einspeisung=export")[1]
    table = pd.read_csv(io.StringIO(printed))
    assert table.groupby("series")["value"].apply(list).to_dict() == {"m": USUAL, "m (export)": SUNNY}


def test_an_accented_path_is_found_in_the_c_locale(tmp_path):
    (tmp_path / "données").mkdir()
    (tmp_path / "données" / "café.csv").write_bytes((DOWNLOADS / "feed-in-as-demand.csv").read_bytes())
    script = "from studies import read_input; print(ascii(read_input('meter', 'donn\\xe9es')['series'][0]))"
    locale = {
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "PYTHONCOERCECLOCALE": "0",
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | locale, capture_output=True
    )
    assert done.stdout.strip() == rb"'caf\xe9'", done.stderr


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("entsoe-bar", '"', ""),
        ("substation-monitor", "(kW)", "(K W)"),
        ("open-meteo", "utc_offset_seconds", "Utc Offset Seconds"),
    ],
)
def test_a_download_saved_another_way_reads_the_same(tmp_path, name, old, new):
    original, kind = DOWNLOADS / f"{name}.csv", RIGHT[name][0]
    (path := tmp_path / original.name).write_text(original.read_text("utf-8").replace(old, new), "utf-8")
    pd.testing.assert_frame_equal(read_input(kind, path), read_input(kind, original))


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("dno-feeder", {",": ";", "000;2": ".000;2"}, "thousands separator"),
        ("open-meteo", {"3600": "3.600"}, "offset from UTC"),
        ("export-pounds-as-pence", {" (£)": ""}, "another unit"),
        ("export-pounds-as-pence", {"11:00Z,24.5": "11:00Z,#REF!"}, "not a number"),
        ("nem12", {"0.25,A": "A"}, "row 3.*not a whole NEM12 row"),
    ],
)
def test_a_damaged_download_is_refused(tmp_path, name, changes, message):
    text = (DOWNLOADS / f"{name}.csv").read_text("utf-8")
    for old, new in changes.items():
        text = text.replace(old, new)
    (path := tmp_path / "damaged.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        read_input(RIGHT[name][0], path)


def test_the_clock_that_an_error_suggests_gives_the_right_times(tmp_path):
    rows = "".join(f"2023-03-26 0{hour}:00,{hour % 2 + 1}\n" for hour in range(5))
    (path := tmp_path / "m.csv").write_text(f"Start (CET),kW\n{rows}")
    with pytest.raises(InputError, match="winter time") as refusal:
        read_input("meter", path)
    times = read_input("meter", path, timezone=refusal.value.fix.split("'")[1])["time"]
    assert times.tolist() == pd.date_range("2023-03-25 23:00Z", periods=5, freq="h").tolist()


def test_numbered_periods_are_on_the_clock_that_the_dates_heading_names(tmp_path):
    rows = "".join(f"2024-06-20,{period},0.2\n" for period in range(1, 49))
    (tmp_path / "meter.csv").write_text(f"Date (UTC),Settlement period,kWh\n{rows}")
    assert read_input("meter", tmp_path / "meter.csv")["time"].iloc[0] == pd.Timestamp("2024-06-20 00:00Z")
