import datetime as dt

import numpy as np
import pytest

from cosim.notices import Notices
from cosim.timeline import Timeline
from markets.tariff import TariffSettings, build_tariff


def tariff_on(date, step_minutes=30, **settings):
    timeline = Timeline.of_days(dt.date.fromisoformat(date), 1, step_minutes, day_starts=dt.time(0))
    notices = Notices()
    return build_tariff(TariffSettings(**settings), timeline, notices), " ".join(notices)


@pytest.mark.parametrize(
    ("date", "steps", "cheap_steps"), [("2013-06-04", 48, 14), ("2013-03-31", 46, 12), ("2013-10-27", 50, 16)]
)
def test_economy_7_follows_the_local_clock(date, steps, cheap_steps):
    prices = tariff_on(date, import_price="economy-7")[0].import_price
    assert prices.tolist() == [0.0788] * cheap_steps + [0.1830] * (steps - cheap_steps)


def test_economy_10_has_ten_cheap_hours():
    prices = tariff_on("2013-06-04", 60, import_price="economy-10")[0].import_price
    assert np.flatnonzero(prices == 0.1007).tolist() == [0, 1, 2, 3, 4, 13, 14, 15, 20, 21]


def test_a_band_wraps_round_midnight_and_a_step_across_two_pays_their_mean():
    prices = tariff_on("2013-06-04", 60, import_price={"23:30": 0.1, "05:30": 0.3})[0].import_price
    assert prices[[0, 4, 5, 6, 23]] == pytest.approx([0.1, 0.1, 0.2, 0.3, 0.2])


def test_the_default_prices_value_stored_energy_as_hutty_does():
    assert tariff_on("2013-06-04")[0].valuation.stored_value == pytest.approx(0.06)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"import_price": 15}, "0.15 is 15p"),
        ({"export_price": 0.2}, "In 48 steps export pays"),
        ({"rapid_price": 0.1}, "Rapid charging"),
    ],
)
def test_surprising_prices_are_noticed(settings, words):
    assert words in tariff_on("2013-06-04", **settings)[1]
    assert not tariff_on("2013-06-04")[1]


@pytest.mark.parametrize(("timezone", "cheap_hours"), [(None, (0, 6.5)), ("UTC", (1, 7.5))])
def test_an_economy_7_meter_on_gmt_is_cheap_an_hour_later_in_summer(timezone, cheap_hours):
    day = Timeline.of_days(dt.date(2024, 6, 21))
    tariff = build_tariff(TariffSettings(import_price="economy-7", timezone=timezone), day, Notices())
    cheap = day.clock_hours[tariff.import_price < 0.1]
    assert (cheap.min(), cheap.max(), len(cheap)) == (*cheap_hours, 14)
