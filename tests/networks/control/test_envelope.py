"""Computed envelopes on the three-phase IEEE feeder, attacked with AC power flows."""

from itertools import product

import numpy as np
import pytest

from cosim import Schedule
from cosim.signals import NO_LIMIT
from networks.control.envelope import Envelope
from networks.curtailment import corners, robust_envelope
from tests.networks.control.resistive import reaching

HOMES = 55
RULES = ["equal", "proportional", "largest-total"]


@pytest.fixture(scope="module")
def reach():
    """Noon, then night, with PV of mixed sizes, some cars and a few batteries."""
    random = np.random.default_rng(1)
    demand_kw = random.gamma(1, 0.3, (2, HOMES))
    pv_kw = (random.random(HOMES) < 0.8) * random.uniform(2, 6, HOMES) * np.array([[1], [0]])
    ev_kw, battery_kw = (random.random(HOMES) < 0.5) * 7.2, (random.random(HOMES) < 0.2) * 2.5
    return reaching(
        demand_kw - pv_kw - battery_kw, demand_kw + ev_kw + battery_kw, (demand_kw - pv_kw).clip(0)
    )


def margins_past(grid, signal, step, position):
    """The worst limit at each point, where a position of 0 is the bottom of a range and 1 the top."""
    net_kw = signal.min_kw[step] + position * (signal.max_kw[step] - signal.min_kw[step])
    return (grid.check(Schedule.of_net_power(net_kw)).excess / grid.limits.margin).max(axis=1)


def phase_corners(phase):
    return np.array(
        [np.choose(np.searchsorted(["a", "b", "c"], phase), ends) for ends in product((0, 1), repeat=3)]
    )


def worst_by_flipping(grid, signal, step, corner):
    """A local search that uses no sensitivities."""
    while True:
        flips = np.vstack([corner, np.abs(corner - np.eye(HOMES))])
        past = margins_past(grid, signal, step, flips)
        if not past.max() > past[0] + 1e-3:
            return past.max()
        all_flipped = np.abs(corner - (past[1:] > past[0] + 1e-3))
        is_better = margins_past(grid, signal, step, all_flipped[None])[0] > past.max()
        corner = all_flipped if is_better else flips[past.argmax()]


@pytest.mark.parametrize(
    ("rule", "limit"),
    [*product(RULES, ["usual"]), *zip(RULES, ["unbalance", "transformer", "cable"], strict=True)],
)
def test_every_point_is_safe_and_the_worst_corner_is_at_a_limit(grids, phase, reach, rule, limit):
    grid, random = grids[limit], np.random.default_rng(2)
    signal = Envelope(rule=rule).open_day(grid, reach)
    assert signal.is_envelope and not signal.notices
    assert np.isfinite([signal.min_kw, signal.max_kw]).all()
    assert (signal.min_kw <= 0).all() and (signal.max_kw >= reach.firm_kw).all()
    assert np.array_equal(signal.limit_behind_min != NO_LIMIT, signal.min_kw > reach.lowest_kw.clip(max=0))
    assert (signal.limit_behind_max[signal.max_kw < reach.highest_kw] != NO_LIMIT).all()
    for step in range(2):
        points = [random.random((500, HOMES)), random.random((500, HOMES)) < random.random((500, 1))]
        assert (margins_past(grid, signal, step, np.vstack([*points, phase_corners(phase)])) <= 0).all()
        assert -3 < max(worst_by_flipping(grid, signal, step, corner) for corner in phase_corners(phase)) <= 0


def test_a_limit_that_holds_with_everyone_exporting_is_not_enough(grids, phase):
    grid = grids["usual"]
    levels_kw = np.linspace(0, -4, 81)[:, None] * np.ones(HOMES)
    all_at_once_kw = levels_kw[grid.check(Schedule.of_net_power(levels_kw)).within_limits][-1]
    assert grid.check(Schedule.of_net_power(all_at_once_kw * phase_corners(phase))).max_v.max() > 254
    signal = Envelope().open_day(grid, reaching(np.full(HOMES, -4), 0))
    assert grid.check(Schedule.of_net_power(signal.min_kw * phase_corners(phase))).max_v.max() <= 253


@pytest.mark.parametrize("rule", RULES)
def test_on_a_feeder_with_room_envelopes_do_not_bind(grids, rule):
    reach = reaching(np.full(HOMES, -0.6), 0.8, 0.3)
    signal = Envelope(rule=rule).open_day(grids["usual"], reach)
    assert np.array_equal(signal.min_kw, reach.lowest_kw)
    assert np.array_equal(signal.max_kw, reach.highest_kw)
    assert (signal.limit_behind_min == NO_LIMIT).all() and (signal.limit_behind_max == NO_LIMIT).all()


def test_largest_total_gives_out_the_most(grids, reach):
    signals = [Envelope(rule=rule).open_day(grids["usual"], reach) for rule in RULES]
    *others, largest = ((signal.max_kw - signal.min_kw).sum() for signal in signals)
    assert largest > 1.02 * max(others)


@pytest.mark.parametrize("rule", RULES)
def test_a_reach_with_no_solution_still_gives_a_safe_envelope(grids, phase, rule):
    grid = grids["usual"]
    signal = Envelope(rule=rule).open_day(grid, reaching(np.full(HOMES, -60), 60, 0.3))
    assert -3 < max(worst_by_flipping(grid, signal, 0, corner) for corner in phase_corners(phase)) <= 0


def doubts(signal):
    return [(notice.code, notice.severity) for notice in signal.notices]


def test_an_envelope_that_inflexible_demand_breaks_says_so(grids):
    grid, reach = grids["usual"], reaching(np.full(HOMES, 9.0), 12, 9.0)
    assert not grid.check(Schedule.of_net_power(reach.firm_kw)).within_limits.any()
    assert doubts(Envelope().open_day(grid, reach)) == [("envelope-not-safe", "caution")]


@pytest.mark.parametrize(("module", "bound"), [(corners, "_MOST_MOVES"), (robust_envelope, "_MOST_ROUNDS")])
def test_a_search_that_is_cut_short_says_so(grids, reach, monkeypatch, module, bound):
    monkeypatch.setattr(module, bound, 1)
    assert ("envelope-search-cut-short", "caution") in doubts(Envelope().open_day(grids["usual"], reach))


def test_a_fixed_limit_does_not_claim_to_be_safe(grids, reach):
    signal = Envelope(rule="fixed").open_day(grids["usual"], reach)
    assert doubts(signal) == [("fixed-export-limit", "assumption")]
