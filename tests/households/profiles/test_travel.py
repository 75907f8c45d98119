import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import realism
from cosim import InputError
from cosim.notices import Notices
from households.charging import charge_at_once
from households.devices.ev import EvSettings
from households.profiles.travel import fuel_economy_factor, synthetic_travel, travel_from_sessions
from tests.households.profiles.timelines import any_timeline, days_from, homes


def sessions(chargers, plugged_in, hours, energy_kwh):
    starts = pd.DatetimeIndex(plugged_in).tz_localize("Europe/London").tz_convert("UTC")
    ends = starts + pd.to_timedelta(hours, "h")
    return pd.DataFrame(
        {"charger": chargers, "plugged_in": starts, "unplugged": ends, "energy_kwh": energy_kwh}
    )


WEEKDAY_EVENINGS = sessions("a", pd.bdate_range("2017-01-02 18:00", periods=20, normalize=False), 13, 8.0)
THIN_SAMPLE = sessions(["a", "b"], ["2017-01-04 18:00", "2017-07-08 11:00"], [5, 2], [8.0, 3.0])


@given(any_timeline, st.integers(0, 99))
def test_a_car_uses_energy_only_while_away(timeline, seed):
    for car in (
        synthetic_travel(timeline, "a", seed, np.full(len(timeline), 5.0)),
        travel_from_sessions(WEEKDAY_EVENINGS, timeline, "a", seed, Notices()),
        travel_from_sessions(THIN_SAMPLE, timeline, "a", seed, Notices()),
    ):
        assert ((car.at_home >= 0) & (car.at_home <= 1) & (car.drive_kwh >= 0)).all()
        assert not car.drive_kwh[car.at_home == 1].any()


def test_a_fleet_drives_as_in_hutty():
    cars = realism.compare_with_hutty(years=1, cars=1500).filter(regex="Miles|[Tt]rip", axis=0)
    assert len(cars) == 4
    assert cars["synthetic"].to_numpy() == pytest.approx(cars["published"].to_numpy(), rel=0.08)


def test_cold_raises_the_energy_of_the_same_trips():
    assert fuel_economy_factor(np.array([10.5, 0, 20, 30])) == pytest.approx([1, 0.85, 1.19, 1.19 / 1.1])
    week = days_from("2024-01-08", 7)
    mild, cold = (
        sum(synthetic_travel(week, home, 1, np.full(len(week), c)).drive_kwh.sum() for home in homes(5))
        for c in (10.5, 0.0)
    )
    assert mild / cold == pytest.approx(0.85)


def test_a_date_has_the_same_trips_whatever_the_span():
    long, short = days_from("2024-03-01", 40), days_from("2024-03-30", 3)
    for home in homes(10):
        whole, part = (synthetic_travel(t, home, 1, np.zeros(len(t))) for t in (long, short))
        assert whole.drive_kwh[long.times.isin(short.times)] == pytest.approx(part.drive_kwh, abs=1e-6)


def test_a_full_record_is_replayed_on_the_same_weekdays_and_clock():
    week, notices = days_from("2024-07-01", 7, 60), Notices()  # from a Monday, in summer time
    car = travel_from_sessions(WEEKDAY_EVENINGS, week, "a", 1, notices, charging_efficiency=0.9)
    assert car.drive_kwh.reshape(7, 24)[:, 17] == pytest.approx([7.2] * 5 + [0, 0])
    assert car.at_home.reshape(7, 24)[1].tolist() == [1] * 7 + [0] * 11 + [1] * 6
    assert [notice.code for notice in notices] == ["sessions-replayed"]


def test_a_thin_sample_is_drawn_by_kind_of_day_with_a_notice():
    week, notices = days_from("2024-07-01", 7, 60), Notices()
    car = travel_from_sessions(THIN_SAMPLE, week, "a", 1, notices)
    assert car.drive_kwh.reshape(7, 24).sum(axis=1) == pytest.approx([8] * 5 + [3, 3])
    assert [notice.code for notice in notices] == ["sessions-drawn"]


def test_overlapping_sessions_keep_their_energy():
    twice = pd.concat([WEEKDAY_EVENINGS, WEEKDAY_EVENINGS])
    assert travel_from_sessions(twice, days_from("2024-07-01", 7), "a", 1, Notices()).drive_kwh.sum() == 80


def test_a_record_with_no_session_near_the_study_leaves_the_car_away():
    dates = [*pd.date_range("2017-01-01 18:00", periods=9), pd.Timestamp("2017-02-20 18:00")]
    car = travel_from_sessions(sessions("a", dates, 2, 5.0), days_from("2017-02-01"), "a", 1, Notices())
    assert not car.at_home.any()


def test_no_sessions_is_an_input_error():
    with pytest.raises(InputError, match="no charging sessions"):
        travel_from_sessions(THIN_SAMPLE[:0], days_from("2024-07-01"), "a", 1, Notices())


def fleet(timeline, count, **keys):
    car, cold_c = EvSettings(**keys), np.zeros(len(timeline))
    trips = [
        synthetic_travel(timeline, home, 1, cold_c, weekly_miles=car.weekly_miles, habit=car.habit)
        for home in homes(count)
    ]
    return [car.store(each, timeline.step_hours) for each in trips]


def test_drivers_plug_in_about_three_times_a_week_and_drive_the_same():
    month = days_from("2024-01-08", 28)
    by_habit, always = (fleet(month, 100, plug_in=way) for way in ("habit", "always"))
    weekly = [np.sum(np.diff(car.max_charge_kw > 0, prepend=True)) / 2 / 4 for car in by_habit]
    assert np.mean(weekly) == pytest.approx(3, abs=0.3) and min(weekly) >= 0.75
    for one, other in zip(by_habit, always, strict=True):
        assert one.draw_kwh == pytest.approx(other.draw_kwh, abs=1e-6) and one.draw_kwh.any()
        assert (one.max_charge_kw <= other.max_charge_kw + 1e-6).all()


@pytest.mark.parametrize("keys", [{}, {"kwh": 24, "weekly_miles": 200}, {"kw": 2.3, "weekly_miles": 300}])
def test_the_habit_itself_causes_no_rapid_charging(keys):
    month = days_from("2024-01-08", 28)

    def top_up_kwh(way):
        cars = fleet(month, 40, mode="dumb", plug_in=way, **keys)
        return [charge_at_once(car, car.max_charge_kw, 0.5).top_up_kwh.sum() for car in cars]

    assert top_up_kwh("habit") == pytest.approx(top_up_kwh("always"), abs=1e-3)


def test_a_habit_is_the_same_whatever_the_span():
    long, short = days_from("2024-03-01", 40), days_from("2024-03-30", 2)
    shared = np.flatnonzero(long.times.isin(short.times))
    for whole, part in zip(fleet(long, 40), fleet(short, 40), strict=True):
        assert whole.max_charge_kw[shared] == pytest.approx(part.max_charge_kw, abs=1e-6)
        assert whole.ready_kwh[shared[0] - 1] == pytest.approx(part.initial_kwh, abs=1e-6)


def test_the_owner_of_a_two_way_charger_always_plugs_in():
    week = days_from("2024-01-08", 7)
    (own,), (always,) = fleet(week, 1, mode="v2g"), fleet(week, 1, plug_in="always")
    assert own.max_charge_kw.tolist() == always.max_charge_kw.tolist()
