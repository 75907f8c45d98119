"""A feeder's map, coloured by any value for each home and each cable."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from studies.report.positions import bus_positions, cable_paths, has_coordinates, joined
from studies.report.theme import GREY, INK, SCALE, add_scatter, new_figure, plain

_SHADES = 16
"""A line has one colour, so cables are drawn in this many groups."""


@dataclass(frozen=True, eq=False)
class Colouring:
    values: pd.Series
    """By the name of each home or cable. One that is missing is grey."""
    title: str
    """With its unit, such as "Highest voltage (V)"."""
    span: tuple[float, float] | None = None
    """The ends of the colour scale; by default, those of the values."""
    scale: str | list[str] = SCALE
    """The name of a Plotly scale, or evenly spaced colours as "rgb(...)"."""
    form: str = ".1f"


def cable_loadings(cables: pd.DataFrame, by_limit: pd.Series) -> pd.Series:
    """Every cable's loading, from those of the cables that stand for their sections in the limits."""
    loading = cables["limit_element"].map(by_limit).astype(float) * cables["loading_factor"]
    return loading.mask(cables["loading_factor"] == 0, 0.0).set_axis(cables["cable"])


def feeder_map(
    buses: pd.DataFrame,
    cables: pd.DataFrame,
    households: pd.DataFrame,
    *,
    by_home: Colouring | None = None,
    by_cable: Colouring | None = None,
    ringed: Mapping[str, Any] | None = None,
    named: Collection[str] = (),
    height: int = 520,
) -> go.Figure:
    """The tables are those of `Results` or `FeederLayout`.

    `ringed` gives, for each legend entry, the homes to ring. Homes in `named` get a label.
    """
    is_schematic = not has_coordinates(buses)
    positions = bus_positions(buses, cables)
    # To keep a large feeder's file small: a near origin lets single precision do, and cables in order join up.
    positions -= positions.min()
    along_m = cables["to_bus"].map(dict(zip(buses["bus"], buses["distance_m"], strict=True)))
    cables = cables.assign(along_m=along_m).sort_values(["limit_element", "along_m"])
    figure = new_figure("Distance from the transformer (m)", height=height)
    _add_cables(figure, cables, cable_paths(positions, cables, is_schematic=is_schematic), by_cable)
    homes = positions.reindex(households["bus"]).set_axis(households["household"].astype(str))
    _add_homes(figure, homes, by_home, bar_x=1.12 if by_cable else 1.0)
    for label, names in (ringed or {}).items():
        rings = homes[homes.index.isin(names)]
        marker = {"symbol": "circle-open", "size": 1.6 * _home_size(homes), "color": INK}
        add_scatter(figure, x=rings.x, y=rings.y, mode="markers", marker=marker, name=label, hoverinfo="skip")
    for name, x, y in homes[homes.index.isin(named)].itertuples():
        figure.add_annotation(x=x, y=y, text=plain(name), ax=-25, ay=-35, standoff=7, bgcolor="white")
    source = positions.reindex(buses.loc[buses["is_source"], "bus"])
    marker = {"symbol": "square", "size": 13, "color": INK}
    add_scatter(
        figure, x=source.x, y=source.y, mode="markers", marker=marker, name="Transformer", hoverinfo="name"
    )
    figure.update_xaxes(visible=is_schematic, zeroline=False)
    figure.update_yaxes(visible=False, scaleanchor=None if is_schematic else "x")
    return figure.update_layout(showlegend=True, margin={"l": 10, "b": 10, "t": 30})


def _add_cables(
    figure: go.Figure, cables: pd.DataFrame, paths: np.ndarray, colouring: Colouring | None
) -> None:
    def draw(lines: np.ndarray, colour: str, width: float) -> None:
        x, y = joined(lines).astype(np.float32).T
        line = {"color": colour, "width": width}
        add_scatter(figure, x=x, y=y, mode="lines", line=line, hoverinfo="skip", showlegend=False)

    if colouring is None:
        draw(paths, "#9AA5B1", 1.3)
        return
    values = _values(colouring, cables["cable"])
    low, high = _span(colouring)
    shades = np.clip(np.floor((values - low) / (high - low) * _SHADES), 0, _SHADES - 1)
    draw(paths[np.isnan(shades)], GREY, 1)
    for shade in np.unique(shades[~np.isnan(shades)]):
        share = float(shade + 0.5) / _SHADES
        draw(paths[shades == shade], sample_colorscale(colouring.scale, [share])[0], 1.6 + 4 * share)
    # Only markers can carry a colour bar and hover text. One for each section keeps a large feeder light.
    is_marked = (cables["cable"] == cables["limit_element"]).to_numpy()
    x, y = paths[is_marked, -2:].mean(axis=1).T
    marker = _coloured(colouring, values[is_marked], 1.0) | {"size": 6, "opacity": 0}
    _add_markers(figure, x, y, cables["cable"][is_marked], marker, colouring)


def _add_homes(figure: go.Figure, homes: pd.DataFrame, colouring: Colouring | None, bar_x: float) -> None:
    size = _home_size(homes)
    marker: dict[str, Any] = {"size": size / 2, "color": GREY}
    if colouring is not None:
        marker = _coloured(colouring, _values(colouring, homes.index), bar_x)
        marker |= {"size": size, "line": {"color": INK, "width": 0.5}}
    _add_markers(figure, homes.x, homes.y, homes.index, marker, colouring)


def _add_markers(
    figure: go.Figure, x: Any, y: Any, names: Any, marker: dict[str, Any], colouring: Colouring | None
) -> None:
    value = f"<br>{plain(colouring.title)}: %{{marker.color:{colouring.form}}}" if colouring else ""
    add_scatter(
        figure,
        x=x,
        y=y,
        mode="markers",
        marker=marker,
        text=[plain(name) for name in names],
        hovertemplate=f"%{{text}}{value}<extra></extra>",
        showlegend=False,
    )


def _coloured(colouring: Colouring, values: np.ndarray, bar_x: float) -> dict[str, Any]:
    low, high = _span(colouring)
    title = {"text": plain(colouring.title), "side": "right", "font": {"size": 13}}
    bar = {"title": title, "thickness": 12, "len": 0.85, "x": bar_x, "outlinewidth": 0}
    return {"color": values, "colorscale": colouring.scale, "cmin": low, "cmax": high, "colorbar": bar}


def _values(colouring: Colouring, names: Any) -> np.ndarray:
    values = colouring.values.set_axis(colouring.values.index.astype(str))
    return values[~values.index.duplicated()].reindex(names).to_numpy(float)


def _span(colouring: Colouring) -> tuple[float, float]:
    low, high = np.nan_to_num(colouring.span or (colouring.values.min(), colouring.values.max()))
    return float(low), float(high if high > low else low + 1)


def _home_size(homes: pd.DataFrame) -> int:
    return 11 if len(homes) <= 200 else 6
