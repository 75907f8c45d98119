"""The kinds of chart that several papers use."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from studies.report.theme import SCALE, new_figure, new_panels


def bars(table: pd.DataFrame, x_title: str, y_title: str) -> go.Figure:
    """A group of bars for each row, and a colour for each column."""
    figure = new_figure(x_title, y_title)
    for name, values in table.items():
        figure.add_bar(x=list(table.index), y=values, name=name)
    return figure


def lines(series: Mapping[str, pd.Series], x_title: str, y_title: str, mode: str = "lines") -> go.Figure:
    figure = new_figure(x_title, y_title)
    for name, values in series.items():
        figure.add_scatter(x=values.index, y=values, name=name, mode=mode)
    return figure


def penetration_maps(overall: pd.DataFrame) -> go.Figure:
    """A panel for each of four columns. The index holds the shares of PV and of EVs."""
    figure = new_panels(2, 2, height=640, titles=list(overall.columns), vertical_spacing=0.16)
    for place, name in enumerate(overall.columns):
        grid = overall[name].unstack()
        panel = {"row": place // 2 + 1, "col": place % 2 + 1}
        ev_labels, pv_labels = ([f"{share:.0%}" for share in axis] for axis in (grid.columns, grid.index))
        figure.add_heatmap(
            x=ev_labels,
            y=pv_labels,
            z=np.array(grid),
            texttemplate="%{z:.2f}",
            coloraxis="coloraxis",
            **panel,
        )
    figure.update_xaxes(title_text="Homes with an EV", type="category")
    figure.update_yaxes(title_text="Homes with PV", type="category")
    return figure.update_layout(coloraxis={"colorscale": SCALE, "cmin": 0, "cmax": 1})
