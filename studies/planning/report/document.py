"""The report of a plan."""

from functools import partial

import pandas as pd

from studies.planning.report.charts import plan_charts
from studies.planning.report.sentences import (
    ITEM_NAMES,
    answer,
    changes_of_choice,
    confirmation,
    failure_years,
    hangs_on,
    limit_name,
    whole_money,
)
from studies.planning.tables import PlanTables
from studies.planning.works.menu import CABLE
from studies.report.assumptions import settings_table
from studies.report.page import MISSING, Block, Section, Table, render_page
from studies.report.wording import case_name, counted, feeder_name, listed


def plan_report(results: PlanTables) -> str:
    charts = plan_charts(results)
    years, is_fleet = results.uptake["year"], results.feeder is None
    failures = results.failures.rename(columns=str.capitalize)
    sections = [Section("What gave no result", [failures] if len(failures) else [])]
    if is_fleet:
        sections.append(Section("Feeders by year of failure", [charts["ranking"], _ranking(results)]))
    else:
        sections += [
            Section("Works", [_works(results), charts["map"]] if "map" in charts else []),
            Section("Headroom by year", [charts["headroom"]]),
            Section("Present cost", [charts["costs"], *_sensitivity(results)] if "costs" in charts else []),
            Section(
                "Every scenario", [_ranking(results)] if results.summary["scenario"].nunique() > 1 else []
            ),
        ]
    sections += [
        Section("How it was found", _method(results)),
        Section(
            "Assumptions", [*_inputs(results), settings_table(results.study, ["feeder.source"] * is_fleet)]
        ),
    ]
    feeders = counted(results.summary["feeder"].nunique(), "feeder")
    subject = feeders if is_fleet else feeder_name(results.study.feeder.source)
    first = results.summary.iloc[0]
    return render_page(
        results.study.name,
        answer(results),
        sections,
        subtitle=f"Plan for {years.min()} to {years.max()} · {subject}",
        glance=None if is_fleet else Table(glance(results), _GLANCE, figures_from=2),
        hangs_on=hangs_on(results),
        is_good=False if not first["confirmed"] else True if pd.isna(first["first_failure_year"]) else None,
        notices=results.notices,
        versions=results.versions,
    )


_GLANCE = (
    "The first year in which any sample fails with no works, and in brackets the last. Costs are discounted to the "
    "first year. Fresh samples are those within limits in the worst year checked, with the works done."
)


def glance(results: PlanTables) -> pd.DataFrame:
    """A row of text for each case."""
    money = partial(whole_money, currency=results.study.tariff.currency)
    return pd.DataFrame(
        {
            "Case": case_name(row.case),
            "Binds first": limit_name(row.binding) or MISSING,
            "Fails in": failure_years(row),
            "Works from": MISSING if pd.isna(row.first_works_year) else str(row.first_works_year),
            "Works": money(row.works_cost) if row.works_suffice else "none suffice",
            "Present cost": money(row.present_cost),
            "Fresh samples": confirmation(row) + ", too few" * (row.works_suffice and not row.confirmed)
            if row.works_suffice
            else MISSING,
        }
        for row in results.shown("summary").itertuples()
    )


def _works(results: PlanTables) -> Table:
    """A row for each work, with its year in each case that needs it."""
    works, currency = results.shown("works"), results.study.tariff.currency
    rows: dict[tuple, dict[str, str]] = {}
    for work in works.sort_values("year", kind="stable").itertuples():
        where = work.element + f" ({work.length_m:,.0f}\u00a0m)" * (work.remedy == CABLE)
        texts = {"Remedy": work.remedy, "Where": where, "Old": work.before, "New": work.after}
        row = rows.setdefault(tuple(texts.values()), texts | {"Cost": whole_money(work.cost, currency)})
        row[case_name(work.case)] = ", ".join(filter(None, [row.get(case_name(work.case)), str(work.year)]))
    cases = list(map(case_name, results.shown("summary")["case"]))
    frame = pd.DataFrame(rows.values(), columns=["Remedy", "Where", "Old", "New", "Cost", *cases])
    return Table(frame, "The year in which each case needs each work, and its cost before discounting.")


