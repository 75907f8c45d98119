"""The charts of a plan."""

import numpy as np
import pandas as pd

from networks.grid import FeederGrid
from studies.planning.tables import PlanTables
from studies.planning.works.menu import PHASE, TAP, TRANSFORMER
from studies.report.feeder_map import feeder_map
from studies.report.page import Chart
from studies.report.positions import bus_positions, cable_paths, has_coordinates, joined
from studies.report.theme import (
    CASE_COLOURS,
    GREY,
    SERIES_COLOURS,
    add_limit,
    legend_entry,
    new_figure,
    new_panels,
    plain,
)
from studies.report.wording import case_name
from studies.simulation.cases import CONSTRAINED

COST_PARTS = {
    "works_cost": "Works",
    "losses_cost": "Losses",
    "curtailed_cost": "Curtailed PV",
    "unmet_cost": "Unmet charging",
    "flexibility_cost": "Flexibility",
}


def plan_charts(results: PlanTables) -> dict[str, Chart]:
    if results.feeder is None:
        return {"ranking": _ranking(results)}
    charts = {"map": _map(results)} if len(results.shown("works")) else {}
    charts["headroom"] = _headroom(results)
    return charts | ({"costs": _costs(results)} if results.shown("summary")["works_suffice"].any() else {})


def _map(results: PlanTables) -> Chart:
    """One case's works at a time. The legend switches between them."""
    assert results.feeder is not None
    layout, works, dug = FeederGrid(results.feeder).layout(), results.shown("works"), results.shown("cables")
    figure = feeder_map(layout.buses, layout.cables, layout.customers, height=440)
    positions = bus_positions(layout.buses, layout.cables)
    positions -= positions.min()
    source = layout.buses["bus"][layout.buses["is_source"]].iloc[0]
    bus_of = dict(zip(layout.customers["household"], layout.customers["bus"], strict=True))
    for number, (case, own) in enumerate(works.groupby("case", sort=False)):
        style = {"visible": "legendonly" if number else True, "hovertemplate": "%{text}<extra></extra>"}
        colour, name = CASE_COLOURS[case], case_name(case)
        cables = layout.cables.merge(
            dug[dug["case"] == case].drop_duplicates("cable", keep="last"), on="cable"
        )
        for (element, year), run in cables.groupby(["element", "year"], sort=False):
            x, y = joined(cable_paths(positions, run, is_schematic=not has_coordinates(layout.buses))).T
            label, line = plain(f"{element}, {year}"), {"color": colour, "width": 5}
            figure.add_scatter(
                x=x, y=y, mode="lines", line=line, text=label, **style, **legend_entry(figure, name)
            )
        for remedies, symbol, size in (
            ((PHASE,), "circle-open", 14),
            ((TAP, TRANSFORMER), "square-open", 22),
        ):
            if len(rows := own[own["remedy"].isin(remedies)]):
                at = positions.loc[
                    [bus_of[r.element] if r.remedy == PHASE else source for r in rows.itertuples()]
                ]
                text = [
                    plain(f"{r.element}: {r.remedy} {r.before} to {r.after}, {r.year}")
                    for r in rows.itertuples()
                ]
                marker = {"symbol": symbol, "size": size, "color": colour, "line": {"width": 2.5}}
                entry = legend_entry(figure, name)
                figure.add_scatter(x=at.x, y=at.y, mode="markers", marker=marker, text=text, **style, **entry)
    caption = (
        "Thick lines are new cables, rings are homes moved to another phase, and a box is a new tap or transformer. "
        "Click a case in the legend to show or hide its works."
    )
    return Chart(figure, caption)


def _headroom(results: PlanTables) -> Chart:
    limits = results.study.limits
    titles = ("Below the highest voltage (V)", "Above the lowest voltage (V)", "Spare rating (%)")
    figure = new_panels(1, 3, height=340, titles=titles)
    most = min(limits.cable_loading, limits.transformer_loading)

    def draw(years: pd.DataFrame, prefix: str, name: str, line: dict[str, str]) -> None:
        years = years.dropna(subset=f"{prefix}max_v")
        low_v, high_v, loading = (years[prefix + each] for each in ("min_v", "max_v", "loading"))
        for col, room in enumerate(
            (limits.max_v - high_v, low_v - limits.min_v, 100 * (most - loading)), start=1
        ):
            style = {
                "mode": "lines+markers",
                "line": line,
                "marker": {"size": 4},
                **legend_entry(figure, name),
            }
            figure.add_scatter(x=years["year"], y=room.round(2), row=1, col=col, **style)

    by_case = list(results.shown("years").groupby("case", sort=False))
    first = case_name(by_case[0][0].removesuffix(CONSTRAINED))
    draw(by_case[0][1], "no_works_", f"{first}, no works", {"color": GREY, "dash": "dot"})
    for case, years in by_case:
        draw(years, "", case_name(case), {"color": CASE_COLOURS[case]})
    for col in (1, 2, 3):
        add_limit(figure, 0, row=1, col=col)
    figure.update_xaxes(tickformat="d")
    caption = (
        "The worst of the fresh samples on the stress days, with each case's works, in the years that were checked. "
        "Below the dashed line, a limit is broken."
    )
    return Chart(figure, caption)


def _costs(results: PlanTables) -> Chart:
    summary = results.shown("summary")
    summary = summary[summary["works_suffice"]][::-1]
    figure = new_figure(
        f"Present cost ({plain(results.study.tariff.currency)})", height=130 + 40 * len(summary)
    )
    for (column, name), colour in zip(COST_PARTS.items(), SERIES_COLOURS, strict=False):
        if summary[column].any():
            cases = summary["case"].map(case_name)
            figure.add_bar(
                y=cases, x=summary[column].round(), orientation="h", name=name, marker_color=colour
            )
    figure.update_layout(barmode="stack", showlegend=True, legend_traceorder="normal")
    return Chart(
        figure, "Discounted to the first year. Works are charged in full, however long they outlast the plan."
    )


def _ranking(results: PlanTables) -> Chart:
    figure = new_figure(
        "First year that fails", f"Present cost of works ({plain(results.study.tariff.currency)})"
    )
    for case, rows in results.dearest.dropna(subset="first_failure_year").groupby("case", sort=False):
        marker = {
            "color": CASE_COLOURS[case],
            "size": 9,
            "symbol": np.where(rows["works_suffice"], "circle", "x"),
        }
        figure.add_scatter(
            x=rows["first_failure_year"].astype(int),
            y=rows["works_cost"].round(),
            text=[plain(name) for name in rows["feeder"]],
            mode="markers",
            marker=marker,
            name=case_name(case),
        )
    figure.update_xaxes(tickformat="d").update_layout(showlegend=True)
    return Chart(
        figure, "Each feeder that fails. A cross marks one on which no works suffice to the last year."
    )
