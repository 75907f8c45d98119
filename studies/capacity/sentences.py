"""The answer of a hosting study in plain words."""

from __future__ import annotations

import datetime as dt
from typing import TYPE_CHECKING, Any

import pandas as pd

from cosim.grid_state import CABLE, NEUTRAL, NO_SOLUTION, OVER_VOLTAGE, TRANSFORMER, UNBALANCE, UNDER_VOLTAGE
from cosim.notices import name_some
from studies.capacity.penetration_levels import CURTAILMENT, UNMET_ENERGY
from studies.capacity.stress_days import REASONS
from studies.report.assumptions import cautions, source_voltage_sentence, what_control_presumes
from studies.report.wording import counted
from studies.simulation.cases import CONSTRAINED

if TYPE_CHECKING:
    from studies.capacity.tables import HostingTables

_CONDITIONS = {
    "retail": "with no trading or control",
    "retail-constrained": "when constrained, with no trading",
    "trading": "with trading and no control",
    "trading-constrained": "when constrained, with trading",
}
_LIMITS = {
    OVER_VOLTAGE: "over-voltage",
    UNDER_VOLTAGE: "under-voltage",
    CABLE: "cable loading",
    NEUTRAL: "the current in the neutral",
    TRANSFORMER: "transformer loading",
    UNBALANCE: "voltage unbalance",
    NO_SOLUTION: "voltage collapse (the power flow has no solution)",
    CURTAILMENT: "curtailment of more than {:g} % of PV output",
    UNMET_ENERGY: "cars going without more than {:g} % of their energy",
}


def answer(results: HostingTables) -> list[str]:
    """The findings, and last what they hang on."""
    return [*findings(results), " ".join(hangs_on(results))]


def findings(results: HostingTables) -> list[str]:
    """The first sentence is the headline."""
    assessed = results.summary[results.summary["case"] != ""]
    sentences = _of_fleet(results, assessed) if results.feeder is None else _of_feeder(results, assessed)
    if existing := int(results.samples.groupby("feeder")["homes"].min().sum()):
        sentences.insert(
            1, f"Uptake starts from {counted(existing, 'home')} with {results.question.thing} already."
        )
    sentences += [*_of_trading(results), *_at_full_rating(results)]
    if lost := list(results.failures["feeder"].unique()):
        sentences.append(f"Results are missing or incomplete for {name_some(lost)}.")
    return sentences


def hangs_on(results: HostingTables) -> list[str]:
    study, is_constrained = results.study, any(case.endswith(CONSTRAINED) for case in results.question.cases)
    return [
        source_voltage_sentence(study, results.no_load_v or ()),
        *cautions(study, results.notices),
        *[what_control_presumes(study)] * is_constrained,
        _period(results),
        *_levels_skipped(results),
    ]


def _of_trading(results: HostingTables) -> list[str]:
    """The paired difference of the one feeder, or of the whole fleet."""
    sentences = []
    for row in results.differences.drop_duplicates("case").itertuples():
        opening = (
            "When constrained, trading" if row.case.endswith(CONSTRAINED) else "With no control, trading"
        )
        if row.samples_higher + row.samples_lower == 0:
            sentences.append(f"{opening} changes the capacity of no sample.")
            continue
        text = f"{opening} changes the same sample's capacity by {row.mean_homes:+.1f} homes on average"
        if row.samples > 1:
            text += f" (95 % confidence interval {row.mean_homes_low:+.1f} to {row.mean_homes_high:+.1f})"
        sentences.append(text + ("." if row.distinguishable else ", which is not distinguishable from none."))
    return sentences


def _at_full_rating(results: HostingTables) -> list[str]:
    if results.full_rating.empty:
        return []
    homes = results.full_rating.groupby("feeder")["homes"]
    least, median, most = homes.min().sum(), homes.median().sum(), homes.max().sum()
    spread = f" ({least} to {most})" if results.feeder and least < most else ""
    return [
        "With every inverter at its full rating and demand at its least, which is the network operator's usual "
        f"test, the capacity is typically {median:,g} homes{spread}."
    ]


