"""What home managers and trading do to the community's imports and exports (IV-B and IV-C-2)."""

import pandas as pd

from studies.papers.alfaverh2023.scenarios import CARS_AT_HOME, RETAIL_PRICES, Scenarios
from studies.papers.claims import Claims, Finding
from studies.papers.harness import Harness
from studies.papers.samples import RANKED, ranking
from studies.report.theme import SERIES_COLOURS, new_panels

_CASES = ("unmanaged", "managed", "trading")
claim = Claims[Scenarios]()


def _mean_steps(scenarios: Scenarios) -> pd.DataFrame:
    return pd.concat(map(scenarios.steps, scenarios.seeds)).groupby("time").mean()


def _export_cut(scenarios: Scenarios, case: str, published: float) -> Finding:
    sold = pd.DataFrame([scenarios.steps(seed).sum() for seed in scenarios.seeds])
    cuts = 100 * (1 - sold[f"{case}_export_kw"] / sold["unmanaged_export_kw"])
    ours = f"{cuts.mean():.0f} % ({cuts.min():.0f} to {cuts.max():.0f} %)"
    return Finding(ours, abs(cuts.mean() - published) <= 10)


@claim(
    "Home managers cut the energy sold to the retailer by about 31 %",
    published="31 %, in one scenario",
    criterion="the mean is within 10 points",
    experiments=[CARS_AT_HOME],
)
def _managed(scenarios: Scenarios) -> Finding:
    return _export_cut(scenarios, "managed", 31)


@claim(
    "Managers and trading together cut the energy sold to the retailer by about 43 %",
    published="43 %, in one scenario",
    criterion="the mean is within 10 points",
    experiments=[RETAIL_PRICES],
)
def _traded(scenarios: Scenarios) -> Finding:
    return _export_cut(scenarios, "trading", 43)


@claim(
    "Self-consumption is highest with a battery and a car, then with a car, then with a battery",
    published="both 52.5%, car 47.3%, battery 15.9%",
    criterion=RANKED,
)
def _self_consumption(scenarios: Scenarios) -> Finding:
    totals = scenarios.homes().groupby(["seed", "household_type"]).sum()
    kept = (1 - totals["export_kwh"] / totals["pv_available_kwh"]).unstack().iloc[:, :3].dropna()
    return ranking(kept.set_axis(["both", "battery", "car"], axis=1), ["both", "car", "battery"], "{:.1%}")


def show(harness: Harness, scenarios: Scenarios) -> None:
    steps = _mean_steps(scenarios)
    figure = new_panels(2, 1, height=520, titles=("Bought (kW)", "Sold (kW)"), shared_xaxes=True)
    for row, side in enumerate(("import", "export"), start=1):
        for case, colour in zip(_CASES, SERIES_COLOURS, strict=False):
            style = {"name": case, "legendgroup": case, "showlegend": row == 1, "line_color": colour}
            figure.add_scatter(x=steps.index, y=steps[f"{case}_{side}_kw"], row=row, col=1, **style)
    caption = "The mean of all scenarios, like the paper's Figs. 21 and 22."
    harness.figure("exchange", figure, "Trade with the retailer", caption)
    harness.table("exchange", steps.filter(like="_kw").reset_index())
