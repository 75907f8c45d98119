"""A plan's answer, and what it hangs on, in plain sentences."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from studies.planning.tables import PlanTables
from studies.report.assumptions import cautions, source_voltage_sentence, what_control_presumes
from studies.report.wording import counted, listed
from studies.simulation.cases import CONSTRAINED

SETTINGS = {
    "retail": "with no trading or control",
    "retail-constrained": "with control alone",
    "trading": "with trading alone",
    "trading-constrained": "with trading and control",
}
ITEM_NAMES = {
    "tap": "a tap change",
    "phase": "a phase move",
    "cable": "cable",
    "cable_job": "starting a dig",
    "transformer": "a transformer",
    "losses": "losses",
    "curtailed": "curtailed PV",
    "unmet": "unmet charging",
    "discount_rate": "capital (the discount rate)",
}
_LIMIT_NAMES = {
    "cable": "cable loading",
    "neutral": "neutral loading",
    "transformer": "transformer loading",
    "no-solution": "voltage collapse",
    "unmet-energy": "unmet charging",
}


def whole_money(amount: float, currency: str) -> str:
    """Such as "£13,722". A plan's pence mean nothing."""
    if pd.isna(amount):
        return "–"
    sign, size = "-" * int(amount <= -0.5), f"{abs(amount):,.0f}"
    return f"{sign}{size}\u00a0{currency}" if currency[-1:].isalpha() else f"{sign}{currency}{size}"


def limit_name(kind: str) -> str:
    return _LIMIT_NAMES.get(kind, kind)


def failure_years(row: Any) -> str:
    """The first year that fails, and where it is later in some samples, the range over them."""
    if pd.isna(row.first_failure_year):
        return "never"
    latest = "never" if pd.isna(row.latest_failure_year) else str(row.latest_failure_year)
    return str(row.first_failure_year) + f" (to {latest})" * (latest != str(row.first_failure_year))


def confirmation(row: Any) -> str:
    if pd.isna(row.share_within_limits):
        return "–"
    return f"{round(row.share_within_limits * row.fresh_samples)} of {row.fresh_samples}"


def last_year(results: PlanTables) -> int:
    return int(results.shown("years")["year"].max())


def answer(results: PlanTables) -> list[str]:
    if results.feeder is None:
        return list(_of_fleet(results))
    rows = list(results.shown("summary").itertuples())
    sentences = [_headline(results, rows[0]), *(_of_other_case(results, row) for row in rows[1:])]
    if (scenarios := results.summary["scenario"].nunique()) > 1:
        sentences.append(f"This is the dearest of {scenarios} scenarios, '{results.scenario}'.")
    if doubtful := [row for row in rows if row.works_suffice and not row.confirmed]:
        each = listed([f"{confirmation(row)} {SETTINGS[row.case]}" for row in doubtful])
        sentences.insert(
            1, f"The plan is not confirmed: in its worst year, the fresh samples that hold are {each}."
        )
    return [*sentences, *_against_usual_rule(results, rows[0])]


def hangs_on(results: PlanTables) -> list[str]:
    study, summary = results.study, results.summary
    found = [source_voltage_sentence(study), *cautions(study, results.notices), *_of_costs(results)]
    if summary["case"].str.endswith(CONSTRAINED).any():
        lost = f"It may lose {100 * results.tolerance:g}\u00a0% of a stress day's PV output or car energy."
        found.append(
            f"{what_control_presumes(study)} {lost} What control and a market cost to run is left out."
        )
    return found


def changes_of_choice(results: PlanTables) -> pd.DataFrame:
    """For each assumed cost and factor: the cheapest case, and the cases in which other works would be cheaper."""
    rows = [
        {
            "item": item,
            "factor": factor,
            "cheapest": each["case"][each["present_cost"].round().idxmin()],
            "present_cost": each["present_cost"].min(),
            "other_works": each["case"][each["works_change"]].tolist(),
        }
        for (item, factor), each in results.shown("sensitivity").groupby(["item", "factor"], sort=False)
    ]
    return pd.DataFrame(rows, columns=["item", "factor", "cheapest", "present_cost", "other_works"])


