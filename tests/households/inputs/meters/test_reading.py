import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from cosim.io.csv_output import write_csv
from cosim.notices import Notices
from households.inputs.meters import MeterSettings, read_charging_sessions, read_meters

LAYOUTS = Path(__file__).parent / "layouts"
HALF_HOURS = pd.date_range("2024-10-26 00:00Z", periods=144, freq="30min")


@pytest.fixture
def read(tmp_path):
    def read_text(text, notices=None, **settings):
        path = tmp_path / f"home{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text, encoding="utf-8")
        return read_meters(path, MeterSettings(**settings), notices)

    return read_text


def rows(start, values, minutes=30):
    times = pd.date_range(start, periods=len(values), freq=f"{minutes}min")
    return "".join(f"{time.isoformat()},{value}\n" for time, value in zip(times, values, strict=True))


@pytest.mark.parametrize(
    ("name", "homes"),
    [("octopus-consumption", 1), ("period-end-newest-first", 1), ("low-carbon-london-native", 2)],
)
def test_the_same_series_in_three_layouts(name, homes):
    table = read_meters(LAYOUTS / f"{name}.csv")
    assert table["series"].nunique() == homes
    for _, home in table.groupby("series"):
        assert home["time"].tolist() == HALF_HOURS.tolist()
        np.testing.assert_allclose(home["value"], np.tile(0.2 + 0.02 * np.arange(48), 3))
        assert home["value"].sum() / 2 == pytest.approx(48.24)


def test_the_repeat_and_the_stray_null_are_noticed():
    read_meters(LAYOUTS / "low-carbon-london-native.csv", notices=(notices := Notices()))
    assert "repeated rows with the same value: 1," in " ".join(notices)
    assert "between periods: 1, first in row 29" in " ".join(notices)


def test_ausgrid_demand_and_pv(tmp_path):
    table = read_meters(LAYOUTS / "ausgrid-solar-home.csv")
    kwh = (table.groupby("series")["value"].sum() / 2).to_dict()
    assert kwh == pytest.approx({"1": 54.24, "2": 54.24, "1 (pv)": 19.2, "2 (pv)": 19.2})
    assert table["time"].min() == pd.Timestamp("2012-07-12", tz="Australia/Sydney")
    write_csv(table, tmp_path / "read.csv")
    pd.testing.assert_frame_equal(read_meters(tmp_path / "read.csv"), table)


@pytest.mark.parametrize(
    ("heading", "kw"),
    [
        ("kWh", 40),
        ("Energy (k Wh)", 40),
        ("import_Wh", 0.04),
        ("Power [W]", 0.02),
        ("kilowatts", 20),
        ("usage", 40),
    ],
)
def test_the_unit_comes_from_the_heading(read, heading, kw):
    assert read(f"time,{heading}\n" + rows("2024-06-21 00:00Z", [20, 10, 15]))["value"][0] == pytest.approx(
        kw
    )


def test_costs_beside_the_readings_are_not_meters(read):
    text = "Consumption (kwh),Estimated Cost Inc. Tax (p),Start,End\n0.5,12,2024-06-21T00:00Z,2024-06-21T00:29:59Z\n"
    assert read(text)["value"].tolist() == [1.0]


def test_a_register_is_differenced(read):
    table = read("time,reading (kWh)\n" + rows("2024-06-21 00:00Z", [5000, 5000.5, 5000.75, 5002]))
    np.testing.assert_array_equal(table["value"], [1, 0.5, 2.5, np.nan])


def test_settlement_periods_count_from_local_midnight(read):
    days = {"2024-10-26": 48, "2024-10-27": 50}
    table = read(
        "date,period,kWh\n" + "".join(f"{d},{p + 1},0.5\n" for d, n in days.items() for p in range(n))
    )
    assert table["time"].tolist() == pd.date_range("2024-10-25 23:00Z", periods=98, freq="30min").tolist()


def test_times_in_the_skipped_hour_show_a_gmt_clock_to_the_whole_folder(tmp_path):
    (tmp_path / "a.csv").write_text("time,kW\n" + rows("2024-03-31", [1, 2] * 24))
    (tmp_path / "b.csv").write_text("time,kW\n" + rows("2024-06-21", [1, 2] * 24))
    assert read_meters(tmp_path).groupby("series")["time"].min()["b"] == pd.Timestamp("2024-06-21 00:00Z")


