"""The plan, the band, the cycle and the sharing, on days that can be worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from households.home import BATTERY
from markets.dispatch.central import Central
from markets.dispatch.two_stage import TwoStage, share_out
from tests.markets.dispatch.days import battery, caps, plain_home, trading_day


def battery_kw(homes, day=None, **options):
    """[homes, steps]"""
    plans = TwoStage(**options).plan(trading_day(homes, **day or {})).plans
    return np.array([plan.store_kw[:, BATTERY] for plan in plans])


def test_batteries_answer_the_community_meter_in_proportion_to_their_size():
    homes = [
        plain_home([2, -1], "small", battery=battery(2, kwh=4)),
        plain_home([0, 0], "large", battery=battery(2, kwh=8)),
        plain_home([-5, 4], "neighbour"),
    ]
    assert battery_kw(homes) == pytest.approx(np.array([[1, -1], [2, -2], [0, 0]]))


def test_the_band_holds_the_rule_near_a_plan_made_on_yesterday():
    homes = [plain_home([-6, 0, 0], battery=battery(3, kwh=10, kw=8))]
    day = {"yesterday_kw": np.array([[-1.0], [1], [0]])}
    assert [battery_kw(homes, day, band=band)[0, 0] for band in (0, 0.5, 4)] == pytest.approx([1, 3, 6])


def test_the_plan_rolls_on_to_tomorrow_with_what_today_has_shown():
    """The first step's dear demand was not forecast. Once seen, it is worth buying for at the cheap rate."""
    homes = [plain_home([3, 0], battery=battery(2, kwh=10))]
    day = {"buy": np.array([0.3, 0.1]), "yesterday_kw": np.zeros((2, 1))}
    assert battery_kw(homes, day, band=0)[0] == pytest.approx([0, 3])


def test_a_signal_is_the_mean_of_the_last_cycle_and_holds_for_the_next():
    homes = [plain_home([-1, -2, -4, -8, 0, 0], battery=battery(6, kwh=50))]
    assert battery_kw(homes, band=4, cycle_minutes=120)[0] == pytest.approx([1, 1, 3, 3, 4, 4])


def test_a_battery_takes_capped_pv_on_top_of_its_share_of_the_signal():
    homes = [plain_home([-5], "capped", battery=battery(1, kwh=10)), plain_home([1], "neighbour")]
    plans = TwoStage(band=4).plan(trading_day(homes, caps=[caps(1, min_kw=-2), caps(1)])).plans
    assert plans[0].store_kw[0, BATTERY] == pytest.approx(4)
    assert plans[0].net_kw + plans[1].net_kw == pytest.approx(0)


def test_with_an_exact_forecast_and_no_band_it_reaches_the_optimum():
    rng = np.random.default_rng(3)
    net_kw = rng.uniform(0, 1, (3, 12)) + np.repeat([0.5, -2.5, 2, 0], 3)
    homes = [plain_home(row, str(row), battery=battery(12, 6, kw=3, round_trip=0.81)) for row in net_kw]
    day = trading_day(homes, buy=np.repeat([0.2, 0.15, 0.3, 0.2], 3))
    bills = [day.readings(way.plan(day).plans).pooled_bill.sum() for way in (TwoStage(band=0), Central())]
    assert bills[0] == pytest.approx(bills[1], abs=1e-6)


@given(st.integers(0, 2**32), st.floats(-20, 20))
def test_shares_add_up_within_bounds_and_are_level_where_free(seed, total):
    rng = np.random.default_rng(seed)
    weights, (least, most) = rng.uniform(1, 10, 6), np.sort(rng.integers(-4, 5, (2, 6)).astype(float), axis=0)
    parts = share_out(total, weights, least, most)
    assert parts.sum() == pytest.approx(np.clip(total, least.sum(), most.sum()), abs=1e-9)
    assert (parts >= least).all() and (parts <= most).all()
    levels = parts / weights
    assert levels[parts > least + 1e-9].max(initial=-99) <= levels[parts < most - 1e-9].min(initial=99) + 1e-9
