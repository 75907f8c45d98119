"""The report of a connection assessment: a page for the applicant, and then the engineer's."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from studies.connection.application import DIRECTIONS
from studies.connection.charts import connection_charts
from studies.connection.decision import ASSURANCE, REINFORCE
from studies.connection.sentences import explanation, for_engineer, hangs_on, headline, kw, supply_name
from studies.connection.tables import ConnectionTables
from studies.report.assumptions import settings_table
from studies.report.page import Section, Table, render_page
from studies.report.wording import feeder_name

_HOMES_LISTED = 10


def applicant_page(results: ConnectionTables) -> str:
    """The first page alone, with nothing of the neighbours in its source either."""
    return _page(results, [])


def connection_report(results: ConnectionTables) -> str:
    charts, shown = connection_charts(results), hangs_on(results, for_applicant=True)
    findings = [
        f"{results.study.name}, on {feeder_name(results.study.feeder.source)}. From here on, neighbours are "
        "named. To send the first page alone, use applicant.html.",
        *(f"Caution. {point}" for point in hangs_on(results) if point not in shown),
        *for_engineer(results),
        *(charts[name] for name in results.application.directions),
    ]
    sections = [
        Section("For the engineer", findings, new_page=True),
        Section("Other ways to connect", [_options_table(results)] if len(results.decisions) > 1 else []),
        Section("Whose voltage suffers", [_voltage_table(results), charts["voltages"], charts["map"]]),
        Section("How it was found", _METHOD),
        Section("Assumptions", [settings_table(results.study)]),
    ]
    return _page(results, sections, notices=results.notices, versions=results.versions)


def _page(results: ConnectionTables, sections: Sequence[Section], **ending: Any) -> str:
    return render_page(
        f"Connection assessment for {results.application.household}",
        [headline(results), *explanation(results)],
        sections,
        glance=_at_a_glance(results),
        hangs_on=hangs_on(results, for_applicant=True),
        is_good=results.verdict != REINFORCE,
        **ending,
    )


def _at_a_glance(results: ConnectionTables) -> Table:
    application, rows = results.application, []
    for name, label in (("export", "Export to the network"), ("import", "Import from the network")):
        if name in application.directions:
            limit_kw, direction = results.decision.limit_kw(name), DIRECTIONS[name]
            limit = "none needed" if limit_kw is None else kw(limit_kw) if limit_kw else "no room"
            rows.append(
                (label, kw(application.new.kw(direction)), kw(application.existing.kw(direction)), limit)
            )
    columns = ["", "New devices", "Existing devices", "Limit at the meter"]
    return Table(pd.DataFrame(rows, columns=columns), figures_from=1)


def _options_table(results: ConnectionTables) -> Table:
    options = results.options
    limits = {
        f"{name}_limit_kw": f"{name.capitalize()} limit (kW)" for name in results.application.directions
    }
    columns = {"supply": "Supply", "verdict": "Verdict", "binding": "Binds", **limits, "samples": "Samples"}
    names = [name[0].upper() + name[1:] for name in map(supply_name, options["supply"])]
    frame = options.assign(supply=names)[list(columns)].rename(columns=columns)
    caption = "The others have fewer samples. Before offering one, set it in households.table and assess it in full."
    return Table(frame, caption, dict.fromkeys(limits.values(), ".2f"))


def _voltage_table(results: ConnectionTables) -> Table:
    table = results.voltages
    moved_v = table["max_v_with"] - table["max_v_without"] + table["min_v_without"] - table["min_v_with"]
    volts = {
        "max_v_without": "Highest now (V)",
        "max_v_with": "Highest then (V)",
        "min_v_without": "Lowest now (V)",
        "min_v_with": "Lowest then (V)",
    }
    columns = {"household": "Customer", "phase": "Phase", **volts}
    frame = table.loc[moved_v.sort_values(ascending=False).index[:_HOMES_LISTED], list(columns)]
    limits = results.study.limits
    alerts = [
        (row, column)
        for row, values in enumerate(frame.to_numpy())
        for column in range(2, len(columns))
        if not limits.min_v <= values[column] <= limits.max_v
    ]
    caption = "Those whom the devices move most, at full rating with no limit. All are in voltages.csv."
    return Table(frame.rename(columns=columns), caption, dict.fromkeys(volts.values(), ".1f"), alerts=alerts)


_METHOD = [
    "Each sample draws the neighbours' demand, travel, devices and unknown phases afresh. They run with no "
    "control, both at retail and trading, and the harder counts. An AC power flow judges voltage on each checked "
    "period and loading on each step's mean, at both ends of the range of source voltage. Where devices fall by "
    "chance, the streets that look tightest are sampled more often, and weighted to match.",
    "A sample passes if the home's devices, old and new, can all run at their rating on top of its own demand: "
    "PV in any daylight, and the rest at any hour. Its limit is the most that could pass the meter at any such "
    "time, with lesser powers passing too.",
    "The verdict and both limits hold together at the stated confidence. They are tolerance limits, which leave "
    f"a chance of {100 * (1 - ASSURANCE):.0f}\u00a0% that lucky samples have overstated it.",
]
