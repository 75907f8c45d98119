"""Appliances and the storage water heater, from their settings through to a planned day."""

import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim.notices import Notices
from cosim.timeline import Timeline
from households.devices.appliances import ApplianceSettings, TaskSettings
from households.devices.water_heater import WaterHeaterSettings
from households.home import WATER_HEATER, Home
from households.scheduling.model import HomeShape
from households.scheduling.planner import HomePlanner
from households.scheduling.terms import Offer, Valuation

JUNE = dt.date(2024, 6, 3)
CLOCK_TIMES = st.builds(dt.time, st.integers(0, 23), st.sampled_from([0, 10, 30]))
TIMELINES = st.builds(
    Timeline.of_days,
    st.sampled_from([JUNE, dt.date(2024, 3, 30), dt.date(2024, 10, 26)]),
    days=st.just(2),
    step_minutes=st.sampled_from([7, 15, 30, 45, 60]),
    day_starts=CLOCK_TIMES,
)


def home_with(timeline, **devices):
    return Home("home", np.zeros(len(timeline)), np.zeros(len(timeline)), **devices)


def plan(home, timeline, price):
    return HomePlanner(home, timeline.step_hours, Valuation(1.0, 0.0), seed=1).plan(Offer(price, 0 * price))


@given(TIMELINES, st.integers(1, 600), CLOCK_TIMES, st.integers(0, 800), st.booleans())
def test_a_daily_run_uses_its_energy_and_keeps_to_its_window(timeline, minutes, opens, slack, pauses):
    closes = (dt.datetime.combine(JUNE, opens) + dt.timedelta(minutes=minutes + slack)).time()
    task = TaskSettings(name="x", kw=2, minutes=minutes, earliest=opens, latest=closes, interruptible=pauses)
    home = home_with(timeline, appliances=(task.appliance(timeline, "home", 1, notices := Notices()),))
    for day in timeline.days:
        price = np.random.default_rng(minutes).random(day.stop - day.start)
        power_kw = plan(home.during(day), timeline, price).appliance_kw
        assert power_kw.sum() * timeline.step_hours == pytest.approx(2 * minutes / 60)
        assert power_kw.max() <= 2 + 1e-9
        running = np.flatnonzero(power_kw)
        assert pauses or (np.diff(running) == 1).all()
        starts = timeline.local_times[day][running]
        since_opening = (60 * (starts.hour - opens.hour) + starts.minute - opens.minute) % 1440
        assert list(notices) or since_opening.max() + timeline.step_minutes <= minutes + slack


@pytest.mark.parametrize(("pauses", "hours"), [(False, [12, 13]), (True, [9, 13])])
def test_a_run_takes_the_cheapest_hours_of_its_window(pauses, hours):
    day = Timeline.of_days(JUNE, step_minutes=60, day_starts=dt.time(0))
    task = TaskSettings(name="x", kw=1, minutes=120, earliest="08:00", latest="14:00", interruptible=pauses)
    price = np.full(24, 0.3)
    price[[7, 9, 12, 13, 14]] = 0.01, 0.1, 0.2, 0.1, 0.01
    home = home_with(day, appliances=(task.appliance(day, "home", 1, notices := Notices()),))
    assert np.flatnonzero(plan(home, day, price).appliance_kw).tolist() == hours
    assert not list(notices)


def test_homes_run_on_different_days_at_the_mean_rate_but_share_one_model():
    weeks, settings = Timeline.of_days(JUNE, days=28), ApplianceSettings()
    homes = [
        home_with(weeks, appliances=settings.appliances(weeks, str(n), 1, Notices())) for n in range(300)
    ]
    runs = np.array([[appliance.blocks_due.sum() for appliance in home.appliances] for home in homes]) / 4
    np.testing.assert_allclose(runs.mean(axis=0), [task.runs_per_week for task in settings.tasks], rtol=0.15)
    assert runs[:, 0].std() > 1
    assert len({HomeShape.of(home.during(day), 0.5) for home in homes[:20] for day in weeks.days}) == 1


def test_hot_water_takes_the_heat_of_equation_a10_at_any_step():
    totals_kwh = []
    for step_minutes in (10, 60):
        weeks = Timeline.of_days(JUNE, days=14, step_minutes=step_minutes)
        tanks = [WaterHeaterSettings(litres=500).store(weeks, str(n), 1, Notices()) for n in range(100)]
        totals_kwh.append([tank.draw_kwh.sum() for tank in tanks])
    np.testing.assert_allclose(*totals_kwh, rtol=1e-6)
    assert np.mean(totals_kwh[0]) / 14 == pytest.approx(120 * 4186 * (40 - 10) / 3.6e6, rel=0.07)
    assert tanks[0].max_kwh == pytest.approx(500 * 4186 * (70 - 45) / 3.6e6)


@given(TIMELINES, st.floats(0.1, 4), st.floats(5, 300), st.floats(0, 900), st.floats(0, 1))
def test_any_tank_stays_between_its_temperatures_from_day_to_day(timeline, kw, litres, use, ready):
    heater = WaterHeaterSettings(kw=kw, litres=litres, litres_per_day=use, ready_share=ready)
    tank = heater.store(timeline, "home", 1, Notices())
    home, held_kwh = home_with(timeline, stores={"water_heater": tank}), tank.initial_kwh
    for day in timeline.days:
        late_is_cheap = np.linspace(0.3, 0.1, day.stop - day.start)
        power_kw = plan(home.during(day, np.full(4, held_kwh)), timeline, late_is_cheap).store_kw[
            :, WATER_HEATER
        ]
        course_kwh = held_kwh + (power_kw * timeline.step_hours - tank.draw_kwh[day]).cumsum()
        assert -1e-6 <= course_kwh.min() <= course_kwh.max() <= tank.max_kwh + 1e-6
        assert 0 <= power_kw.min() <= power_kw.max() <= kw
        held_kwh = course_kwh[-1]


def test_draws_that_a_tank_cannot_meet_are_noticed():
    WaterHeaterSettings(kw=0.1).store(Timeline.of_days(JUNE, days=7), "home", 1, notices := Notices())
    assert "cannot meet every draw" in " ".join(notices)
