"""Chart a sweep: heat maps for a grid of two keys, and lines or bars for any other."""

from dataclasses import dataclass, replace
from math import ceil
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from studies.report.page import Chart, cell_text
from studies.report.theme import CASE_COLOURS, INK, SCALE, add_limit, new_panels, plain
from studies.report.wording import case_name
from studies.sweeps.tables import SweepTables

_MOST_LABELLED_COLUMNS, _MOST_LABELLED_ROWS = 8, 80
_MOST_BARS = 12
_BROKEN = "*"


@dataclass(frozen=True)
class Measure:
    title: str
    form: str
    over_others: str = "mean"
    """How combinations that share a cell are put together. The network's figures take the worst."""
    limit: str | None = None
    """Its key in the study's `[limits]`."""

    @property
    def tick_form(self) -> str:
        """Plotly picks the decimals, so that close ticks do not read alike."""
        return "~%" if self.form.endswith("%") else ""


MEASURES = {
    "violation_steps": Measure("Steps outside limits", ",.0f", "max"),
    "max_v": Measure("Highest voltage (V)", ".1f", "max", "max_v"),
    "min_v": Measure("Lowest voltage (V)", ".1f", "min", "min_v"),
    "max_cable_loading": Measure("Highest cable loading (%)", ".0%", "max", "cable_loading"),
    "max_transformer_loading": Measure(
        "Highest transformer loading (%)", ".0%", "max", "transformer_loading"
    ),
    "curtailed_kwh": Measure("PV curtailed (kWh)", ",.1f"),
    "unmet_kwh": Measure("Car charge unmet (kWh)", ",.1f"),
    "total_cost": Measure("Total cost", ",.2f"),
    "shared_kwh": Measure("Energy shared (kWh)", ",.0f"),
    "self_sufficiency": Measure("Self-sufficiency (%)", ".0%"),
}


def measures(results: SweepTables) -> dict[str, Measure]:
    """With money in the study's currency."""
    title = f"Total cost ({plain(results.currency)})"
    return MEASURES | {"total_cost": replace(MEASURES["total_cost"], title=title)}


def sweep_charts(results: SweepTables) -> dict[str, Chart]:
    """A chart for each measure that has anything to show. Whether limits are broken always has."""
    rows = results.table[results.table["error"] == ""]
    keys = [key for key, values in results.varied.items() if len(values) > 1] or [*results.varied][:1]
    axes = [key for key in keys if key != "seed" or len(keys) <= 2]
    charts = {}
    for name, measure in measures(results).items():
        if name not in rows or not (name == "violation_steps" or rows[name].fillna(0).any()):
            continue
        shown = rows.assign(value=rows[name].astype(float), broken=~rows["within_limits"].astype(bool))
        draw, which = (_heat_maps, "cell") if len(axes) == 2 else (_lines_or_bars, "point")
        caption = f"{measure.title}."
        if len(keys) > (2 if len(axes) == 2 else 1):
            how = "mean" if measure.over_others == "mean" else "worst"
            caption += f" Each {which} is the {how} of the combinations that ran with its values."
        if len(axes) == 2 and shown["broken"].any():
            caption += f" {_BROKEN} marks where any limit is broken."
        charts[name] = Chart(draw(shown, axes, measure, results), caption)
    return charts


