"""Run a study's four cases and compare them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cosim.errors import InputError
from cosim.protocols import Operator
from households.home import COMMUNITY_BATTERY
from households.population.equipment import Equipment, equipment_table
from markets.settlement import Pricing
from markets.trading_day import Dispatch
from studies.config.study_file import StudySource, load_study
from studies.results.tables import ENGINES_AGREE_V, CaseResults, library_versions
from studies.runs.results import Results
from studies.simulation.accounts import Accounts
from studies.simulation.case_log import CaseLog
from studies.simulation.cases import Case, four_cases, simulate
from studies.simulation.comparison import compare_cases, notice_beaten_optimum, optimum_cases
from studies.simulation.rules import OwnRules
from studies.simulation.scenario import Scenario, prepare, study_and_feeder

Progress = Callable[[str, int, int], None]
"""Told what is being worked on, how much of it is done, and how much there is."""


def run(
    study: StudySource | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    feeder: Any = None,
    dispatch: Dispatch | None = None,
    pricing: Pricing | None = None,
    control: Operator | None = None,
    constrained: bool = True,
    progress: Progress | None = None,
) -> Results:
    """Run the retail and trading cases, each with and without the network's limits.

    Args:
        study: a study file, a dictionary shaped like one, or a `Study`.
        overrides: values by dotted key, such as `{"time.days": 1}`.
        feeder: a pandapower net, a `Feeder`, a path or a built-in name, in place of `feeder.source`.
        dispatch, pricing, control: your own, in place of those that the study names.
        constrained: False leaves out the two constrained cases, which saves most of the time.
        progress: called after each day of each case.
    """
    own = OwnRules(dispatch, pricing, control)
    settings, own_feeder = study_and_feeder(study, overrides, feeder)
    try:
        scenario = prepare(settings, own_feeder)
    except InputError as error:
        error.file = error.file or (study if isinstance(study, str | PathLike) else None)
        raise
    scenario.notices.add(*own.notices(settings))
    cases = four_cases(own.design(settings), own.operator(settings))
    cases = tuple(case for case in cases if constrained or case.operator is None)
    # These matrices are too small to gain from threads, and one thread gives the same sums everywhere.
    with threadpool_limits(limits=1):
        results = run_scenario(scenario, cases, progress)
    return replace(results, own_feeder=own_feeder)


def run_scenario(scenario: Scenario, cases: tuple[Case, ...], progress: Progress | None = None) -> Results:
    accounts: dict[str, Accounts] = {}
    verdicts, tables = {}, {}
    for case in cases:
        log = CaseLog(scenario, case.operator is not None)
        accounts[case.name] = _run_case(scenario, case, log, progress)
        verdicts[case.name] = log.verdict() | _cross_check(scenario, case, log)
        tables[case.name] = log.tables() | {"bills": accounts[case.name].bills_table()}
        _notice_convergence(scenario, case.name, verdicts[case.name])
    for case, twin in optimum_cases(scenario, cases):
        case = replace(case, starts_as=cases[-1].design)
        accounts[case.name] = accounts[twin] if twin else _run_case(scenario, case, None, progress)

    case_results = {}
    for name, (figures, outcomes) in compare_cases(scenario, accounts).items():
        case_results[name] = CaseResults(verdicts[name] | figures, tables[name] | {"outcomes": outcomes})
        notice_beaten_optimum(scenario, name, case_results[name].summary)
    layout = scenario.grid.layout()
    valuation = scenario.tariff.valuation
    filled_in = {"tariff.rapid_price": valuation.rapid_price, "tariff.stored_value": valuation.stored_value}
    return Results(
        study=load_study(scenario.study, filled_in),
        households=pd.merge(layout.customers, _equipment_table(scenario), how="left"),
        buses=layout.buses,
        cables=layout.cables,
        cases=case_results,
        notices=tuple(scenario.notices),
        versions=library_versions(),
        no_load_v=tuple(scenario.source.range_v),
    )


def _equipment_table(scenario: Scenario) -> pd.DataFrame:
    device = scenario.study.community_battery.device
    shared = [Equipment(COMMUNITY_BATTERY, battery=device, connection_rank=np.inf)] if device else []
    return equipment_table([*scenario.equipment, *shared], scenario.study.seed)


def _run_case(scenario: Scenario, case: Case, log: CaseLog | None, progress: Progress | None) -> Accounts:
    accounts = Accounts(scenario)
    tell = progress or (lambda *_: None)
    tell(case.name, 0, len(scenario.timeline.days))
    for done, day in enumerate(simulate(scenario, case), start=1):
        accounts.add(day)
        if log:
            log.add(day)
            scenario.notices.add(*day.notices)
        tell(case.name, done, len(scenario.timeline.days))
    return accounts


def _cross_check(scenario: Scenario, case: Case, log: CaseLog) -> dict[str, Any]:
    """Solve the most stressed steps in both engines."""
    if (steps := log.most_stressed()) is None:
        return {"cross_check": {"steps": 0, "voltage_v": np.nan, "loading": np.nan, "unsolved_steps": 0}}
    check = log.grid.cross_check(steps)
    if check.unsolved_steps:
        scenario.notices.add(
            f"In the {case.name} case, {check.unsolved_steps} of the most stressed steps could be solved by only one "
            "engine, so their figures are not confirmed."
        )
    if check.voltage_v > ENGINES_AGREE_V:
        scenario.notices.add(
            f"In the {case.name} case, the two engines differ by up to {check.voltage_v:.2f} V."
        )
    return {"cross_check": vars(check)}


def _notice_convergence(scenario: Scenario, case: str, verdict: Mapping[str, Any]) -> None:
    days = len(scenario.timeline.days)
    if count := verdict["unsolved_steps"]:
        scenario.notices.add(
            f"In the {case} case, the power flow has no solution in {count} steps. They count as violations."
        )
    if count := verdict["unconverged_market_days"]:
        scenario.notices.add(
            f"In the {case} case, bidding did not converge on {count} of {days} days, so the last bids stood."
        )
    if count := verdict["last_defence_days"]:
        scenario.notices.add(
            f"In the {case} case, the plans still broke a limit on {count} of {days} days, "
            "and were curtailed in delivery as far as that could help."
        )
