"""Alpha-beta prices against three other pricings (IV-C-1)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from studies.papers.alfaverh2023.scenarios import PRICINGS, Scenario
from studies.papers.harness import Harness
from studies.report.theme import new_figure
from studies.simulation.indices import participation

_PUBLISHED_PERCENT = {"alpha-beta": 42.1, "sdr": 37.3, "mmr": 29.6, "bill-sharing": 21.7}


def compare(harness: Harness, scenarios: Sequence[Scenario]) -> None:
    homes = pd.concat([scenario.homes for scenario in scenarios], ignore_index=True)
    by_type = homes.groupby("household_type")[["retail_cost", *PRICINGS]].mean()
    _claim_nobody_loses(harness, homes, by_type)

    income = np.array([scenario.coordinator_income for scenario in scenarios])
    harness.claim(
        "The coordinator earns an income from alpha-beta prices",
        published="yes; no figure is given",
        ours=f"£{income.mean():.2f} a day (£{income.min():.2f} to £{income.max():.2f})",
        holds=(income > 0).all(),
        criterion="positive in every scenario",
        why_not="It earns nothing in a scenario with no local trade.",
    )
    percent = 100 * homes[list(PRICINGS)].sum() / homes["retail_cost"].sum()
    harness.claim(
        "Homes save most under alpha-beta, then SDR, MMR and bill sharing",
        published=", ".join(f"{value} %" for value in _PUBLISHED_PERCENT.values()),
        ours=", ".join(f"{value:.1f} %" for value in percent),
        holds=(percent.diff().iloc[1:] < -0.05).all(),
        criterion="the same order, in the share of all homes' retail cost that is saved",
        why_not="For one set of schedules the retailer's bill is fixed. SDR, MMR and bill sharing pass all of the "
        "saving to the homes, so they tie, while alpha-beta gives part of it to the coordinator. The paper does "
        "not define its index.",
    )
    # The types' names begin with the paper's numbers for them.
    mmr_over_sdr = 100 * (by_type["mmr"] - by_type["sdr"]).rename(lambda name: int(name[0]))
    sellers, buyers = mmr_over_sdr[[1, 3]], mmr_over_sdr[[5, 6]]
    harness.claim(
        "Types 1 and 3 do better under MMR than SDR, and types 5 and 6 the reverse",
        published="in that order",
        ours=f"MMR less SDR: {', '.join(f'{pence:+.0f}p' for pence in (*sellers, *buyers))} a day",
        holds=(sellers > 0).all() and (buyers < 0).all(),
        criterion="the same sign for all four types",
        why_not="SDR favours buyers where supply is plentiful. A type 5 home also sells, from its car in the "
        "evening, and MMR pays more for that.",
    )

    figure = new_figure("Household type", "Saving against retail (p a home a day)")
    for pricing in PRICINGS:
        figure.add_bar(x=by_type.index, y=100 * by_type[pricing], name=pricing)
    harness.figure(
        "savings", figure, "Savings by household type", "The mean of all scenarios, like the paper's Fig. 20."
    )
    harness.table("savings-by-type", by_type.reset_index())
    harness.table("homes", homes)

    steps, figure = scenarios[0].steps, new_figure("", "Price (p/kWh)")
    for column in ("import_price", "local_buy", "local_sell", "export_price"):
        name = column.replace("_", " ")
        figure.add_scatter(x=steps.index, y=100 * steps[column], name=name, line_shape="hv")
    harness.figure("prices", figure, "Local prices", "The first scenario, like the paper's Fig. 19.")


def _claim_nobody_loses(harness: Harness, homes: pd.DataFrame, by_type: pd.DataFrame) -> None:
    def losers(pricing: str, among: pd.DataFrame = homes) -> float:
        return 100 * (1 - participation(-among[pricing].to_numpy(), np.zeros(len(among))))

    has_car = homes["household_type"].str.contains("EV")
    harness.claim(
        "No household is worse off under alpha-beta prices",
        published="none",
        ours=f"{losers('alpha-beta', homes[~has_car]):.0f} % of homes without a car are, "
        f"and {losers('alpha-beta', homes[has_car]):.0f} % of those with one",
        holds=losers("alpha-beta") == 0,
        criterion="no home loses over half a penny a day in any scenario",
        why_not="For the same schedule, alpha-beta never bills more than retail. But a car sells only when there "
        "is a market, and before it knows the price. When cars and PV supply more than neighbours take, the "
        "sale earns less than the recharge costs.",
    )
    harness.claim(
        "Every type of household gains under alpha-beta prices",
        published="all six",
        ours=f"{100 * by_type['alpha-beta'].min():.0f}p to {100 * by_type['alpha-beta'].max():.0f}p a home a day",
        holds=(by_type["alpha-beta"] > 0).all(),
        criterion="a positive mean saving for each type",
        why_not="Cars that sell into a glut earn less than their recharge costs.",
    )
    harness.claim(
        "Bill sharing leaves some homes worse off than retail",
        published="those with most to sell",
        ours=f"{losers('bill-sharing'):.0f} % of homes, most of all type {by_type['bill-sharing'].idxmin()}",
        holds=by_type["bill-sharing"].min() < 0,
        criterion="at least one type loses on average",
        why_not="Little was traded, so the shared prices stayed near the retailer's.",
    )
