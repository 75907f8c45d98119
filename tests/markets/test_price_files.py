import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cosim.errors import InputError
from cosim.notices import Notices
from cosim.timeline import Timeline
from markets.price_files import PriceFileSettings, prices_on, read_prices


def write(folder, header, values, start="2024-06-21 00:00Z"):
    times = pd.date_range(start, periods=len(values), freq="30min")
    (folder / "prices.csv").write_text(
        header + "".join(f"{t.isoformat()},{v}\n" for t, v in zip(times, values, strict=True)),
        encoding="utf-8",
    )
    return folder / "prices.csv"


def on(path, date, side="import", days=1, step_minutes=30, **settings):
    timeline = Timeline.of_days(dt.date.fromisoformat(date), days, step_minutes, day_starts=dt.time(0))
    return prices_on(path, PriceFileSettings(**settings), timeline, notices := Notices(), side), " ".join(
        notices
    )


def test_agile_prices_with_no_header():
    prices = read_prices(Path(__file__).parent / "layouts" / "prices-no-header.csv")
    assert prices["time"].tolist() == pd.date_range("2024-10-26 00:00Z", periods=144, freq="30min").tolist()
    np.testing.assert_allclose(prices["value"], np.tile(-0.02 + 0.005 * np.arange(48), 3), atol=1e-15)


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("Price (p/kWh)", 15),
        ("£/kWh", 0.15),
        ("GBP_per_MWh", 150),
        ("value_inc_vat", 15),
        ("price", 15),
        ("x", 0.15),
    ],
)
def test_units(tmp_path, heading, value):
    prices = read_prices(write(tmp_path, f"time,{heading}\n", [value, -value]))
    np.testing.assert_allclose(prices["value"], [0.15, -0.15])


def test_a_price_that_could_be_in_two_units_asks_which(tmp_path):
    path = write(tmp_path, "", [80, 95])
    with pytest.raises(InputError, match=r"tariff\.file\.unit"):
        read_prices(path)
    assert read_prices(path, PriceFileSettings(unit="per-MWh"))["value"][0] == 0.08
    with pytest.raises(InputError, match="not a believable price"):
        read_prices(path, PriceFileSettings(unit="per-kWh"))


def test_the_missing_october_hour_takes_the_prices_of_its_other_pass(tmp_path):
    local = pd.date_range("2023-10-29", periods=48, freq="30min")
    lines = "".join(f"{time:%d/%m/%Y %H:%M},{n},{-n}\n" for n, time in enumerate(local))
    (tmp_path / "prices.csv").write_text("From,Import (p/kWh),Export (p/kWh)\n" + lines)
    prices, notices = on(tmp_path / "prices.csv", "2023-10-29", "export")
    np.testing.assert_allclose(-100 * prices, [0, 1, 2, 3, 2, 3, *range(4, 48)])
    assert "comes twice" in notices


def test_short_gaps_are_filled_and_long_ones_refused(tmp_path):
    path = write(tmp_path, "time,p/kWh\n", [10, "", 30, *[20] * 45], "2024-01-15 00:00Z")
    prices, notices = on(path, "2024-01-15", step_minutes=60)
    np.testing.assert_allclose(prices[:2], [0.1, 0.25])
    assert "the price before them: 1" in notices
    with pytest.raises(InputError, match="no import price for 2024-01-15 00:30"):
        on(path, "2024-01-15", longest_gap_minutes=0)


def test_the_wrong_side_or_an_unchosen_region_is_refused(tmp_path):
    with pytest.raises(InputError, match="no export prices"):
        on(write(tmp_path, "time,import (p/kWh)\n", [10] * 96), "2024-06-22", "export")
    path = write(tmp_path, "time,North (p/kWh),South (p/kWh)\n", ["10,20"] * 96)
    with pytest.raises(InputError, match=r"tariff\.file\.series"):
        on(path, "2024-06-22")
    assert set(on(path, "2024-06-22", series="South (p/kWh)")[0]) == {0.2}


