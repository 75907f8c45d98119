"""Small feeders to plan, and a search of every possible programme of works on them."""

import datetime as dt
from dataclasses import replace
from itertools import product

import numpy as np
import pandapower as pp
import pandas as pd

from cosim.notices import Notices
from cosim.schedule import Schedule
from networks.feeder import Customer
from networks.grid import FeederGrid
from networks.model.canonical import empty_net, set_customers
from studies.planning.inputs.catalogue import read_catalogue
from studies.planning.inputs.costs import read_costs
from studies.planning.inputs.sources import shipped
from studies.planning.inputs.uptake import read_uptake
from studies.planning.judging.futures import Season
from studies.planning.judging.readings import overshoot
from studies.planning.market_task import find_plans
from studies.planning.question import Question
from studies.simulation.rules import OwnRules
from studies.simulation.scenario import study_and_feeder

STRESS_DAYS = (Season("most export", dt.date(2013, 6, 9), 1), Season("most demand", dt.date(2013, 1, 16), 1))
QUICK = {"day_starts": "05:00", "step_minutes": 60, "check_minutes": 60, "initial_state": "as-given"}
LARGE_DEVICES = {"pv": {"kw": 8}, "heat_pump": {"kw": 9, "heat_loss_kw_per_k": 0.7}}
UPTAKE = pd.DataFrame({"year": [2030, 2033], "pv": [0.2, 1.0], "heat_pump": [0.0, 1.0]})


def costs_of(**items):
    return pd.DataFrame({"item": list(items), "cost": list(items.values())})


def lane(seed, homes=3, kva=50, names=None):
    """Two mains of random length and size, one after the other, with homes on random phases at their ends."""
    random, net = np.random.default_rng(seed), empty_net()
    pp.create_buses(net, 4, [11, 0.416, 0.416, 0.416], name=["hv", "busbar", "near", "far"])
    pp.create_ext_grid(net, 0, s_sc_max_mva=1e4, rx_max=0.1, x0x_max=1, r0x0_max=0.1)
    pp.create_transformer_from_parameters(net, 0, 1, kva / 1000, 11, 0.416, 1.5, 4.5, 0, 0, name="TX")
    for start in (1, 2):
        km, ohm, amps = random.uniform(0.05, 0.25), random.uniform(0.5, 1.3), random.uniform(0.05, 0.12)
        zero = {"r0_ohm_per_km": 4 * ohm, "x0_ohm_per_km": 0.3, "c0_nf_per_km": 0}
        pp.create_line_from_parameters(
            net, start, start + 1, km, ohm, 0.08, 0, amps, name=f"main {start}", **zero
        )
    for number, phase in enumerate(random.choice(list("aab"), homes)):
        name = names[number] if names else f"home {number}"
        pp.create_asymmetric_load(net, 3 if number else 2, name=name, **{f"p_{phase}_mw": 0.001})
    return net


def planned_lane(seed, homes=3, samples=2, cases=("retail",), confidence=0.5):
    """Only works cost anything, and digging is cheap enough to compete with the other remedies."""
    tables = {"time": QUICK, "households": LARGE_DEVICES, "feeder": {"no_load_v": [240, 246]}}
    study, feeder = study_and_feeder(tables, None, lane(seed, homes))
    catalogue = read_catalogue(pd.read_csv(shipped("catalogue.csv")).iloc[[1, 3]], Notices())
    costs = read_costs(costs_of(losses=0, cable=20_000, cable_job=500, discount_rate=0.2), "£", Notices())
    typical = (STRESS_DAYS[0]._replace(name="summer"),)
    question = Question(costs, catalogue, cases, samples, confidence, 0.05, STRESS_DAYS, typical)
    return find_plans(study, feeder, question, read_uptake(UPTAKE, homes, Notices())[0], "retail", OwnRules())


def exhaustive_cost(found):
    """The least present cost of any works in any years, by AC power flow of every step on the same samples."""
    search, menu = found.search, found.search.solver.menu
    states = np.array(list(product(*(range(len(site.choices)) for site in menu.sites))))
    past = _overshoots(search, states)
    holds = past <= -search.margin
    holds[0] = past[0] <= 0
    total = np.append(0.0, np.full(len(states) - 1, np.inf)).reshape(
        [len(site.choices) for site in menu.sites]
    )
    for year, holding in enumerate(holds.T):
        for axis, site in enumerate(menu.sites):
            choices = range(len(site.choices))
            step = np.array([[site.cost(old, new, search.costs) for new in choices] for old in choices])
            ways = (
                np.moveaxis(total, axis, -1)[..., None] + step / (1 + search.costs["discount_rate"]) ** year
            )
            total = np.moveaxis(ways.min(axis=-2), -1, axis)
        total = np.where(holding.reshape(total.shape), total, np.inf)
    return total.min()


def _overshoots(search, states):
    """[states, years]. Each home has a meter on every phase, so that moving it needs no new matrices."""
    menu, futures, years = search.solver.menu, search.judge.futures, search.pathway.years
    remedies = np.array([site.remedy for site in menu.sites])
    is_built = np.isin(remedies, ("cable", "transformer"))
    meters = [Customer(f"{home.name} {p}", home.bus, p) for home in menu.feeder.customers for p in "abc"]
    wide = replace(menu.feeder, net=menu.feeder.net.__class__(menu.feeder.net), customers=tuple(meters))
    set_customers(wide.net, meters)
    trials = [
        futures.trial(n, season, year) for year in years for n in search.samples for season in STRESS_DAYS
    ]
    kw, kvar, _ = np.concatenate([futures.free(trial).power[0] for trial in trials], axis=1)
    grids, past = {}, np.empty((len(states), len(years)))
    for number, state in enumerate(states):
        built = tuple((state * is_built).tolist())
        if built not in grids:
            grids[built] = FeederGrid(menu.applied(built, wide), futures.study.limits)
        phases = [
            site.choices[each].label
            for site, each in zip(menu.sites, state, strict=True)
            if site.remedy == "phase"
        ]
        spread = np.eye(len(meters))[[3 * home + "abc".index(phase) for home, phase in enumerate(phases)]]
        is_used = np.ones(len(grids[built].limits), bool)
        is_used[: 2 * len(meters)] = np.tile(spread.any(axis=0), 2)
        schedule, ratio = Schedule.of_net_power(kw @ spread, kvar @ spread), menu.voltage_ratio(tuple(state))
        ends = [
            grids[built].with_no_load_v(ratio * volts).check(schedule)
            for volts in futures.study.feeder.no_load_v
        ]
        past[number] = np.max(
            [overshoot(end)[:, is_used].reshape(len(years), -1).max(axis=1) for end in ends], axis=0
        )
    return past
