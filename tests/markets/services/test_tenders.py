from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim import InputError, Signal
from cosim.signals import LinearLimits, Tender
from households.devices.battery import BatterySettings
from households.home import Home
from households.scheduling.terms import Valuation
from markets.dispatch.individual import Individual
from markets.market import Market, MarketDesign
from markets.pricing.double_auction import DoubleAuction
from markets.services.quotas import fair_quotas_kw
from markets.services.settings import ServiceSettings
from markets.tariff import Tariff
from studies.config.study_file import load_study

HOURS = np.arange(2.0)


def home(name, demand_kw=(0, 0), pv_kw=(0, 0), **battery):
    stores = {"battery": BatterySettings(**battery).store(2)} if battery else {}
    return Home(name, np.array(demand_kw, dtype=float), np.array(pv_kw, dtype=float), stores)


def first_hour(homes, kind, **service):
    settings = ServiceSettings(**{kind: {"starts": "00:00", "ends": "01:00", **service}})
    return settings.tender(HOURS, np.ones(homes, dtype=bool))


def cleared(homes, tender, import_price=(0.15, 0.15)):
    tariff = Tariff(np.array(import_price), np.full(2, 0.05), Valuation(0.3, 0.0))
    market = Market(homes, tariff, MarketDesign(Individual(), DoubleAuction()), 1.0, 1, services=tender)
    return market, market.clear(Signal.silent(market.reach))


def quotas_as_printed(bids_kw, need_kw):
    """Zhou 2020, Fig. 3."""
    quotas_kw, spare_kw = np.zeros(len(bids_kw)), need_kw
    while spare_kw > 0 and (wants_more := quotas_kw < bids_kw).any():
        quotas_kw[wants_more] += spare_kw / wants_more.sum()
        spare_kw = np.maximum(quotas_kw - bids_kw, 0).sum()
        quotas_kw = np.minimum(quotas_kw, bids_kw)
    return quotas_kw


@given(st.lists(st.sampled_from([0.0, 7.2]) | st.floats(0, 10), min_size=1, max_size=8), st.floats(0.01, 40))
def test_quotas_are_those_of_the_paper(bids_kw, need_kw):
    tender = first_hour(len(bids_kw), "turn_up", kw=need_kw, price=0.1)
    quotas_kw = fair_quotas_kw(tender, np.array([bids_kw, np.zeros(len(bids_kw))]))
    assert quotas_kw[0] == pytest.approx(quotas_as_printed(np.array(bids_kw), need_kw), abs=1e-4)


def test_quotas_allow_for_the_harm_that_meeting_one_need_does_to_another():
    relief = np.array([[1, 0.5, -0.1], [-0.1, -0.1, 1]])
    needs = LinearLimits(np.zeros(2, dtype=int), np.arange(2), -relief, -np.array([2.9, 0.6]))
    quotas_kw = fair_quotas_kw(Tender(needs, relief > 0, np.ones(1)), np.full((1, 3), 9.0))
    assert quotas_kw[0] == pytest.approx([2, 2, 1], abs=1e-4)


@pytest.mark.parametrize(("price", "bid_kw"), [(0.109, 0), (0.111, 2)])
def test_a_battery_turns_up_once_the_price_covers_import_less_export_after_losses(price, bid_kw):
    _, plan = cleared([home("a", kw=2, round_trip=0.8)], first_hour(1, "turn_up", price=price))
    assert plan.schedule.net_kw[:, 0] == pytest.approx([bid_kw, -0.8 * bid_kw])


@pytest.mark.parametrize(("price", "bid_kw"), [(0.02, 1), (0.109, 1), (0.111, 3)])
def test_a_seller_breaks_its_trade_only_if_the_price_covers_the_penalty(price, bid_kw):
    homes = [home("seller", pv_kw=(3, 0), kw=3, round_trip=0.8), home("buyer", demand_kw=(2, 0))]
    market, plan = cleared(homes, first_hour(2, "turn_up", price=price))
    assert plan.awards[0].agreed_kw[0] == pytest.approx([bid_kw, 0])
    settlement = market.settle(plan, plan.schedule)
    (trade_price,) = settlement.tables["trades"]["price"]
    assert settlement.parts["penalties"] == pytest.approx([(bid_kw - 1) * (0.15 - trade_price), 0])
    assert settlement.bills[1] == pytest.approx(2 * trade_price)


@pytest.mark.parametrize(("price", "bid_kw"), [(0.01, 1), (0.099, 1), (0.101, 3)])
def test_a_buyer_turns_down_what_the_retailer_supplies_before_what_it_has_traded(price, bid_kw):
    buyer = home("buyer", demand_kw=(3, 3), kw=3, kwh=3, round_trip=1, initial_share=1)
    # With the battery kept for the second hour, the buyer takes 3 kW in the first, 2 of them from the seller.
    homes = [buyer, home("seller", pv_kw=(2, 0))]
    (award,) = cleared(homes, first_hour(2, "turn_down", price=price), (0.15, 0.1505))[1].awards
    assert award.baseline_kw[0] == pytest.approx([3, -2])
    assert award.agreed_kw[0] == pytest.approx([bid_kw, 0])


def test_homes_plan_again_within_their_quotas_and_are_paid_for_what_they_deliver():
    homes = [home(name, kw=kw, kwh=9) for name, kw in (("a", 1), ("b", 4), ("c", 6))]
    market, plan = cleared(homes, first_hour(3, "turn_up", kw=7, price=0.2))
    assert plan.awards[0].bid_kw[0] == pytest.approx([1, 4, 6])
    assert plan.schedule.net_kw[0] == pytest.approx([1, 3, 3])
    cut = plan.schedule.curtailed_to(plan.schedule.net_kw * [1, 1, 0.5])
    assert market.provisions(plan, cut)["services"].payments == pytest.approx([0.2, 0.6, 0.3])


def test_a_later_tender_adds_to_an_earlier_one_and_cannot_undo_it():
    up, down = first_hour(1, "turn_up", kw=1, price=0.2), first_hour(1, "turn_down", price=9.0)
    market, _ = cleared([home("a", kw=3)], up)
    plan = market.clear(replace(Signal.silent(market.reach), tenders=(down, up)))
    assert [award.agreed_kw[0, 0] for award in plan.awards] == pytest.approx([1, 0, 0])
    plan = market.clear(replace(Signal.silent(market.reach), tenders=(up,)))
    paid = {buyer: bought.payments[0] for buyer, bought in market.provisions(plan, plan.schedule).items()}
    assert plan.schedule.net_kw[0, 0] == pytest.approx(2)
    assert paid == pytest.approx({"services": 0.2, "flexibility": 0.2})


def test_a_service_may_run_past_midnight():
    settings = ServiceSettings(turn_down={"starts": "23:00", "ends": "01:00", "price": 0.1})
    tender = settings.tender(np.array([22.5, 23, 0, 0.5, 1]), np.array([True, False]))
    assert tender.direction.T.tolist() == [[0, -1, -1, -1, 0], [0] * 5]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"services.turn_down": {"starts": "16:00", "ends": "19:00", "price": 0.1}}, "same time"),
        ({"services.turn_up.ends": "13:10"}, "less than a step"),
        ({"market.dispatch": "rules"}, "do not bid"),
        ({"services.turn_up": {}}, "services.turn_up.price"),
    ],
)
def test_a_service_that_makes_no_sense_is_refused(overrides, words):
    with pytest.raises(InputError, match=words):
        load_study({"feeder": {"source": "11-bus"}, "services": {"turn_up": {"price": 0.1}}}, overrides)
