"""The sentences that open the report of a run."""

from collections.abc import Iterator
from math import isnan, nan
from typing import Any

from cosim.grid_state import CABLE, NEUTRAL, OVER_VOLTAGE, TRANSFORMER, UNBALANCE, UNDER_VOLTAGE
from studies.report.assumptions import cautions, source_voltage_sentence, what_control_presumes
from studies.report.findings import (
    MARKETS,
    commonest,
    homes_with_outcomes,
    market_in_question,
    unsolved,
    with_and_without_control,
    worst_by_kind,
)
from studies.report.wording import (
    HALF_A_COIN,
    bound,
    counted,
    energy,
    listed,
    money,
    percent,
    reading,
    rule_name,
    when,
    where,
)
from studies.results.tables import CaseResults, RunTables
from studies.simulation.cases import CONSTRAINED

_NEGLIGIBLE_KWH = 0.005
_REACHES = {
    OVER_VOLTAGE: "Voltage rises to {value} at {place}",
    UNDER_VOLTAGE: "Voltage falls to {value} at {place}",
    CABLE: "Cable {place} carries {value} of its rating",
    NEUTRAL: "The neutral of cable {place} carries {value} of its rating",
    TRANSFORMER: "Transformer {place} carries {value} of its rating",
    UNBALANCE: "Voltage unbalance reaches {value} at {place}",
}


def opening(results: RunTables) -> list[tuple[str, str]]:
    """The headline and the paragraphs under it, each with its label."""
    paragraphs = {
        "": _headline,
        "What binds": _what_binds,
        "What control leaves": _what_is_left,
        "What control costs": _control_cost,
        "What trading changes": _trading_changes,
        "Other payments": _other_payments,
    }
    return [(label, text) for label, write in paragraphs.items() if (text := " ".join(write(results)))]


def is_good(results: RunTables) -> bool | None:
    """True if every case is within limits, None if that takes control, and False otherwise."""
    if all(case.summary["within_limits"] for case in results.cases.values()):
        return True
    last = (with_and_without_control(results, market)[-1] for market in MARKETS)
    return None if all(results[name].summary["within_limits"] for name in last) else False


def headline(results: RunTables) -> str:
    return " ".join(_headline(results))


def _headline(results: RunTables) -> Iterator[str]:
    retail, trading = (_verdict(results, market) for market in MARKETS)
    if retail == trading:
        yield f"With or without trading, the feeder {trading}."
    else:
        yield f"With trading, the feeder {trading}. Without trading, it {retail}."


def _verdict(results: RunTables, market: str) -> str:
    passes = tuple(
        bool(results[name].summary["within_limits"]) for name in with_and_without_control(results, market)
    )
    control = f"{rule_name(results, 'control')} control"
    verdicts: dict[tuple[bool, ...], str] = {
        (True,): "stays within its limits with no control",
        (True, True): "stays within its limits with no control",
        (False,): "breaks its limits with no control",
        (False, True): f"breaks its limits with no control, but stays within them under {control}",
        (False, False): f"breaks its limits, even under {control}",
        (True, False): f"stays within its limits with no control, but breaks them under {control}",
    }
    return verdicts[passes]


def _what_binds(results: RunTables) -> Iterator[str]:
    market = market_in_question(results)
    case, setting = results[market], f"With {'' if market == 'trading' else 'no '}trading and no control"
    if not case.summary["within_limits"]:
        yield f"{setting}, a limit is broken in {_steps_broken(case)}."
        yield from _breaches(case)
        return
    worst = worst_by_kind(case)
    yield f"{setting}, no limit is broken. These come nearest."
    for kinds in ((OVER_VOLTAGE, UNDER_VOLTAGE), (CABLE, NEUTRAL, TRANSFORMER), (UNBALANCE,)):
        for row in worst[worst["kind"].isin(kinds)].nlargest(1, "excess").itertuples():
            yield f"{_reach(row)}."


def _what_is_left(results: RunTables) -> Iterator[str]:
    failures = [
        name
        for name in ("trading-constrained", "retail-constrained")
        if name in results.cases and not results[name].summary["within_limits"]
    ]
    for name in failures:
        case = results[name]
        setting = "with" if name.startswith("trading") else "without"
        yield f"Under control and {setting} trading, a limit is still broken in {_steps_broken(case)}."
        if name == failures[0]:
            yield from _breaches(case)
        else:
            yield f"The cause is {commonest(case.violations['cause'])}."


