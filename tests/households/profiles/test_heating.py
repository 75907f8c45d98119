import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import realism
from households.profiles.heating import coefficient_of_performance, heat_pump_kw
from tests.households.profiles.timelines import any_timeline, days_from, homes


def daily_kwh(outdoor_c, step_minutes=30, rated_kw=5.0, count=150):
    week = days_from("2024-01-08", 7, step_minutes)
    air_c = np.full(len(week), outdoor_c)
    return 24 * np.mean([heat_pump_kw(week, home, 1, air_c, rated_kw=rated_kw) for home in homes(count)])


@given(any_timeline, st.floats(-20, 35), st.floats(0, 8))
def test_demand_stays_within_the_rating(timeline, outdoor_c, rated_kw):
    kw = heat_pump_kw(timeline, "a", 1, np.full(len(timeline), outdoor_c), rated_kw=rated_kw)
    assert ((kw >= 0) & (kw <= rated_kw)).all()


def test_energy_is_heat_over_efficiency_as_worked_by_hand():
    # At 3 °C the flow is 45 °C: 0.45 × 318.15 / 50 for the rooms, and 0.45 × 328.15 / 60 for hot water.
    assert coefficient_of_performance(np.array(3.0), 45) == pytest.approx(2.863, abs=0.001)
    assert daily_kwh(3.0) == pytest.approx(0.18 * 12.5 * 24 / 2.863 + 5 / 2.461, rel=0.06)


def test_summer_needs_only_hot_water():
    assert daily_kwh(20.0) == pytest.approx(5 / 3.434, rel=0.1)


def test_neither_the_step_nor_a_tight_rating_loses_heat():
    ample_kwh = daily_kwh(5.0, count=20)
    assert daily_kwh(5.0, step_minutes=1, count=20) == pytest.approx(ample_kwh, rel=0.03)
    assert daily_kwh(5.0, rated_kw=2.0, count=20) == pytest.approx(ample_kwh, rel=0.03)


def test_a_day_at_three_degrees_resembles_enwls_winter_day(public_data):
    figures = realism.compare_heat_pumps(public_data)
    ratio = figures["synthetic, 3 °C"] / figures["ENWL"]
    assert ratio[["Energy (kWh)", "Peak after diversity (kW)"]].between(0.9, 1.1).all()
    assert ratio["One home's half-hour peak, mean (kW)"] == pytest.approx(1, abs=0.15)
