import numpy as np
import pytest
from hypothesis import given

from benchmarks import realism
from households.profiles.days import step_means
from households.profiles.demand import TYPICAL_ANNUAL_KWH, synthetic_demand_kw
from tests.households.profiles.timelines import any_timeline, days_from, homes


def test_pulses_are_shared_between_steps_as_worked_by_hand():
    day = days_from("2024-01-01", step_minutes=60)
    kw = step_means(day, np.array([-1, 1.25, 23.5]), np.array([0.5, 1.5, 30]), np.array([2.0, 8.0, 6.0]))
    assert kw[:, 0].tolist() == [1, 2, *[0] * 21, 3]


@given(any_timeline)
def test_demand_is_positive_and_a_home_does_not_depend_on_its_neighbours(timeline):
    kw = synthetic_demand_kw(timeline, ["a", "b", "c"], 1)
    assert kw.shape == (len(timeline), 3)
    assert (kw > 0).all()
    assert np.array_equal(kw[:, 2], synthetic_demand_kw(timeline, ["c"], 1)[:, 0])
    assert not np.allclose(kw[:, 2], synthetic_demand_kw(timeline, ["c"], 2)[:, 0])


def test_a_date_has_the_same_demand_whatever_the_span_and_the_step():
    long, short = days_from("2024-10-01", 40), days_from("2024-10-27", 2, 1)
    by_minute = synthetic_demand_kw(short, homes(30), 3)
    within = synthetic_demand_kw(long, homes(30), 3)[long.times.isin(short.times)]
    assert by_minute.reshape(-1, 30, 30).mean(axis=1) == pytest.approx(within, abs=1e-6)


def test_habits_follow_the_local_clock():
    summer, utc = days_from("2024-07-01", 2), days_from("2024-07-01", 2, timezone="UTC")
    assert summer.times[0] != utc.times[0]
    assert synthetic_demand_kw(summer, homes(5), 1) == pytest.approx(synthetic_demand_kw(utc, homes(5), 1))


@pytest.mark.parametrize("annual_kwh", [None, 1500, 9000])
def test_annual_energy_is_as_asked(annual_kwh):
    weeks = [days_from(f"2023-{month}-10", 7, 60) for month in ("01", "04", "07", "10")]
    mean_kw = np.mean([synthetic_demand_kw(w, homes(600), seed, annual_kwh) for seed, w in enumerate(weeks)])
    assert 8760 * mean_kw == pytest.approx(annual_kwh or TYPICAL_ANNUAL_KWH, rel=0.06)


def test_demand_resembles_the_london_meters_and_errs_towards_stress(public_data):
    figures = realism.compare_demand(public_data, groups=16)
    ratio = figures["synthetic"] / figures["London"]
    is_peak = ratio.index.str.contains("peak|Highest")
    assert ratio[is_peak].between(0.9, 1.4).all()
    assert ratio[~is_peak].between(0.78, 1.25).all()
    assert (ratio.filter(regex="Summer 10:00|Lowest summer") < 1).tolist() == [True, True]


def test_spikes_within_the_half_hour_resemble_enwl_and_ieee(public_data):
    peaks = realism.compare_spikes(public_data).loc["One home's peak, mean (kW)"].to_numpy()
    assert peaks[1::2] == pytest.approx(peaks[::2], rel=0.15)


def test_added_variation_resembles_the_profiles_that_it_was_averaged_from(public_data):
    figures = realism.compare_variation(public_data, seeds=3).xs(10, level=1)
    assert figures["ours"].to_numpy() == pytest.approx(figures["true"].to_numpy(), rel=0.2)
