"""The charts and tables, after Table 1 and Figs. 8 to 13."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from studies.papers.charts import lines as line_chart
from studies.papers.harness import Harness
from studies.papers.long2018 import batteries, community, customers
from studies.papers.long2018.cases import METRICS, Community
from studies.papers.long2018.experiments import TABLE_1
from studies.report.theme import CASE_COLOURS, SERIES_COLOURS, new_figure, new_panels
from studies.runs.results import Results


def show(harness: Harness, cases: Community) -> None:
    caption = "The first sample, like the paper's Fig. 8."
    harness.figure("three-homes", _three_homes(cases.three_homes()[0]), "Three homes", caption)
    harness.table("three-homes", batteries.exchanges(cases).reset_index())

    sizes = {case: community.by_size(cases).xs(case, level="case")[list(METRICS)] for case in TABLE_1}
    sizes |= {f"{case}, published": pd.DataFrame(table, index=METRICS).T for case, table in TABLE_1.items()}
    harness.table("battery-sizes", _long(sizes, "case", "battery_kwh"))
    figure = _panels(sizes, "Battery (kWh)", "year")
    harness.figure("battery-sizes", figure, "Battery size", "The annual column of the paper's Table 1.")

    cycles = cases.control_cycles()
    harness.table("control-cycles", cycles.reset_index())
    figure = _panels({"trading": cycles.groupby("cycle_minutes").mean()}, "Control cycle (minutes)", "day")
    harness.figure(
        "control-cycles", figure, "Control cycle", "The mean of all samples, like the paper's Fig. 10."
    )

    taking_part = community.by_trading_share(cases)
    harness.table("participation", _long(taking_part, "battery", "trading_share"))
    figure = _panels(taking_part, "Share of homes that trade", "year")
    harness.figure("participation", figure, "Homes taking part", "Cuts through the paper's Fig. 11.")
    _customers(harness, cases)


def _customers(harness: Harness, cases: Community) -> None:
    willing = customers.willingness(cases).T.groupby("prosumer_share").mean().T
    harness.table("willingness", willing.unstack().rename("willingness").reset_index())
    series = {
        f"PV in {share:.0%} of homes": 100 * willing[share].rename(lambda p: 100 * p) for share in willing
    }
    figure = line_chart(series, "Compensating price (p/kWh)", "Prosumers better off (%)")
    harness.figure("willingness", figure, "The compensating price", "The mean of all seeds, like Fig. 12.")

    homes = customers.bills(cases)
    harness.table("bills", homes.reset_index())
    first = homes.loc[1].sort_values(["is_prosumer", "retail_cost"], ascending=[False, True])
    figure, numbers = new_figure("Home, prosumers first", "Cost (£ a year)"), np.arange(1, len(first) + 1)
    for case, costs in (
        ("retail", first["retail_cost"]),
        ("trading", first["retail_cost"] - first["saving"]),
    ):
        figure.add_scatter(x=numbers, y=costs, name=case, mode="markers", marker_color=CASE_COLOURS[case])
    caption = "The first seed at a compensating price of 4p, like the paper's Fig. 13."
    harness.figure("bills", figure, "Each home's cost", caption)


def _three_homes(results: Results) -> Figure:
    figure = new_panels(1, 2, height=340, titles=("Each home alone", "Sharing"), shared_yaxes=True)
    for panel, case in enumerate(("retail", "trading"), start=1):
        for colour, (home, charge) in zip(
            SERIES_COLOURS, batteries.charge(results, case).items(), strict=False
        ):
            style = {"name": home, "legendgroup": home, "showlegend": panel == 1, "line_color": colour}
            figure.add_scatter(x=charge.index, y=100 * charge, row=1, col=panel, **style)
    return figure.update_yaxes(title_text="State of charge (%)", col=1)


def _long(lines: Mapping[str, pd.DataFrame], *keys: str) -> pd.DataFrame:
    return pd.concat(lines, names=list(keys)).reset_index()


def _panels(lines: Mapping[str, pd.DataFrame], x_title: str, period: str) -> Figure:
    """The three metrics side by side. A published line is dashed, in the colour of its own case."""
    titles = ("Self-consumption (%)", "Self-sufficiency (%)", f"Cost (£ a home a {period})")
    figure, own = new_panels(1, 3, height=360, titles=titles), list(lines)
    for name, table in lines.items():
        case, _, published = name.partition(",")
        line = {"color": SERIES_COLOURS[own.index(case)], "dash": "dash" if published else "solid"}
        for panel, (metric, scale) in enumerate(zip(METRICS, (100, 100, 1), strict=True), start=1):
            legend = {"name": name, "legendgroup": name, "showlegend": panel == 1}
            figure.add_scatter(x=table.index, y=scale * table[metric], line=line, row=1, col=panel, **legend)
    return figure.update_xaxes(title_text=x_title)
