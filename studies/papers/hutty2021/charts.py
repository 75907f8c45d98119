"""The charts and tables, after Figs. 5 to 9."""

from itertools import product

import pandas as pd
import plotly.graph_objects as go

from studies.papers.charts import bars
from studies.papers.harness import Harness
from studies.papers.hutty2021.cases import BASELINE, SEASONS, SHOWN, SYSTEMS, Microgrid, Setup
from studies.report.theme import SCALE, SERIES_COLOURS, new_panels
from studies.results.tables import CaseResults

_INDICATORS = {
    "self_sufficiency": ("Self-sufficiency", ".0%"),
    "energy_balance": ("Energy balance", ".0%"),
    "peak_kw": ("Peak (kW)", ".0f"),
    "shared_kwh": ("Shared (kWh)", ".0f"),
    "saving": ("Saving (£ a home)", ".2f"),
}
_A_YEAR = "Saving for a home (£ a year)"


def show(harness: Harness, microgrid: Microgrid) -> None:
    rows = [
        {"pv_share": shares.pv, "ev_share": shares.ev, "season": season, "system": system}
        | {"seed": microgrid.seed(season, microgrid.sample(shares))}
        | microgrid.figures(shares, season, system)
        for shares, season, system in product(microgrid.penetrations, SEASONS, SYSTEMS)
    ]
    weeks = pd.DataFrame(rows)
    harness.table("weeks", weeks)
    years = {key: microgrid.years(*key) for key in product(("all", "devices", "drivers", "roofs"), SYSTEMS)}
    harness.table("years", pd.concat(years, names=["grouping", "system"]).rename("saving").reset_index())

    def by_season(column: str) -> pd.DataFrame:
        return weeks.groupby(["season", "system"])[column].mean().unstack().loc[list(SEASONS), list(SYSTEMS)]

    week = _week(microgrid.results(SHOWN, "summer", microgrid.sample(SHOWN), Setup("v2g"))["trading"])
    harness.figure("week", week, "A summer week", f"P2P_V2G at {SHOWN}, as Fig. 5.")
    caption = "As Fig. 6. Each pair of shares has its own homes and weather."
    indicators = _indicators(weeks[weeks["season"] == "summer"])
    harness.figure("indicators", indicators, "The seven systems in summer", caption)
    sufficiency = bars(100 * by_season("self_sufficiency"), "", "Self-sufficiency (%)")
    harness.figure("sufficiency-by-season", sufficiency, "Self-sufficiency by season", "As Fig. 7(a).")
    weekly = _savings(by_season("saving"), "Saving for a home (£ a week)")
    harness.figure("savings-by-season", weekly, "Savings by season", "As Fig. 7(b).")
    devices, classes = (
        _savings(pd.concat(microgrid.by_type(grouping, *SYSTEMS) for grouping in groupings), _A_YEAR)
        for groupings in (("all", "devices"), ("drivers", "roofs"))
    )
    harness.figure("savings-by-devices", devices, "Savings by what a home has", "The means of Fig. 8.")
    harness.figure("savings-by-class", classes, "Savings by driver and roof", "As Fig. 9.")


def _savings(table: pd.DataFrame, y_title: str) -> go.Figure:
    """Without the baseline, which saves nothing. Each other system keeps its colour."""
    return bars(table.drop(columns=BASELINE), "", y_title).update_layout(colorway=SERIES_COLOURS[1:])


def _week(case: CaseResults) -> go.Figure:
    homes, prices = case.schedules, case.prices.set_index("time")

    def total(kw: pd.Series) -> pd.Series:
        return kw.groupby(homes["time"]).sum()

    demand_kw, charging_kw = total(homes["demand_kw"]), total(homes["ev_kw"].clip(lower=0))
    bought_kw, import_kw = total(homes["net_kw"].clip(lower=0)), total(homes["net_kw"]).clip(lower=0)
    panels = {
        "Generation (kW)": {
            "PV": total(homes["pv_kw"]),
            "Cars discharging": -total(homes["ev_kw"].clip(upper=0)),
        },
        "Consumption (kW)": {"Demand": demand_kw, "Cars charging": charging_kw},
        "Where it came from (kW)": {
            "The same home": demand_kw + charging_kw - bought_kw,
            "Neighbours": bought_kw - import_kw,
            "The grid": import_kw,
        },
        "Prices (£ per kWh)": {"Buying": prices["buy"], "Selling": prices["sell"]},
    }
    figure = new_panels(4, 1, height=820, titles=list(panels), shared_xaxes=True, vertical_spacing=0.07)
    for row, series in enumerate(panels.values(), start=1):
        stack = {} if row == len(panels) else {"stackgroup": str(row), "line_width": 0.5}
        for name, values in series.items():
            figure.add_scatter(x=values.index, y=values, name=name, mode="lines", row=row, col=1, **stack)
    return figure.update_layout(legend_traceorder="normal", margin_t=90)


def _indicators(summer: pd.DataFrame) -> go.Figure:
    """A row of maps for each indicator, on one scale, and a column for each system."""
    rows, columns = len(_INDICATORS), len(SYSTEMS)
    figure = new_panels(
        rows,
        columns,
        height=840,
        titles=list(SYSTEMS),
        shared_xaxes=True,
        shared_yaxes=True,
        horizontal_spacing=0.012,
        vertical_spacing=0.03,
    )
    for row, (column, (title, digits)) in enumerate(_INDICATORS.items(), start=1):
        for place, system in enumerate(SYSTEMS, start=1):
            cells = summer[summer["system"] == system]
            pv, ev = (
                (100 * cells[share]).round().astype(int).astype(str) for share in ("pv_share", "ev_share")
            )
            hover = f"%{{x}}% PV, %{{y}}% EV: %{{z:{digits}}}"
            figure.add_heatmap(
                x=pv, y=ev, z=cells[column], name=system, hovertemplate=hover, coloraxis=f"coloraxis{row}",
                row=row, col=place,
            )  # fmt: skip
        bar = {"title": {"text": title, "side": "right"}, "tickformat": digits, "thickness": 12}
        bar |= {"len": 1 / rows, "y": 1 - (row - 0.5) / rows}
        figure.update_layout({f"coloraxis{row}": {"colorscale": SCALE, "colorbar": bar}})
    figure.update_xaxes(type="category", tickangle=0, tickfont_size=9).update_xaxes(title="PV (%)", row=rows)
    return figure.update_yaxes(type="category", autorange="reversed").update_yaxes(title="EVs (%)", col=1)
