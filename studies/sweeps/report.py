"""The report of a sweep."""

import pandas as pd

from studies.report.assumptions import settings_table
from studies.report.page import Block, Section, Table, render_page
from studies.report.wording import case_name, counted
from studies.sweeps.charts import MEASURES, measures, sweep_charts
from studies.sweeps.tables import SweepTables, hangs_on
from studies.sweeps.values import describe

_MOST_ROWS, _MOST_NOTICES, _MOST_VALUES = 200, 60, 12
_IN_TABLE = ("min_v", "max_v", "max_cable_loading", "curtailed_kwh", "total_cost")
_INDICES = (
    "In sweep.csv, power_flatness is measured against the peakiest case of the same combination. So it, and the "
    "technical and overall indices that hold it, compare cases within a combination, and never across combinations."
)


def sweep_report(results: SweepTables) -> str:
    rows, failures = results.table[results.table["error"] == ""], results.failures
    charts = sweep_charts(results)
    network = [chart for name, chart in charts.items() if MEASURES[name].over_others != "mean"]
    energy = [chart for chart in charts.values() if chart not in network]
    notices = list(results.notices[:_MOST_NOTICES])
    if more := len(results.notices) - len(notices):
        notices.append(f"{more:,} more notices are in sweep.json.")
    return render_page(
        results.study.name,
        _opening(results, rows),
        [
            Section(
                "Combinations without results",
                _listing(results, failures.rename(columns={"error": "Reason"})),
            ),
            Section("Each case", [_cases(results)] if len(rows) else []),
            Section("The network", network),
            Section("Energy and cost", energy),
            Section("Each combination", _listing(results, _combinations(results, rows)) if len(rows) else []),
            Section("Assumptions", [_INDICES, settings_table(results.study, results.varied)]),
        ],
        subtitle="A sweep over " + "; ".join(_varied(key, results) for key in results.varied),
        hangs_on=hangs_on(results),
        is_good=_is_good(rows) if failures.empty else False,
        notices=notices,
        versions=results.versions,
    )


def _opening(results: SweepTables, rows: pd.DataFrame) -> list[str]:
    total, failed = results.table["combination"].nunique(), len(results.failures)
    if rows.empty:
        return ["No combination gave results, so nothing is known about the limits."]
    broken = rows[~rows["within_limits"].astype(bool)]
    ran = counted(total - failed, "combination") + " that ran" * bool(failed)
    if broken.empty:
        sentences = [f"Every case is within limits in the {ran}."]
    else:
        worst = broken.loc[broken["violation_steps"].idxmax()]
        sentences = [
            f"A limit is broken in {broken['combination'].nunique():,} of the {ran}.",
            f"The most steps outside a limit, {worst['violation_steps']:,}, are in the "
            f"“{case_name(worst['case']).lower()}” case with {describe(worst[list(results.varied)].to_dict())}.",
        ]
        sentences += _when_constrained(rows)
    if failed:
        sentences[0] += f" {failed:,} of the {total:,} gave no results."
    if unsettled := rows.loc[~rows["converged"].astype(bool), "combination"].nunique():
        sentences.append(
            f"In {counted(unsettled, 'combination')}, bidding, control or the power flow did not converge on some day. "
            "The notices say which; the verdicts are on what was delivered."
        )
    return sentences


def _is_good(rows: pd.DataFrame) -> bool | None:
    """As for a run: None if it takes control to stay within limits."""
    if rows["within_limits"].all():
        return True
    return None if len(constrained := _constrained(rows)) and constrained["within_limits"].all() else False


def _constrained(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["case"].str.endswith("constrained")]


def _when_constrained(rows: pd.DataFrame) -> list[str]:
    if (constrained := _constrained(rows)).empty:
        return []
    if left := constrained.loc[~constrained["within_limits"].astype(bool), "combination"].nunique():
        return [f"In the constrained cases, a limit is still broken in {left:,} of them."]
    return ["In the constrained cases, all of them stay within limits."]


def _cases(results: SweepTables) -> Table:
    columns = {name: measures(results)[name] for name in _IN_TABLE}
    headings = {
        name: f"{m.title}, mean" if m.over_others == "mean" else m.title for name, m in columns.items()
    }
    frame = results.summary.reset_index()
    frame["within_limits"] = [f"{row.within_limits:,} of {row.combinations:,}" for row in frame.itertuples()]
    frame = frame[["case", "within_limits", *columns]].assign(case=frame["case"].map(case_name))
    return Table(
        frame.rename(columns={"case": "Case", "within_limits": "Within limits", **headings}),
        formats={headings[name]: measure.form for name, measure in columns.items()},
        figures_from=1,
    )


def _combinations(results: SweepTables, rows: pd.DataFrame) -> pd.DataFrame:
    headings = {"case": "Case", "within_limits": "Within limits"}
    headings |= {name: measures(results)[name].title for name in _IN_TABLE}
    rows = rows.assign(case=rows["case"].map(case_name))
    return (
        rows[[*results.varied, *headings]].astype(dict.fromkeys(results.varied, str)).rename(columns=headings)
    )


def _listing(results: SweepTables, frame: pd.DataFrame) -> list[Block]:
    caption = f"The first {_MOST_ROWS} of {len(frame):,} rows in sweep.csv." * (len(frame) > _MOST_ROWS)
    formats = {measure.title: measure.form for measure in measures(results).values()}
    return [Table(frame.head(_MOST_ROWS), caption, formats)] if len(frame) else []


def _varied(key: str, results: SweepTables) -> str:
    values = results.varied[key]
    return (
        f"{key} ({', '.join(map(str, values)) if len(values) <= _MOST_VALUES else f'{len(values):,} values'})"
    )
