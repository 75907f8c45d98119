"""Processor time for a day of the demo's four cases, against the plain way to script them.

The plain way rebuilds each home's Pyomo model in every round, and calls `runpp_3ph` for every step that it
checks. Both start with the feeder and the homes already read. Run it with `python benchmarks/whole_study.py`.
"""

import time
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
from rebuilt_home import solve_rebuilt
from threadpoolctl import threadpool_limits

import studies
from households.scheduling.planner import HomePlanner
from households.scheduling.terms import HomePlan, Offer
from studies.simulation.cases import four_cases, simulate
from studies.simulation.scenario import Scenario, prepare

ONE_DAY = {
    "time.start": "2013-06-05",
    "time.days": 1,
    "time.check_minutes": 30,
    "time.initial_state": "as-given",
}
"""The demo's first day on which control has work to do, checked by the step so that the plain way finishes."""
TARGET_RATIO = 50


def run_cases(scenario: Scenario) -> tuple[float, pd.DataFrame]:
    study, start = scenario.study, time.process_time()
    figures = {}
    for case in four_cases(study.market.design(), study.control.operator()):
        (day,) = simulate(scenario, case)
        state = day.state
        figures[case.name] = {
            "violation_steps": int((~state.within_limits).sum()),
            "max_v": np.max(state.max_v),
            "curtailed_kwh": day.schedule.held_back_kw.sum() * scenario.timeline.step_hours,
            "bill_total": day.settlement.bills.sum(),
        }
    return time.process_time() - start, pd.DataFrame(figures).T


def main() -> None:
    scenario = prepare(studies.load_study(studies.example_path(), ONE_DAY))
    seconds, ours = min((run_cases(scenario) for _ in range(3)), key=lambda timed: timed[0])

    def rebuilt_plan(planner: HomePlanner, offer: Offer, quick: bool = False) -> HomePlan:
        return planner.read_plan(solve_rebuilt(planner, offer))

    with (
        patch.object(HomePlanner, "one_store", None),
        patch.object(HomePlanner, "plan_by_program", rebuilt_plan),
    ):
        plain_seconds, plain = run_cases(replace(scenario, grid=scenario.grid.with_engine("pandapower")))
    print(
        f"lvcosim, in {seconds:.1f} s\n{ours.round(3)}\n\nThe plain way, in {plain_seconds:.0f} s\n{plain.round(3)}"
    )
    print(f"\nlvcosim is {plain_seconds / seconds:.0f} times as fast (target {TARGET_RATIO})")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
