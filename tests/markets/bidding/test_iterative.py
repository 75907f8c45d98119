from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from households.home import Store, constant
from households.scheduling.street_planner import StreetPlanner
from markets.bidding.bidders import Bidders
from markets.bidding.convergence import is_ramping
from markets.bidding.learning import Experience, round_weights
from markets.bidding.quotes import Quote
from markets.dispatch.iterative import Iterative
from markets.pricing.mmr import MidMarketRate
from tests.markets.dispatch.days import battery, caps, plain_home, trading_day

FREE = {
    "first_prices": "retail",
    "damping": 0,
    "step_limits_kw": (),
    "price_tolerance": 0.001,
    "max_rounds": 200,
}


def heater(name="A"):
    """Zhou 2018, Appendix B: 6 kWh within two hours, at up to 4 kW."""
    none = constant(0, 2)
    tank = Store(
        0.0, 6.0, np.array([0.0, 6.0]), np.array([0.0, 6.0]), constant(4, 2), none, np.zeros(2), none
    )
    return replace(plain_home([0, 0], name, water_heater=tank), timing="spread")


def appendix_b(heaters=1, **options):
    roof = replace(plain_home([-3 * heaters] * 2, "B"), fuse_kw=100)
    homes = [*(heater(f"A{number}") for number in range(heaters)), roof]
    return trading_day(homes, buy=0.1457, sell=0.0503, **options)


def heating_kw(bids):
    return bids.plans[0].net_kw


@pytest.fixture
def solves(monkeypatch):
    """The name of each home, each time that it is asked for a plan."""
    names, plan = [], StreetPlanner.plan

    def recorded(self, offers, gross, asked, **options):
        names.extend(self.planners[home].home.name for home in np.flatnonzero(asked))
        return plan(self, offers, gross, asked, **options)

    monkeypatch.setattr(StreetPlanner, "plan", recorded)
    return names


def test_free_bids_oscillate_as_in_appendix_b():
    rounds = list(Iterative(**FREE).rounds(appendix_b()))
    for before, after in pairwise(rounds[:3]):
        assert sorted(heating_kw(after)) == pytest.approx([2, 4])
        assert heating_kw(after) == pytest.approx(heating_kw(before)[::-1])
        assert after.memory.buy == pytest.approx(np.where(heating_kw(after) > 3, 0.0815, 0.0503), abs=5e-5)
    assert (rounds[-1].converged, rounds[-1].rounds) == (False, 200)


def test_steps_of_a_tenth_of_a_kw_cure_it_in_ten_moves():
    rounds = list(Iterative(**FREE | {"step_limits_kw": [[1, 0.1]]}).rounds(appendix_b()))
    assert [heating_kw(bids).max() for bids in rounds] == pytest.approx([*np.linspace(4, 3, 11), 3])
    assert [bids.converged for bids in rounds] == [False] * 11 + [True]
    assert rounds[-1].memory.buy == pytest.approx([0.0503, 0.0503])


@pytest.mark.parametrize("max_rounds", [199, 200])
def test_skipping_a_cycle_ends_on_the_bids_of_the_last_round(max_rounds, solves):
    day = appendix_b()
    first = heating_kw(Iterative(**FREE | {"max_rounds": 1}).plan(day))
    last = Iterative(**FREE | {"max_rounds": max_rounds}).plan(day)
    assert heating_kw(last) == pytest.approx(first if max_rounds % 2 else first[::-1])
    assert len(solves) < 12


def test_the_default_limits_settle_appendix_b_and_can_still_fail():
    bids = Iterative().plan(appendix_b())
    assert bids.converged and heating_kw(bids) == pytest.approx([3, 3], rel=0.05)
    # Among a few watts, even the last limit moves the ratio by more than the tolerance.
    need_kwh = np.array([0, 0.006])
    small = replace(heater().stores["water_heater"], max_kwh=0.006, min_kwh=need_kwh, ready_kwh=need_kwh)
    homes = [plain_home([0, 0], "A", water_heater=small), plain_home([-0.003] * 2, "B")]
    assert not Iterative().plan(trading_day(homes)).converged


