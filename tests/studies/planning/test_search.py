"""The search against an exhaustive one, the sensitivities against AC, and the works against OpenDSS."""

from functools import cache

import numpy as np
import pytest

from cosim.notices import Notices
from networks import load_feeder
from networks.grid import FeederGrid
from networks.limits import LimitSettings
from networks.writers import write_pandapower_json
from studies.config.study_file import load_study
from studies.planning.inputs.catalogue import read_catalogue
from studies.planning.inputs.uptake import Pathway
from studies.planning.judging.readings import Moment
from studies.planning.judging.seasons import stress_days
from studies.planning.search.cheapest import cheapest_works
from studies.planning.search.flows import MomentSolver
from studies.planning.search.sensitivities import options_of, sensitivities
from studies.planning.works.cable_runs import SHORTEST_RUN_M
from studies.planning.works.menu import Menu
from tests.studies.planning.streets import STRESS_DAYS, exhaustive_cost, lane, planned_lane

planned = cache(lambda seed: planned_lane(seed, samples=1)["retail"])


def test_the_plan_is_within_five_percent_of_an_exhaustive_search():
    found = planned(0)
    best = exhaustive_cost(found)
    assert (
        0 < best * (1 - 1e-9) <= found.timing.present_cost(found.programme, found.search.costs) <= 1.05 * best
    )


@pytest.mark.parametrize("seed", [0, 1])
def test_the_exported_feeder_passes_in_opendss_where_the_old_one_fails(seed, tmp_path):
    found = planned(seed)
    menu, futures = found.search.solver.menu, found.search.judge.futures
    write_pandapower_json(menu.applied(found.programme[-1], menu.feeder), tmp_path / "feeder.json")
    days = [futures.free(futures.trial(n, day, 2033)).schedule() for n in found.fresh for day in STRESS_DAYS]

    def passes(source):
        grids = [FeederGrid(load_feeder(source, no_load_v=volts), engine="opendss") for volts in (240, 246)]
        return all(grid.check(day).within_limits.all() for grid in grids for day in days)

    assert found.is_confirmed and passes(tmp_path / "feeder.json")
    assert not passes(menu.feeder)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_plan_is_never_dearer_than_the_usual_rule_which_only_upsizes(seed):
    found = planned(seed)
    costs, sites = found.search.costs, found.search.solver.menu.sites
    assert {site.remedy for site, choice in zip(sites, found.usual[-1], strict=True) if choice} <= {
        "cable",
        "transformer",
    }
    assert len(found.usual) == len(found.programme) == 4
    assert found.timing.present_cost(found.programme, costs) <= found.timing.present_cost(found.usual, costs)


def test_works_that_fail_fresh_samples_are_searched_for_again():
    found = max(map(planned, (0, 1)), key=lambda each: len(each.search.samples))
    assert len(found.search.samples) > 1 and not set(found.fresh) & set(found.search.samples)
    assert all(
        reading.within_limits for year in found.checks.values() for sample in year for reading in sample
    )


@pytest.mark.parametrize("kw", [6.0, -6.0])
def test_every_sensitivity_is_near_what_the_power_flow_finds(kw):
    menu = Menu(load_feeder(lane(3, kva=100)), read_catalogue(None, Notices()))
    solver = MomentSolver(menu, LimitSettings(unbalance=0.02))
    moments = [Moment(kw * np.array([1, 0.3, 0.6]) + 0j, (), (240, 240), each, 0.0) for each in (True, False)]
    before, options = solver.solve(menu.nothing, moments), options_of(solver)
    rows = np.nonzero(before.overshoot > -1)
    predicted = sensitivities(solver, before, *rows)
    for option in np.flatnonzero(np.isin(options.choice, (1, 2))):
        works = tuple(
            np.where(np.arange(len(menu.sites)) == options.site[option], options.choice[option], 0).tolist()
        )
        found = solver.solve(works, moments).overshoot[rows] - before.overshoot[rows]
        # A new rating is stated as the room that it adds, and not as the share of it that is used.
        is_compared = (rows[0] == 0) | options.is_move[option] | options.is_tap[option]
        assert predicted[is_compared, option] == pytest.approx(found[is_compared], rel=0.15, abs=0.03)


def test_a_moment_with_no_solution_still_leads_to_works():
    found = planned(1)
    solver, moments = found.search.solver, [Moment(np.array([0, 0, 60.0]) + 0j, (), (250, 250), True, 0.0)]
    assert not solver.solve(solver.menu.nothing, moments).is_solved
    works = cheapest_works(solver, moments, solver.menu.nothing, found.search.costs)
    assert solver.solve(works, moments).holds


def test_runs_are_unbroken_and_no_main_is_dug_in_scattered_metres():
    feeder = load_feeder("ieee-european-lv")
    runs = [site for site in Menu(feeder, read_catalogue(None, Notices())).sites if site.remedy == "cable"]
    line = feeder.net.line.set_index("name")
    for run in runs:
        assert (
            len(set(line.loc[list(run.cables), ["from_bus", "to_bus"]].to_numpy().ravel()))
            == len(run.cables) + 1
        )
    dug = [cable for run in runs for cable in run.cables]
    assert len(dug) == len(set(dug)) > 5 * len(runs)
    assert 1000 * next(run for run in runs if "LINE1" in run.cables).length_km >= SHORTEST_RUN_M


def test_the_stress_days_are_in_summer_and_winter():
    pathway = Pathway("", range(2030, 2032), {"ev": (0.5, 0.5), "heat_pump": (0.0, 0.8)})
    summer, *winter = stress_days(load_study({"feeder": {"source": "street-4"}}), [pathway])
    assert 5 <= summer.start.month <= 7 and winter and all(day.start.month in (12, 1, 2) for day in winter)