def _sensitivity(results: PlanTables) -> list[Block]:
    rows: dict[str, dict[str, str]] = {}
    for each in changes_of_choice(results).itertuples():
        text = f"{case_name(each.cheapest)}, {whole_money(each.present_cost, results.study.tariff.currency)}"
        if each.other_works:
            text += f". Other works are cheaper for: {'; '.join(case_name(case).lower() for case in each.other_works)}"
        row = rows.setdefault(each.item, {"Assumed cost of": ITEM_NAMES[each.item]})
        row["Halved" if each.factor < 1 else "Doubled"] = text
    caption = "The cheapest case if one assumed cost changes, with its present cost for the same works."
    return [Table(pd.DataFrame(rows.values()), caption)] if rows else []


def _ranking(results: PlanTables) -> Table:
    money = partial(whole_money, currency=results.study.tariff.currency)
    rows = []
    for (feeder, scenario), cases in results.summary.groupby(["feeder", "scenario"], sort=False):
        first = next(cases.itertuples())
        row = {"Rank": first.rank, "Feeder": feeder} if results.feeder is None else {}
        row |= {"Scenario": scenario} if scenario else {}
        row |= {"Binds first": limit_name(first.binding) or MISSING, "Fails in": failure_years(first)}
        for case in cases.itertuples():
            cost = money(case.present_cost) + " (not confirmed)" * (not case.confirmed)
            row[case_name(case.case)] = cost if case.works_suffice else "no works suffice"
        rows.append(row)
    return Table(
        pd.DataFrame(rows), "The present cost of each case. The year and the limit are those of the first."
    )


def _inputs(results: PlanTables) -> list[Block]:
    def shown(table: pd.DataFrame, columns: list[str], caption: str, **formats: str) -> Table:
        frame = table[columns].rename(
            columns=lambda name: name.replace("_a", " (amps)").replace("_", " ").capitalize()
        )
        return Table(frame, caption, {"Price year": "d", "Year": "d", **formats})

    origin = ["price_year", "assumed", "source"]
    uptake = results.uptake.dropna(axis=1, how="all")
    is_last = uptake["year"] == uptake.groupby("scenario")["year"].transform("max")
    uptake = uptake[(uptake.groupby("scenario").cumcount() % 5 == 0) | is_last]
    uptake = uptake if uptake["scenario"].any() else uptake.drop(columns="scenario")
    names = {"pv": "PV", "battery": "Battery", "ev": "EV", "heat_pump": "Heat pump"}
    formats = {"Year": "d"} | dict.fromkeys(names.values(), ".0%")
    costs = f"Costs in {results.study.tariff.currency}, taken as given: they are not moved from their price years."
    return [
        Table(
            uptake.rename(columns=names | {"year": "Year", "scenario": "Scenario"}),
            "Shares of homes.",
            formats,
        ),
        shown(results.costs, ["item", "cost", "unit", *origin], costs),
        shown(results.catalogue, ["name", "rating_a", "cost_factor", *origin], "The catalogue."),
    ]


def _method(results: PlanTables) -> list[Block]:
    days = listed([f"{each.start.day} {each.start:%B} ({each.name})" for each in results.stress_days])
    samples = results.summary["fresh_samples"].iloc[0]
    return [
        f"Each sample has its own demand, travel and order of adoption. Limits are judged by AC power flow on {days}. "
        "The works hold in every sample that the search saw, and each is done in the year that needs it.",
        f"They were then tried on {counted(int(samples), 'fresh sample')}, in every fifth year, at each peak "
        f"of uptake, and on each side of every work. At least {100 * results.confidence:g}\u00a0% must hold "
        "in each of those years, or the search takes those samples in and goes on.",
        "Losses, curtailed and unmet energy and flexibility payments come from three days of each season, weighted "
        "equally. What homes save by trading is no part of these costs.",
    ]