def _levels_skipped(results: HostingTables) -> list[str]:
    step = results.samples.groupby(["feeder", "case", "sample"])["homes"].diff().max()
    said = f"Homes were added up to {step:.0f} at a time, and the numbers in between were not assessed."
    return [said] if step > 1 else []


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def _of_feeder(results: HostingTables, summary: pd.DataFrame) -> list[str]:
    first, *others = summary.itertuples()
    thing, condition, failing = (
        results.question.thing,
        _CONDITIONS[first.case],
        first.samples_failing_with_none,
    )
    fails = f"This feeder fails with no new devices in {failing} of {first.samples} samples, {condition}."
    if failing > first.samples / 2:
        sentences = [fails]
    elif first.min_share == 1:
        sentences = [f"All {first.feeder_homes} homes can have {thing} in every sample, {condition}."]
    else:
        sentences = [
            f"Typically {first.median_homes:g} of {first.feeder_homes} homes ({_percent(first.median_share)}, "
            f"{first.median_kw:,.0f} kW) can have {thing}, {condition}.",
            _spread(first),
            *[fails] * (failing > 0),
        ]
    if pd.notna(first.binding):
        sentences.append(f"What usually binds first is {_binding(first, results.question.tolerance)}.")
    homes = results.capacities.pivot(index="sample", columns="case", values="homes")
    for case in others:
        twin = case.case.replace("trading", "retail")
        if twin != case.case and twin in homes and homes[twin].equals(homes[case.case]):
            continue
        sentences.append(_of_other_case(case, first, results.question.tolerance))
        if (count := case.samples_failing_with_none) > failing:
            sentences[-1] += f" It fails with no new devices in {count} of {case.samples} samples."
    if again := max(summary["samples_passing_again"]):
        sentences.append(
            f"In {counted(again, 'sample')} a level passes after a lower one has failed. Capacity stops at the "
            "first failure."
        )
    return sentences


def _spread(case: Any) -> str:
    if case.min_homes == case.max_homes:
        return f"All {case.samples} samples agree." if case.samples > 1 else "That is from one sample only."
    return (
        f"Depending on which homes they are, the {case.samples} samples range from {case.min_homes} to "
        f"{case.max_homes} homes."
    )


def _of_other_case(case: Any, first: Any, tolerance: float) -> str:
    opening = _CONDITIONS[case.case].capitalize()
    text = f"{opening}, the median is {case.median_homes:g} homes ({_percent(case.median_share)})."
    if pd.notna(case.binding) and case.binding != first.binding:
        text += f" The limit is then {_binding(case, tolerance)}."
    return text


def _binding(case: Any, tolerance: float) -> str:
    text = _LIMITS[case.binding].format(100 * tolerance)
    if pd.notna(case.binding_cause) and case.binding_cause != case.binding:
        text += f", to prevent {_LIMITS[case.binding_cause]}"
    return f"{text} at {case.binding_element}" if pd.notna(case.binding_element) else text


def _of_fleet(results: HostingTables, summary: pd.DataFrame) -> list[str]:
    (case, first), *others = summary.groupby("case", sort=False)
    tightest, tolerance = first.iloc[0], 100 * results.question.tolerance

    def hosted(feeders: pd.DataFrame) -> str:
        homes, of_homes = feeders["median_homes"].sum(), feeders["feeder_homes"].sum()
        return f"{homes:,.0f} of {of_homes:,} homes ({_percent(homes / of_homes)})"

    sentences = [
        f"Over {len(first)} feeders, typically {hosted(first)} can have {results.question.thing}, "
        f"{_CONDITIONS[case]}.",
        f"That is the sum of the feeders' medians. On {(first['min_share'] == 1).sum()} of them, every home can "
        "in every sample.",
    ]
    if tightest["median_share"] < 1:
        sentences.append(f"The tightest is {tightest['feeder']}, at {hosted(first.head(1))}.")
    if len(limits := first["binding"].value_counts()):
        counts = ", ".join(f"{_LIMITS[kind].format(tolerance)} on {count}" for kind, count in limits.items())
        sentences.append(f"By feeder, what usually binds first is {counts}.")
    if failing := list(first["feeder"][first["samples_failing_with_none"] > 0]):
        sentences.append(f"These fail with no new devices in at least one sample: {name_some(failing)}.")
    return sentences + [
        f"{_CONDITIONS[name].capitalize()}, the fleet hosts {hosted(rows)}." for name, rows in others
    ]


def _period(results: HostingTables) -> str:
    time = results.study.time
    first, last = (
        f"{day:%A} {day.day} {day:%B %Y}" for day in (time.start, time.start + dt.timedelta(time.days - 1))
    )
    dates, days = (first, "day") if time.days == 1 else (f"{first} to {last}", "days")
    if not results.on_stress_days:
        return (
            f"This holds for the study's {days}, {dates}. Other days may be harder: leave out time.start to "
            f"assess those when {REASONS[results.question.device]}."
        )
    return f"This holds for the stress {days} {dates}, when {REASONS[results.question.device]} in the year."