def test_a_year_of_agile_prices(public_data):
    path = public_data / "prices" / "agile-2023.csv"
    plain, prices = pd.read_csv(path), read_prices(path)
    for side, column in (("import", 2), ("export", 3)):
        series = prices[prices["series"] == side]
        assert (
            series["time"].tolist()
            == pd.date_range("2023-01-01 00:00Z", periods=17_520, freq="30min").tolist()
        )
        assert series["time"][series["value"].isna()].dt.strftime("%m-%d %H:%M").tolist() == [
            "10-29 01:00",
            "10-29 01:30",
        ]
        np.testing.assert_allclose(series["value"].dropna(), plain.iloc[:, column] / 100)
    assert [len(on(path, date)[0]) for date in ("2023-03-26", "2023-10-29")] == [46, 50]
    later, notices = on(path, "2025-07-06")
    np.testing.assert_array_equal(later, on(path, "2023-07-09")[0])
    assert "the same weekday" in notices


@pytest.mark.parametrize(
    "text",
    [
        "MTU (CET/CEST),Price [EUR/MWh]\n"
        "21.06.2024 02:00 - 21.06.2024 03:00,80\n21.06.2024 03:00 - 21.06.2024 04:00,90\n",
        "from (UTC),Price (p/kWh)\n45464,8\n45464.041666667,9\n",
        "time,Price (p/kWh),Volume (MWh)\n2024-06-21T00:00Z,8,1300\n2024-06-21T01:00Z,9,1400\n",
    ],
    ids=["spans", "spreadsheet serials", "volumes"],
)
def test_market_exports(tmp_path, text):
    (tmp_path / "prices.csv").write_text(text, encoding="utf-8")
    assert read_prices(tmp_path / "prices.csv").to_numpy().tolist() == [
        [pd.Timestamp("2024-06-21 00:00Z"), "price", 0.08],
        [pd.Timestamp("2024-06-21 01:00Z"), "price", 0.09],
    ]


def test_only_the_chosen_series_is_shown(tmp_path):
    path = write(tmp_path, "time,North (p/kWh),South (p/kWh)\n", ["10,20", "11,21"])
    assert read_prices(path, PriceFileSettings(series="south"))["value"].tolist() == [0.2, 0.21]


@pytest.mark.parametrize("options", [{"unit": "per-MWh"}, {"unit": "per-MWh", "value_column": "price"}])
def test_settings_that_one_file_needs_leave_the_other_side_s_alone(tmp_path, options):
    timeline, settings = Timeline.of_days(dt.date(2024, 6, 21), 1), PriceFileSettings(**options)
    times = pd.date_range("2024-06-20", periods=144, freq="30min", tz="UTC")
    bought, sold = tmp_path / "a.csv", tmp_path / "b.csv"
    pd.DataFrame({"start": times, "price": 80}).to_csv(bought, index=False)
    pd.DataFrame({"start": times, "p/kWh": 5}).to_csv(sold, index=False)
    assert prices_on(bought, settings, timeline, Notices(), "import", sold) == pytest.approx(0.08)
    assert prices_on(sold, settings, timeline, Notices(), "export", bought) == pytest.approx(0.05)


@pytest.mark.parametrize("columns", [{"price": [24, 0.15]}, {"unit": ["p/kWh", "£/MWh"], "price": [24, 50]}])
def test_rows_in_two_units_are_refused(tmp_path, columns):
    sides = pd.DataFrame({"side": ["import", "export"], **columns})
    times = pd.DataFrame({"start": pd.date_range("2024-06-20", periods=4, freq="h", tz="UTC")})
    times.merge(sides, how="cross").to_csv(tmp_path / "p.csv", index=False)
    with pytest.raises(InputError, match="a column or a file"):
        read_prices(tmp_path / "p.csv")