def test_huttys_step_limits_shrink_with_the_rounds():
    # PV that one battery can never match in both hours, so its bid never rests.
    homes = [plain_home([0, 0], "A", battery=battery(2, 40, kw=20)), plain_home([-9.03, 9.03], "B")]
    rounds = list(
        Iterative(step_limits_kw=((2, 1.0), (6, 0.2), (12, 0.1)), tolerance=1e-9).rounds(trading_day(homes))
    )
    moves = {after.rounds: np.abs(after.net_kw - before.net_kw).max() for before, after in pairwise(rounds)}
    assert [moves[count] for count in (2, 5, 6, 11, 12, 13)] == pytest.approx([1, 1, 0.2, 0.2, 0.1, 0.1])


def test_the_ratio_is_damped_by_half():
    # With the heater off there is only supply, a ratio of 1 once clipped. Its 4 kW then make that 0.75.
    first = next(Iterative().rounds(appendix_b()))
    assert sorted(first.memory.sdr) == pytest.approx([0.875, 1])


def test_steady_prices_are_not_convergence_while_a_bid_is_ramping():
    # Beside so large a neighbour the battery hardly moves the ratio, and it has far to go.
    homes = [
        plain_home([0, 0], "A", battery=battery(2, 40, kw=20)),
        plain_home([1e4, 1e4], "B"),
        replace(plain_home([-9e3, 0], "C"), fuse_kw=1e4),
    ]
    bids = Iterative(first_prices="retail", damping=0, max_rounds=8).plan(trading_day(homes))
    assert not bids.converged
    assert Iterative().plan(trading_day(homes)).converged


@pytest.mark.parametrize(
    ("last_kw", "now_kw", "ramps"), [(0.1, 0.1, True), (-0.1, 0.1, False), (0.1, 0.09, False)]
)
def test_ramping_is_two_full_steps_the_same_way(last_kw, now_kw, ramps):
    assert is_ramping(np.array([0, now_kw]), np.array([0, last_kw])) is ramps


def test_homes_with_no_choices_settle_at_once():
    bids = Iterative().plan(trading_day([plain_home([1, 2]), plain_home([-1, -1])]))
    assert (bids.converged, bids.rounds) == (True, 1)


def test_a_ramping_rate_limits_each_change_to_a_share_of_the_bid():
    first, second = list(Iterative(**FREE | {"ramping_rate": 0.2, "max_rounds": 2}).rounds(appendix_b()))
    # The hour of 2 kW may rise by only 0.4 kW, and the day's energy is fixed.
    assert np.abs(heating_kw(second) - heating_kw(first)) == pytest.approx([0.4, 0.4])


@pytest.mark.parametrize("floor_kw", [0, 0.3])
def test_a_bid_of_zero_moves_only_by_the_floor(floor_kw):
    homes = [plain_home([0, 0], "A", battery=battery(2, 10)), plain_home([-5, 5], "B")]
    options = FREE | {"ramping_rate": 0.5, "ramping_floor_kw": floor_kw, "max_rounds": 2}
    assert Iterative(**options).plan(trading_day(homes)).plans[0].net_kw[0] == pytest.approx(floor_kw)


def test_only_a_share_of_homes_bid_in_each_round_and_the_seed_picks_them(solves):
    def asked(seed):
        by_round = []
        for _ in Iterative(**FREE | {"bidding_share": 0.3, "max_rounds": 4}).rounds(
            replace(appendix_b(heaters=9), seed=seed)
        ):
            by_round.append(set(solves))
            solves.clear()
        return by_round

    first = asked(1)
    assert len(first[0]) == 10
    assert 0 < max(map(len, first[1:])) <= 3
    assert asked(1) == first != asked(2)


def test_quiet_prices_are_not_convergence_while_a_home_has_not_been_asked():
    homes = [heater(), *(plain_home([-0.3, -0.3], f"B{number}") for number in range(10))]
    rounds = list(Iterative(**FREE | {"bidding_share": 0.1}).rounds(trading_day(homes)))
    assert any(np.array_equal(before.net_kw, after.net_kw) for before, after in pairwise(rounds))
    assert not rounds[-1].converged