def _heat_maps(rows: pd.DataFrame, axes: list[str], measure: Measure, results: SweepTables) -> go.Figure:
    """A panel for each case, on one scale. The key with more values runs down, where there is room for it."""
    across, down = sorted(axes, key=lambda key: len(results.varied[key]))
    xs, ys = results.varied[across], results.varied[down]
    cases = list(rows["case"].unique())
    panel_rows, panel_px = ceil(len(cases) / 2), 26 * min(len(ys), _MOST_LABELLED_ROWS) + 110
    figure = new_panels(
        panel_rows,
        2,
        height=panel_rows * panel_px + 60,
        titles=[case_name(case) for case in cases],
        shared_yaxes=True,
        horizontal_spacing=0.03,
        vertical_spacing=75 / (panel_rows * panel_px),
    )
    is_labelled = len(xs) <= _MOST_LABELLED_COLUMNS and len(ys) <= _MOST_LABELLED_ROWS
    for place, case in enumerate(cases):
        cells = _cells(rows[rows["case"] == case], [down, across], measure, results)
        marks = np.where(cells["broken"].eq(True), _BROKEN, "")
        texts = np.char.add([cell_text(value, measure.form) for value in cells["value"]], marks)
        heat_map = go.Heatmap(
            x=[plain(x) for x in xs],
            y=[plain(y) for y in ys],
            z=cells["value"].to_numpy().reshape(len(ys), -1).tolist(),
            text=(texts if is_labelled else marks).reshape(len(ys), -1).tolist(),
            customdata=texts.reshape(len(ys), -1).tolist(),
            texttemplate="%{text}",
            textfont_size=11,
            hovertemplate=f"{plain(across)}: %{{x}}<br>{plain(down)}: %{{y}}<br>%{{customdata}}<extra></extra>",
            coloraxis="coloraxis",
            xgap=int(is_labelled),
            ygap=int(is_labelled),
            name=case,
        )
        figure.add_trace(heat_map, row=place // 2 + 1, col=place % 2 + 1)
    figure.update_xaxes(type="category", showgrid=False).update_xaxes(title=plain(across), row=panel_rows)
    figure.update_yaxes(type="category", showgrid=False, autorange="reversed")
    figure.update_yaxes(title=plain(down), col=1)
    lowest, highest = rows["value"].min(), rows["value"].max()
    return figure.update_layout(
        coloraxis={
            "colorscale": SCALE,
            "reversescale": measure.over_others == "min",
            "colorbar": {"title": {"text": measure.title, "side": "right"}, "tickformat": measure.tick_form},
            **({"cmin": lowest, "cmax": lowest + 1} if lowest == highest else {}),
        }
    )


def _lines_or_bars(rows: pd.DataFrame, axes: list[str], measure: Measure, results: SweepTables) -> go.Figure:
    """A panel for each key, with a series for each case."""
    figure = new_panels(len(axes), 1, height=300 * len(axes) + 60, vertical_spacing=0.35 / len(axes))
    for panel, key in enumerate(axes, start=1):
        values = results.varied[key]
        is_line = key != "seed" and all(isinstance(x, Real) and not isinstance(x, bool) for x in values)
        for case in rows["case"].unique():
            series = _cells(rows[rows["case"] == case], [key], measure, results)["value"]
            style = {"name": case_name(case), "legendgroup": case, "showlegend": panel == 1}
            style["marker_color"] = CASE_COLOURS.get(case, INK)
            figure.add_trace(_trace(list(values), series.tolist(), is_line, measure, style), row=panel, col=1)
        figure.update_xaxes(title=plain(key), type="linear" if is_line else "category", row=panel)
        is_fixed = not any(varied.split(".")[0] == "limits" for varied in results.varied)
        if measure.limit and is_fixed:
            add_limit(figure, getattr(results.study.limits, measure.limit), "limit", row=panel, col=1)
    figure.update_yaxes(title=measure.title, tickformat=measure.tick_form)
    return figure


def _trace(xs: list[Any], ys: list[float], is_line: bool, measure: Measure, style: dict[str, Any]) -> Any:
    # Cases often agree, so each has a mark and a line that the others do not hide.
    case = style["legendgroup"]
    is_trading, is_constrained = case.startswith("trading"), case.endswith("constrained")
    symbol = ("circle", "x-thin", "square", "cross-thin")[2 * is_trading + is_constrained]
    marks = {"marker_symbol": f"{symbol}-open", "marker_size": 9 + 3 * is_trading, "marker_line_width": 1.5}
    if is_line:
        order = np.argsort(xs)
        line = {"dash": "dot" if is_constrained else "solid", "width": 1.5 if is_trading else 3}
        x, y = np.take(xs, order).tolist(), np.take(ys, order).tolist()
        return go.Scatter(x=x, y=y, mode="lines+markers", line=line, **marks, **style)
    names = [plain(x) for x in xs]
    # Bars start at zero, which would hide differences in voltage.
    if len(xs) > _MOST_BARS or measure.limit in ("min_v", "max_v"):
        return go.Scatter(x=names, y=ys, mode="markers", **marks, **style)
    return go.Bar(x=names, y=ys, **style)


def _cells(rows: pd.DataFrame, keys: list[str], measure: Measure, results: SweepTables) -> pd.DataFrame:
    """`value` and `broken` for every combination of the keys' values, in order, with NaN where none ran."""
    sizes = [len(values) for values in results.varied.values()]
    places = dict(zip(results.varied, np.unravel_index(rows["combination"] - 1, sizes), strict=True))
    shape = [len(results.varied[key]) for key in keys]
    cell = np.ravel_multi_index([places[key] for key in keys], shape)
    cells = rows.groupby(cell).agg({"value": measure.over_others, "broken": "any"})
    return cells.reindex(range(int(np.prod(shape))))
