"""The compiled solvers against HiGHS on the Pyomo model, which is the one statement of a home."""

import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from cosim.optimization.mixed_integer import solve_mixed_integer
from cosim.optimization.solver import WarmSolver
from households.devices.battery import BatterySettings
from households.devices.ev import EvSettings
from households.home import EV, STORE_KINDS, Home
from households.scheduling import program_solver
from households.scheduling.planner import HomePlanner
from households.scheduling.program_solver import ProgramSolver
from households.scheduling.street import Operation, Street
from households.scheduling.street_planner import StreetPlanner
from households.scheduling.terms import Caps, Offer, offer_table
from tests.households.scheduling.random_homes import VALUATION, random_home, random_prices

seeds = st.integers(0, 10**6)
STEPS, HOURS = 12, 2.0
STORES = ("battery", "v1g", "v2h", "v2g", "heat_pump", "water_heater")


def random_planner(rng, devices):
    home = random_home(rng, devices=devices)
    if (car := home.stores.get("ev")) and (len(devices) == 1 or rng.random() < 0.7):
        home.stores["ev"] = replace(car, exact_reserve=False, initial_kwh=rng.uniform(2, 38))
    home = replace(home, timing=rng.choice(["earliest", "latest", "spread"]), fuse_kw=rng.choice([7, 23]))
    caps = Caps(
        -rng.choice([0, 1, np.inf], STEPS), rng.choice([0.5, 4, np.inf], STEPS), rng.random(STEPS) < 0.3
    )
    return HomePlanner(home, HOURS, VALUATION, 1, caps if rng.random() < 0.6 else None)


def random_offer(rng, last_plan):
    band_kw = None
    if last_plan and rng.random() < 0.7:
        width_kw = rng.choice([0, 0.1, 1])
        band_kw = last_plan.net_kw - width_kw, last_plan.net_kw + width_kw
    return Offer(*random_prices(rng), band_kw, gross=rng.random() < 0.25)


def assert_is_the_optimum(planner, offer, plan):
    """The plan's powers, fixed in the model, must be a solution as cheap as the best that HiGHS finds."""
    program, rules, columns = planner.program(offer), planner.model.discreteness, planner.model.columns
    program = replace(program, cost=1000 * program.cost)

    def solved(program):
        return solve_mixed_integer(program, rules, WarmSolver(program).solve(program, "a test"), "a test")[0]

    powers = {"pv_kw": plan.pv_kw}
    for kind, power_kw in zip(STORE_KINDS, plan.store_kw.T, strict=True):
        powers |= {f"{kind}.charge_kw": power_kw.clip(0), f"{kind}.discharge_kw": (-power_kw).clip(0)}
    lower, upper = program.lower.copy(), program.upper.copy()
    for name in powers.keys() & columns.keys():
        allowed_kw = powers[name].clip(lower[columns[name]], upper[columns[name]])
        np.testing.assert_allclose(powers[name], allowed_kw, atol=1e-7)
        lower[columns[name]] = upper[columns[name]] = allowed_kw
    ours = solved(replace(program, lower=lower, upper=upper))
    gap = 0.005 if planner.one_store else 0.06
    assert program.cost @ ours == pytest.approx(program.cost @ solved(program), abs=gap)
    read = planner.read_plan(ours)
    assert plan.private_cost == pytest.approx(read.private_cost, abs=1e-4)
    loads_kw = planner.home.unshifted_kw + plan.appliance_kw + plan.store_kw.sum(axis=1)
    np.testing.assert_allclose(plan.net_kw, loads_kw - plan.pv_kw, atol=1e-8)
    street = Street([planner.home], HOURS)
    level_kwh = street.stored_kwh(Operation.of([plan]))[1:, EV]
    assert (street.min_kwh[:, EV] - 1e-6 <= level_kwh).all() and (
        level_kwh <= street.max_kwh[EV] + 1e-6
    ).all()


