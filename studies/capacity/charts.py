"""The charts of a hosting study."""

import pandas as pd
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb

from networks.grid import FeederGrid
from studies.capacity.tables import HostingTables
from studies.report.feeder_map import Colouring, feeder_map
from studies.report.page import Chart
from studies.report.theme import CASE_COLOURS, add_limit, new_figure, new_panels, plain
from studies.report.wording import case_name
from studies.simulation.cases import CASES, CONSTRAINED

_MOST_FEEDERS_DRAWN = 80
_BAND = "Lines are medians, and bands run from the 5th to the 95th percentile of samples."


def hosting_charts(results: HostingTables) -> dict[str, Chart]:
    if results.feeder is None:
        return {"ranking": _ranking(results)}
    samples = _distinct_cases(results.samples, ["sample", "homes", "passed", "min_v", "max_v", "loading"])
    levels = _levels_of_all_samples(samples)
    charts = {"chance": _chance(results, samples, levels), "spreads": _spreads(results, levels)}
    if len(constrained := levels[levels["case"].str.endswith(CONSTRAINED)]):
        charts["curtailment"] = _curtailment(results, constrained)
    if len(results.headroom):
        layout = FeederGrid(results.feeder).layout()
        verb = "export" if results.question.device == "pv" else "draw"
        holds = "".join(
            f" It holds with {int(100 * confidence + 1e-6)} % confidence, over samples of the other homes."
            for confidence in results.headroom.get("confidence", [])[:1]
        )
        colouring = Colouring(
            results.shown_headroom.set_index("household")["headroom_kw"], "Headroom (kW)", scale="Viridis"
        )
        charts["headroom"] = Chart(
            feeder_map(layout.buses, layout.cables, layout.customers, by_home=colouring),
            f"How much more each home could {verb} if it alone made a new connection, with no trading or control."
            + holds,
        )
    return charts


def _distinct_cases(table: pd.DataFrame, compared: list[str]) -> pd.DataFrame:
    """With a `label` column. A trading case that would only hide its retail twin shares that one's label."""
    table = table.assign(label=table["case"].map(case_name))
    for retail, trading in zip(CASES[:2], CASES[2:], strict=True):
        one, other = (
            table[table["case"] == case][compared].reset_index(drop=True) for case in (retail, trading)
        )
        if one.equals(other):
            both = case_name(retail).replace("Retail", "Retail and trading")
            table = table[table["case"] != trading].replace({"label": {case_name(retail): both}})
    return table


def _levels_of_all_samples(samples: pd.DataFrame) -> pd.DataFrame:
    """A level that only the luckier samples reached would look better than it is."""
    counts = samples.groupby(["case", "homes"])["sample"].transform("size")
    return samples[counts == samples["sample"].nunique()]


def _uptake_title(results: HostingTables) -> str:
    return f"Homes with {results.question.thing} (%)"


def _line(case: str) -> dict[str, object]:
    # Trading often changes little, so its lines are dashed and thinner to leave retail's in view.
    is_trading = case.startswith("trading")
    return {
        "color": CASE_COLOURS[case],
        "width": 2 if is_trading else 3,
        "dash": "dash" if is_trading else None,
    }


def _chance(results: HostingTables, samples: pd.DataFrame, levels: pd.DataFrame) -> Chart:
    titles = ("Has failed by this uptake", "Fails at this uptake")[
        : 1 if results.question.stop_at_failure else 2
    ]
    figure = new_panels(1, len(titles), height=380, titles=titles, shared_yaxes=True)
    count = samples["sample"].nunique()
    for (case, label), rows in samples.groupby(["case", "label"], sort=False):
        shares = rows["share"].drop_duplicates().sort_values()
        first_failures = rows[~rows["passed"]].groupby("sample")["share"].min().sort_values()
        curves = (
            pd.Series(first_failures.searchsorted(shares, side="right") / count, shares),
            1 - levels[levels["case"] == case].groupby("share")["passed"].mean(),
        )
        for col, chance in enumerate(curves[: len(titles)], start=1):
            style = {"name": label, "legendgroup": case, "showlegend": col == 1, "line": _line(case)}
            figure.add_scatter(x=100 * chance.index, y=100 * chance, mode="lines", row=1, col=col, **style)
    figure.update_xaxes(title_text=_uptake_title(results), range=(0, 100))
    figure.update_yaxes(range=(-2, 102)).update_yaxes(
        title_text="Chance of a violation (% of samples)", col=1
    )
    caption = (
        "Capacity comes from each sample's first failure. A constrained case also fails past the tolerance."
    )
    if len(titles) > 1:
        caption += " The right-hand curves lie lower where samples fail and then pass again."
    return Chart(figure, caption)