def test_a_meter_split_over_files_is_joined_and_a_changed_file_is_read_again(tmp_path):
    def write(name, start, values):
        lines = rows(start, values).splitlines()
        (tmp_path / name).write_text("mpan,time,kW\n" + "".join(f"0042,{line}\n" for line in lines))

    write("a.csv", "2024-06-21 00:00Z", [1, 2])
    write("b.csv", "2024-06-21 01:30Z", [4, 3])
    np.testing.assert_array_equal(read_meters(tmp_path)["value"], [1, 2, np.nan, 4, 3])
    write("b.csv", "2024-06-21 00:30Z", [4, 3, 1])
    with pytest.raises(InputError, match=r"'0042' has another reading.*in a\.csv"):
        read_meters(tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,A,B\n2024-06-21 00:00,1,2\n2024-06-21 00:30,1,2\n", r"households\.meters\.unit"),
        ("time,kW\n04/06/2024 00:00,1\n04/06/2024 00:30,1\n", r"households\.meters\.day_first"),
        ("time,kW,kWh\n2024-06-21 00:00,1,2\n2024-06-21 00:30,1,2\n", "value_column"),
        ("time,kW\n" + rows("2024-06-21", [1, 2000, 1]), "row 3.*2,000 kW"),
        ("time,kW\n" + rows("2024-06-21", [1, 2, 1]) + "2024-06-21 00:30,3\n", "row 5.*same time as row 3"),
        ("time,kW\n" + rows("2024-06-21", [1, 2, 1, 2]) + "2024-06-21 01:42,3\n", "row 6.*30 minutes apart"),
        (
            "time,kWh\n" + rows("2024-06-20", [2, 1] * 12, 60) + rows("2024-06-21", [2, 1] * 24),
            "30 minutes apart",
        ),
        ("date,kWh\n2024-06-20,9\n2024-06-21,8\n2024-06-22,9\n", "24 hours long"),
        ("time,kW\n" + rows("2024-06-21", [1, 2, 1], 1) + "2124-06-21 00:00,3\n", "row 5.*far from"),
        ("1,2\n3,4\n5,6\n", "no column holds dates"),
    ],
)
def test_an_unclear_file_is_refused_with_the_cause(read, text, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        read(text)


def test_settings_settle_what_the_file_does_not(read):
    text = "04/06/2024 00:30,500\n04/06/2024 01:00,250\n"
    table = read(text, unit="wh", day_first=True, stamps="end", timezone="Europe/Paris")
    assert (table["time"][0], table["value"][0]) == (pd.Timestamp("2024-06-03 22:00Z"), 1.0)


def test_charging_sessions(tmp_path):
    (tmp_path / "ev.csv").write_text(
        "CPID,StartDate,StartTime,EndDate,EndTime,Energy\n"
        "007,2017-10-28,18:00:00,2017-10-29,07:00:00,12.5\n"
        "008,2017-06-01,18:00:00,2017-06-01,17:00:00,3\n"
    )
    sessions = read_charging_sessions(tmp_path / "ev.csv", MeterSettings(), notices := Notices())
    assert sessions.to_numpy().tolist() == [
        ["007", pd.Timestamp("2017-10-28 17:00Z"), pd.Timestamp("2017-10-29 07:00Z"), 12.5]
    ]
    assert "ending before they start: 1 (row 3)" in " ".join(notices)


def test_london_meters_match_a_plain_reading(public_data):
    folder = public_data / "meters" / "low-carbon-london"
    meters = dict(list(read_meters(folder).dropna().groupby("series")))
    assert len(meters) == 16
    for name, meter in meters.items():
        plain = pd.read_csv(folder / f"{name}.csv")
        np.testing.assert_array_equal(meter["time"].dt.tz_localize(None), pd.to_datetime(plain["tstp"]))
        np.testing.assert_allclose(meter["value"], 2 * plain.iloc[:, 2])


def test_public_typical_days_match_a_plain_reading(public_data):
    files = sorted((public_data / "enwl-profiles").glob("*.csv"))
    assert len(files) == 6
    for path in files:
        table, plain = read_meters(path), np.loadtxt(path, delimiter=",", encoding="utf-8-sig")
        np.testing.assert_array_equal(table["value"], plain.T.ravel())
        assert table["time"][1] - table["time"][0] == dt.timedelta(minutes=5)
    folder = public_data / "ieee-european-lv" / "opendss" / "Daily_1min_100profiles"
    for name, shape in read_meters(folder).groupby("series"):
        np.testing.assert_array_equal(shape["value"], np.loadtxt(folder / f"{name}.txt"))


def test_public_charging_sessions_match_a_plain_reading(public_data):
    path = public_data / "ev" / "electric-chargepoints-2017.csv"
    sessions, plain = read_charging_sessions(path, MeterSettings(), Notices()), pd.read_csv(path)
    assert sessions["energy_kwh"].sum() == pytest.approx(plain["Energy"].sum())
    local = sessions["plugged_in"].dt.tz_convert("Europe/London").dt.strftime("%Y-%m-%d %H:%M:%S")
    assert sorted(local) == sorted(plain["StartDate"] + " " + plain["StartTime"])


@pytest.mark.parametrize(
    ("top", "first_utc"),
    [
        ("Time (UTC),kW", "12:00"),
        ("Time (UTC+1),kW", "11:00"),
        ("Time (GMT-05:00),kW", "17:00"),
        ("Time (CET/CEST),kW", "10:00"),
        ("Time (Australia/Sydney),kW", "02:00"),
        ("Times are in UTC\nTime,kW", "12:00"),
        ("Exported 2024-07-01 09:00 GMT\nTime,kW", "11:00"),
        ("Zone: (GMT+00:00) London\nTime,kW", "11:00"),
    ],
)
def test_the_clock_comes_from_the_heading_or_title(read, top, first_utc):
    table = read(f"{top}\n" + rows("2024-06-21 12:00", [1, 2, 1, 2]))
    assert table["time"][0] == pd.Timestamp(f"2024-06-21 {first_utc}Z")


def test_the_clock_comes_from_a_column(read):
    table = read("time,kW,Time zone\n" + rows("2024-06-21 12:00", ["1,UTC", "2,UTC"]))
    assert table["time"][0] == pd.Timestamp("2024-06-21 12:00Z")


@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize("date", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize(("zone", "early_s"), [("UTC", 0), ("Europe/London", 0), ("Europe/London", 1)])
def test_a_period_that_ends_as_the_clocks_change_may_be_stamped_on_either_clock(
    read, minutes, date, zone, early_s
):
    starts = pd.date_range(date, periods=2 * 1440 // minutes, freq=f"{minutes}min", tz="UTC")
    early = pd.Timedelta(seconds=early_s)
    ends = (starts + pd.Timedelta(minutes=minutes) - early).tz_convert(zone).tz_localize(None) + early
    table = read("period end,kW\n" + "".join(f"{end},{number % 7}\n" for number, end in enumerate(ends)))
    assert table["time"].tolist() == starts.tolist()
    assert table["value"].tolist() == [number % 7 for number in range(len(starts))]


def test_an_address_is_a_home_whatever_words_it_has(read):
    table = read("time,1 Solar Close (kW),4 Gas Lane (kW),Roof PV (kW)\n" + rows("2024-06-21", ["1,2,3"] * 2))
    assert table["series"].unique().tolist() == ["1 Solar Close", "4 Gas Lane", "Roof (pv)"]


def test_a_pasted_name_or_a_second_row_of_units_makes_no_new_meter(read):
    pasted = read("time,meter,kW\n" + rows("2024-06-21", ["Flat\xa01,1", "Flat 1,2", "Flat 1,3"]))
    assert pasted["series"].tolist() == ["Flat 1"] * 3
    twice = read("time,A (W),B (W)\n,W,W\n" + rows("2024-06-21", ["1,2"] * 2))
    assert twice["series"].unique().tolist() == ["A", "B"]


def test_charging_sessions_need_times_of_day_and_keep_their_units(tmp_path):
    path = tmp_path / "ev.csv"
    path.write_text(
        "Charger,Start (UTC+2),End (UTC+2),Energy (MWh)\nA,2024-06-21 12:00,2024-06-21 14:00,0.003\n"
    )
    session = read_charging_sessions(path, MeterSettings(), Notices()).iloc[0]
    assert (session["plugged_in"], session["energy_kwh"]) == (pd.Timestamp("2024-06-21 10:00Z"), 3)
    path.write_text("Charger,Start,End,kWh\nA,2024-06-21,2024-06-22,3\nA,2024-06-23,2024-06-24,3\n")
    with pytest.raises(InputError, match="no times of day"):
        read_charging_sessions(path, MeterSettings(), Notices())