@settings(max_examples=120)
@given(seeds, st.sampled_from(STORES), st.booleans())
def test_one_store_is_planned_as_the_model_says_with_no_solver(seed, store, has_dumb_car):
    rng = np.random.default_rng(seed)
    planner, plan = (
        random_planner(rng, {store, "dumb"} if has_dumb_car and "v" not in store else {store}),
        None,
    )
    for _ in range(3):
        offer = random_offer(rng, plan)
        offers = offer_table((1, STEPS), offer.buy, offer.sell, offer.band_kw)
        plans, waiting = StreetPlanner([planner]).plan_without_solver(offers, offer.gross)
        assert not waiting.any()
        assert_is_the_optimum(planner, offer, plan := plans.plan(0))


@settings(max_examples=10)
@given(seeds)
def test_a_street_is_planned_as_each_home_would_be_alone(seed):
    def planners():
        rng = np.random.default_rng(seed)
        mixes = [{"battery", "dumb"}, set(), {"v2h"}, {"dumb"}, {"battery", "v2g"}, {"heat_pump"}]
        return [random_planner(rng, devices) for devices in mixes]

    buy, sell = random_prices(np.random.default_rng(seed))
    together = StreetPlanner(planners()).plan(offer_table((6, STEPS), buy, sell, None)).plans()
    for planner, plan in zip(planners(), together, strict=True):
        for name, value in vars(planner.plan(Offer(buy, sell))).items():
            np.testing.assert_array_equal(getattr(plan, name), value)


@settings(max_examples=40)
@given(seeds, st.sets(st.sampled_from([*STORES, "appliance"]), min_size=2, max_size=4))
def test_the_compiled_simplex_finds_what_highs_finds(seed, devices):
    rng = np.random.default_rng(seed)
    planner, plan = random_planner(rng, devices), None
    solver = ProgramSolver(planner.home, HOURS)
    for _ in range(3):
        offer = random_offer(rng, plan)
        program, rules = planner.program(offer), planner.model.discreteness
        early, early_gap = solver.solve_compiled(program, rules, 20)
        solution, gap = solver.solve_compiled(program, rules, 10**6)
        assert gap == 0
        if early_gap < np.inf:
            assert rules.is_met_by(early) and program.cost @ (early - solution) <= early_gap + 1e-6
        assert planner.model.discreteness.is_met_by(solution)
        assert_is_the_optimum(planner, offer, plan := planner.read_plan(solution))


def test_the_compiled_simplex_takes_a_programme_with_more_rows_than_the_model():
    planner = random_planner(np.random.default_rng(1), {"battery", "v2g"})
    base = planner.program(Offer(np.full(STEPS, 0.03), np.full(STEPS, 0.02)))
    charging = np.isin(np.arange(len(base.cost)), planner.model.columns["battery.charge_kw"])
    matrix = sparse.csc_array(sparse.vstack([base.matrix, sparse.csc_array(charging[None] * 1.0)]))
    bounds = {"row_lower": np.append(base.row_lower, 0), "row_upper": np.append(base.row_upper, 0.1)}
    program = replace(base, matrix=matrix, **bounds)
    solution, gap = ProgramSolver(planner.home, HOURS).solve_compiled(
        program, planner.model.discreteness, 1000
    )
    assert (gap, solution[charging].sum()) == (0, pytest.approx(0.1))


@pytest.mark.parametrize("compiled_nodes", [0, 20_000], ids=["HiGHS", "compiled"])
def test_a_long_search_at_negative_prices_finds_the_optimum_and_is_not_repeated(compiled_nodes, monkeypatch):
    program_solver._once.cache_clear()
    monkeypatch.setattr(program_solver, "_QUICK_NODES", 0)
    monkeypatch.setattr(program_solver, "_MAX_COMPILED_NODES", compiled_nodes)
    monkeypatch.setattr(program_solver, "_MAX_WARM_NODES", 1)
    monkeypatch.setattr(program_solver, "_MANY_CLASHES", 0)
    home = random_home(np.random.default_rng(3), devices={"battery", "v2h"})
    before = program_solver._once.cache_info()
    for price in (-0.1, -0.1, -0.2):
        planner, offer = (
            HomePlanner(home, HOURS, VALUATION, 1),
            Offer(np.full(STEPS, price), np.full(STEPS, 0.05)),
        )
        assert_is_the_optimum(planner, offer, planner.plan(offer))
    after = program_solver._once.cache_info()
    assert (after.misses - before.misses, after.hits - before.hits) == (2, 1)


