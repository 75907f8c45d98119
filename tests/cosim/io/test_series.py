import datetime as dt

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from cosim.io.series import Intervals, days_later, resample, same_calendar_dates
from cosim.io.tabular.clocks import to_seconds, to_times
from cosim.notices import Notices
from cosim.timeline import Timeline


def regular(start, minutes, values):
    starts = pd.date_range(start, periods=len(values), freq=f"{minutes}min")
    return Intervals.of(starts, starts + pd.Timedelta(minutes=minutes), values)


@given(st.integers(1, 60), st.integers(1, 60), st.integers(0, 59), st.integers(0, 99))
def test_resampling_equals_the_mean_of_the_minutes(data_minutes, step_minutes, offset, seed):
    timeline = Timeline.of_days(dt.date(2024, 10, 26), step_minutes=step_minutes)
    values = np.random.default_rng(seed).normal(size=1700 // data_minutes + 2)
    data = regular(timeline.times[0] - pd.Timedelta(minutes=offset), data_minutes, values)
    by_minute = np.repeat(values, data_minutes)[offset:][: len(timeline) * step_minutes]
    np.testing.assert_allclose(
        resample(data, timeline), by_minute.reshape(len(timeline), -1).mean(axis=1), atol=1e-9
    )


def test_a_step_that_touches_a_gap_or_an_end_is_unknown():
    timeline = Timeline.of_days(dt.date(2024, 1, 1), step_minutes=60, day_starts=dt.time(0))
    data = regular("2024-01-01 00:30Z", 30, [1, 2, 4, np.nan, 5, 6, 8, 9])
    np.testing.assert_array_equal(resample(data, timeline)[:6], [np.nan, 3, np.nan, 7, np.nan, np.nan])


def test_weather_keeps_its_calendar_date_over_a_new_year_and_a_leap_day():
    data, notices = regular("2005-01-01 00:00Z", 60, np.ones(8760)), Notices()
    timeline = Timeline.of_days(dt.date(2023, 12, 31), 62, 60, day_starts=dt.time(0))
    dates = same_calendar_dates(data, timeline, "The weather", notices)[::24].strftime("%Y-%m-%d").tolist()
    assert dates[:2] + dates[-3:] == ["2005-12-31", "2005-01-01", "2005-02-28", "2005-02-28", "2005-03-01"]
    assert "2005" in " ".join(notices)


def test_demand_keeps_its_local_clock_time_across_a_clock_change():
    evening = to_seconds(pd.DatetimeIndex(["2024-04-02 18:00+01:00"]))
    assert to_times(days_later(evening, -7, "Europe/London"))[0] == pd.Timestamp("2024-03-26 18:00Z")
