import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from cosim.notices import Notices
from cosim.timeline import Timeline
from households.population.equipment import deal_equipment
from households.population.homes import Population
from households.settings import HouseholdSettings


def street(count=6, periods=3, days=2, start=dt.date(2013, 6, 5), **keys):
    """A population, and homes for it on phases a, b and c in turn."""
    settings = HouseholdSettings(**keys)
    timeline = replace(Timeline.of_days(start, days, day_starts=dt.time(0), timezone="UTC"), periods=periods)
    dealt = deal_equipment(settings, [f"home {number}" for number in range(count)], 1)
    equipment = [replace(home, phase="abc"[number % 3]) for number, home in enumerate(dealt)]
    return Population(settings, timeline, 1, Notices()), equipment


def write_series(path, start, minutes, columns):
    rows = max(np.size(values) for values in columns.values())
    times = pd.date_range(start, periods=rows, freq=f"{minutes}min", tz="UTC")
    pd.DataFrame({"start": times, **columns}).to_csv(path, index=False)
    return path


def codes(population):
    return {notice.code for notice in population.notices}