def _add_spread(figure: go.Figure, levels: pd.DataFrame, values: pd.Series, row: int, col: int) -> None:
    for (case, label), rows in levels.groupby(["case", "label"], sort=False):
        by_level = values[rows.index].groupby(100 * rows["share"])
        low, middle, high = (by_level.quantile(share) for share in (0.05, 0.5, 0.95))
        outline = pd.concat([low, high[::-1]]).dropna()
        shared = {"legendgroup": case, "mode": "lines", "row": row, "col": col}
        shade = "rgba({}, {}, {}, 0.14)".format(*hex_to_rgb(CASE_COLOURS[case]))
        band = {
            "fill": "toself",
            "fillcolor": shade,
            "line_width": 0,
            "hoverinfo": "skip",
            "showlegend": False,
        }
        figure.add_scatter(x=outline.index, y=outline, **band, **shared)
        is_first = row == col == 1
        figure.add_scatter(
            x=middle.index, y=middle, name=label, line=_line(case), showlegend=is_first, **shared
        )


def _spreads(results: HostingTables, levels: pd.DataFrame) -> Chart:
    limits = results.study.limits
    panels = (
        ("Highest voltage (V)", levels["max_v"], {limits.max_v}),
        ("Lowest voltage (V)", levels["min_v"], {limits.min_v}),
        (
            "Highest loading (%)",
            100 * levels["loading"],
            {100 * limits.cable_loading, 100 * limits.transformer_loading},
        ),
    )
    figure = new_panels(1, len(panels), height=380, titles=[title for title, _, _ in panels])
    for col, (_, values, bounds) in enumerate(panels, start=1):
        _add_spread(figure, levels, values, 1, col)
        for bound in sorted(bounds):
            add_limit(figure, bound, row=1, col=col)
    figure.update_xaxes(title_text=_uptake_title(results))
    return Chart(figure, f"The worst step at any home, cable or transformer, against the limits. {_BAND}")


def _curtailment(results: HostingTables, levels: pd.DataFrame) -> Chart:
    titles = {"curtailed_share": "PV curtailed (% of output)", "unmet_share": "Car energy unmet (% of need)"}
    own = "unmet_share" if results.question.device == "ev" else "curtailed_share"
    shown = [column for column in titles if column == own or levels[column].any()]
    figure = new_panels(1, len(shown), height=360, titles=[titles[column] for column in shown])
    for col, column in enumerate(shown, start=1):
        _add_spread(figure, levels, 100 * levels[column], 1, col)
        add_limit(figure, 100 * results.question.tolerance, "tolerance", row=1, col=col)
    figure.update_xaxes(title_text=_uptake_title(results)).update_yaxes(rangemode="tozero")
    figure.update_layout(showlegend=True)
    return Chart(figure, f"What control costs on the days assessed. {_BAND}")


def _ranking(results: HostingTables) -> Chart:
    compared = ["feeder", "min_share", "median_share", "max_share"]
    assessed = _distinct_cases(results.summary[results.summary["case"] != ""], compared)
    names = list(assessed["feeder"].unique()[:_MOST_FEEDERS_DRAWN])
    figure = new_figure(_uptake_title(results), height=140 + 22 * len(names))
    for (case, label), rows in assessed[assessed["feeder"].isin(names)].groupby(
        ["case", "label"], sort=False
    ):
        median, is_trading = 100 * rows["median_share"], case.startswith("trading")
        bars = {"array": 100 * rows["max_share"] - median, "arrayminus": median - 100 * rows["min_share"]}
        figure.add_scatter(
            x=median,
            y=rows["feeder"].map(names.index) + (0.17 if case.endswith(CONSTRAINED) else -0.17),
            text=rows["feeder"].map(plain),
            name=label,
            mode="markers",
            showlegend=True,
            hovertemplate="%{text}: %{x:.0f} %",
            marker={"color": CASE_COLOURS[case], "size": 5 if is_trading else 10},
            error_x=bars | {"width": 0, "thickness": 1 if is_trading else 3},
        )
    ticks = {"tickvals": list(range(len(names))), "ticktext": [plain(name) for name in names]}
    figure.update_yaxes(range=(len(names) - 0.4, -0.6), zeroline=False, **ticks).update_xaxes(range=(-2, 102))
    return Chart(
        figure, f"The {len(names)} feeders of least capacity: the median and the range over samples."
    )
