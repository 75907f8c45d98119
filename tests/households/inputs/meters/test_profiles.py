import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cosim.errors import InputError
from cosim.io.csv_output import write_csv
from cosim.notices import Notices
from cosim.timeline import Timeline
from households.inputs.meters import MeterSettings, metered_power

TIMES = pd.date_range("2013-03-01 00:00Z", "2013-07-31 23:30Z", freq="30min")
LOCAL = TIMES.tz_convert("Europe/London")
DATED_KW = np.asarray(LOCAL.dayofyear / 100 + LOCAL.hour / 10_000)
"""Each reading spells out its own local day of the year and hour."""


def day(date, days=1, **options):
    return Timeline.of_days(dt.date.fromisoformat(date), days, day_starts=dt.time(0), **options)


def source_dates(kw):
    return [f"{dt.date(2012, 12, 31) + dt.timedelta(int(value * 100 % 1000 + 1e-6)):%m-%d}" for value in kw]


def meter_profiles(*arguments, **options):
    return metered_power(*arguments, **options).kw


@pytest.fixture
def deal(tmp_path):
    def dealt(meters, timeline, homes, seed=1, **options):
        path = tmp_path / f"meters{len(list(tmp_path.iterdir()))}.csv"
        write_csv(pd.DataFrame({"start": TIMES} | {f"{name} (kW)": kw for name, kw in meters.items()}), path)
        kw = meter_profiles(path, MeterSettings(), timeline, homes, seed, notices := Notices(), **options)
        return kw, " ".join(notices)

    return dealt


def without(first, last, value=np.nan):
    return np.where((first <= TIMES) & (last > TIMES), value, DATED_KW)


def test_a_home_takes_its_named_meter_then_its_own_then_a_spare_one(deal):
    meters = {"A": DATED_KW, "B": DATED_KW + 1, "C": DATED_KW + 2}
    kw, _ = deal(meters, day("2013-06-04"), ["x", "a", "y"], named={"y": "B"})
    np.testing.assert_allclose(kw[0], [3.55, 1.55, 2.55])
    with pytest.raises(InputError, match="home 'y' is given the meter 'D'"):
        deal(meters, day("2013-06-04"), ["y"], named={"y": "D"})


def test_another_year_keeps_the_weekday_and_the_local_clock(deal):
    kw, notices = deal({"A": DATED_KW}, day("2021-03-29"), ["A"])  # a Monday in summer time
    assert source_dates(kw[:1, 0]) == ["04-01"]
    kw, notices = deal({"A": DATED_KW}, day("2021-03-28"), ["x", "y"])
    assert sorted(source_dates(kw[0])) == ["03-24", "03-31"]
    for home in kw.T:
        assert round(home[-12] * 10_000) % 100 == 18
    assert "those of 2013 were used" in notices


def test_homes_that_share_a_meter_take_the_nearest_weeks(deal):
    kw, notices = deal({"A": DATED_KW}, day("2013-06-04"), list("vwxyz"))
    assert sorted(source_dates(kw[0])) == ["05-21", "05-28", "06-04", "06-11", "06-18"]
    assert "5 homes share 1 meter" in notices


def test_a_short_gap_is_filled_and_counted(deal):
    kw, notices = deal({"A": without("2013-06-04 09:00Z", "2013-06-04 10:00Z")}, day("2013-06-04"), ["A"])
    np.testing.assert_allclose(kw[19:23, 0], np.linspace(1.5509, 1.5511, 4))
    assert "up to 120 minutes: 2." in notices


@pytest.mark.parametrize("value", [np.nan, 0.0])
def test_a_long_gap_or_a_dead_meter_takes_another_week(deal, value):
    kw, notices = deal(
        {"A": without("2013-06-04 03:00Z", "2013-06-04 20:00Z", value)}, day("2013-06-03", 3), ["A"]
    )
    assert source_dates(kw[24::48, 0]) == ["06-03", "05-28", "06-05"]
    assert "stands in for long gaps in A" in notices


def test_a_meter_with_nothing_in_season_gives_way_to_another(deal):
    meters = {"A": without("2013-03-10 00:00Z", "2014-01-01 00:00Z"), "B": DATED_KW + 1}
    kw, notices = deal(meters, day("2013-07-02"), ["A"])
    assert kw[0, 0] == pytest.approx(2.83)
    assert "other meters stand in" in notices


@pytest.mark.parametrize(
    ("kw", "message"),
    [
        (0 * DATED_KW, "zero or missing"),
        (DATED_KW - 2, "net of"),
        (np.where(TIMES.hour < 9, 1, np.nan), "unbroken"),
    ],
)
def test_readings_that_are_not_demand_are_refused(deal, kw, message):
    with pytest.raises(InputError, match=message):
        deal({"A": kw}, day("2013-06-04"), ["A"])


def test_pv_keeps_its_calendar_date_and_is_the_same_for_all_who_share_it(deal):
    kw, _ = deal({"A": DATED_KW + 10, "A pv": DATED_KW}, day("2024-06-05"), ["x", "y"], kind="pv")
    np.testing.assert_allclose(kw[24], [1.5612, 1.5612])


