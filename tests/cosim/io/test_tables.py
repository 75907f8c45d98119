import datetime as dt
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim import InputError
from cosim.io.csv_output import write_csv
from cosim.io.tables import read_table
from cosim.io.text_files import read_text
from cosim.notices import Notices

CLEAN = "Name,Length (m),Laid\n007,12.5,2021-03-14\nCafé,0.25,2020-12-01\nNA,1300,2019-01-31\n"
EUROPEAN = "Name;Length (m);Laid\n007;12,5;14.03.2021\nCafé;0,25;01.12.2020\nNA;1.300,0;31.01.2019\n"


@pytest.fixture
def table_of(tmp_path):
    def read(content, notices=None, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, notices, **options)

    return read


def assert_is_the_clean_table(table):
    assert table.text(table.require("name")).tolist() == ["007", "Café", "NA"]
    assert table.numbers(table.require("length")).tolist() == [12.5, 0.25, 1300]
    assert table.unit(table.require("length")).lower() == "m"
    laid = table.times(table.require("laid"), "UTC")
    assert laid.strftime("%Y%m%d").tolist() == ["20210314", "20201201", "20190131"]


SAVED_AS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "titles": "Cable list, north\nExported:,2024-01-05,\n\n" + CLEAN,
    "footers": CLEAN + "Total,1312.75,\n\nPrinted by the GIS on Monday\n",
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "padding": CLEAN.replace(",", " ,\xa0 "),
    "capitals": CLEAN.replace("Name,Length (m)", "NAME,LENGTH [M]"),
    "empty edge columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "units row": CLEAN.replace(" (m),Laid\n", ",Laid\n-,m,\n"),
    "joined files": CLEAN.replace("NA,", "\ufeffName,Length (m),Laid\nNA,"),
    "thousands": CLEAN.replace("1300", '"1,300"'),
    "accents apart": CLEAN.replace("é", "e\u0301"),
    "zeros kept by a formula": CLEAN.replace("007", '="007"'),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(table_of, way):
    assert_is_the_clean_table(table_of(SAVED_AS[way]))


def test_a_workbook_gives_its_table_and_names_the_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Cables")
    for row in (["Cable list"], [], ["Name", "Length (m)", "Laid"], [7, 12.5, dt.date(2021, 3, 14)]):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    sheet.append(["Café", 0.25, dt.datetime(2020, 11, 30, 23, 59, 59, 990_000)])
    sheet.append(["NA", 1300, dt.date(2019, 1, 31)])
    book.save(tmp_path / "book.xlsx")
    table = read_table(tmp_path / "book.xlsx", notices := Notices())
    assert_is_the_clean_table(table)
    assert table.rows.tolist() == [4, 5, 6]
    assert "'Cables' was read" in " ".join(notices)
    with pytest.raises(InputError, match="did you mean 'Cables'"):
        read_table(tmp_path / "book.xlsx", sheet="Cable")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\na,b\nx,1\n\ny,2\nz,two\nw,4\n", r"row 7, column 'b': 'two' is not a number"),
        ("a,b\nx,1\ny,inf\n", "row 3.*not a number"),
        ("a,b\nx,1\ny,1_0\n", "row 3.*not a number"),
        ("a,b\nx,1\ny,0,5\nz,2\n", "row 3: the row has more cells"),
        ('a,b\nx,"1,234"\ny,"2,500"\n', "row 2.*decimal mark or a thousands"),
        ("a;b\nx;1.749\ny;850\nz;2.300\nv;920\nw;1.100\n", "row 2.*decimal mark or a thousands"),
        ("a;b\nx;0,5\ny;0.25\n", "row 3.*another decimal mark"),
        ('a,b\nx,1\n"y,2\nz,3\n', "row 3: a quotation mark"),
        ('a,b\nx,1\n"y,2\nz",3\nw,4\n', "row 3: a quotation mark"),
        ("a,b,B\nx,1,2\n", "more than one column"),
        ("a,c\nx,1\n", "no column 'b'. The columns are a, c"),
        ("a,b\n", "no rows of data"),
        ("", "no rows of data"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 cut short", "not an Excel workbook"),
        ("<html><body><table>", "not a table"),
    ],
)
def test_a_bad_table_is_refused_with_its_true_row(table_of, content, message):
    with pytest.raises(InputError, match=message):
        table = table_of(content)
        table.numbers(table.require("B " if "B" in str(content) else "b"))


