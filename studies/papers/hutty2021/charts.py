"""The charts and tables, after Figs. 5 to 9."""

import pandas as pd
import plotly.graph_objects as go

from studies.papers.harness import Harness
from studies.papers.hutty2021.cases import BASELINE, SHOWN, Findings
from studies.papers.zhou2018.charts import bars
from studies.report.theme import SCALE, SERIES_COLOURS, new_panels
from studies.results.tables import CaseResults

_INDICATORS = {
    "self_sufficiency": ("Self-sufficiency", ".0%"),
    "energy_balance": ("Energy balance", ".0%"),
    "peak_kw": ("Peak at the transformer (kW)", ".0f"),
    "shared_kwh": ("Shared energy (kWh)", ".0f"),
    "saving": ("Saving for a home (£)", ".2f"),
}
_A_YEAR = "Saving for a home (£ a year)"


def show(harness: Harness, found: Findings) -> None:
    harness.table("weeks", found.weeks.reset_index())
    harness.table("years", found.years.reset_index())
    week = _week(found.shown["trading"])
    harness.figure("week", week, "A summer week", f"P2P_V2G at {SHOWN}, as Fig. 5.")
    harness.figure("indicators", _indicators(found), "The seven systems in summer", "As Fig. 6.")
    sufficiency = bars(100 * found.by_season("self_sufficiency"), "", "Self-sufficiency (%)")
    harness.figure("sufficiency-by-season", sufficiency, "Self-sufficiency by season", "As Fig. 7(a).")
    weekly = _savings(found.by_season("saving"), "Saving for a home (£ a week)")
    harness.figure("savings-by-season", weekly, "Savings by season", "As Fig. 7(b).")
    devices, classes = (
        _savings(pd.concat(map(found.by_type, groupings)), _A_YEAR)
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


def _indicators(found: Findings) -> go.Figure:
    rows, titles = len(_INDICATORS), [title for title, _ in _INDICATORS.values()]
    height = 80 + rows * (70 + 24 * len(found.summer("saving")))
    figure = new_panels(rows, 1, height=height, titles=titles, vertical_spacing=64 / (height - 110))
    for row, (column, (title, digits)) in enumerate(_INDICATORS.items(), start=1):
        table = found.summer(column)
        cells = go.Heatmap(
            x=table.columns, y=table.index, z=table, name=title, texttemplate=f"%{{z:{digits}}}"
        )
        figure.add_trace(cells.update(colorscale=SCALE, showscale=False), row=row, col=1)
    return figure.update_yaxes(autorange="reversed")
