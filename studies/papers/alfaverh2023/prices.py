"""Alpha-beta prices against three other pricings (IV-C-1)."""

import numpy as np
import pandas as pd

from studies.papers.alfaverh2023.scenarios import NO_CAR_SALES, PRICINGS, RETAIL_PRICES, Scenarios
from studies.papers.claims import Claims, Finding
from studies.papers.harness import Harness
from studies.papers.samples import RANKED, pounds, ranking
from studies.report.theme import new_figure
from studies.simulation.indices import participation

claim = Claims[Scenarios]()


def _by_type(scenarios: Scenarios, *pricings: str) -> pd.DataFrame:
    return scenarios.homes(*pricings).groupby("household_type")[["retail_cost", *pricings]].mean()


def _losing_share(savings: pd.Series) -> float:
    return 1 - participation(-savings.to_numpy(), np.zeros(len(savings)))


@claim(
    "No household is worse off under alpha-beta prices",
    published="none",
    criterion="no home loses over half a penny a day in any scenario",
    experiments=[RETAIL_PRICES, NO_CAR_SALES],
)
def _nobody_loses(scenarios: Scenarios) -> Finding:
    homes = scenarios.homes("alpha-beta")
    savings, has_car = homes["alpha-beta"], homes["household_type"].str.contains("EV")
    return Finding(
        f"{_losing_share(savings[~has_car]):.1%} of homes without a car are, "
        f"and {_losing_share(savings[has_car]):.1%} of those with one",
        _losing_share(savings) == 0,
    )


@claim(
    "Every type of household gains under alpha-beta prices",
    published="all six",
    criterion="a positive mean saving for each type",
    kind="repeat",
    experiments=[RETAIL_PRICES, NO_CAR_SALES],
)
def _every_type(scenarios: Scenarios) -> Finding:
    pence = 100 * _by_type(scenarios, "alpha-beta")["alpha-beta"]
    return Finding(f"{pence.min():z.0f}p to {pence.max():z.0f}p a home a day", (pence > 0).all())


@claim(
    "Bill sharing leaves some homes worse off than retail",
    published="those with most to sell",
    criterion="the type that does worst has PV, and loses on average",
    experiments=[RETAIL_PRICES],
)
def _bill_sharing(scenarios: Scenarios) -> Finding:
    savings = _by_type(scenarios, "bill-sharing")["bill-sharing"]
    share = _losing_share(scenarios.homes("bill-sharing")["bill-sharing"])
    worst = str(savings.idxmin())
    return Finding(f"{share:.0%} of homes, most of all type {worst}", savings.min() < 0 and "PV" in worst)


@claim(
    "The coordinator earns an income from alpha-beta prices",
    published="yes; no figure is given",
    criterion="positive in every scenario",
    kind="by-construction",
    note="It buys for less than it sells whenever supply and demand differ.",
)
def _income(scenarios: Scenarios) -> Finding:
    income = scenarios.coordinator_incomes()
    mean, least, most = map(pounds, income.agg(["mean", "min", "max"]))
    return Finding(f"{mean} a day ({least} to {most})", (income > 0).all())


@claim(
    "Homes save most under alpha-beta, then SDR, MMR and bill sharing",
    published="alpha-beta 42.1%, sdr 37.3%, mmr 29.6%, bill-sharing 21.7%",
    criterion=f"as shares of all homes' retail cost, {RANKED}",
    experiments=[RETAIL_PRICES],
    note="The paper does not define its index. For equal schedules the other three must tie, since they pass on the "
    "whole saving, and alpha-beta must trail them by its coordinator's income.",
)
def _order(scenarios: Scenarios) -> Finding:
    totals = scenarios.homes(*PRICINGS).groupby("seed")[["retail_cost", *PRICINGS]].sum()
    return ranking(totals.div(totals["retail_cost"], axis=0), PRICINGS, "{:.1%}", tie=0.0005)


@claim(
    "Types 1 and 3 do better under MMR than SDR, and types 5 and 6 the reverse",
    published="in that order",
    criterion="the same sign for all four types",
    experiments=[RETAIL_PRICES, NO_CAR_SALES],
)
def _mmr_or_sdr(scenarios: Scenarios) -> Finding:
    by_type = _by_type(scenarios, "mmr", "sdr")
    # The types' names begin with the paper's numbers for them.
    pence = 100 * (by_type["mmr"] - by_type["sdr"]).rename(lambda name: int(name[0]))[[1, 3, 5, 6]]
    ours = f"MMR less SDR: {', '.join(map('{:+.0f}p'.format, pence))} a day"
    return Finding(ours, (np.sign(pence) == [1, 1, -1, -1]).all())


def show(harness: Harness, scenarios: Scenarios) -> None:
    by_type = _by_type(scenarios, *PRICINGS)
    figure = new_figure("Household type", "Saving against retail (p a home a day)")
    for pricing in PRICINGS:
        figure.add_bar(x=by_type.index, y=100 * by_type[pricing], name=pricing)
    harness.figure(
        "savings", figure, "Savings by household type", "The mean of all scenarios, like the paper's Fig. 20."
    )
    harness.table("savings-by-type", by_type.reset_index())
    harness.table("homes", scenarios.homes(*PRICINGS).reset_index())

    steps, figure = scenarios.steps(1), new_figure("", "Price (p/kWh)")
    for column in ("import_price", "local_buy", "local_sell", "export_price"):
        name = column.replace("_", " ")
        figure.add_scatter(x=steps.index, y=100 * steps[column], name=name, line_shape="hv")
    harness.figure("prices", figure, "Local prices", "The first scenario, like the paper's Fig. 19.")
