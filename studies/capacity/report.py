"""The report of a hosting study."""

import pandas as pd

from studies.capacity.charts import hosting_charts
from studies.capacity.sentences import findings, hangs_on
from studies.capacity.tables import HostingTables
from studies.report.assumptions import settings_table
from studies.report.page import Block, Section, Table, render_page
from studies.report.wording import case_name, counted, feeder_name

_TITLES = {
    "ranking": "Feeders by capacity",
    "chance": "Chance of a violation",
    "spreads": "Voltage and loading",
    "curtailment": "Curtailment",
    "headroom": "Headroom for one more connection",
}
_TIGHTEST_HOMES = 10


def hosting_report(results: HostingTables) -> str:
    blocks: dict[str, list[Block]] = {name: [chart] for name, chart in hosting_charts(results).items()}
    if results.feeder is None:
        blocks["ranking"].append(_fleet_table(results.summary))
    if "headroom" in blocks:
        blocks["headroom"].append(_headroom_table(results.shown_headroom))
    failures = results.failures[["feeder", "task", "error"]].rename(columns=str.capitalize)
    sections = [
        Section("What gave no result", [failures] if len(failures) else []),
        Section("Capacity", [_capacity_table(results.summary)] if results.feeder else []),
        Section("What trading changes", _differences_table(results.differences)),
        *(Section(_TITLES[name], shown) for name, shown in blocks.items()),
        Section("How it was found", _method(results)),
        Section("Assumptions", [settings_table(results.study, () if results.feeder else ["feeder.source"])]),
    ]
    first = results.summary.iloc[0]
    feeders = (
        feeder_name(results.study.feeder.source)
        if results.feeder
        else counted(results.summary["feeder"].nunique(), "feeder")
    )
    return render_page(
        results.study.name,
        findings(results),
        sections,
        subtitle=f"Hosting capacity for homes with {results.question.thing} · {feeders}",
        glance=_at_a_glance(results) if results.feeder else None,
        hangs_on=hangs_on(results),
        is_good=False
        if results.feeder and first["samples_failing_with_none"] > first["samples"] / 2
        else None,
        notices=results.notices,
        versions=results.versions,
    )


def _at_a_glance(results: HostingTables) -> Table:
    rows: list[tuple[object, ...]] = [
        (case_name(row.case), row.binding or "nothing", row.min_homes, row.median_homes, row.max_homes)
        for row in results.summary.itertuples()
    ]
    if len(rated := results.full_rating):
        binding = rated["limit"].mode()[0] or "nothing"
        rows.append(("Full rating, least demand", binding, *rated["homes"].agg(["min", "median", "max"])))
    figures = ["Fewest homes", "Median", "Most"]
    frame = pd.DataFrame(rows, columns=["Case", "Binds first", *figures])
    return Table(frame, formats=dict.fromkeys(figures, "g"), figures_from=2)


def _capacity_table(summary: pd.DataFrame) -> Table:
    def spread(unit: str, scale: float, form: str) -> list[str]:
        figures = scale * summary[[f"min_{unit}", f"median_{unit}", f"max_{unit}"]]
        return [" / ".join(format(figure, form) for figure in row) for row in figures.to_numpy()]

    rows = list(summary.fillna({"binding_element": ""}).itertuples())
    frame = {
        "Case": summary["case"].map(case_name),
        "Binds first": summary["binding"].fillna("nothing"),
        "Where": summary["binding_element"],
        "Homes": spread("homes", 1, "g"),
        "Share (%)": spread("share", 100, ".0f"),
        "kW": spread("kw", 1, ",.0f"),
        "Interval (homes)": [f"{row.median_homes_low} to {row.median_homes_high}" for row in rows],
    }
    caption = (
        f"Minimum / median / maximum over {rows[0].samples} samples. The interval holds the true median with "
        f"{int(100 * rows[0].confidence)} % confidence."
    )
    return Table(pd.DataFrame(frame), caption, figures_from=3)


def _differences_table(differences: pd.DataFrame) -> list[Block]:
    rows = differences.drop_duplicates("case")
    figures = {"mean_homes": "Mean change (homes)", "mean_homes_low": "From", "mean_homes_high": "To"}
    counts = {"samples_higher": "Samples higher", "samples_lower": "Samples lower"}
    columns = {"case": "Case", **figures, **counts, "distinguishable": "Distinguishable from none"}
    frame = rows.assign(case=rows["case"].map(case_name))[list(columns)].rename(columns=columns)
    caption = "Each sample against itself with no trading, with the 95 % confidence interval of the mean."
    return (
        [Table(frame, caption, dict.fromkeys(figures.values(), "+.1f"), figures_from=1)] if len(rows) else []
    )


def _fleet_table(summary: pd.DataFrame) -> Table:
    assessed = summary[summary["case"] != ""]
    first = assessed[assessed["case"] == assessed["case"].iloc[0]].set_index("feeder", drop=False)
    columns = {"rank": "Rank", "feeder": "Feeder", "binding": "Binds first", "binding_element": "Where"}
    frame = first[[*columns, "feeder_homes"]].rename(columns=columns | {"feeder_homes": "Homes"})
    cases = list(assessed["case"].unique())
    frame[cases] = assessed.pivot(index="feeder", columns="case", values="median_share")[cases]
    names = {case: case_name(case) for case in cases}
    caption = "The median share of homes in each case. The rank and the limit are those of the first."
    return Table(frame.rename(columns=names), caption, dict.fromkeys(names.values(), ".0%"), figures_from=4)


def _headroom_table(headroom: pd.DataFrame) -> Table:
    columns = {"household": "Home", "limit": "Limit", "element": "Where", "headroom_kw": "Headroom (kW)"}
    tightest = headroom.nsmallest(_TIGHTEST_HOMES, "headroom_kw")[list(columns)].rename(columns=columns)
    return Table(
        tightest, "The homes with least headroom. All are in headroom.csv.", {"Headroom (kW)": ".2f"}
    )


def _method(results: HostingTables) -> list[Block]:
    question = results.question
    size = f"{getattr(results.study.households, question.device).kw:g}\u00a0kW"
    size += f", with a spread of {100 * question.size_spread:g} %" * (question.size_spread > 0)
    return [
        f"Each sample gives homes {question.thing} (nominally {size}) in a random order, with its own draw of "
        "demand and of the study's other devices. All cases share the samples. A sample's capacity is the last "
        "level before its first failure.",
        "A level passes only if an AC power flow of every period has a solution within all limits. A constrained "
        f"case must also lose no more than {100 * question.tolerance:g} % of the PV output, and of the energy that "
        "cars use, on the days assessed.",
    ]
