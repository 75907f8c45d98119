"""Turn finished cases into the results of a run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cosim.notices import Notice
from households.home import COMMUNITY_BATTERY
from households.population.equipment import Equipment, equipment_table
from studies.config.study_file import load_study
from studies.results.table_parts import Parts, TablesOnDisk
from studies.results.tables import CaseResults, library_versions
from studies.runs.case_run import CaseRun
from studies.runs.results import Results
from studies.simulation.case_log import CaseLog
from studies.simulation.cases import Case
from studies.simulation.comparison import about_optimum, compare_cases, notice_beaten_optimum, optimum_cases
from studies.simulation.scenario import Scenario

_ENGINES_AGREE_V = 0.05
_UNCHECKED = {"steps": 0, "voltage_v": np.nan, "loading": np.nan, "unsolved_steps": 0}


def with_optima(scenario: Scenario, cases: tuple[Case, ...]) -> list[Case]:
    """The cases, then each centralised optimum that none of them already is."""
    optima = (case for case, twin in optimum_cases(scenario, cases) if twin is None)
    return [*cases, *(replace(case, starts_as=cases[-1].design) for case in optima)]


def gather(
    scenario: Scenario,
    runs: Sequence[CaseRun],
    tables: Sequence[dict[str, pd.DataFrame]] | Sequence[dict[str, Parts]],
    cross_check: bool = True,
) -> Results:
    """`tables` has each run's, in memory or as ways to read them from disk."""
    accounts = {run.case.name: run.accounts for run in runs}
    for case, twin in optimum_cases(scenario, tuple(run.case for run in runs if run.log)):
        accounts[case.name] = accounts[twin or case.name]
    compared, cases = compare_cases(scenario, accounts), {}
    checks = _cross_checks({run.case.name: run.log for run in runs if run.log and cross_check})
    for run, by_day in zip(runs, tables, strict=True):
        name = run.case.name
        if run.log is None:
            scenario.notices.add(*about_optimum(run.notices))
            continue
        figures, outcomes = compared[name]
        summary = run.log.verdict() | {"cross_check": checks.get(name, dict(_UNCHECKED))} | figures
        totals = {"extremes": run.log.extremes(), "bills": run.accounts.bills_table(), "outcomes": outcomes}
        held: Any = by_day
        is_on_disk = any(map(callable, by_day.values()))
        cases[name] = CaseResults(summary, TablesOnDisk(held, totals) if is_on_disk else held | totals)
        scenario.notices.add(*run.notices, *_case_notices(scenario, name, summary))
        notice_beaten_optimum(scenario, name, summary)
    layout, valuation, total = scenario.grid.layout(), scenario.tariff.valuation, scenario.feeder_total
    filled_in = {"tariff.rapid_price": valuation.rapid_price, "tariff.stored_value": valuation.stored_value}
    timezone = scenario.timeline.timezone
    return Results(
        study=load_study(scenario.study, filled_in),
        households=pd.merge(layout.customers, _equipment_table(scenario), how="left"),
        buses=layout.buses,
        cables=layout.cables,
        cases=cases,
        notices=tuple(scenario.notices),
        versions=library_versions(),
        no_load_v=tuple(scenario.source.range_v),
        feeder_total=None if total is None else total.assign(time=total["time"].dt.tz_convert(timezone)),
    )


def _cross_checks(logs: Mapping[str, CaseLog]) -> dict[str, dict[str, Any]]:
    """Solve each case's most stressed periods in a second engine. The cases share one grid."""
    stressed = {name: periods for name, log in logs.items() if (periods := log.most_stressed())}
    checks = next(iter(logs.values())).grid.cross_checks(list(stressed.values())) if stressed else []
    return dict(zip(stressed, map(vars, checks), strict=True))


def _equipment_table(scenario: Scenario) -> pd.DataFrame:
    device = scenario.study.community_battery.device
    shared = [Equipment(COMMUNITY_BATTERY, battery=device, connection_rank=np.inf)] if device else []
    return equipment_table([*scenario.equipment, *shared], scenario.study.seed)


def _case_notices(scenario: Scenario, case: str, summary: Mapping[str, Any]) -> Iterator[Notice]:
    check, of_days = summary["cross_check"], len(scenario.timeline.days)
    if steps := check["unsolved_steps"]:
        template = (
            "In the {case} case, {steps} of the most stressed steps could be solved by only one engine, so their "
            "figures are not confirmed."
        )
        yield Notice("cross-check-unsolved", "caution", template, case=case, steps=steps)
    if check["voltage_v"] > _ENGINES_AGREE_V:
        template = "In the {case} case, the two engines differ by up to {gap_v:.2f} V."
        yield Notice("engines-differ", "caution", template, case=case, gap_v=check["voltage_v"])
    if steps := summary["unsolved_steps"]:
        template = (
            "In the {case} case, the power flow has no solution in {steps} steps. They count as violations, and "
            "the voltages, loadings and losses leave them out, so the truth is likely to be worse."
        )
        yield Notice("no-solution", "caution", template, case=case, steps=steps)
    if days := summary["unconverged_market_days"]:
        template = (
            "In the {case} case, bidding did not converge on {days} of {of_days} days, so the last bids stood. "
            "Limits are judged on what was delivered."
        )
        yield Notice("bidding-unconverged", "caution", template, case=case, days=days, of_days=of_days)
    if days := summary["last_defence_days"]:
        template = "In the {case} case, the plans still broke a limit on {days} of {of_days} days, " + (
            "and were curtailed in delivery as far as that could help."
            if scenario.study.control.real_time
            else "and nothing curtailed them on the day."
        )
        yield Notice("plans-break-limits", "info", template, case=case, days=days, of_days=of_days)
    if (seen := summary.get("balanced_model")) and seen["violation_steps"] != summary["violation_steps"]:
        template = (
            "In the {case} case, the balanced model shows {balanced_steps} steps outside limits and up to "
            "{balanced_max_v:.1f} V. The verdict is that of three phases: {steps} steps, and {max_v:.1f} V."
        )
        yield Notice(
            "balanced-model-differs",
            "caution",
            template,
            case=case,
            balanced_steps=seen["violation_steps"],
            balanced_max_v=seen["max_v"],
            steps=summary["violation_steps"],
            max_v=summary["max_v"],
        )