@pytest.mark.parametrize("is_highs_cheaper", [False, True])
def test_of_two_searches_that_are_cut_short_the_cheaper_plan_stands(is_highs_cheaper, monkeypatch):
    home = random_home(np.random.default_rng(3), devices={"battery", "v2h", "appliance"})
    planner, offer = HomePlanner(home, HOURS, VALUATION, 1), Offer(np.full(STEPS, -0.1), np.full(STEPS, 0.05))
    program, discreteness = planner.program(offer), planner.model.discreteness
    best = ProgramSolver(home, HOURS).solve(program, discreteness, False)[0]
    dearer = ProgramSolver(home, HOURS).solve(planner.unpriced, discreteness, False)[0]
    assert program.cost @ best < program.cost @ dearer
    compiled, highs = (dearer, best) if is_highs_cheaper else (best, dearer)
    monkeypatch.setattr(ProgramSolver, "solve_compiled", lambda *_: (compiled, 0.1))
    monkeypatch.setattr(ProgramSolver, "_solve_in_highs", lambda *_: (highs, 0.2))
    monkeypatch.setattr(program_solver, "_once", program_solver._once.__wrapped__)
    solution, gap = ProgramSolver(home, HOURS).solve(program, discreteness, False)
    assert np.array_equal(solution, best) and gap > 0


def test_one_store_needs_no_pyomo_and_no_folder_to_cache_in():
    script = """
import sys
import numba.core.caching
numba.core.caching.CacheImpl._locator_classes = []
import numpy as np
from households import Home, HomePlanner, Offer
from households.devices.battery import BatterySettings
from households.scheduling.terms import Valuation
home = Home("a", np.array([0.0, 2]), np.array([2.0, 0]), {"battery": BatterySettings().store(2)})
plan = HomePlanner(home, 1.0, Valuation(0.3, 0), 1).plan(Offer(np.full(2, 0.15), np.full(2, 0.05)))
print(plan.net_kw[1].round(6), "pyomo" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["0.2", "False"]


@pytest.mark.parametrize("seed", range(3))
def test_a_battery_and_a_car_at_negative_prices_need_no_second_solver(seed):
    rng, steps = np.random.default_rng(seed), np.arange(48)
    is_away = (steps >= 4) & (steps < 12)
    travel = SimpleNamespace(unplugged_kwh=0.0, at_home=1.0 * ~is_away, drive_kwh=1.0 * is_away)
    stores = {"battery": BatterySettings().store(48), "ev": EvSettings(mode="v2h").store(travel, 0.5)}
    home = Home("a", rng.gamma(2, 0.2, 48), 3 * np.maximum(np.sin(steps / 30 * np.pi), 0), stores)
    buy = np.where((steps >= 8) & (steps < 24), -rng.uniform(0.01, 0.2, 48), 0.15)
    planner, offer = HomePlanner(home, 0.5, VALUATION, 1), Offer(buy, np.full(48, 0.05))
    program, rules = planner.program(offer), planner.model.discreteness
    solution, gap = ProgramSolver(home, 0.5).solve_compiled(program, rules, 2000)
    relaxed = WarmSolver(program).solve(program, "a test")
    best, open_gap = solve_mixed_integer(program, rules, relaxed, "a test", all_at_once=True)
    assert (gap, open_gap, rules.is_met_by(solution)) == (0, 0, True)
    assert program.cost @ solution == pytest.approx(program.cost @ best, abs=1e-4)
