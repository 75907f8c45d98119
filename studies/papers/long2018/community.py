"""What sharing does for the community: battery size, control cycle and share of homes (4.4 to 4.6)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from studies.papers.harness import Harness
from studies.papers.long2018.cases import BASE_KWH, METRICS, Cases, Variant, Year
from studies.report.theme import SERIES_COLOURS, new_panels

_TABLE_1 = {
    "retail": {
        0: (0.234, 0.107, 558.85),
        4: (0.520, 0.208, 507.94),
        8: (0.734, 0.272, 473.30),
        12: (0.881, 0.304, 456.61),
        16: (0.958, 0.311, 456.41),
    },
    "trading": {
        0: (0.647, 0.337, 409.63),
        4: (0.896, 0.431, 334.63),
        8: (0.991, 0.474, 301.50),
        12: (1.0, 0.474, 301.50),
        16: (1.0, 0.474, 301.50),
    },
}
"""The annual column, by nominal battery size."""
_CYCLE_MINUTES = (1, 5, 15)
_OTHER_HOMES = "The homes and the weather are not the paper's."


def battery_sizes(harness: Harness, cases: Cases) -> None:
    sizes = (0, BASE_KWH, 16) if harness.quick else tuple(_TABLE_1["retail"])
    years = {kwh: cases.year(Variant(kwh)) for kwh in harness.each("Battery sizes", sizes)}
    ours = {
        case: pd.DataFrame({kwh: year.metrics.loc[case] for kwh, year in years.items()}).T
        for case in _TABLE_1
    }
    _claim_cost_cut(harness, years)
    for metric, words, published, (least, most) in (
        ("self_consumption", "self-consumption", "10 to 30 points; 24 on average in Table 1", (0.1, 0.3)),
        ("self_sufficiency", "self-sufficiency", "about 20 points", (0.15, 0.25)),
    ):
        gain = np.mean([year.gain(metric) for year in years.values()])
        harness.claim(
            f"Sharing raises {words}",
            published=published,
            ours=f"{100 * gain:.1f} points",
            holds=least <= gain <= most,
            criterion=f"{100 * least:.0f} to {100 * most:.0f} points, on average over the battery sizes",
            why_not=f"The gain is the PV that neighbours can use, which depends on sun and demand. {_OTHER_HOMES}",
        )
    shared, alone = ours["trading"]["cost_per_home"], ours["retail"]["cost_per_home"]
    harness.claim(
        "Sharing with no batteries costs less than the largest batteries with no sharing",
        published="£410 against £456 a home a year",
        ours=f"£{shared[0]:.0f} against £{alone[16]:.0f}",
        holds=shared[0] < alone[16],
        criterion="the same order",
        why_not=f"A large battery keeps most of a home's PV too. {_OTHER_HOMES}",
    )
    first, last = shared[0] - shared[BASE_KWH], shared[sizes[-2]] - shared[16]
    first, last = first / BASE_KWH, last / (16 - sizes[-2])
    harness.claim(
        "With sharing, larger batteries soon stop paying",
        published="the first kWh save £19 a home a year each, and the last nothing",
        ours=f"£{first:.2f} and £{last:.2f}",
        holds=last < first / 2,
        criterion="the last kWh save under half as much as the first",
        why_not=f"Sunny days still leave PV to store. {_OTHER_HOMES}",
    )
    published_lines = {
        f"{case}, published": pd.DataFrame(table, index=METRICS).T for case, table in _TABLE_1.items()
    }
    harness.table("battery-sizes", _long(ours | published_lines, "case", "battery_kwh"))
    figure = _panels(ours | published_lines, "Battery (kWh)", "year")
    harness.figure("battery-sizes", figure, "Battery size", "The annual column of the paper's Table 1.")


def _claim_cost_cut(harness: Harness, years: Mapping[int, Year]) -> None:
    cuts, bare = [year.cost_cut for year in years.values()], years[0]
    # Load is 1. Without batteries, PV is self-sufficiency over self-consumption, and a shared kWh saves 10p.
    (used, met, _), (_, met_sharing, _) = _TABLE_1["retail"][0], _TABLE_1["trading"][0]
    implied = 0.10 * (met_sharing - met) / (0.15 * (1 - met) - 0.05 * (met / used - met))
    most = 0.10 * bare.homes["export_kwh"].sum() / bare.homes["retail_cost"].sum()
    harness.claim(
        "Sharing cuts the community's cost by about 30 %",
        published="27 to 36 %, by battery size",
        ours=f"{100 * min(cuts):.0f} to {100 * max(cuts):.0f} %",
        holds=0.25 <= np.mean(cuts) <= 0.35,
        criterion="25 to 35 %, on average over the battery sizes",
        why_not="A shared kWh saves the 10p between the two prices. Without batteries, the paper's own "
        f"self-consumption and self-sufficiency therefore give a cut of {100 * implied:.0f} %, where its costs give "
        f"27 %; they would give {100 * (met_sharing - met) / (1 - met):.0f} % if exports earned nothing. Here that "
        f"case gives {100 * bare.cost_cut:.0f} %, and would give {100 * most:.0f} % if neighbours took every export.",
    )


def control_cycles(harness: Harness, cases: Cases) -> None:
    runs = {
        minutes: cases.control_cycle(minutes) for minutes in harness.each("Control cycles", _CYCLE_MINUTES)
    }
    table = pd.DataFrame({minutes: run.loc["trading", list(METRICS)] for minutes, run in runs.items()}).T
    small = "The differences between cycles are small, and one day's weather can reverse them."
    for claim, values, unit, rises, why_not in (
        ("A longer control cycle costs more", 100 * table["cost_per_home"], "p a home", True, small),
        (
            "A longer control cycle lowers self-consumption",
            100 * table["self_consumption"],
            "%",
            False,
            small,
        ),
        (
            "A longer control cycle raises self-sufficiency",
            100 * table["self_sufficiency"],
            "%",
            True,
            "Eq. 31 counts all that batteries discharge as load met, even if it was bought or is exported. "
            "A late signal raises that only where it makes batteries cycle more, and here it does not.",
        ),
    ):
        harness.claim(
            claim,
            published=f"{'rises' if rises else 'falls'} from 1 to 5 to 15 minutes",
            ours=f"{', '.join(f'{value:.2f}' for value in values)} {unit}",
            holds=((values.diff() if rises else -values.diff()).iloc[1:] > 0).all(),
            criterion="the same direction at both steps",
            why_not=why_not,
        )
    harness.table("control-cycles", table.rename_axis("cycle_minutes").reset_index())
    figure = _panels({"trading": table}, "Control cycle (minutes)", "day")
    harness.figure("control-cycles", figure, "Control cycle", "One summer day, like the paper's Fig. 10.")


def participation(harness: Harness, cases: Cases) -> None:
    sizes: Sequence[int] = (BASE_KWH,) if harness.quick else (0, BASE_KWH, 16)
    shares = (0.6, 1.0) if harness.quick else (0.2, 0.4, 0.6, 0.8, 1.0)
    lines = {}
    for kwh in sizes:
        rows = {0.0: cases.year(Variant(kwh)).metrics.loc["retail"]}
        for share in harness.each(f"Homes taking part, {kwh} kWh", shares):
            rows[share] = cases.year(Variant(kwh, trading_share=share)).metrics.loc["trading"]
        lines[f"{kwh} kWh"] = pd.DataFrame(rows).T
    costs = lines[f"{BASE_KWH} kWh"]["cost_per_home"]
    harness.claim(
        "The more homes take part, the lower the cost and the higher self-consumption and self-sufficiency",
        published="at every battery size",
        ours=f"with {BASE_KWH} kWh, {', '.join(f'£{cost:.0f}' for cost in costs)} a home a year",
        holds=all((line.diff().iloc[1:] * [1, 1, -1] > 0).all(axis=None) for line in lines.values()),
        criterion="all three improve at each step in the share of homes",
        why_not="Homes join in a random order, and those that join at one step may add little.",
    )
    harness.table("participation", _long(lines, "battery", "trading_share"))
    figure = _panels(lines, "Share of homes that trade", "year")
    harness.figure("participation", figure, "Homes taking part", "Cuts through the paper's Fig. 11.")


def _long(lines: Mapping[str, pd.DataFrame], *keys: str) -> pd.DataFrame:
    return pd.concat(lines, names=list(keys)).reset_index()


def _panels(lines: Mapping[str, pd.DataFrame], x_title: str, period: str) -> Figure:
    """The three metrics side by side. A published line is dashed, in the colour of its own case."""
    titles = ("Self-consumption (%)", "Self-sufficiency (%)", f"Cost (£ a home a {period})")
    figure, own = new_panels(1, 3, height=360, titles=titles), list(lines)
    for name, table in lines.items():
        case, _, published = name.partition(",")
        line = {"color": SERIES_COLOURS[own.index(case)], "dash": "dash" if published else "solid"}
        for panel, (metric, scale) in enumerate(zip(METRICS, (100, 100, 1), strict=True), start=1):
            legend = {"name": name, "legendgroup": name, "showlegend": panel == 1}
            figure.add_scatter(x=table.index, y=scale * table[metric], line=line, row=1, col=panel, **legend)
    return figure.update_xaxes(title_text=x_title)
