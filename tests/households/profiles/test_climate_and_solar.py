import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import solarposition

from benchmarks import realism
from households.profiles.climate import synthetic_weather
from households.profiles.days import EPOCH, hours_since
from households.profiles.solar import pv_output_kw
from households.profiles.sunlight import Sun, horizontal_from_plane, on_plane, split_global
from households.weather import Weather
from tests.households.profiles.timelines import any_timeline, days_from


def per_kwp(weather, timeline, tilt_deg=40, azimuth_deg=180):
    return pv_output_kw(
        weather, timeline, peak_kw=1, inverter_kw=9, tilt_deg=tilt_deg, azimuth_deg=azimuth_deg
    )


@pytest.mark.parametrize("site", [(51.5, -0.1), (-33.9, 151.2), (36.1, -80.0)])
def test_the_sun_is_within_half_a_degree_of_nrels_algorithm(site):
    times = pd.date_range("1995-01-01", "2045-01-01", periods=701, tz="UTC")
    sun, exact = Sun.at(hours_since(EPOCH, times), *site), solarposition.spa_python(times, *site)
    turn_deg = (sun.azimuth_deg - exact["azimuth"] + 180) % 360 - 180
    assert np.abs(sun.zenith_deg - exact["zenith"]).max() < 0.5
    assert np.abs(turn_deg * np.sin(np.radians(sun.zenith_deg))).max() < 0.5


@given(any_timeline, st.floats(0, 90), st.floats(0, 360))
def test_pv_stays_between_zero_and_the_inverter_limit(timeline, tilt_deg, azimuth_deg):
    weather = synthetic_weather(timeline, 1)
    kw = pv_output_kw(weather, timeline, peak_kw=6, inverter_kw=1, tilt_deg=tilt_deg, azimuth_deg=azimuth_deg)
    assert 0 < kw.max() <= 1
    assert kw.min() == 0
    assert per_kwp(weather, timeline, tilt_deg, azimuth_deg).max() < 1.15


def test_a_date_has_the_same_weather_whatever_the_span_and_the_step():
    long, short = days_from("2024-05-01", 60), days_from("2024-06-10", 1, 1)
    coarse, fine = synthetic_weather(long, 4), synthetic_weather(short, 4)
    for name in ("global_horizontal_w_m2", "temperature_c"):
        within = getattr(coarse, name)[long.times.isin(short.times)]
        assert getattr(fine, name).reshape(-1, 30).mean(axis=1) == pytest.approx(within, abs=1e-3)


def test_east_roofs_peak_in_the_morning_and_west_roofs_in_the_afternoon():
    month = days_from("2024-06-01", 30, timezone="UTC")
    weather = synthetic_weather(month, 1)
    east, south, west = (
        np.average(month.clock_hours + 0.25, weights=per_kwp(weather, month, 40, az)) for az in (90, 180, 270)
    )
    assert south == pytest.approx(12, abs=0.25)
    assert east < 11 < 13 < west


def test_an_hours_light_held_until_sunset_gives_no_false_peak():
    day = days_from("2024-03-20", 1, 1)
    held = Weather(51.5, 0, *(np.full(len(day), value) for value in (200.0, 500.0, 100.0, 10.0, 3.0)))
    assert per_kwp(held, day, 60, 270).max() < 0.8  # beam, aureole and sky total at most 850 W/m²


def test_london_yield_and_seasons_are_near_huttys():
    ratio = realism.compare_with_hutty(years=4, cars=1).pipe(lambda t: t["synthetic"] / t["published"])
    assert ratio["PV capacity factor (%)"] == pytest.approx(1, abs=0.06)
    assert ratio.filter(like="Irradiance").between(0.85, 1.35).tolist() == [True] * 3


@pytest.mark.parametrize("plane", [(0, 180), (30, 195), (45, 90), (90, 0)])
def test_light_recovered_from_a_plane_gives_that_plane_its_readings(plane):
    month = days_from("2024-05-01", 30, 60)
    sun = Sun.at(hours_since(EPOCH, month.times) + 0.5, 51.5, -0.1)
    true_w_m2 = synthetic_weather(month, 2).global_horizontal_w_m2
    readings = np.add(*on_plane(sun, true_w_m2, *split_global(sun, true_w_m2), *plane))
    recovered = horizontal_from_plane(sun, readings, *plane)
    assert np.add(*on_plane(sun, *recovered, *plane)) == pytest.approx(readings, abs=0.01)
    if plane[0] < 90:
        assert recovered[0].sum() == pytest.approx(true_w_m2.sum(), rel=0.05)


def test_pv_and_temperature_resemble_pvgis_and_do_not_understate_its_peak(public_data):
    figures = realism.compare_weather(public_data, years=5)
    ratio = figures.div(figures["PVGIS"], axis=0).drop("Coldest day (°C)")
    assert ratio.stack().between(0.85, 1.15).all()
    assert (ratio.loc["Highest hour of PV (kW)"] >= 1).all()