def _steps_broken(case: CaseResults) -> str:
    return f"{case.summary['violation_steps']:,} of {counted(len(case.feeder), 'step')}"


def _breaches(case: CaseResults) -> Iterator[str]:
    if len(failed := unsolved(case)):
        yield (
            f"The power flow has no solution in {counted(len(failed), 'step')}, first at "
            f"{when(failed['time'].min())} (cause: {commonest(failed['cause'])})."
        )
    worst = worst_by_kind(case).sort_values("steps", ascending=False, kind="stable")
    for row in worst[worst["steps"] > 0].itertuples():
        yield f"{_reach(row)} ({counted(row.steps, 'step')}; cause: {row.cause})."


def _reach(row: Any) -> str:
    value, place = reading(row.kind, row.value, row.limit), where(row.element, row.phase)
    reach = _REACHES[row.kind].format(value=value, place=place)
    return f"{reach} at {when(row.time)}, against a limit of {bound(row.kind, row.limit)}"


def _control_cost(results: RunTables) -> Iterator[str]:
    if "trading-constrained" not in results.cases:
        yield "The constrained cases were not run, so this report says nothing of what control could do or cost."
        return
    retail, trading = (_control_effects(results, market) for market in MARKETS)
    if retail == trading:
        yield f"With or without trading, control {trading}."
    else:
        yield f"With trading, control {trading}. Without trading, it {retail}."
    for market, setting in (("trading", "With"), ("retail", "Without")):
        summary = results[f"{market}-constrained"].summary
        if (days := summary["last_defence_days"]) and results.study.control.real_time:
            yield (
                f"{setting} trading, the plans still broke a limit on {days:,} of "
                f"{counted(results.study.time.days, 'day')}, and real-time curtailment refused "
                f"{energy(summary['last_defence_kwh'])} of import and export in delivery."
            )


def _control_effects(results: RunTables, market: str) -> str:
    free, held = (results[name].summary for name in with_and_without_control(results, market))
    spilled_kwh, unmet_kwh, cost, community_cost = (
        held[key] - free[key] for key in ("curtailed_kwh", "unmet_kwh", "total_cost", "community_cost")
    )
    effects = []
    if abs(spilled_kwh) >= _NEGLIGIBLE_KWH:
        # Inverter curves and negative prices spill PV even with no control.
        more = "" if free["curtailed_kwh"] < _NEGLIGIBLE_KWH else " more" if spilled_kwh > 0 else " less"
        share = percent(abs(spilled_kwh) / held["pv_available_kwh"])
        effects.append(f"curtails {energy(abs(spilled_kwh))}{more} of PV ({share} of its output)")
    if unmet_kwh >= _NEGLIGIBLE_KWH:
        effects.append(f"leaves cars {energy(unmet_kwh)} short")
    words = f"{_costs_or_saves(cost)} the homes {_sum(results, cost)}"
    paid = held["flexibility_paid"]
    if paid >= HALF_A_COIN:
        effects.append(f"has the operator pay {_sum(results, paid)} for flexibility")
    if abs(cost - community_cost) >= HALF_A_COIN:
        in_energy = f"{_costs_or_saves(community_cost)} {_sum(results, community_cost)}"
        words += f" (leaving out payments and what the coordinator keeps, it {in_energy})"
    return listed([*effects, words])


def _costs_or_saves(cost: float) -> str:
    return "saves" if cost <= -HALF_A_COIN else "costs"


def _sum(results: RunTables, amount: float) -> str:
    return money(abs(amount), results.study.tariff.currency) if abs(amount) >= HALF_A_COIN else "nothing"


