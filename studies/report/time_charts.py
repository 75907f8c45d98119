"""A run's voltage, loading, power, prices, curtailment and convergence over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cosim.grid_state import CABLE, OVER_VOLTAGE, TRANSFORMER, UNBALANCE, UNDER_VOLTAGE
from studies.report.findings import unsolved, with_and_without_control
from studies.report.theme import (
    BLUE,
    CASE_COLOURS,
    GREEN,
    INK,
    PURPLE,
    VERMILION,
    add_limit,
    new_figure,
    new_panels,
    show_at_least,
)
from studies.report.thinning import points_to_draw
from studies.report.wording import KIND_NAMES, bound, case_name
from studies.results import Results

_COLUMNS = {
    OVER_VOLTAGE: "max_v",
    UNDER_VOLTAGE: "min_v",
    CABLE: "cable_loading",
    TRANSFORMER: "transformer_loading",
    UNBALANCE: "unbalance",
}
_TICKS = [
    {"dtickrange": [None, 86_399_999], "value": "%H:%M<br>%-d %b"},
    {"dtickrange": [86_400_000, 2_000_000_000], "value": "%a<br>%-d %b"},
    {"dtickrange": [2_000_000_000, None], "value": "%b<br>%Y"},
]


def tightest_over_time(results: Results, market: str, kind: str) -> go.Figure:
    """One kind of limit in one market, with and without control."""
    is_voltage = kind in (OVER_VOLTAGE, UNDER_VOLTAGE)
    scale, names = (1 if is_voltage else 100), with_and_without_control(results, market)
    figure = new_panels(1, 1, height=300)
    for name, colour in zip(names, (VERMILION, BLUE), strict=False):
        label = "Under control" if name.endswith("constrained") else "No control"
        _add_series(
            figure, scale * results[name].feeder.set_index("time")[_COLUMNS[kind]], label, {"color": colour}
        )
    limit = results[market].extremes.groupby("kind")["limit"].first()[kind]
    add_limit(figure, scale * limit, f"Limit {bound(kind, limit)}")
    _mark_unsolved(figure, results, names, scale * limit, row=1)
    figure.update_yaxes(title=f"{KIND_NAMES[kind]} ({'V' if is_voltage else '%'})")
    show_at_least(figure, scale * limit - 2, scale * limit + 2)
    return _with_time_axis(figure, results)


def voltage_over_time(results: Results) -> go.Figure:
    limits = results.study.limits
    bounds = {OVER_VOLTAGE: limits.max_v, UNDER_VOLTAGE: limits.min_v}
    return _against_limits(results, "Voltage (V)", {"max_v": "highest", "min_v": "lowest"}, bounds, 1)


def loading_over_time(results: Results) -> go.Figure:
    limits = results.study.limits
    columns, bounds = {"cable_loading": "worst cable"}, {CABLE: limits.cable_loading}
    if (results["trading"].extremes["kind"] == TRANSFORMER).any():
        columns["transformer_loading"] = "transformer"
        bounds[TRANSFORMER] = limits.transformer_loading
    return _against_limits(results, "Loading (% of rating)", columns, bounds, 100)


def unbalance_over_time(results: Results, limit: float) -> go.Figure:
    return _against_limits(results, "Unbalance (%)", {"unbalance": "worst home"}, {UNBALANCE: limit}, 100)


def total_over_time(results: Results, column: str, title: str) -> go.Figure:
    """A column of the schedules, added up over the homes."""
    figure = new_figure(y_title=title, height=320)
    for name, case in results.cases.items():
        total_kw = case.schedules.groupby("time")[column].sum()
        if column == "net_kw" or total_kw.max() > 1e-6:
            dash = "solid" if name.endswith("constrained") or len(results.cases) == 2 else "dot"
            _add_series(figure, total_kw, case_name(name), {"color": CASE_COLOURS[name], "dash": dash})
    return _with_time_axis(figure, results)


def prices_over_time(results: Results) -> go.Figure:
    figure = new_figure(y_title="Price (currency per kWh)", height=320)
    for name in ("retail", with_and_without_control(results, "trading")[-1]):
        prices = results[name].prices.set_index("time")
        for side, dash in (("buy", "solid"), ("sell", "dot")):
            line = {"color": CASE_COLOURS[name], "dash": dash, "shape": "hv"}
            _add_series(figure, prices[side], f"{case_name(name)}: {side}", line)
    return _with_time_axis(figure, results)


def network_prices_over_time(results: Results) -> go.Figure:
    """Empty unless the operator priced a limit."""
    figure = new_figure(y_title="Network price (currency per kWh)", height=320)
    case = results[with_and_without_control(results, "trading")[-1]]
    by_time = case.signals[case.signals["signal"] == "network_price"].groupby("time")["value"]
    if len(by_time):
        for label, prices, colour in (("Highest", by_time.max(), PURPLE), ("Lowest", by_time.min(), GREEN)):
            prices = prices.reindex(case.feeder["time"], fill_value=0.0)
            _add_series(figure, prices, label, {"color": colour, "shape": "hv"})
    return _with_time_axis(figure, results)


def convergence(results: Results) -> go.Figure:
    """Bidding rounds by day and, with control, the steps outside limits after each of the operator's rounds."""
    controlled = [name for name in results.cases if name.endswith("constrained")]
    titles = ["Bidding in each day's last clearing", "The plans of all days, round by round"][
        : 1 + bool(controlled)
    ]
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
            showlegend=name not in controlled,
        )
    for name in controlled:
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
    figure.update_yaxes(title="Bidding rounds (number)", col=1)
    figure.update_yaxes(title="Steps outside limits (number)", col=2)
    return figure.update_yaxes(rangemode="tozero").update_layout(showlegend=True)


