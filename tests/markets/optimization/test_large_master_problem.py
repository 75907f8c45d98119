"""The methods for large congested days, made to run on small ones where the optimum is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from households.scheduling.terms import Offer
from markets.dispatch import central, coordinated
from markets.dispatch.central import Central
from markets.dispatch.coordinated import Coordinated
from markets.optimization import large_master_problem
from markets.optimization.heuristic_pricing import HeuristicPricing
from markets.optimization.interior_point import Columns, Constraints, Spills, solve_master
from markets.optimization.spilling import with_least_spill
from tests.markets.dispatch.days import plain_home, trading_day
from tests.markets.dispatch.test_any_home import community_cost
from tests.markets.optimization.test_optimum import (
    HOURS,
    STEPS,
    TIE_BREAKS,
    TINY,
    assert_can_be_run,
    random_day,
    within,
)


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr(large_master_problem, "_LARGE_CONSTRAINTS_BY_HOMES", 1)


def export_limited(day, seed):
    rng, step = np.random.default_rng(seed), np.arange(STEPS).repeat(3)
    return within(day, step, -rng.uniform(0.1, 1, (len(step), len(day.planners))), np.full(len(step), 0.5))


@pytest.mark.parametrize("seed", range(4))
def test_the_interior_point_finds_the_cost_and_prices_of_the_simplex_method(seed):
    rng = np.random.default_rng(seed)
    step, owner = np.arange(4).repeat(3), np.arange(3).repeat(5)
    rows = Constraints(step, rng.uniform(-1, 1, (12, 5)), rng.normal(size=12), np.full(12, 3.0), np.zeros(12))
    answers = Columns(owner, rng.normal(size=(15, 4)), rng.random(15))
    spills = Spills(np.arange(8) % 4, 3 + np.arange(8) // 4, rng.normal(size=8), rng.normal(size=8) / 5)
    of_answers = rows.coefficients[:, owner] * answers.net_kw[:, step].T
    of_spills = rows.coefficients[:, spills.home] * spills.kw * (step[:, None] == spills.step)
    matrix, cost = np.hstack([of_answers, of_spills]), np.concatenate([answers.cost, spills.cost])
    simplex = linprog(
        np.append(cost, rows.over_price),
        np.hstack([matrix, -np.eye(12)]),
        rows.bound,
        np.hstack([np.eye(3)[:, owner], np.zeros((3, 20))]),
        np.ones(3),
        [(0, 1)] * 23 + [(0, None)] * 12,
    )
    *columns, prices = solve_master(rows, answers, spills, gap=1e-7)
    found = np.concatenate(columns)
    over_kw = np.maximum(matrix @ found - rows.bound, 0)
    assert cost @ found + rows.over_price @ over_kw == pytest.approx(simplex.fun, abs=1e-5)
    assert prices == pytest.approx(-simplex.ineqlin.marginals, abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_a_heuristic_plan_can_be_run_and_is_as_near_the_best_as_it_claims(seed):
    for planner in random_day(seed).planners:
        price = np.random.default_rng(seed).normal(0, 0.1, STEPS)
        plan, above_best = HeuristicPricing(planner).plan(Offer(price, price))
        assert_can_be_run(planner.home, plan)
        quick, best = (
            each.private_cost + HOURS * price @ each.net_kw
            for each in (plan, planner.plan(Offer(price, price)))
        )
        assert -1e-3 <= quick - best <= above_best + 1e-3


@pytest.mark.parametrize("seed", range(2))
def test_a_large_day_keeps_its_rows_and_its_gap_is_true(all_large, seed):
    day = random_day(seed, homes=5)
    limited = export_limited(day, seed)
    optimum = community_cost(day, Central().plan(limited).plans)
    bids = Coordinated().plan(replace(limited, previous=Coordinated().plan(day)))
    assert isinstance(bids.memory.master, large_master_problem.LargeMaster)
    for planner, plan in zip(day.planners, bids.plans, strict=True):
        assert_can_be_run(planner.home, plan)
    rows = limited.rows
    assert ((rows.coefficients * bids.net_kw[rows.step]).sum(axis=1) <= rows.bound + 0.005).all()
    assert -TIE_BREAKS <= community_cost(day, bids.plans) - optimum <= bids.gap + TIE_BREAKS


def test_central_hands_a_large_day_on_and_says_when_the_effort_ran_out(all_large, monkeypatch):
    day = export_limited(random_day(0, homes=5), 0)
    optimum = community_cost(day, Central().plan(day).plans)
    monkeypatch.setattr(central, "_MANY_HOMES", 1)
    monkeypatch.setattr(central, "_MOST_CONSTRAINTS_BY_HOMES", 1)
    monkeypatch.setattr(coordinated, "_MOST_EFFORT", 0)
    monkeypatch.setattr(coordinated, "_FEWEST_ROUNDS", 1)
    bids = Central().plan(day)
    assert not bids.converged
    assert [(notice.code, notice.severity) for notice in bids.notices] == [
        ("coordination-cut-short", "caution")
    ]
    assert TIE_BREAKS < community_cost(day, bids.plans) - optimum <= bids.gap


def test_pv_is_spilled_first_where_it_helps_most():
    day = within(
        trading_day([plain_home([-2, -2], "far"), plain_home([-4, -4], "near")]), [0], [[-1, -0.5]], [1]
    )
    plans = with_least_spill(day.planners, [planner.idle_plan() for planner in day.planners], day.rows)
    np.testing.assert_allclose([plan.net_kw for plan in plans], [[0, -2], [-2, -4]], atol=TINY)
