"""Score each case against the others, and against the centralised optimum."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cosim.notices import Notice
from markets.dispatch.central import Central
from markets.pricing.mmr import MidMarketRate
from networks.control.prices import Prices
from studies.simulation import indices
from studies.simulation.accounts import Accounts
from studies.simulation.cases import CASES, CONSTRAINED, Case
from studies.simulation.scenario import Scenario

OPTIMUM = "optimum"
_ALLOWANCE_PER_HOME_DAY = 0.001
"""What the centralised optimum's own gap, and its margin inside the limits, may cost."""


def optimum_cases(scenario: Scenario, cases: tuple[Case, ...]) -> Iterator[tuple[Case, str | None]]:
    """The optimum with and without limits, each with the name of a case that already is it, if there is one."""
    if not scenario.study.indices.yardstick:
        return
    # Any pricing that pools will do, since only what the community pays in all is used.
    design = replace(cases[-1].design, dispatch=Central(), pricing=MidMarketRate(), is_optimum=True)
    optima = [Case(OPTIMUM, design, None)]
    if any(case.operator for case in cases):
        optima.append(Case(OPTIMUM + CONSTRAINED, design, Prices()))
    battery = scenario.study.community_battery
    shaves_peaks = battery.device is not None and battery.capacity_price > 0
    all_trade = all(home.trades for home in scenario.customers)
    for optimum in optima:
        twins = (
            case.name
            for case in cases
            if (case.design.dispatch, case.operator) == (design.dispatch, optimum.operator)
            and case.design.pricing.pools
            and not shaves_peaks
            and (all_trade or optimum.operator is None)
            and not (case.sells_services and any(scenario.study.services.wanted()))
        )
        yield optimum, next(twins, None)


def about_optimum(notices: Iterable[Notice]) -> Iterator[Notice]:
    """The notices of an optimum's own run. They bear on the indices, and cannot change a verdict."""
    for notice in notices:
        details = notice.about("In the centralised optimum, which the indices are measured against").details()
        yield Notice.from_details(details | {"severity": "info"})


def compare_cases(
    scenario: Scenario, accounts: Mapping[str, Accounts]
) -> dict[str, tuple[dict[str, Any], pd.DataFrame]]:
    """For each case, its summary figures and its table of who pays."""
    names = [name for name in CASES if name in accounts]
    peakiest = max(indices.peak_to_average(accounts[name].net_kw) for name in names)
    compared = {}
    for name in names:
        limits = CONSTRAINED if name.endswith(CONSTRAINED) else ""
        case, retail = accounts[name], accounts["retail" + limits]
        unconstrained, optimum = accounts[name.removesuffix(CONSTRAINED)], accounts.get(OPTIMUM + limits)
        optimal_cost = optimum.community_cost if optimum else np.nan
        scores = _scores(case, retail, optimal_cost, peakiest)
        scores |= scenario.study.indices.weighted(scores)
        pv_kw_sum = (case.pv_available_kwh - case.curtailed_kwh).sum() / scenario.timeline.step_hours
        scores["self_consumption"] = indices.self_consumption(case.net_kw, pv_kw_sum)
        scores["fairness"] = indices.fairness(_served_shares(case, unconstrained))
        against_optimum = {"optimal_cost": optimal_cost, "gap_to_optimum": case.community_cost - optimal_cost}
        compared[name] = (
            case.totals() | against_optimum | {"indices": scores},
            case.outcomes_table(retail, unconstrained),
        )
    return compared


def notice_beaten_optimum(scenario: Scenario, case: str, summary: Mapping[str, Any]) -> None:
    """A constrained case that breaks the limits is free to cost less than an optimum that keeps them."""
    if case.endswith(CONSTRAINED) and not summary["within_limits"]:
        return
    allowance = _ALLOWANCE_PER_HOME_DAY * len(scenario.customers) * len(scenario.timeline.days)
    if np.isnan(lead := -summary["gap_to_optimum"]) or lead <= allowance:
        return
    if scenario.study.forecast.method == "perfect":
        template = (
            "The {case} case costs {lead:,.2f} less than the centralised optimum, which plans each day alone and "
            "on each step's mean power. Do not rely on value tapping or the gap to the optimum."
        )
    else:
        template = (
            "The {case} case costs {lead:,.2f} less than the centralised optimum, which plans on the same "
            "forecasts and can be less lucky. Do not rely on value tapping or the gap to the optimum."
        )
    scenario.notices.add(Notice("optimum-beaten", "info", template, case=case, lead=lead))


def _scores(case: Accounts, retail: Accounts, optimal_cost: float, peakiest: float) -> dict[str, float]:
    costs, retail_costs = case.total_costs[case.homes], retail.total_costs[case.homes]
    return {
        "value_tapping": indices.value_tapping(
            float(case.costs.sum()), float(retail.costs.sum()), optimal_cost
        ),
        "participation": indices.participation(costs[case.trades], retail_costs[case.trades]),
        "equality": indices.equality(costs),
        "energy_balance": indices.energy_balance(case.net_kw, case.generation_kw),
        "power_flatness": indices.power_flatness(case.net_kw, peakiest),
        "self_sufficiency": indices.self_sufficiency(case.net_kw, case.generation_kw),
    }


def _served_shares(case: Accounts, unconstrained: Accounts) -> np.ndarray:
    """Of the PV and car charging that each home wanted, the share that control left it."""
    wanted_kwh = case.pv_available_kwh + unconstrained.car_kwh
    lost_kwh = case.curtailed_kwh + np.maximum(case.unmet_kwh - unconstrained.unmet_kwh, 0)
    return np.clip(1 - lost_kwh[wanted_kwh > 0] / wanted_kwh[wanted_kwh > 0], 0, 1)
