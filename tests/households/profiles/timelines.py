import datetime as dt

from hypothesis import strategies as st

from cosim.timeline import Timeline

BOTH_CLOCK_CHANGES = (dt.date(2024, 3, 30), dt.date(2024, 10, 26))

any_timeline = st.builds(
    Timeline.of_days,
    start=st.sampled_from(BOTH_CLOCK_CHANGES) | st.dates(dt.date(1965, 1, 1), dt.date(2060, 1, 1)),
    days=st.integers(1, 4),
    step_minutes=st.sampled_from([1, 5, 7, 30, 45, 60]),
    timezone=st.sampled_from(["Europe/London", "Australia/Sydney", "UTC"]),
    day_starts=st.sampled_from([dt.time(0), dt.time(5, 30), dt.time(23, 10)]),
)


def days_from(date, days=1, step_minutes=30, timezone="Europe/London"):
    return Timeline.of_days(dt.date.fromisoformat(date), days, step_minutes, timezone, dt.time(0))


def homes(count):
    return [f"home {number}" for number in range(count)]
