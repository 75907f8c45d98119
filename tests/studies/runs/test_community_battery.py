from dataclasses import replace

import numpy as np
import pytest

import studies
from cosim import InputError
from cosim.signals import LinearLimits, Signal
from households.home import COMMUNITY_BATTERY, Home
from households.scheduling.terms import Valuation
from markets.community_battery.settings import CommunityBatterySettings, battery_connection
from markets.dispatch.central import Central
from markets.dispatch.coordinated import Coordinated
from markets.dispatch.individual import Individual
from markets.dispatch.iterative import Iterative
from markets.market import Market, MarketDesign
from markets.pricing.sdr import SupplyDemandRatio
from markets.tariff import Tariff
from tests.studies.checks import assert_balanced, by_home
from tests.studies.runs.test_runner import SMALL

WITH_BATTERY = {"community_battery": {"kwh": 40, "bus": "3"}}


def settled(net_kw, dispatch=None, rows=None, **battery):
    """One home's hours at 0.15 and 0.05, beside a lossless battery."""
    net_kw, settings = np.array(net_kw, dtype=float), CommunityBatterySettings(round_trip=1, **battery)
    homes = [
        Home("a", net_kw.clip(min=0), (-net_kw).clip(min=0)),
        battery_connection(settings.device, len(net_kw)),
    ]
    tariff = Tariff(np.full(len(net_kw), 0.15), np.full(len(net_kw), 0.05), Valuation(0.3, 0))
    market = Market(
        homes,
        tariff,
        MarketDesign(dispatch or Individual(), SupplyDemandRatio()),
        1.0,
        1,
        community_battery=settings,
    )
    plan = market.clear(replace(Signal.silent(market.reach), rows=rows))
    return plan.schedule.net_kw[:, 1], market.settle(plan, plan.schedule)


def test_it_stores_the_surplus_takes_the_peak_and_narrows_both_prices():
    battery_kw, settlement = settled([-4, 2, 6], kwh=3, kw=3)
    assert battery_kw == pytest.approx([3, 0, -3])
    # It saves 3 kWh times 0.10, over the 12 kWh that the home is long or short.
    assert settlement.tables["community_battery"]["lambda"].item() == pytest.approx(0.025)
    assert (settlement.sell[0], settlement.buy[2]) == pytest.approx((0.075, 0.125))
    assert settlement.bills == pytest.approx([5 * 0.15 - 0.05, 0])
    assert settlement.coordinator_surplus == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "dispatch", [Individual(), Iterative(), Central(), Coordinated()], ids=lambda d: d.name
)
def test_peak_shaving_alone_flattens_a_flat_priced_import(dispatch):
    assert settled([1, 5], dispatch, kwh=10)[0] == pytest.approx([2, -2])
    assert settled([1, 5], dispatch, kwh=10, capacity_price=0)[0] == pytest.approx([0, 0])


@pytest.mark.parametrize("dispatch", [Central(), Coordinated()], ids=lambda d: d.name)
def test_peak_shaving_keeps_within_the_network_constraints(dispatch):
    rows = LinearLimits(np.array([0]), np.array([0]), np.array([[0.5, 1.0]]), np.array([2.0]))
    assert settled([1, 5], dispatch, rows, kwh=10)[0] == pytest.approx([1.5, -1.5], abs=1e-5)


def test_homes_bid_on_prices_narrowed_by_the_latest_lambda_from_the_first_round(monkeypatch):
    quoted, prices = [], SupplyDemandRatio.prices

    def recorded(self, readings):
        quoted.append(readings.tariff.import_price[0])
        return prices(self, readings)

    monkeypatch.setattr(SupplyDemandRatio, "prices", recorded)
    settled([-4, 2, 6], Iterative(), kwh=3, kw=3)
    assert len(quoted) > 2 and quoted == pytest.approx([0.15 - 0.025] * len(quoted))


def test_a_gain_too_large_for_prices_is_still_handed_back():
    _, settlement = settled([-4, 4], kwh=10)
    assert (settlement.buy >= settlement.sell).all() and "community_battery" in settlement.parts
    assert settlement.bills == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("dispatch", "pricing", "control"),
    [
        ("iterative", "sdr", "pro-rata"),
        ("iterative", "mmr", "prices"),
        ("individual", "double-auction", "flexibility"),
        ("two-stage", "bill-sharing", "envelope"),
        ("coordinated", "sdr", "lifo"),
    ],
)
def test_it_runs_under_the_loop_and_stands_idle_without_trading(dispatch, pricing, control):
    choices = {"market.dispatch": dispatch, "market.pricing": pricing, "control.method": control}
    results = studies.run(SMALL, WITH_BATTERY | choices | {"indices.yardstick": True})
    assert results.households.iloc[-1][["household", "bus"]].tolist() == [COMMUNITY_BATTERY, "3"]
    assert not by_home(results, "retail", "net_kw")[:, -1].any()
    assert by_home(results, "trading", "net_kw")[:, -1].max() > 2
    assert (
        results["trading"].bills["bill"].iloc[-1] == 0
        and results["trading"].summary["gap_to_optimum"] > -0.01
    )
    assert results["trading-constrained"].summary["within_limits"]
    assert_balanced(results)


def test_its_results_save_and_their_homes_serve_as_a_table(tmp_path):
    results = studies.run(SMALL, WITH_BATTERY, constrained=False)
    results.save(tmp_path / "out")
    table = {"households.table": tmp_path / "out" / "households.csv"}
    again = studies.run(tmp_path / "out" / "study.toml", table, constrained=False)
    assert again["trading"].summary["bill_total"] == pytest.approx(results["trading"].summary["bill_total"])


@pytest.mark.parametrize(("key", "value"), [("community_battery.bus", "99"), ("market.pricing", "retail")])
def test_a_battery_that_cannot_work_is_refused(key, value):
    with pytest.raises(InputError, match="community_battery"):
        studies.run(SMALL, WITH_BATTERY | {key: value})


def test_one_too_large_for_its_line_lowers_hosting_capacity_only_where_homes_trade():
    study = SMALL | {"households": {"pv": {"kw": 6}}, "market": {"dispatch": "individual"}}
    options = {"samples": 2, "step": 1, "cases": ("retail", "trading"), "stop_at_failure": True, "workers": 1}
    without = studies.hosting(study, **options)
    results = studies.hosting(study, {"community_battery": {"kwh": 200, "bus": "3"}}, **options)
    (retail, trading), before = results.summary["median_homes"], without.summary["median_homes"].iloc[0]
    assert retail == before > trading
    assert len(results.headroom) == 10 and results.figures() and len(results.loads(1, 3))