def _trading_changes(results: RunTables) -> Iterator[str]:
    names = [with_and_without_control(results, market)[-1] for market in MARKETS]
    retail, trading = (results[name] for name in names)
    cost = trading.summary["total_cost"] - retail.summary["total_cost"]
    subject = "Under control, trading" if "trading-constrained" in results.cases else "Trading"
    if abs(cost) < HALF_A_COIN:
        words = f"{subject} leaves the homes' total cost as it is"
    else:
        words = f"{subject} {_costs_or_saves(cost)} the homes {_sum(results, cost)}"
    possible = retail.summary["total_cost"] - trading.summary["optimal_cost"]
    # Payments from outside are no part of the optimum, so a saving that holds them is no share of it.
    is_paid = any(
        case.summary[f"{what}_paid"] >= HALF_A_COIN
        for case in (retail, trading)
        for what in ("services", "flexibility")
    )
    if is_paid:
        words += ", counting payments for services and flexibility"
    elif min(-cost, possible) >= HALF_A_COIN and not isnan(possible):
        words += f", which is {percent(-cost / possible)} of what the centralised optimum would save"
    savings = homes_with_outcomes(results, names[-1])["trading_saving"]
    losers, homes = int((savings < -HALF_A_COIN).sum()), counted(len(savings), "home")
    yield f"{words}; {losers or 'none'} of the {homes} {'are' if losers > 1 else 'is'} worse off."
    yield from _trading_moves(results)


def _trading_moves(results: RunTables) -> Iterator[str]:
    before, after = results["retail"].summary, results["trading"].summary
    moves = [
        f"{name} from {was} to {now}"
        for name, kind, key in (
            ("the highest voltage", OVER_VOLTAGE, "max_v"),
            ("the lowest voltage", UNDER_VOLTAGE, "min_v"),
            ("the highest cable loading", CABLE, "max_cable_loading"),
            ("the highest neutral loading", NEUTRAL, "max_neutral_loading"),
        )
        if not isnan(before.get(key, nan) + after.get(key, nan))
        and (was := reading(kind, before[key])) != (now := reading(kind, after[key]))
    ]
    if before["violation_steps"] != after["violation_steps"]:
        moves.append(
            f"the steps outside limits from {before['violation_steps']:,} to {after['violation_steps']:,}"
        )
    if moves:
        yield f"With no control, trading moves {listed(moves)}."
    elif not (before["unsolved_steps"] or after["unsolved_steps"]):
        yield "With no control, trading leaves the worst voltages and cable loading as they are."


def _other_payments(results: RunTables) -> Iterator[str]:
    """Money that is neither the retailer's nor passed between homes, in the last trading case."""
    name = with_and_without_control(results, "trading")[-1]
    summary, payments = results[name].summary, []
    for payer, what in (("the utility", "services"), ("the operator", "flexibility")):
        if summary[f"{what}_paid"] >= HALF_A_COIN:
            payments.append(
                f"{payer} pays {_sum(results, summary[f'{what}_paid'])} for {energy(summary[f'{what}_kwh'])} of {what}"
            )
    if abs(income := summary["bill_parts"].get("congestion", 0)) >= HALF_A_COIN:
        handed_back = ", which is handed back" * ("congestion_rebate" in summary["bill_parts"])
        verb = "raise {} of congestion income" if income > 0 else "pay the homes {}"
        payments.append(f"network prices {verb.format(_sum(results, income))}{handed_back * (income > 0)}")
    if abs(kept := summary["coordinator_surplus"]) >= HALF_A_COIN:
        payments.append(f"the market's coordinator {'keeps' if kept > 0 else 'loses'} {_sum(results, kept)}")
    if payments:
        yield f"With trading{'' if name == 'trading' else ' and control'}, {listed(payments)}."


def hangs_on(results: RunTables) -> list[str]:
    """The few things that could change the verdict."""
    study, cases = results.study, results.cases
    points = [" ".join([source_voltage_sentence(study, results.no_load_v), *_passing_ranges(results)])]
    if any(case.summary["within_limits"] for name, case in cases.items() if name.endswith(CONSTRAINED)):
        points.append(what_control_presumes(study))
    if not results.no_load_v:
        points.append(
            "These results were saved by an earlier release, which marked no cautions. Read the notices."
        )
    return [*points, *cautions(study, results.notices)]


def _passing_ranges(results: RunTables) -> Iterator[str]:
    def in_words(ends_v: list[float] | None) -> str:
        if ends_v is None:
            return "fails at any source voltage"
        return f"passes from {ends_v[0]:g} to {ends_v[1]:g}\u00a0V"

    if "holds_for_no_load_v" not in results["retail"].summary:
        return
    retail, trading = (in_words(results[market].summary["holds_for_no_load_v"]) for market in MARKETS)
    if retail == trading:
        yield f"With no control, the feeder {trading}."
    else:
        yield f"With no control, the feeder {trading} with trading, and {retail} without."
