"""What sharing does for each home: the compensating price and the bills (4.7)."""

import numpy as np
import pandas as pd

from studies.papers.claims import Claims, Finding
from studies.papers.long2018.cases import BASE_PROSUMERS, Community, Variant
from studies.papers.long2018.experiments import MORE_PV
from studies.papers.samples import is_near, pounds

_BILLED_PRICE = 0.04
claim = Claims[Community]()


def willingness(cases: Community, *shares: float) -> pd.DataFrame:
    """By compensating price, with a column for each share of homes with PV and each seed."""
    shares = shares or ((BASE_PROSUMERS, 0.8) if cases.harness.quick else (0.2, 0.4, 0.6, 0.8, 1.0))
    columns = {
        (share, seed): year.willingness
        for share in shares
        for seed, year in zip(cases.seeds, cases.years(Variant(prosumers=share)), strict=True)
    }
    return pd.DataFrame(columns).rename_axis(columns=["prosumer_share", "seed"])


def bills(cases: Community) -> pd.DataFrame:
    """By seed and household, at a compensating price of 4p."""
    homes = [year.homes.assign(saving=year.savings.loc[_BILLED_PRICE]) for year in cases.years(Variant())]
    return pd.concat(homes, keys=cases.seeds, names=["seed"])


def _lowest_pence(cases: Community, *shares: float) -> pd.Series:
    """By share, the median over the seeds of the lowest price that suits every prosumer; infinite if none does."""
    suits_all = willingness(cases, *shares) == 1
    return (100 * suits_all.idxmax()).where(suits_all.any(), np.inf).groupby("prosumer_share").median()


def _pence(lowest: pd.Series) -> str:
    return ", ".join(
        f"{f'{pence:g}p' if pence < np.inf else 'none'} at {share:.0%}" for share, pence in lowest.items()
    )


@claim(
    "With no compensating price, some prosumers lose by sharing",
    published="at every share of homes with PV",
    criterion="at every share, at least one loses in most seeds",
    experiments=[MORE_PV],
)
def _some_lose(cases: Community) -> Finding:
    losers = (1 - willingness(cases).iloc[0]).groupby("prosumer_share").median()
    return Finding(
        ", ".join(f"{lose:.0%} lose at {share:.0%}" for share, lose in losers.items()), (losers > 0).all()
    )


@claim(
    "A compensating price can leave every prosumer better off",
    published="from 4p at 20%, 3.5p at 40%, 6p at 60%, 8.5p at 80%, 7.5p at 100% of homes with PV",
    criterion="at every share, some price up to 10p does so in most seeds",
    experiments=[MORE_PV],
)
def _all_gain(cases: Community) -> Finding:
    lowest = _lowest_pence(cases)
    return Finding(_pence(lowest), np.isfinite(lowest).all())


@claim(
    "More compensation is needed with PV in 80 % of homes than in 40 %",
    published="3.5p at 40%, 8.5p at 80%",
    criterion="the medians over the seeds exist, and are in the same order",
    experiments=[MORE_PV],
)
def _more_compensation(cases: Community) -> Finding:
    lowest = _lowest_pence(cases, BASE_PROSUMERS, 0.8)
    return Finding(_pence(lowest), lowest.iloc[0] < lowest.iloc[1] < np.inf)


@claim(
    "At a compensating price of 4p, consumers' bills fall by about an eighth",
    published="12.4 % (3.7 to 33 %)",
    criterion="the mean is within a quarter",
    experiments=[MORE_PV],
)
def _consumers(cases: Community) -> Finding:
    consumers = bills(cases).query("not is_prosumer")
    cuts = 100 * consumers["saving"] / consumers["retail_cost"]
    return Finding(
        f"{cuts.mean():.1f} % ({cuts.min():.1f} to {cuts.max():.1f} %)", is_near(cuts.mean(), 12.4)
    )


@claim(
    "At a compensating price of 4p, prosumers gain about £57 a year",
    published="£57 (£17 to £182)",
    criterion="the mean is within a quarter",
    experiments=[MORE_PV],
)
def _prosumers(cases: Community) -> Finding:
    gains = bills(cases).query("is_prosumer")["saving"]
    mean, least, most = (pounds(amount, 0) for amount in gains.agg(["mean", "min", "max"]))
    return Finding(f"{mean} ({least} to {most})", is_near(gains.mean(), 57))
