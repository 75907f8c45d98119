"""A run's voltage, loading and unbalance over time, against their limits."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from cosim.grid_state import CABLE, NEUTRAL, OVER_VOLTAGE, TRANSFORMER, UNBALANCE, UNDER_VOLTAGE
from studies.report.findings import MARKETS, limits_by_kind, unsolved, with_and_without_control
from studies.report.theme import (
    BLUE,
    INK,
    ORANGE,
    VERMILION,
    add_limit,
    legend_entry,
    new_panels,
    show_at_least,
)
from studies.report.time_series import (
    HIGHEST,
    LOWEST,
    add_series,
    clock_times,
    points_to_draw,
    with_time_axis,
)
from studies.report.wording import KIND_NAMES, bound, scale_and_unit
from studies.results.tables import CaseResults, RunTables

_COLUMNS = {
    OVER_VOLTAGE: "max_v",
    UNDER_VOLTAGE: "min_v",
    CABLE: "cable_loading",
    NEUTRAL: "neutral_loading",
    TRANSFORMER: "transformer_loading",
    UNBALANCE: "unbalance",
}
# The line underneath is the wider, so that both show where they coincide.
_MARKET_LINES = {"retail": {"color": ORANGE, "width": 2.4}, "trading": {"color": BLUE, "width": 1.3}}
_CONTROL_LINES: dict[str, dict[str, Any]] = {
    "Unconstrained": {"color": VERMILION, "width": 2},
    "Constrained": {"color": BLUE},
}


def one_limit_over_time(results: RunTables, market: str, kind: str) -> go.Figure:
    """One kind of limit in one market, with and without control."""
    figure = new_panels(1, 1, height=300)
    cases = [results[name] for name in with_and_without_control(results, market)]
    for case, (label, line) in zip(cases, _CONTROL_LINES.items(), strict=False):
        add_series(figure, _worst_of_each_step(case, kind), label, line, _sides(kind))
    _add_limits(figure, cases, [kind], row=1)
    figure.update_yaxes(title=f"{KIND_NAMES[kind]} ({scale_and_unit(kind)[1]})")
    return with_time_axis(figure, results.study.time.timezone)


def limits_over_time(results: RunTables, title: str, labels: Mapping[str, str]) -> go.Figure:
    """A panel with no control and one under it. `labels` names a line for each of one or two kinds of limit."""
    labels = {kind: label for kind, label in labels.items() if kind in limits_by_kind(results["trading"])}
    if not labels:
        return go.Figure()
    panels = list(zip(*(with_and_without_control(results, market) for market in MARKETS), strict=True))
    figure = new_panels(
        len(panels),
        1,
        height=130 + 215 * len(panels),
        titles=list(_CONTROL_LINES)[: len(panels)],
        shared_xaxes=True,
        shared_yaxes="all",
        vertical_spacing=0.1,
    )
    for row, names in enumerate(panels, start=1):
        for name, market in zip(names, MARKETS, strict=True):
            for (kind, label), dash in zip(labels.items(), ("solid", "3px,2px"), strict=False):
                series, line = (
                    _worst_of_each_step(results[name], kind),
                    _MARKET_LINES[market] | {"dash": dash},
                )
                add_series(
                    figure, series, f"{market.capitalize()}: {label}", line, _sides(kind), row=row, col=1
                )
        _add_limits(figure, [results[name] for name in names], list(labels), row)
    return with_time_axis(figure.update_yaxes(title=title), results.study.time.timezone, row=len(panels))


def _worst_of_each_step(case: CaseResults, kind: str) -> pd.Series:
    return scale_and_unit(kind)[0] * case.feeder.set_index("time")[_COLUMNS[kind]]


def _sides(kind: str) -> list[int]:
    return [LOWEST if kind == UNDER_VOLTAGE else HIGHEST]


def _add_limits(figure: go.Figure, cases: Sequence[CaseResults], kinds: Sequence[str], row: int) -> None:
    """Draw each limit once, and put a cross on the first wherever a step has no solution."""
    limits = {limits_by_kind(cases[0])[kind]: kind for kind in kinds}
    heights = []
    for limit, kind in limits.items():
        heights.append(scale_and_unit(kind)[0] * limit)
        label = kind.capitalize() if len(limits) > 1 and kind in (CABLE, TRANSFORMER) else "Limit"
        add_limit(figure, heights[-1], f"{label} {bound(kind, limit)}", label_at="margin", row=row, col=1)
    if {OVER_VOLTAGE, UNDER_VOLTAGE}.isdisjoint(kinds):
        show_at_least(figure, 0, 1.05 * max(heights))
    else:
        show_at_least(figure, min(heights) - 2, max(heights) + 2)

    times = pd.DatetimeIndex(cases[0].feeder["time"])
    is_unsolved = times.isin([time for case in cases for time in unsolved(case)["time"]])
    kept = points_to_draw(is_unsolved.astype(float), HIGHEST)
    if marks := clock_times(times[kept[is_unsolved[kept]]]):
        figure.add_scatter(
            x=marks,
            y=heights[:1] * len(marks),
            mode="markers",
            marker={"symbol": "x", "color": INK, "size": 9},
            hoverinfo="x+name",
            **legend_entry(figure, "No solution"),
            row=row,
            col=1,
        )
