import datetime as dt
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim.errors import InputError
from cosim.notices import Notices
from cosim.timeline import Timeline
from households.inputs.weather import WeatherFileSettings, read_weather, weather_from_file
from households.profiles.days import EPOCH, hours_since
from households.profiles.sunlight import Sun, on_plane
from tests.households.profiles.timelines import days_from

GLOBAL = "global_horizontal_w_m2"
HOURS = pd.date_range("2023-06-10", periods=7 * 24, freq="h")
GHI = np.maximum(0, 800 * np.cos((HOURS.hour.to_numpy() + 0.5 - 12) / 16 * np.pi)).round()
AIR_C = 10 + np.arange(len(HOURS)) / 10
TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


def plain(columns=None, times=HOURS):
    columns = columns or {"ghi": GHI, "temperature": AIR_C}
    return pd.DataFrame({"time": times, **columns}).to_csv(index=False, lineterminator="\n")


def epw(zone_h=0, comment=""):
    head = [f"LOCATION,Tëst,-,GBR,made up,0,51.5,{15 * zone_h},{zone_h},10", "DESIGN CONDITIONS,0"]
    head += ["TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0", "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0"]
    head += ["COMMENTS 1,", f"COMMENTS 2,{comment}", "DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]
    rows = [
        f"{t.year},{t.month},{t.day},{t.hour + 1},60,?,{c:.1f},0,0,0,0,0,0,{g},0,{g},0,0,0,0,0,2.5"
        + ",0" * 13
        for t, g, c in zip(HOURS, GHI, AIR_C, strict=True)
    ]
    return "\n".join(head + rows) + "\n"


def pvgis_csv(headings="G(i)", about="Slope: 30 deg. \nAzimuth: -15 deg. \ntime", minute=10, share=1):
    rows = [
        f"{t:%Y%m%d:%H}{minute:02},{f'{g * share},' * (headings.count(',') + 1)}{c:.1f},2.5"
        for t, g, c in zip(HOURS, GHI, AIR_C, strict=True)
    ]
    head = "Latitude (decimal degrees):\t51.5\nLongitude (decimal degrees):\t-1.25\nElevation (m):\t9\n"
    return f"{head}{about},{headings},T2m,WS10m\n" + "\n".join(rows) + "\n\nT2m: 2-m air temperature\n"


def pvgis_json():
    rows = [
        {"time": f"{t:%Y%m%d:%H}10", "G(i)": g, "T2m": c, "WS10m": 2.5, "Int": 0}
        for t, g, c in zip(HOURS, GHI, AIR_C, strict=True)
    ]
    plane = {"fixed": {"slope": {"value": 30}, "azimuth": {"value": -15}}}
    inputs = {"location": {"latitude": 51.5, "longitude": -1.25}, "mounting_system": plane}
    return json.dumps({"inputs": inputs, "outputs": {"hourly": rows}, "meta": {"inputs": {}}})


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    def save(text, encoding="utf-8"):
        path = tmp_path_factory.mktemp("weather") / "weather.txt"
        path.write_bytes(text.encode(encoding))
        return path

    return save


def wide(path, **settings):
    return read_weather(path, WeatherFileSettings(**settings)).pivot(index="time", columns="series")["value"]


def on_steps(path, timeline=None, **settings):
    notices, timeline = Notices(), timeline or days_from("2023-06-11", 2, 60, "UTC")
    weather = weather_from_file(path, WeatherFileSettings(**settings), timeline, notices, 51.5, 0)
    return weather, " ".join(notices)


def test_a_plain_table_is_resampled_with_its_energy_and_moved_by_calendar_date(save):
    weather, said = on_steps(save(plain()), days_from("2031-06-11", 2, 45, "UTC"))
    assert weather.global_horizontal_w_m2.mean() == pytest.approx(GHI[24:72].mean())
    assert weather.temperature_c[0] == pytest.approx(AIR_C[24])
    assert "same calendar dates in 2023" in said
    assert "taken as W/m²" in said


@pytest.mark.parametrize(
    "columns",
    [
        {"GHI (kW/m²)": GHI / 1000, "Temp (K)": AIR_C + 273.15},
        {"Global radiation [kJ m-2]": GHI * 3.6, "Air temperature (°F)": AIR_C * 1.8 + 32},
        {"irradiance (Wh/m^2)": GHI, "temp_air (deg C)": AIR_C},
    ],
)
def test_units_come_from_the_headings(save, columns):
    assert wide(save(plain(columns))).to_numpy() == pytest.approx(np.column_stack([GHI, AIR_C]))


def test_end_stamps_and_local_clocks_give_the_same_hours(save):
    expected, ends = wide(save(plain())), plain(times=HOURS + pd.Timedelta("1h"))
    assert wide(save(ends), stamps="end").equals(expected)
    assert wide(save(ends.replace("time", "period end"))).equals(expected)
    assert wide(save(ends), timezone="Europe/London").equals(expected)
    assert "60 minutes after solar noon" in on_steps(save(ends))[1]


def test_uk_clock_changes_are_recognised(save):
    utc = pd.date_range("2023-10-26", periods=len(HOURS), freq="h", tz="UTC")
    assert wide(save(plain(times=utc.tz_convert("Europe/London").tz_localize(None)))).index.equals(utc)


@pytest.mark.parametrize("text", [plain(), epw(), pvgis_csv()], ids=["plain", "EPW", "PVGIS"])
def test_a_file_saved_by_a_continental_spreadsheet_reads_the_same(save, text):
    resaved = text.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    assert wide(save(resaved, "utf-16")).equals(wide(save(text)))
    assert on_steps(save(resaved))[0].longitude_deg == on_steps(save(text))[0].longitude_deg


def test_epw_hours_end_in_local_standard_time(save):
    table = wide(save(epw(zone_h=1), "cp1252"))
    assert table.index[0] == pd.Timestamp("2023-06-09 23:00Z")
    assert table[GLOBAL].tolist() == GHI.tolist()
    assert on_steps(save(epw(zone_h=1)))[0].longitude_deg == 15


def test_epws_mark_for_a_missing_value_is_a_gap(save):
    assert np.isnan(wide(save(epw().replace("?,10.1,", "?,99.9,")))["temperature_c"].iloc[1])


def test_pvgis_typical_years_keep_their_time_offset_in_csv_and_epw(save):
    months = "".join(f"{month},2023\n" for month in range(1, 13))
    about = f"Irradiance Time Offset (h): 0.25\nmonth,year\n{months}time(UTC)"
    for text in (pvgis_csv("G(h),Gd(h)", about, 0), epw(1, "Irradiance Time Offset (h):-0.75")):
        table = wide(save(text))
        assert table.index[0] == pd.Timestamp("2023-06-10 00:15Z")
        assert table[GLOBAL].tolist() == GHI.tolist()


def test_pvgis_json_and_components_read_as_the_csv_does(save):
    assert on_steps(save(pvgis_json()))[0].direct_normal_w_m2 == pytest.approx(
        on_steps(save(pvgis_csv()))[0].direct_normal_w_m2
    )
    assert "facing 165°" in on_steps(save(pvgis_json()))[1]
    in_parts = wide(save(pvgis_csv("Gb(i),Gd(i),Gr(i)", share=1 / 3)))
    assert in_parts["in_plane_w_m2"].to_numpy() == pytest.approx(GHI)


def test_a_tmy3_year_covers_a_leap_year_and_its_join():
    published = pd.read_csv(TMY3, skiprows=1)["GHI (W/m^2)"]
    assert wide(TMY3)[GLOBAL].tolist() == published.tolist()
    weather, said = on_steps(TMY3, Timeline.of_days(dt.date(2024, 1, 1), 366, 60, "America/New_York"))
    assert weather.global_horizontal_w_m2.sum() == pytest.approx(published.sum(), rel=0.005)
    assert "typical year" in said
    assert "solar noon" not in said


def test_the_public_pvgis_file_is_given_back_on_its_own_plane(public_data):
    path = public_data / "weather/pvgis-hampshire-2005.csv"
    published, _ = pvlib.iotools.read_pvgis_hourly(path)
    assert wide(path)["in_plane_w_m2"].tolist() == published["poa_global"].tolist()
    hours = Timeline.of_days(dt.date(2005, 1, 1), 364, 60, "UTC", dt.time(0, 40))
    w, said = on_steps(path, hours)
    sun = Sun.at(hours_since(EPOCH, hours.times) + 0.5, w.latitude_deg, w.longitude_deg)
    plane = on_plane(sun, w.global_horizontal_w_m2, w.direct_normal_w_m2, w.diffuse_horizontal_w_m2, 30, 195)
    assert np.add(*plane) == pytest.approx(published["poa_global"].to_numpy()[1 : 1 + len(hours)], abs=0.01)
    assert "only on a plane" in said


def without_rows(text, first, count):
    lines = text.split("\n")
    return "\n".join(lines[: 1 + first] + lines[1 + first + count :])


def test_a_short_gap_is_filled_and_counted_but_shown_empty(save):
    path = save(without_rows(plain(), 35, 2))
    weather, said = on_steps(path)
    assert weather.global_horizontal_w_m2[11] == (GHI[34] + GHI[37]) / 2
    assert "1 short gap(s) in irradiance, 2.0 hours" in said
    assert wide(path)[GLOBAL].isna().sum() == 2


def test_a_long_gap_matters_only_within_the_study(save):
    path = save(without_rows(plain(), 33, 6))
    with pytest.raises(InputError, match="6 of the study's steps, the first at 2023-06-11 09:00"):
        on_steps(path)
    assert on_steps(path, days_from("2023-06-13"))[0].global_horizontal_w_m2.max() == GHI.max()


def test_irradiance_left_empty_at_night_is_dark(save):
    path = save(plain({"ghi": np.where(GHI > 0, GHI, np.nan), "temperature": AIR_C}))
    assert on_steps(path)[0].global_horizontal_w_m2 == pytest.approx(GHI[24:72])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (plain({"ghi": GHI / 1000, "temperature": AIR_C}), "too dark"),
        (plain({"ghi": GHI * 3.6, "temperature": AIR_C}), r"row \d+: an irradiance of"),
        (plain({"ghi": GHI, "temperature": AIR_C + 273}), "air temperature of 283"),
        (plain({"ghi (lux)": GHI, "temperature": AIR_C}), "'lux' is not known"),
        (plain({"ghi": GHI}), "no column 'temperature'"),
        (plain({"poa": GHI, "temperature": AIR_C}), "tilt_deg"),
        (plain(times=HOURS + pd.Timedelta("8h")), "falls at night"),
        (plain(times=pd.date_range("2023-06-01", periods=len(HOURS))), "24 hours apart"),
        (plain() + "2023-06-10 12:00:00,1,1\n", "comes twice"),
        (pvgis_csv(about="Slope: - deg.\nAzimuth: - deg.\ntime"), "no fixed slope"),
        (epw().replace("?,10.1,", "?,warm,"), "row 10: 'warm' is not a number"),
        (pvgis_json()[:500], "not a whole PVGIS"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_file_that_would_mislead_is_refused_with_its_cause(save, text, cause):
    with pytest.raises(InputError, match=cause):
        on_steps(save(text))


def test_an_edited_file_is_read_again(save):
    path = save(plain())
    on_steps(path)
    path.write_text(plain({"ghi": GHI, "temperature": 0 * AIR_C}), encoding="utf-8")
    assert not on_steps(path)[0].temperature_c.any()


@given(data=st.data())
@pytest.mark.parametrize(
    "text", [plain(), epw(), pvgis_csv(), pvgis_json()], ids=["plain", "EPW", "CSV", "JSON"]
)
def test_a_mangled_file_gives_finite_weather_or_an_input_error(save, text, data):
    at = data.draw(st.integers(0, 400) | st.integers(0, len(text)))
    patch = data.draw(st.sampled_from(["", ",", "\n", "x", '"', "-", "9999", "1e999", ":"]))
    try:
        weather, _ = on_steps(save(text[:at] + patch + text[at + data.draw(st.integers(0, 60)) :]))
    except InputError as error:
        assert error.file is not None
    else:
        assert all(np.isfinite(values).all() for values in vars(weather).values())
