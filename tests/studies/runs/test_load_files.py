import pandas as pd
import pytest

from cosim import InputError
from cosim.io.csv_output import write_csv
from cosim.notices import Notices
from studies.runs.load_files import read_loads

LOADS = "time,household,net_kw\n"
LOADS += "2024-06-21 12:00,A,1\n2024-06-21 12:00,B,-2\n2024-06-21 12:30,B,4\n2024-06-21 12:30,A,3\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "loads.csv").write_text(text, encoding="utf-8")
        return read_loads(tmp_path / "loads.csv", notices := Notices()), " ".join(notices)

    return read_text


def test_rows_come_in_order_of_time_then_home(read):
    loads, notices = read(LOADS)
    assert loads.iloc[:, 1:].to_numpy().tolist() == [["A", 1, 0], ["B", -2, 0], ["A", 3, 0], ["B", 4, 0]]
    assert loads["time"][0] == pd.Timestamp("2024-06-21 11:00Z")
    assert "read as Europe/London" in notices


def test_written_schedules_come_back_across_a_clock_change(tmp_path):
    times = pd.date_range("2024-10-27 00:00Z", periods=4, freq="30min").repeat(2)
    loads = pd.DataFrame({"time": times, "household": ["=A", "007"] * 4, "net_kw": -1.234, "net_kvar": 0.5})
    write_csv(
        loads.assign(time=times.tz_convert("Europe/London"), voltage_v=float("nan")), tmp_path / "s.csv"
    )
    pd.testing.assert_frame_equal(read_loads(tmp_path / "s.csv", notices := Notices()), loads)
    assert not list(notices)


def test_exact_repeats_huge_loads_and_holes_in_time_are_noticed(read):
    loads, notices = read(LOADS + "2024-06-21 12:30,A,3\n2024-06-21 14:00,A,2000\n2024-06-21 14:00,B,0\n")
    assert loads["net_kw"].tolist() == [1, -2, 3, 4, 2000, 0]
    for words in ("repeated rows", "not believable for a home: A", "not evenly spaced"):
        assert words in notices


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOADS + "2024-06-21 12:00,B,5\n", "row 6: 'B' has another value for this time in row 3"),
        (LOADS + "2024-06-21 13:00,A,5\n", "'B' has no row for 2024-06-21T13:00"),
        (LOADS.replace(",-2", ","), "row 3, column 'net_kw': a value is missing"),
        (LOADS.replace("net_kw", "net_kwh"), "no column 'net_kw'"),
    ],
)
def test_nothing_is_summed_or_zeroed(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_heading_names_the_clock(read):
    loads, notices = read(LOADS.replace("time", "time (UTC)"))
    assert (loads["time"][0], notices) == (pd.Timestamp("2024-06-21 12:00Z"), "")
