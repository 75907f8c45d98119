"""A run's power, curtailment, prices and convergence over time."""

import pandas as pd
import plotly.graph_objects as go

from studies.report.findings import with_and_without_control
from studies.report.theme import CASE_COLOURS, GREEN, PURPLE, new_figure, new_panels, plain
from studies.report.time_series import HIGHEST, LOWEST, add_series, with_time_axis
from studies.report.wording import case_name
from studies.results.table_parts import joined, parts_of
from studies.results.tables import RunTables

_BIDDING, _PLANS = "Bidding in each day's last clearing", "The plans of all days, round by round"


def total_over_time(results: RunTables, column: str, title: str) -> go.Figure:
    """A column of the schedules, added up over the homes."""
    figure = new_figure(y_title=title, height=320)
    for name, case in results.cases.items():
        total_kw = pd.concat(
            part.groupby("time")[column].sum() for part in parts_of(case.tables, "schedules")
        )
        if column == "net_kw" or total_kw.max() > 1e-6:
            dash = "solid" if name.endswith("constrained") or len(results.cases) == 2 else "dot"
            sides = (HIGHEST, LOWEST) if column == "net_kw" else (HIGHEST,)
            add_series(figure, total_kw, case_name(name), {"color": CASE_COLOURS[name], "dash": dash}, sides)
    return with_time_axis(figure, results.study.time.timezone)


def modelled_against_measured(results: RunTables) -> go.Figure:
    """Empty unless the study has a feeder total."""
    figure = new_figure(y_title="Power (kW)", height=320)
    if (total := results.feeder_total) is not None:
        is_whole = total["phase"] == "all"
        by_time = (total[is_whole] if is_whole.any() else total).groupby("time").sum(numeric_only=True)
        for label, column, line in (
            ("Measured", "measured_kw", {"color": PURPLE, "width": 2.6}),
            ("Modelled", "modelled_kw", {"color": GREEN, "width": 1.2}),
            ("Modelled without the measurement", "unscaled_kw", {"color": GREEN, "dash": "dot"}),
        ):
            add_series(figure, by_time[column], label, line)
    return with_time_axis(figure, results.study.time.timezone)


def prices_over_time(results: RunTables) -> go.Figure:
    figure = new_figure(y_title=f"Price ({plain(results.study.tariff.currency)} per kWh)", height=320)
    for name in ("retail", with_and_without_control(results, "trading")[-1]):
        prices = results[name].prices.set_index("time")
        for side, dash in (("buy", "solid"), ("sell", "dot")):
            line = {"color": CASE_COLOURS[name], "dash": dash, "shape": "hv"}
            add_series(figure, prices[side], f"{case_name(name)}: {side}", line)
    return with_time_axis(figure, results.study.time.timezone)


def network_prices_over_time(results: RunTables) -> go.Figure:
    """Empty unless the operator priced a limit."""
    figure = new_figure(y_title=f"Price ({plain(results.study.tariff.currency)} per kWh)", height=320)
    case = results[with_and_without_control(results, "trading")[-1]]
    priced = joined([part[part["signal"] == "network_price"] for part in parts_of(case.tables, "signals")])
    by_time = priced.groupby("time")["value"]
    if len(by_time):
        for label, prices, colour, side in (
            ("Highest", by_time.max(), PURPLE, HIGHEST),
            ("Lowest", by_time.min(), GREEN, LOWEST),
        ):
            prices = prices.reindex(case.feeder["time"], fill_value=0.0)
            add_series(figure, prices, label, {"color": colour, "shape": "hv"}, [side])
    return with_time_axis(figure, results.study.time.timezone)


def convergence(results: RunTables) -> go.Figure:
    """Bidding rounds by day and, with control, the steps outside limits after each of the operator's rounds."""
    constrained = [name for name in results.cases if name.endswith("constrained")]
    titles = [_BIDDING, _PLANS] if constrained else [_BIDDING]
    figure = new_panels(1, len(titles), height=330, titles=titles, horizontal_spacing=0.11)
    for name in with_and_without_control(results, "trading"):
        last = results[name].rounds.drop_duplicates("time", keep="last")
        figure.add_bar(
            x=last["time"].dt.strftime("%Y-%m-%d").tolist(),
            y=last["bidding_rounds"].tolist(),
            name=case_name(name),
            marker={"color": CASE_COLOURS[name], "line_width": 0},
            marker_pattern={
                "shape": ["" if met else "/" for met in last["market_converged"]],
                "solidity": 0.7,
            },
            showlegend=name not in constrained,
            row=1,
            col=1,
        )
    for name in constrained:
        by_day = results[name].rounds.pivot(index="round", columns="time", values="violating_steps")
        steps = by_day.ffill().sum(axis=1)
        style = {
            "name": case_name(name),
            "mode": "lines+markers",
            "line_color": CASE_COLOURS[name],
            "cliponaxis": False,
        }
        figure.add_scatter(x=steps.index.tolist(), y=steps.tolist(), row=1, col=2, **style)
    day_ms = 86_400_000 if results.study.time.days <= 7 else None
    figure.update_xaxes(title="Market day", type="date", tickformat="%-d %b", dtick=day_ms, col=1)
    figure.update_xaxes(title="Round of market and network", type="category", col=2)
    for col, title in enumerate(
        ("Bidding rounds (number)", "Steps outside limits (number)")[: len(titles)], start=1
    ):
        most = max(max(trace.y) for trace in figure.select_traces(col=col, row=1))
        figure.update_yaxes(title=title, dtick=1 if most <= 5 else None, col=col)
    return figure.update_yaxes(rangemode="tozero").update_layout(showlegend=True)