@pytest.mark.parametrize(("kind", "kwh"), [("demand", 54.24), ("pv", 19.2)])
def test_ausgrid_homes_keep_their_own_time_of_day(kind, kwh):
    path = Path(__file__).parent / "layouts" / "ausgrid-solar-home.csv"
    here = day("2012-07-12", 3, step_minutes=20, timezone="Australia/Sydney")
    kw = meter_profiles(path, MeterSettings(), here, ["1", "2"], 1, Notices(), kind=kind)
    np.testing.assert_allclose(kw.sum(axis=0) / 3, kwh)
    abroad = day("2012-07-13", step_minutes=20, timezone="UTC")
    np.testing.assert_allclose(
        meter_profiles(path, MeterSettings(), abroad, ["1", "2"], 1, Notices(), kind=kind), kw[72:144]
    )


def test_a_typical_day_repeats_by_the_local_clock(tmp_path):
    np.savetxt(tmp_path / "day.csv", np.where(np.arange(288) // 6 == 36, 3.0, 0.25))
    timeline = day("2024-10-26", 2)
    kw = meter_profiles(tmp_path / "day.csv", MeterSettings(), timeline, ["x", "y", "z"], 1, Notices())
    assert sorted(timeline.clock_hours[kw.max(axis=1) > 1]) == [17.5, 17.5, 18, 18, 18.5, 18.5]
    assert kw.sum(axis=1).max() == 3.5


def test_london_meters_give_many_different_homes_from_the_seed(public_data):
    def dealt(seed):
        folder, homes = public_data / "meters" / "low-carbon-london", [f"LOAD{n}" for n in range(200)]
        return meter_profiles(folder, MeterSettings(), day("2024-12-28", 7), homes, seed, Notices())

    kw = dealt(1)
    assert np.unique(kw[:48], axis=1).shape[1] == 200
    assert kw.reshape(7, 48, -1).sum(axis=1).min() > 0
    np.testing.assert_array_equal(kw, dealt(1))
    assert not np.array_equal(kw, dealt(2))


def test_an_assigned_or_large_meter_is_never_dealt(deal):
    meters = {"school": DATED_KW + 40, "shop": DATED_KW + 1, "house": DATED_KW, "works": DATED_KW + 30}
    kw, notices = deal(
        meters, day("2013-06-04"), list("abcdefg"), named={"a": "school", "b": "shop"}, own_only={"c"}
    )
    np.testing.assert_allclose(kw[0, :3], [41.55, 2.55, np.nan])
    assert sorted(source_dates(kw[0, 3:])) == ["05-21", "05-28", "06-04", "06-11"]
    assert kw[:, 3:].max() < 2
    assert "given to no customer: works" in notices


def test_homes_with_no_meter_to_spare_are_left_to_be_modelled(deal):
    kw, notices = deal({"A": DATED_KW}, day("2013-06-04"), ["x", "A"])
    np.testing.assert_allclose(kw[0], [np.nan, 1.55])
    assert "these homes are modelled: x" in notices


def test_a_plain_feeder_total_is_never_given_to_homes(deal):
    with pytest.raises(InputError, match=r"households\.feeder_total"):
        deal({"A": DATED_KW + 48}, day("2013-06-04"), ["x", "y"])


def test_a_large_customer_is_never_stood_in_for_by_a_house(deal):
    meters = {"school": 40 + without("2013-03-10 00:00Z", "2014-01-01 00:00Z"), "house": DATED_KW}
    assert deal(meters, day("2013-07-02"), ["school"])[0].min() > 40


@pytest.mark.parametrize("date", ["2013-03-01", "2013-06-04", "2021-03-02"])
def test_the_days_before_keep_each_meter_and_avoid_the_study(deal, date):
    meters, study, homes = {"A": DATED_KW, "B": DATED_KW + 2.5}, day(date, 3), list("uvwxyz")
    during, _ = deal(meters, study, homes)
    before, notices = deal(meters, study.before(7), homes, study=study)
    for home in range(len(homes)):
        assert (before[:, home] > 2.5).all() == (during[0, home] > 2.5)
        assert not set(source_dates(before[12::48, home])) & set(source_dates(during[12::48, home]))
    assert "own readings" not in notices


def test_a_file_with_nothing_but_the_study_says_so(deal):
    study = day("2013-06-04")
    only_that_day = np.where(LOCAL.dayofyear == 155, DATED_KW, np.nan)
    kw, notices = deal({"A": only_that_day}, study.before(1), ["A"], study=study)
    assert source_dates(kw[:1, 0]) == ["06-04"]
    assert "own readings also stand for the days before" in notices


def test_finer_steps_take_the_same_meters_and_days(deal):
    meters, homes = {"A": DATED_KW, "B": DATED_KW + 1}, list("vwxyz")
    fine, _ = deal(meters, day("2024-06-04", step_minutes=10), homes)
    np.testing.assert_allclose(fine[::3], deal(meters, day("2024-06-04"), homes)[0])
