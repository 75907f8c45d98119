"""The charts of a connection assessment."""

import numpy as np

from networks.grid import FeederGrid
from studies.connection.tables import ConnectionTables
from studies.report.feeder_map import Colouring, feeder_map
from studies.report.page import Chart
from studies.report.theme import BLUE, GREY, VERMILION, add_limit, new_figure, plain


def connection_charts(results: ConnectionTables) -> dict[str, Chart]:
    charts = {name: _limit_chart(results, name) for name in results.application.directions}
    return charts | {"voltages": _voltage_chart(results), "map": _map(results)}


def _limit_chart(results: ConnectionTables, name: str) -> Chart:
    by_kw = results.present_samples.groupby(f"{name}_limit_kw")["weight"].sum()
    holding = (by_kw[::-1].cumsum()[::-1] / by_kw.sum()).loc[lambda share: share.index > 0]
    figure = new_figure(f"{name.capitalize()} at the meter (kW)", "Samples within limits (%)", height=300)
    figure.add_scatter(
        x=np.r_[0, holding.index],
        y=100 * np.r_[holding.to_numpy().max(initial=0), holding],
        mode="lines",
        line={"color": BLUE, "shape": "vh"},
        hovertemplate="%{x:.2f} kW holds in %{y:.0f} %<extra></extra>",
    )
    add_limit(figure, 100 * results.confidence, "Confidence asked")
    if limit_kw := results.decision.limit_kw(name):
        add_limit(figure, limit_kw, "Limit", vertical=True)
    figure.update_yaxes(range=[0, 108])
    caption = f"The share of samples in which the home could {name} this much, and anything less."
    return Chart(figure, caption)


def _voltage_chart(results: ConnectionTables) -> Chart:
    table, limits = results.voltages, results.study.limits
    figure = new_figure("Distance from the transformer (m)", "Voltage (V)")
    for when, label, marker in (
        ("without", "Without the new devices", {"color": GREY, "symbol": "circle-open"}),
        ("with", "With them, and no limit", {"color": VERMILION, "size": 5}),
    ):
        figure.add_scatter(
            x=np.tile(table["distance_m"], 2),
            y=np.r_[table[f"max_v_{when}"], table[f"min_v_{when}"]],
            text=[plain(name) for name in table["household"]] * 2,
            mode="markers",
            marker=marker,
            name=label,
            hovertemplate="%{text}: %{y:.1f} V<extra></extra>",
        )
    for bound_v in (limits.min_v, limits.max_v):
        add_limit(figure, bound_v, f"{bound_v:g} V", label_at="left")
    caption = f"Each customer's highest and lowest voltage, in {100 * results.confidence:g} % of samples."
    return Chart(figure, caption)


def _map(results: ConnectionTables) -> Chart:
    layout, table = FeederGrid(results.feeder).layout(), results.voltages.set_index("household")
    change_v = np.maximum(
        table["max_v_with"] - table["max_v_without"], table["min_v_without"] - table["min_v_with"]
    )
    applicant = [results.application.household]
    figure = feeder_map(
        layout.buses,
        layout.cables,
        layout.customers,
        by_home=Colouring(change_v, "Change in voltage (V)"),
        ringed={"Applicant": applicant},
        named=applicant,
        height=440,
    )
    return Chart(
        figure, "How far the devices, with no limit, move each customer's highest or lowest voltage."
    )
