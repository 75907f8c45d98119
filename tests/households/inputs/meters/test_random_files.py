"""Random series in random layouts read back exactly, and mangled files fail only as bad input."""

import contextlib
import datetime as dt
import os
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.errors import InputError
from cosim.notices import Notices
from cosim.timeline import Timeline
from households.inputs.meters import MeterSettings, metered_power, read_charging_sessions, read_meters
from households.inputs.totals import FeederTotalSettings, feeder_total_on
from households.inputs.weather import read_weather
from markets.price_files import PriceFileSettings, prices_on
from studies.runs.load_files import read_loads

EXAMPLES = int(os.environ.get("LVCOSIM_EXAMPLES", 60))
NAMES = ["007", "Café 2", "LOAD3"]
FORMATS = ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M", "%d-%b-%y %H:%M"]


def lay_out(layout, stamps, edge, unit, names, cells):
    """The header and rows of `cells[time][home]`."""
    if layout == "wide":
        return [edge, *(f"{name} ({unit})" for name in names)], [
            [t, *row] for t, row in zip(stamps, cells, strict=True)
        ]
    rows = [
        [name, t, row[home]] for t, row in zip(stamps, cells, strict=True) for home, name in enumerate(names)
    ]
    return ["Meter ID", edge, f"Reading [{unit}]"], sorted(
        rows, key=lambda row: row[0]
    ) if layout == "by home" else rows


@settings(max_examples=EXAMPLES)
@given(
    seed=st.integers(0, 2**32),
    layout=st.sampled_from(["wide", "by home", "by time", "day rows"]),
    first_day=st.sampled_from(["2024-03-30", "2024-10-26", "2024-06-20", "2023-12-31"]),
    minutes=st.sampled_from([15, 30, 60]),
    unit=st.sampled_from(["W", "kW", "Wh", "kWh"]),
    clock=st.sampled_from(["offset", "local", "UTC"]),
    form=st.sampled_from(FORMATS),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    flags=st.lists(st.booleans(), min_size=5, max_size=5),
)
def test_random_series_in_random_layouts_read_back(
    tmp_path_factory, seed, layout, first_day, minutes, unit, clock, form, marks, encoding, flags
):
    at_end, newest_first, titled, padded, is_crlf = flags
    random, step = np.random.default_rng(seed), pd.Timedelta(minutes=minutes)
    names = NAMES[: random.integers(1, 4)]
    times = pd.date_range(first_day, periods=2 * 1440 // minutes, freq=step, tz="UTC")
    values = random.integers(0, 40_000, (len(times), len(names))) / (10 if unit[0] == "W" else 10_000)
    values[random.integers(1, len(times) - 1, 3), 0] = np.nan
    null = random.choice(["", "Null", "n/a"])
    cells = [[null if np.isnan(v) else f"{v:.4f}".replace(".", marks[1]) for v in row] for row in values]
    if layout == "day rows":
        titles, count = [[f"Readings in {unit}, times in UTC"]], len(times) // 2
        header = ["MPAN", "Date", *(times[:count] + step * int(at_end)).strftime("%H:%M")]
        rows = [
            [
                name,
                times[first].strftime(form.split()[0]),
                *(row[home] for row in cells[first : first + count]),
            ]
            for home, name in enumerate(names)
            for first in (0, count)
        ]
    else:
        titles = [["Meter export"], []] * titled
        shown = (times + step * int(at_end)).tz_convert("UTC" if clock == "UTC" else "Europe/London")
        stamps = [time.isoformat() for time in shown] if clock == "offset" else shown.strftime(form)
        edge = ("Period end" if at_end else "Period start") + " (UTC)" * (clock == "UTC")
        header, rows = lay_out(layout, stamps, edge, unit, names, cells)
    lines = [*titles, header, *rows[:: -1 if newest_first else 1], *[[], ["End of report"]] * titled]
    path = tmp_path_factory.mktemp("meters") / "export.csv"
    text = ("\r\n" if is_crlf else "\n").join((marks[0] + " " * padded).join(line) for line in lines)
    path.write_bytes(text.encode(encoding))

    read = read_meters(path).pivot(index="time", columns="series", values="value")
    assert read.index.tolist() == times.tolist()
    to_kw = (1e-3 if unit[0] == "W" else 1) * (60 / minutes if unit.endswith("h") else 1)
    np.testing.assert_allclose(read[names], values * to_kw, rtol=1e-14)


SAMPLES = [
    path.read_bytes()
    for path in sorted(
        path
        for folder in ("layouts", "downloads")
        for path in Path(__file__).parents[3].glob(f"**/{folder}/*.csv")
    )
] + [
    b"time,household,net_kw\n"
    + b"".join(b"2024-06-21 0%d:00,%c,1.5\n" % (h, n) for h in range(4) for n in b"AB"),
    b"CPID,StartDate,StartTime,EndDate,EndTime,Energy\n" + b"A,2017-10-28,18:00,2017-10-29,07:00,12.5\n" * 3,
    b"time,A,B\n" + b"".join(b"%d:00,0.5,1\n" % hour for hour in range(24)),
    b"date,period,kWh\n" + b"".join(b"2024-06-21,%d,0.5\n" % (period + 1) for period in range(48)),
]
JUNK = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"\x00",
    b"\xff",
    b"-",
    b"9999",
    b"1e999",
    b"/",
    b":",
    b" ",
    b"Null",
    b"\t",
]


def mangle(data, random):
    for _ in range(random.integers(1, 4)):
        at, junk = int(len(data) * random.random() ** 3), JUNK[random.integers(len(JUNK))]
        data = [
            data[:at] + junk + data[at + random.integers(12) :],
            data[:at],
            data[at:],
            data[:at] + data[at // 2 :],
            data.replace(data[at : at + random.integers(1, 4)] or b",", junk),
        ][random.integers(5)]
    return data


@settings(max_examples=EXAMPLES)
@given(st.integers(0, 2**32))
def test_mangled_files_give_only_input_errors(tmp_path_factory, seed):
    random, path = np.random.default_rng(seed), tmp_path_factory.mktemp("mangled") / "file.csv"
    path.write_bytes(mangle(SAMPLES[random.integers(len(SAMPLES))], random))
    day = Timeline.of_days(dt.date(2024, 10, 26))
    for read in (
        lambda: metered_power(path, MeterSettings(), day, ["x", "y"], 1, Notices()).kw,
        lambda: feeder_total_on(path, FeederTotalSettings(), day, Notices()).kw,
        lambda: read_weather(path)["value"].dropna(),
        lambda: prices_on(path, PriceFileSettings(), day, Notices(), "import"),
        lambda: read_loads(path, Notices())["net_kw"],
        lambda: read_charging_sessions(path, MeterSettings(), Notices())["energy_kwh"],
    ):
        with contextlib.suppress(InputError):
            assert np.isfinite(read()).all()
