import datetime as dt

import numpy as np
import pandas as pd
import pytest

from cosim.notices import Notices
from cosim.timeline import Timeline
from households.inputs.weather import WeatherFileSettings, weather_from_file, weather_resolution_minutes


@pytest.mark.parametrize(("days", "is_reused"), [(1, True), (4, False)])
def test_missing_days_before_a_study_avoid_its_own_if_they_can(tmp_path, days, is_reused):
    study = Timeline.of_days(dt.date(2024, 6, 10), timezone="UTC")
    times = pd.date_range(study.times[0], periods=days * 144, freq="10min")
    light = np.clip(800 * np.cos((times.hour + times.minute / 60 - 12) / 16 * np.pi), 0, None)
    # The temperature counts the market days.
    table = {"start": times, "ghi": light * (abs(times.hour - 12) < 8), "temp": np.arange(len(times)) // 144}
    pd.DataFrame(table).to_csv(path := tmp_path / "w.csv", index=False)
    settings, notices = WeatherFileSettings(), Notices()
    weather = weather_from_file(path, settings, study.before(2), notices, 52, 0, study=study)
    assert (weather.temperature_c < 0.5).any() == is_reused
    assert any(notice.code == "study-days-reused" for notice in notices) == is_reused
    assert weather_resolution_minutes(path, settings) == 10