def test_a_content_home_is_not_asked_again_until_prices_move(solves):
    homes = [plain_home([1, 1], f"A{number}", battery=battery(2, 5, round_trip=0.9)) for number in range(10)]
    bids = Iterative(bidding_share=0.2, max_rounds=200).plan(trading_day(homes))
    assert bids.converged
    assert bids.rounds > 7
    assert len(solves) == 20


def test_a_resumed_clearing_is_short_and_keeps_the_new_caps():
    options = FREE | {"resumed_rounds": 3}
    previous = Iterative(**options).plan(appendix_b())
    capped = replace(appendix_b(caps=[caps(2, max_kw=3.5), None]), previous=previous)
    bids = Iterative(**options).plan(capped)
    assert (bids.rounds, bids.converged) == (3, False)
    assert sorted(heating_kw(bids)) == pytest.approx([2.5, 3.5])


@pytest.mark.parametrize(("gross", "first_hour_kw"), [(False, 4), (True, 2)])
def test_under_gross_billing_a_home_has_no_reason_to_use_its_own_pv(gross, first_hour_kw):
    # The first hour buys at about 0.146 and sells at 0.10. The second buys at about 0.128.
    homes = [
        replace(heater(), pv_kw=np.array([4.0, 0.0])),
        plain_home([50, 50], "B"),
        plain_home([0, -23], "C"),
    ]
    bids = Iterative(**FREE).plan(trading_day(homes, pricing=MidMarketRate(gross=gross)))
    assert heating_kw(bids)[0] + 4 == pytest.approx(first_hour_kw)


def test_better_rounds_weigh_more():
    # Costs of 3, 1 and 2 level up to incomes of 0, 2 and 1. Incomes that are all positive stand.
    weights = round_weights(np.array([[3.0, -1.0, 5.0], [1.0, -1.0, 5.0], [2.0, -2.0, 5.0]]))
    assert pytest.approx(np.array([[0, 2 / 3, 1 / 3], [0.25, 0.25, 0.5], [1 / 3] * 3]), abs=1e-6) == weights.T


def test_the_estimate_blends_the_last_price_the_window_and_a_guess():
    experience = Experience(rate=0.6, window=2)
    for price, cost in ((0.15, -100), (0.06, -1), (0.10, -3)):
        latest = Quote(np.array([price]), np.array([0.05]))
        experience.add(latest, np.array([cost]))
    buy, sell = experience.estimate(latest, trading_day([plain_home([0])]).tariff, np.array([[0.8]]))
    assert buy.item() == pytest.approx(0.2 * 0.10 + 0.6 * (0.25 * 0.06 + 0.75 * 0.10) + 0.2 * 0.13)
    assert sell.item() == pytest.approx(0.8 * 0.05 + 0.2 * 0.13)


def test_learning_spreads_a_crowd_that_free_bids_keep_together():
    def mean_imbalance_kw(**options):
        rounds = Iterative(**FREE | {"max_rounds": 30, "first_prices": "random"} | options).rounds(
            appendix_b(heaters=10)
        )
        return np.mean([abs(bids.net_kw[0].sum()) for bids in rounds][1:])

    assert mean_imbalance_kw(learning_rate=0.7) < 0.7 * mean_imbalance_kw()


@pytest.mark.parametrize("limits", [[[2, 0.1], [6, 1.0]], [[6, 1.0], [2, 0.1]], [[2, 0]]])
def test_step_limits_must_shrink_as_rounds_rise(limits):
    with pytest.raises(ValueError, match="step_limits_kw"):
        Iterative(step_limits_kw=limits)


def test_a_home_that_bids_afresh_under_new_caps_may_move_further_than_one_that_resumes(monkeypatch):
    previous = Iterative().plan(appendix_b())
    capped = replace(
        appendix_b(caps=[caps(2, max_kw=max(previous.plans[0].net_kw) - 0.1), None]), previous=previous
    )
    limits_kw, bid = [], Bidders.bid

    def spy(self, buy, sell, limit_kw, may_bid):
        limits_kw.append(np.ravel(limit_kw).tolist())
        bid(self, buy, sell, limit_kw, may_bid)

    monkeypatch.setattr(Bidders, "bid", spy)
    Iterative().plan(capped)
    assert limits_kw[1] == [4.0, 0.12]
