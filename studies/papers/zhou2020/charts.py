"""Charts like the paper's Figs. 4 to 18."""

import pandas as pd
import plotly.graph_objects as go

from studies.papers.harness import Harness
from studies.papers.zhou2020.cases import (
    AUCTION,
    LIMIT_KW,
    LIMITED,
    RETAIL,
    SERVICE,
    TURN_DOWN,
    TURN_UP,
    Community,
    Trial,
)
from studies.report.theme import BLUE, GREEN, GREY, ORANGE, PURPLE, add_limit, new_figure, new_panels, plain
from studies.results.tables import CaseResults

_STYLES = {RETAIL: (BLUE, "solid"), AUCTION: (GREEN, "dash"), SERVICE: (PURPLE, "dot")}
_SWEEPS = {
    "price": ("Service price (% of base)", "The price of the service", "Figs. 13 and 14"),
    "ev": ("Homes with an EV (%)", "The share of EVs", "Figs. 15 and 16"),
    "pv": ("Homes with PV (%)", "The share of PV", "Figs. 17 and 18"),
}
_FLOW_HOUR, _SHARING_HOUR = 13, 14
_NEGLIGIBLE_KWH = 1e-3


def add_charts(harness: Harness, cases: Community) -> None:
    for name, trial, like in (
        ("turn-up", cases.trials(TURN_UP)[0], "Figs. 4 and 5"),
        ("turn-down", cases.trials(TURN_DOWN)[0], "Figs. 8 and 9"),
    ):
        harness.figure(
            f"revenues-{name}", _revenues(trial), f"Revenue with {name}", f"The first sample, like {like}."
        )
        harness.table(f"revenues-{name}", trial.revenues.reset_index())
    harness.figure(
        "flows",
        _flows(cases.trials(TURN_UP)[0]),
        f"Who supplies whom from {_FLOW_HOUR}:00",
        "In kWh, from sellers on the left to buyers on the right. The first sample, like Fig. 6.",
    )
    harness.figure(
        "provision", _provision(cases), "Provision by hour", "The first sample, like Figs. 7, 10 and 11."
    )
    harness.figure(
        "quotas",
        _quotas(cases),
        f"Each home's turn-up from {_SHARING_HOUR}:00",
        "The first sample, like Fig. 12.",
    )
    for name, (axis, title, like) in _SWEEPS.items():
        harness.figure(
            f"by-{name}", _sweep(cases.sweep(name), axis), title, f"The mean of all samples, like {like}."
        )


def _add_scenarios(figure: go.Figure, revenues: pd.DataFrame) -> None:
    for name, (colour, dash) in _STYLES.items():
        line = {"color": colour, "dash": dash}
        figure.add_scatter(
            x=revenues.index, y=revenues[name], name=name, mode="lines+markers", line=line, row=1, col=1
        )
    figure.update_yaxes(title="Revenue (£ a day)", col=1)


def _revenues(trial: Trial) -> go.Figure:
    figure = new_panels(1, 2, height=400, titles=("Each home", "The community"), column_widths=(0.72, 0.28))
    _add_scenarios(figure, trial.revenues.rename(index=plain))
    totals, colours = trial.revenues.sum(), [colour for colour, _ in _STYLES.values()]
    return figure.add_bar(
        x=totals.index, y=totals, marker_color=colours, showlegend=False, name="", row=1, col=2
    )


def _sweep(sweep: pd.DataFrame, axis: str) -> go.Figure:
    figure = new_panels(1, 2, height=380, titles=("The community's revenue", "Turn-up provided"))
    _add_scenarios(figure, sweep)
    figure.add_bar(
        x=sweep.index, y=sweep["provided_kwh"], marker_color=PURPLE, showlegend=False, name="", row=1, col=2
    )
    return figure.update_xaxes(title=axis).update_yaxes(title="Energy (kWh)", col=2)


def _provision(cases: Community) -> go.Figure:
    figure = new_figure("Hour starting", "Provision (kW)")
    for name, trial in (
        ("turn-up", cases.trials(TURN_UP)[0]),
        ("turn-down", cases.trials(TURN_DOWN)[0]),
        ("limited turn-up", cases.trials(LIMITED)[0]),
    ):
        total_kw = trial.provision_kw.sum(axis=1)
        figure.add_bar(x=total_kw.index.strftime("%H:%M"), y=total_kw, name=name)
    add_limit(figure, LIMIT_KW, "Limit in case 3")
    return figure


def _quotas(cases: Community) -> go.Figure:
    figure, homes = new_figure("", "Provision (kW)"), cases.trials(TURN_UP)[0].revenues.index
    for name, trial in (
        ("no limit", cases.trials(TURN_UP)[0]),
        (f"limit of {LIMIT_KW:g} kW", cases.trials(LIMITED)[0]),
    ):
        by_home_kw = trial.provision_kw[trial.provision_kw.index.hour == _SHARING_HOUR].sum()
        figure.add_bar(x=homes.map(plain), y=by_home_kw.reindex(homes, fill_value=0), name=name)
    return figure


def _flows(trial: Trial) -> go.Figure:
    cases = trial.scenarios
    figure = new_panels(
        1, 3, height=520, titles=list(cases), specs=[[{"type": "sankey"}] * 3], horizontal_spacing=0.05
    )
    for column, case in enumerate(cases.values(), start=1):
        flows = _flows_kwh(case)
        source, sellers = pd.factorize(flows["seller"])
        target, buyers = pd.factorize(flows["buyer"])
        names = [*sellers, *buyers]
        colours = [
            GREY if name == "utility" else ORANGE if at < len(sellers) else BLUE
            for at, name in enumerate(names)
        ]
        nodes = {
            "label": list(map(plain, names)),
            "color": colours,
            "pad": 12,
            "thickness": 10,
            "line_width": 0,
        }
        links = {"source": source, "target": target + len(sellers), "value": flows["kwh"]}
        figure.add_trace(
            go.Sankey(node=nodes, link=links, valueformat=".2f", textfont_size=10), row=1, col=column
        )
    return figure


def _flows_kwh(case: CaseResults) -> pd.DataFrame:
    """The hour's delivered trades, and what each home then takes from or gives to the utility."""
    meters = case.schedules[case.schedules["time"].dt.hour == _FLOW_HOUR]
    left_kwh, flows = dict(zip(meters["household"], meters["net_kw"], strict=True)), []
    if "trades" in case.tables:
        for trade in case.trades[case.trades["time"].dt.hour == _FLOW_HOUR].itertuples():
            flows.append((trade.seller, trade.buyer, trade.delivered_kwh))
            left_kwh[trade.seller] += trade.delivered_kwh
            left_kwh[trade.buyer] -= trade.delivered_kwh
    flows += [
        ("utility", home, kwh) if kwh > 0 else (home, "utility", -kwh) for home, kwh in left_kwh.items()
    ]
    return pd.DataFrame(
        [flow for flow in flows if flow[2] > _NEGLIGIBLE_KWH], columns=["seller", "buyer", "kwh"]
    )
