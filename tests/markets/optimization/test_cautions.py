"""A search that a bound on effort cuts short is named beside the verdict, and one that finishes is not."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

import studies
from cosim.signals import Signal
from households.home import Appliance
from markets.dispatch import central
from markets.dispatch.central import Central
from markets.dispatch.individual import Individual
from markets.group import Group
from tests.markets.dispatch.days import plain_home, trading_day
from tests.studies.runs.test_runner import SMALL


def codes(notices):
    return [(notice.code, notice.severity) for notice in notices]


def test_central_says_when_it_did_not_search_a_gap_that_its_dive_left(monkeypatch):
    washer = Appliance("washer", 2.0, 1, np.ones(3, dtype=bool), np.array([1, 0, 0]))
    day = trading_day([plain_home([-1.5, -1, 0], "roof"), plain_home([0, 0, 0], "user", (washer,))])
    assert not Central().plan(day).notices
    monkeypatch.setattr(central, "_MOST_HOMES_SEARCHED", 0)
    assert codes(Central().plan(day).notices) == [("optimum-search-cut-short", "caution")]


def test_a_home_whose_search_was_cut_short_is_a_caution_under_any_dispatch():
    class Hurried(Individual):
        def plan(self, day):
            bids = super().plan(day)
            return replace(bids, plans=(replace(bids.plans[0], gap=0.01),))

    day, silent = trading_day([plain_home([1, 2])]), Signal.silent(SimpleNamespace(firm_kw=np.ones((2, 1))))
    assert not Group(np.arange(1), Individual(), day).clear(silent, None).notices
    bids = Group(np.arange(1), Hurried(), day).clear(silent, None)
    assert codes(bids.notices) == [("home-search-cut-short", "caution")]


def test_an_envelope_that_cannot_be_safe_reaches_the_results_once():
    no_room = {"control.method": "envelope", "feeder.no_load_v": 254.0, "indices.yardstick": False}
    found = codes(studies.run(SMALL, no_room).notices)
    assert found.count(("envelope-not-safe", "caution")) == 1
    assert ("optimum-beaten", "info") not in found
