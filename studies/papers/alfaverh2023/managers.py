"""What home managers and trading do to the community's imports and exports (IV-B and IV-C-2)."""

from collections.abc import Sequence

import pandas as pd

from studies.papers.alfaverh2023.scenarios import Scenario
from studies.papers.harness import Harness
from studies.report.theme import SERIES_COLOURS, new_panels

_CASES = ("unmanaged", "managed", "trading")


def compare(harness: Harness, scenarios: Sequence[Scenario]) -> None:
    steps = pd.concat([scenario.steps for scenario in scenarios]).groupby("time").mean()
    for case, words, published, why_not in (
        (
            "managed",
            "Home managers cut",
            31,
            "The cut depends on how many cars are at home while the sun shines.",
        ),
        (
            "trading",
            "Managers and trading together cut",
            43,
            "The cut depends on how much PV there is for each neighbour to take. The paper's figure is for one "
            "scenario, whose sun it gives only as a chart.",
        ),
    ):
        cut = 100 * (1 - steps[f"{case}_export_kw"].sum() / steps["unmanaged_export_kw"].sum())
        harness.claim(
            f"{words} the energy sold to the retailer by about {published} %",
            published=f"{published} %",
            ours=f"{cut:.0f} %",
            holds=abs(cut - published) <= 10,
            criterion="within 10 points",
            why_not=why_not,
        )

    homes = pd.concat([scenario.homes for scenario in scenarios]).groupby("household_type")
    kept = 100 * (1 - homes["export_kwh"].sum() / homes["pv_available_kwh"].sum()).iloc[:3]
    both, battery, car = kept
    harness.claim(
        "Self-consumption is highest with a battery and a car, then with a car, then with a battery",
        published="52.5, 47.3 and 15.9 %",
        ours=f"{both:.1f}, {car:.1f} and {battery:.1f} %",
        holds=both > car > battery,
        criterion="the same order",
        why_not="A car stores PV only while it is at home, and a battery is always there.",
    )

    figure = new_panels(2, 1, height=520, titles=("Bought (kW)", "Sold (kW)"), shared_xaxes=True)
    for row, side in enumerate(("import", "export"), start=1):
        for case, colour in zip(_CASES, SERIES_COLOURS, strict=False):
            style = {"name": case, "legendgroup": case, "showlegend": row == 1, "line_color": colour}
            figure.add_scatter(x=steps.index, y=steps[f"{case}_{side}_kw"], row=row, col=1, **style)
    caption = "The mean of all scenarios, like the paper's Figs. 21 and 22."
    harness.figure("exchange", figure, "Trade with the retailer", caption)
    harness.table("exchange", steps.filter(like="_kw").reset_index())
