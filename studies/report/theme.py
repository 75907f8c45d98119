"""The look that every chart shares. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import html
from collections.abc import Sequence
from typing import Any, Literal

import plotly.graph_objects as go
from plotly.subplots import make_subplots

BLUE, SKY, VERMILION, ORANGE = "#0072B2", "#56B4E9", "#D55E00", "#E69F00"
GREEN, PURPLE, INK, GREY = "#009E73", "#CC79A7", "#1F2933", "#7B8794"
SERIES_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, INK, GREY)
CASE_COLOURS = {
    "retail": ORANGE,
    "retail-constrained": VERMILION,
    "trading": SKY,
    "trading-constrained": BLUE,
}
PHASE_COLOURS = {"a": VERMILION, "b": GREEN, "c": BLUE, "abc": INK}
PHASE_SYMBOLS = {"a": "circle", "b": "square", "c": "triangle-up", "abc": "diamond"}
SCALE = "Viridis_r"
"""For amounts. It darkens as they grow, so it survives printing in grey."""

_AXIS = {
    "gridcolor": "#E8ECF0",
    "linecolor": "#9AA5B1",
    "zerolinecolor": "#C5CDD5",
    "showline": True,
    "ticks": "outside",
    "tickcolor": "#9AA5B1",
    "automargin": True,
    "title": {"standoff": 8, "font": {"size": 13}},
}
TEMPLATE = go.layout.Template(
    layout={
        "font": {"family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif", "size": 13, "color": INK},
        "colorway": SERIES_COLOURS,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 70, "r": 20, "t": 40, "b": 50},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"},
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
)


def plain(text: object) -> str:
    """Users' text for a name, label or hover text, where Plotly would otherwise act on tags and `%{...}`."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{")


def new_figure(x_title: str = "", y_title: str = "", *, height: int = 360) -> go.Figure:
    """An empty chart. Put the unit in each title, such as "Voltage (V)"."""
    return go.Figure(
        layout={"template": TEMPLATE, "height": height, "xaxis_title": x_title, "yaxis_title": y_title}
    )


def new_panels(rows: int, cols: int, *, height: int, titles: Sequence[str] = (), **options: Any) -> go.Figure:
    """An empty grid of charts. `options` are those of Plotly's `make_subplots`."""
    # With no figure given, Plotly would first load and copy its own large template.
    figure = go.Figure(layout={"template": TEMPLATE, "height": height})
    make_subplots(rows, cols, subplot_titles=list(titles) or None, figure=figure, **options)
    figure.update_annotations(font_size=13, font_weight=600)
    return figure.update_layout(margin_t=60 if titles else 40)


def add_scatter(figure: go.Figure, row: int | None = None, col: int | None = None, **options: Any) -> None:
    """As the figure's own method, which checks every value twice."""
    figure.add_trace({"type": "scatter", **options}, row, col)


def legend_entry(figure: go.Figure, name: str) -> dict[str, Any]:
    """Traces of the same name share one entry."""
    return {"name": name, "legendgroup": name, "showlegend": all(trace.name != name for trace in figure.data)}


def show_at_least(figure: go.Figure, low: float, high: float) -> None:
    """Stretch every y axis to these values, so that a limit does not lie on its edge."""
    figure.update_yaxes(autorangeoptions_include=[low, high])


def add_limit(
    figure: go.Figure,
    value: float,
    label: str = "",
    *,
    vertical: bool = False,
    label_at: Literal["left", "right", "margin"] = "right",
    **panel: int,
) -> None:
    """A dashed line that the axis stretches to show. `panel` is `row=` and `col=` in a grid of charts."""
    # Plotly's `add_hline` draws the same, in five times the time.
    subplot = figure.get_subplot(**panel) if panel else None
    x, y = (subplot.yaxis.anchor, subplot.xaxis.anchor) if subplot else ("x", "y")
    place: dict[str, Any] = {"xref": f"{x} domain", "yref": y, "x0": 0, "x1": 1, "y0": value, "y1": value}
    if vertical:
        place = {"xref": x, "yref": f"{y} domain", "x0": value, "x1": value, "y0": 0, "y1": 1}
    figure.add_shape(
        {"type": "line", "line": {"color": INK, "width": 1.2, "dash": "dash"}, "opacity": 1, **place}
    )
    if not label:
        return
    is_left = label_at == "left"
    text = {
        "text": plain(label),
        "font": {"size": 11},
        "bgcolor": "rgba(255,255,255,0.75)",
        "showarrow": False,
        "xref": place["xref"],
        "yref": place["yref"],
        "x": place["x0" if is_left else "x1"],
        "y": place["y1"],
        "xanchor": "left" if is_left != vertical else "right",
        "yanchor": "top" if vertical else "bottom",
    }
    if label_at == "margin":
        text |= {"xanchor": "left", "yanchor": "middle", "font": {"size": 10.5}}
    figure.add_annotation(text)
