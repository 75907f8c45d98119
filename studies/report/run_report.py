"""The report of a run."""

import plotly.graph_objects as go

from studies.report.feeder_map import Colouring, feeder_map
from studies.report.page import Section, render_page
from studies.results import Results


def run_figures(results: Results) -> dict[str, go.Figure]:
    highest_v = results["trading"].schedules.groupby("household", observed=True)["voltage_v"].max()
    colouring = Colouring(highest_v, "Highest voltage (V)")
    return {"voltage_map": feeder_map(results.buses, results.cables, results.households, by_home=colouring)}


def run_report(results: Results) -> str:
    opening = [
        f"The {name} case is {'within' if case.summary['within_limits'] else 'outside'} limits."
        for name, case in results.cases.items()
    ]
    sections = [Section("The cases", [results.summary.T.reset_index(), *run_figures(results).values()])]
    return render_page(
        results.study.name, opening, sections, notices=results.notices, versions=results.versions
    )