def test_rows_with_only_a_name_are_data_and_not_a_footer(table_of):
    table = table_of("home,pv_kw,ev_kwh\n1 High St,,\n2 High St,4,60\n3 High St,3,\n4 High St,,\n")
    assert table.text("home").tolist() == ["1 High St", "2 High St", "3 High St", "4 High St"]


def test_limits_refuse_before_reading(table_of, tmp_path):
    with pytest.raises(InputError, match="20,000 columns"):
        table_of("1," * 30_000)
    with pytest.raises(InputError, match="the limit is"):
        read_text(tmp_path / "table.csv", max_bytes=1000)


@pytest.mark.parametrize(
    "text",
    [
        *("2024-06-21T17:30:00+01:00", "2024-06-21 16:30Z", "2024-06-21 17:30:00.0000000", "2024/6/21 17:30"),
        *("21/06/2024 17:30", "6/21/24 5:30 PM", "21.06.2024 17.30", "21-Jun-24 17:30", "20240621:1730"),
        *("Fri 21st June 2024 17:30 BST", "June 21, 2024, 5:30 pm", "45464.7291666667", "1718987400"),
    ],
)
def test_spellings_of_one_moment(table_of, text):
    times = table_of(f'time,x\n"{text}",1\n', header=True).times("time", "Europe/London")
    assert times[0] == pd.Timestamp("2024-06-21 16:30Z")


def test_day_and_month_order_comes_from_the_whole_column(table_of):
    def months(*dates, **options):
        return (
            table_of("d,x\n" + "".join(f"{d},1\n" for d in dates)).times("d", "UTC", **options).month.tolist()
        )

    assert months("01/02/2024", "13/02/2024") == [2, 2]
    assert months("01/02/2024", "01/13/2024") == [1, 1]
    assert months("01/02/2024", "02/02/2024", "03/02/2024") == [2, 2, 2]
    assert months("01/02/2024", day_first=False) == [1]
    with pytest.raises(InputError, match="day or the month first"):
        months("01/02/2024", "05/07/2024")
    with pytest.raises(InputError, match=r"row 3.*another order"):
        months("13/02/2024", "02/14/2024")
    with pytest.raises(InputError, match="swapped by a spreadsheet"):
        months("2024-11-06", "2024-12-06", "13/06/2024")


AWKWARD = [
    "=1+1",
    "+44",
    "-A",
    "@home",
    "007",
    "1E5",
    "3-4",
    "MAR1",
    "1200023305967",
    "1.10",
    "'=x",
    "'t Hoek",
]


@given(st.lists(st.text("ab0179=+-@'\",;./ éE", min_size=1).map(str.strip).filter(bool), max_size=8))
def test_names_stay_text_and_come_back_unchanged(tmp_path_factory, names):
    names, path = AWKWARD + names, tmp_path_factory.mktemp("names") / "out.csv"
    write_csv(pd.DataFrame({"household": names, "bill": np.arange(len(names)) - 2.5}), path)
    as_opened = pd.read_csv(path, dtype=str, keep_default_na=False)["household"]
    assert not as_opened.str.match(r"[=+\-@]|0\d+$").any()
    table = read_table(path)
    assert table.text("household").tolist() == names
    assert table.numbers("bill")[0] == -2.5


def test_times_numbers_and_gaps_are_written_plainly():
    times = pd.date_range("2024-10-27 00:30Z", periods=3, freq="30min").tz_convert("Europe/London")
    write_csv(
        pd.DataFrame({"time": times, "kw": [0.1 + 0.2, np.nan, -1 / 3], "n": [1, 2, -3]}),
        out := io.StringIO(),
    )
    assert out.getvalue().splitlines() == [
        "time,kw,n",
        "2024-10-27T01:30:00+01:00,0.3,1",
        "2024-10-27T01:00:00+00:00,,2",
        "2024-10-27T01:30:00+00:00,-0.333333333,-3",
    ]


@pytest.mark.parametrize("row", [511, 512, 513])
def test_a_split_value_is_refused_far_down_a_large_file(tmp_path, row):
    """Pandas reads 1,100 columns 512 rows at a time, and does not count the cells in each block's first row."""
    lines = [",".join(f"home {number}" for number in range(1100)), *[",".join(["1"] * 1100)] * 520]
    lines[row - 1] = "0," + lines[row - 1]
    (path := tmp_path / "wide.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match=f"row {row}: the row has more cells"):
        read_table(path)