def _against_limits(
    results: Results, title: str, columns: dict[str, str], bounds: dict[str, float], scale: float
) -> go.Figure:
    """Columns of the feeder table, in one panel with no control and one under it."""
    panels = list(
        zip(*(with_and_without_control(results, name) for name in ("retail", "trading")), strict=True)
    )
    figure = new_panels(
        len(panels),
        1,
        height=130 + 215 * len(panels),
        titles=["No control", "Under control"][: len(panels)],
        shared_xaxes=True,
        shared_yaxes="all",
        vertical_spacing=0.1,
    )
    for row, names in enumerate(panels, start=1):
        for name, market in zip(names, ("retail", "trading"), strict=True):
            feeder = results[name].feeder.set_index("time")
            colour = CASE_COLOURS["retail" if market == "retail" else "trading-constrained"]
            for (column, label), dash in zip(columns.items(), ("solid", "dot"), strict=False):
                label, line = f"{case_name(market)}: {label}", {"color": colour, "dash": dash}
                shown = {"legendgroup": label, "showlegend": row == 1, "row": row, "col": 1}
                _add_series(figure, scale * feeder[column], label, line, **shown)
        _mark_unsolved(figure, results, names, scale * next(iter(bounds.values())), row)
        are_apart = len(set(bounds.values())) > 1
        for value, kind in {value: kind for kind, value in bounds.items()}.items():
            label = f"{kind.capitalize()} limit" if are_apart and scale > 1 else "Limit"
            add_limit(figure, scale * value, f"{label} {bound(kind, value)}", row=row, col=1)
    lines = [scale * value for value in bounds.values()]
    show_at_least(
        figure, min(lines) - 2 if scale == 1 else 0, max(lines) + 4 if scale == 1 else 1.1 * max(lines)
    )
    return _with_time_axis(figure.update_yaxes(title=title), results, row=len(panels))


def _mark_unsolved(
    figure: go.Figure, results: Results, names: Sequence[str], height: float, row: int
) -> None:
    is_unsolved = (times := results[names[0]].feeder["time"]).isin(
        pd.concat([unsolved(results[name])["time"] for name in names])
    )
    kept = points_to_draw(is_unsolved.to_numpy(float))
    if marks := _clock_times(times.iloc[kept][is_unsolved.iloc[kept]]):
        figure.add_scatter(
            x=marks,
            y=[height] * len(marks),
            mode="markers",
            marker={"symbol": "x", "color": INK, "size": 8},
            name="No solution",
            legendgroup="unsolved",
            showlegend=not any(trace.legendgroup == "unsolved" for trace in figure.data),
            hoverinfo="x+name",
            row=row,
            col=1,
        )


def _add_series(
    figure: go.Figure, series: pd.Series, name: str, line: dict[str, Any], **options: Any
) -> None:
    kept = series.iloc[points_to_draw(series.to_numpy(float))]
    values = kept.to_numpy(np.float32)
    # A solved step between two unsolved ones has no line through it.
    is_gap = np.isnan(np.pad(values, 1, constant_values=np.nan))
    has_lone_points = (is_gap[:-2] & ~is_gap[1:-1] & is_gap[2:]).any()
    figure.add_scatter(
        x=_clock_times(kept.index),
        y=values,
        mode="lines+markers" if has_lone_points else "lines",
        marker_size=3,
        name=name,
        line={"width": 1.5 if len(kept) == len(series) else 0.8, **line},
        yhoverformat=".4~g",
        **options,
    )


def _clock_times(times: Any) -> list[str]:
    """As text with no offset, so that the reader's own time zone cannot shift them."""
    return pd.DatetimeIndex(times).strftime("%Y-%m-%d %H:%M").tolist()


def _with_time_axis(figure: go.Figure, results: Results, **panel: int) -> go.Figure:
    figure.update_xaxes(type="date", tickformatstops=_TICKS, hoverformat="%H:%M, %-d %b %Y")
    figure.update_xaxes(title=f"Local time ({results.study.time.timezone})", **panel)
    return figure.update_layout(showlegend=True)