def _headline(results: PlanTables, row: Any) -> str:
    setting, last = SETTINGS[row.case].capitalize(), last_year(results)
    if pd.isna(row.first_failure_year) and pd.isna(row.first_works_year):
        if not row.confirmed:
            return f"{setting}, no works were found, but the feeder fails in some fresh samples by {last}."
        samples = f", in {confirmation(row)} fresh samples" * int(row.share_within_limits < 1)
        return f"{setting}, the feeder stays within limits to {last} with no works{samples}."
    fails = f"{setting}, the feeder holds to {last}"
    if pd.notna(row.first_failure_year):
        fails = f"{setting}, the feeder first fails in {row.first_failure_year}"
        fails += f", on {limit_name(row.binding)}" * bool(row.binding)
    if not row.works_suffice:
        return f"{fails}, and {_not_enough(row)}."
    cost = whole_money(row.works_cost, results.study.tariff.currency)
    return f"{fails}. The cheapest works found to last to {last} have a present cost of {cost}."


def _not_enough(row: Any) -> str:
    beyond = "even in the first year" if pd.isna(row.holds_until) else f"beyond {row.holds_until}"
    return f"no works in the catalogue were found to suffice {beyond}"


def _of_other_case(results: PlanTables, row: Any) -> str:
    setting, currency = SETTINGS[row.case].capitalize(), results.study.tariff.currency
    if not row.works_suffice:
        return f"{setting}, {_not_enough(row)}."
    when = (
        "no works are needed" if pd.isna(row.first_works_year) else f"works start in {row.first_works_year}"
    )
    if pd.isna(row.saving):
        return f"{setting}, {when}, and the present cost is {whole_money(row.present_cost, currency)}."
    if years := int(row.years_deferred):
        when += f", {'at least ' * pd.isna(row.first_works_year)}{counted(abs(years), 'year')}"
        when += " of deferral" if pd.isna(row.first_works_year) else " later" if years > 0 else " sooner"
    amount = whole_money(abs(row.saving), currency)
    if abs(row.saving) < 0.5:
        return f"{setting}, {when}, at the same cost."
    if row.saving < 0:
        return f"{setting}, {when}. With losses and lost energy, that costs {amount} more."
    return f"{setting}, {when}. With losses and lost energy, that saves {amount}: the most that it is worth paying for."


def _against_usual_rule(results: PlanTables, row: Any) -> Iterator[str]:
    if row.usual_rule_works_cost > 0:
        usual, own = (
            whole_money(each, results.study.tariff.currency)
            for each in (row.usual_rule_cost, row.present_cost)
        )
        yield f"The usual rule of upsizing cables would cost {usual} with losses, against this plan's {own}."


def _of_costs(results: PlanTables) -> Iterator[str]:
    assumed = results.costs["item"][results.costs["assumed"]]
    if not len(assumed):
        return
    text = f"{len(assumed)} of the {len(results.costs)} costs are only assumptions."
    changes = changes_of_choice(results)
    if results.feeder is None or changes.empty:
        yield text
        return
    summary = results.shown("summary")
    cheapest = summary["case"][summary["present_cost"].round().idxmin()]
    matter = changes["item"][(changes["cheapest"] != cheapest) | changes["other_works"].map(bool)].unique()
    if len(matter):
        names = listed([ITEM_NAMES[item] for item in matter]).replace(" and ", " or ")
        yield f"{text} The choice changes if the cost of {names} halves or doubles."
    else:
        yield f"{text} The choice stays the same if any one of them halves or doubles."


def _of_fleet(results: PlanTables) -> Iterator[str]:
    for case, rows in results.dearest.groupby("case", sort=False):
        failing = rows[rows["first_failure_year"].notna()].sort_values("first_failure_year", kind="stable")
        text = f"{SETTINGS[case].capitalize()}, {len(failing)} of {counted(len(rows), 'feeder')} fail"
        text += "s" * (len(failing) == 1)
        if len(failing):
            text += (
                f", and the first is {failing['feeder'].iloc[0]} in {failing['first_failure_year'].iloc[0]}"
            )
        cost = whole_money(rows["works_cost"].sum(), results.study.tariff.currency)
        text += f". The works have a present cost of {cost}."
        if short := int((~rows["works_suffice"]).sum()):
            text += f" On {counted(short, 'feeder')}, no works were found to suffice to the last year."
        if doubtful := int((rows["works_suffice"] & ~rows["confirmed"]).sum()):
            text += f" On {counted(doubtful, 'feeder')}, fresh samples did not confirm the plan."
        yield text
    if results.summary["scenario"].nunique() > 1:
        yield "Each feeder is counted in its dearest scenario."
