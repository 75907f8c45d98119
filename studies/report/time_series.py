"""Draw a series against local time. A long one is thinned without losing a peak, a trough or a gap."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cosim.arrays import Floats, Ints
from studies.report.theme import add_scatter, legend_entry

MAX_POINTS = 1500
"""A month of half hours is drawn whole."""
HIGHEST, LOWEST = 1, -1

_STRETCHES = 366
"""So that a year is drawn as the extremes of each day."""
_TICKS = [
    {"dtickrange": [None, 86_399_999], "value": "%H:%M<br>%-d %b"},
    {"dtickrange": [86_400_000, 2_000_000_000], "value": "%a<br>%-d %b"},
    {"dtickrange": [2_000_000_000, None], "value": "%b<br>%Y"},
]


def points_to_draw(values: Floats, side: int) -> Ints:
    """Every position of a short series. For a long one: each stretch's extreme on that side, and its first NaN."""
    if len(values) <= MAX_POINTS:
        return np.arange(len(values))
    stretch = -(-len(values) // _STRETCHES)
    rows = np.pad(side * values, (0, -len(values) % stretch), mode="edge").reshape(-1, stretch)
    is_gap, starts = np.isnan(rows), stretch * np.arange(len(rows))
    extremes = starts + np.where(is_gap, -np.inf, rows).argmax(axis=1)
    return np.union1d(extremes, (starts + is_gap.argmax(axis=1))[is_gap.any(axis=1)])


def add_series(
    figure: go.Figure,
    series: pd.Series,
    name: str,
    line: dict[str, Any],
    sides: Sequence[int] = (HIGHEST, LOWEST),
    **panel: int,
) -> None:
    """`series` is indexed by time. If it is long, it gets a line for each of `sides`."""
    for side in sides[: 1 if len(series) <= MAX_POINTS else None]:
        kept = series.iloc[points_to_draw(series.to_numpy(float), side)]
        values = kept.to_numpy(np.float32)
        # A solved step between two unsolved ones has no line through it.
        is_gap = np.isnan(np.pad(values, 1, constant_values=np.nan))
        has_lone_points = (is_gap[:-2] & ~is_gap[1:-1] & is_gap[2:]).any()
        add_scatter(
            figure,
            x=np.array(clock_times(kept.index), object),
            y=values,
            mode="lines+markers" if has_lone_points else "lines",
            marker_size=3,
            line={"width": 1.4, **line},
            yhoverformat=".5~g",
            **legend_entry(figure, name),
            **panel,
        )


def clock_times(times: pd.Index) -> list[str]:
    """As text with no offset, so that the reader's own time zone cannot shift them."""
    minutes = np.datetime_as_string(pd.DatetimeIndex(times).tz_localize(None).to_numpy(), unit="m")
    return [text.replace("T", " ") for text in minutes.tolist()]


def with_time_axis(figure: go.Figure, timezone: str, **panel: int) -> go.Figure:
    """The right margin leaves room for the labels of limits."""
    figure.update_xaxes(type="date", tickformatstops=_TICKS, hoverformat="%H:%M, %-d %b %Y")
    figure.update_xaxes(title=f"Local time ({timezone})", **panel)
    return figure.update_layout(showlegend=True, margin_r=95)
