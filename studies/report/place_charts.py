"""A run's voltage, loading, gains and curtailment by where they are on the feeder."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cosim.grid_state import CABLE, OVER_VOLTAGE, UNDER_VOLTAGE
from studies.report.feeder_map import Colouring, cable_loadings, feeder_map
from studies.report.findings import homes_with_outcomes, with_excess, worst_by_kind
from studies.report.theme import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PHASE_COLOURS,
    PHASE_SYMBOLS,
    add_limit,
    add_scatter,
    legend_entry,
    new_panels,
    plain,
    show_at_least,
)
from studies.report.wording import KIND_NAMES, bound, case_name
from studies.results.tables import RunTables

_DISTANCE = "Distance from the transformer (m)"
_OWNERS = {
    (True, True): ("PV and EV", GREEN, "diamond"),
    (True, False): ("PV, no EV", ORANGE, "circle"),
    (False, True): ("EV, no PV", BLUE, "square"),
    (False, False): ("Neither", GREY, "x"),
}
_LOADING_SCALE = ["rgb(197,205,213)", "rgb(240,180,60)", "rgb(213,94,0)", "rgb(90,22,0)"]
_VOLTAGE_SCALE = ["rgb(242,248,252)", "rgb(110,190,235)", "rgb(0,105,170)", "rgb(8,29,72)"]


def voltage_sides(results: RunTables, names: list[str]) -> list[str]:
    """The voltage limits that these cases break, or else the one that they come nearest to."""
    worst = pd.concat([worst_by_kind(results[name]) for name in names])
    excess_v = worst[worst["kind"].isin((OVER_VOLTAGE, UNDER_VOLTAGE))].groupby("kind")["excess"].max()
    return list(excess_v.index[(excess_v > 0) | (excess_v == excess_v.max())])


def worst_map(results: RunTables, name: str, side: str) -> go.Figure:
    """One case's worst voltages on that side and worst loadings, on scales that all the cases share."""
    extremes = with_excess(results[name].extremes)
    everywhere = pd.concat([case.extremes for case in results.cases.values()])
    voltages = (
        extremes[extremes["kind"] == side].sort_values("excess").drop_duplicates("element", keep="last")
    )
    loadings = extremes[extremes["kind"] == CABLE].groupby("element")["value"].max()

    def span(kind: str) -> tuple[float, float]:
        values = everywhere.loc[everywhere["kind"] == kind, ["value", "limit"]]
        return values.min().min(), values.max().max()

    scale = _VOLTAGE_SCALE if side == OVER_VOLTAGE else _VOLTAGE_SCALE[::-1]
    title = f"{KIND_NAMES[side]} at the home (V)"
    by_home = Colouring(voltages.set_index("element")["value"], title, span(side), scale)
    percents = 100 * cable_loadings(results.cables, loadings)
    by_cable = Colouring(
        percents, "Highest cable loading (% of rating)", (0, 100 * span(CABLE)[1]), _LOADING_SCALE
    )
    outside = voltages.loc[voltages["excess"] > 0, "element"]
    word = "above" if side == OVER_VOLTAGE else "below"
    ringed = {f"Home {word} {bound(side, voltages['limit'].iloc[0])}": outside} if len(outside) else {}
    return feeder_map(
        results.buses,
        results.cables,
        results.households,
        by_home=by_home,
        by_cable=by_cable,
        ringed=ringed,
        height=520 if len(results.households) <= 200 else 680,
        named=voltages["element"].tail(1).tolist(),
    )


def voltage_against_distance(results: RunTables) -> go.Figure:
    names = sorted(results.cases, key=lambda name: name.endswith("constrained"))
    rows, limits = len(names) // 2, results.study.limits
    figure = new_panels(
        rows,
        2,
        height=110 + 270 * rows,
        titles=[case_name(name) for name in names],
        shared_xaxes="all",
        shared_yaxes="all",
        horizontal_spacing=0.03,
        vertical_spacing=0.08,
    )
    distance_m = results.households.set_index("household")["distance_m"]
    for place, name in enumerate(names):
        row, col, extremes = place // 2 + 1, place % 2 + 1, results[name].extremes
        voltages = extremes[extremes["kind"].isin((OVER_VOLTAGE, UNDER_VOLTAGE))]
        for (phase, kind), homes in voltages.groupby(["phase", "kind"]):
            symbol = PHASE_SYMBOLS.get(phase, "cross") + ("" if kind == OVER_VOLTAGE else "-open")
            add_scatter(
                figure,
                **legend_entry(figure, "All phases" if phase == "abc" else f"Phase {phase}"),
                **_dots(results, homes["element"], homes["element"].map(distance_m), homes["value"]),
                marker={"color": PHASE_COLOURS.get(phase) or PHASE_COLOURS[phase[0]], "symbol": symbol},
                row=row,
                col=col,
            )
        for kind, limit_v in ((OVER_VOLTAGE, limits.max_v), (UNDER_VOLTAGE, limits.min_v)):
            add_limit(figure, limit_v, f"Limit {bound(kind, limit_v)}", label_at="left", row=row, col=col)
    show_at_least(figure, limits.min_v - 2, limits.max_v + 4)
    figure.update_xaxes(rangemode="tozero").update_xaxes(title=_DISTANCE, row=rows)
    return figure.update_yaxes(title="Voltage (V)", col=1).update_layout(showlegend=True)


def who_pays(results: RunTables, name: str) -> go.Figure:
    """Each home's gain from trading in a trading case and, where there are any, its losses to control."""
    homes = homes_with_outcomes(results, name)
    titles = {
        "trading_saving": f"Trading saving ({plain(results.study.tariff.currency)})",
        "curtailed_kwh": "PV curtailed (kWh)",
        "unmet_kwh": "Car charge unmet (kWh)",
        "control_cost": f"Control cost ({plain(results.study.tariff.currency)})",
    }
    shown = [column for column in titles if column == "trading_saving" or homes[column].abs().max() > 1e-6]
    figure = new_panels(
        len(shown), 1, height=100 + 225 * len(shown), shared_xaxes=True, vertical_spacing=0.04
    )
    for row, column in enumerate(shown, start=1):
        for (has_pv, has_ev), (label, colour, symbol) in _OWNERS.items():
            owners = homes[((homes["pv_kw"] > 0) == has_pv) & ((homes["ev_kwh"] > 0) == has_ev)]
            if len(owners):
                add_scatter(
                    figure,
                    **legend_entry(figure, label),
                    **_dots(results, owners["household"], owners["distance_m"], owners[column].round(6)),
                    marker={"color": colour, "symbol": symbol},
                    row=row,
                    col=1,
                )
        figure.update_yaxes(title=titles[column], rangemode="tozero", row=row)
    figure.update_xaxes(rangemode="tozero").update_xaxes(title=_DISTANCE, row=len(shown))
    return figure.update_layout(showlegend=True)


def _dots(
    results: RunTables, names: pd.Series, distance_m: pd.Series, values: pd.Series
) -> dict[str, object]:
    return {
        "x": distance_m.to_numpy(np.float32),
        "y": values.to_numpy(np.float32),
        "mode": "markers",
        "cliponaxis": False,
        "marker_size": 7 if len(results.households) <= 200 else 4,
        "text": [plain(name) for name in names],
        "hovertemplate": "%{text}: %{y:.2f} at %{x:.0f} m<extra></extra>",
    }
