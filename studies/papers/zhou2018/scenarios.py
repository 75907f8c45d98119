"""Cases 2-2 to 2-4: the three pricings under other tariffs, days, and shares of PV and EVs."""

import datetime as dt
from collections.abc import Mapping
from itertools import product
from typing import Any

import pandas as pd

from studies.papers.harness import Harness
from studies.papers.zhou2018.charts import bars, penetration_maps
from studies.papers.zhou2018.mechanisms import (
    BS,
    MMR,
    ONE_DAY,
    PRICINGS,
    RANKING,
    SDR,
    is_ranked,
    listed,
    run_pricings,
)
from studies.papers.zhou2018.trials import CONVENTIONAL, Trials, score

# Each scenario, with the overall index of SDR, MMR and bill sharing in Table 8, or in Tables 5 and 6.
_TARIFFS = {"Economy 7": ("economy-7", (0.73, 0.55, 0.45)), "Economy 10": ("economy-10", (0.74, 0.63, 0.44))}
_DAYS = {
    "a weekend in January": (dt.date(2013, 1, 5), (0.81, 0.62, 0.47)),
    "a weekend in April": (dt.date(2013, 4, 14), (0.73, 0.58, 0.44)),
    "a weekday in July": (dt.date(2013, 7, 23), (0.70, 0.60, 0.44)),
    "a weekend in October": (dt.date(2013, 10, 27), (0.76, 0.60, 0.48)),
}
_DULLER_DAY = dt.date(2013, 7, 6)
"""The weekend day whose PV output is nearest the mean of the synthetic July."""
_SHARES = (0.0, 0.3, 0.6, 1.0)


def tariffs(harness: Harness, trials: Trials) -> None:
    overall = {"Flat": score(run_pricings(trials, {}))["overall"]}
    for name in harness.each("Tariffs", list(_TARIFFS)):
        tariff, published = _TARIFFS[name]
        ours = score(run_pricings(trials, {"tariff.import_price": tariff}, save_as=tariff))
        _ranking_claim(harness, f"The ranking is the same on {name}", published, ours)
        overall[name] = ours["overall"]
    _show(harness, "tariffs", overall, "The effect of the tariff", "As Table 8.")


def duller_day(harness: Harness, trials: Trials) -> None:
    for day in harness.each("A duller day", [_DULLER_DAY]):
        ours = score(run_pricings(trials, {"time.start": day}))
        _ranking_claim(
            harness, "The ranking is the same on a July weekend of average sun", (0.74, 0.61, 0.45), ours
        )


def days(harness: Harness, trials: Trials) -> None:
    overall = {}
    for name in harness.each("Days", list(_DAYS)):
        day, published = _DAYS[name]
        ours = score(run_pricings(trials, {"time.start": day}))
        _ranking_claim(harness, f"The ranking is the same on {name}", published, ours)
        overall[name.capitalize()] = ours["overall"]
    _show(harness, "days", overall, "The effect of season and day", "As Tables 5 and 6.")


def penetrations(harness: Harness, trials: Trials) -> None:
    rows = {}
    for pv, ev in harness.each("Shares of PV and EVs", list(product(_SHARES, _SHARES))):
        shares: dict[str, Any] = {
            "households.table": None,
            "households.pv.share": pv,
            "households.ev.share": ev,
        }
        rows[pv, ev] = score(run_pricings(trials, shares))["overall"]
    overall = pd.DataFrame(rows).T.rename_axis(["pv_share", "ev_share"])
    harness.table("penetrations", overall.reset_index())
    harness.figure(
        "penetrations",
        penetration_maps(overall),
        "The effect of PV and EVs",
        "The overall index, as Fig. 17.",
    )

    with_pv, without_pv, everything = overall.drop(index=0.0), overall.loc[0.0], overall.loc[1.0, 1.0]
    wins = int((with_pv.idxmax(axis=1) == SDR).sum())
    harness.claim(
        "SDR does best at most shares of PV and EVs",
        published="best in most scenarios",
        ours=f"best in {wins} of the {len(with_pv)} with any PV",
        holds=wins > len(with_pv) / 2,
        criterion="best in more than half",
        why_not=f"Where PV is scarce or cars are absent, the pricings lead to much the same schedules. {ONE_DAY}",
    )
    lead = float((without_pv[list(PRICINGS)].max(axis=1) - without_pv[CONVENTIONAL]).max())
    harness.claim(
        "With no PV, trading brings nothing",
        published="not trading scores highest",
        ours=f"the best pricing leads by at most {lead:z.2f}",
        holds=lead <= 0.01,
        criterion="no pricing leads by more than 0.01",
        why_not=ONE_DAY,
    )
    harness.claim(
        "When every home has PV and an EV, not trading beats every pricing",
        published=f"{SDR} 0.55, {MMR} -0.96, {BS} 0.56, {CONVENTIONAL} 0.64",
        ours=listed(everything, everything.index),
        holds=everything.idxmax() == CONVENTIONAL,
        criterion="not trading scores highest",
        why_not="Homes here differ in roofs, demand and trips, so some still have energy to spare when others are "
        "short. Value tapping is a share of the possible saving, so it can be high when that saving is small.",
    )


def _ranking_claim(harness: Harness, claim: str, published: tuple[float, ...], ours: pd.DataFrame) -> None:
    overall = ours["overall"]
    harness.claim(
        claim,
        published=listed(pd.Series(published, list(PRICINGS))),
        ours=listed(overall),
        holds=is_ranked(overall),
        criterion=RANKING,
        why_not=_why_unranked(ours),
    )


def _why_unranked(ours: pd.DataFrame) -> str:
    """Name the indices that put a pair out of order, and the mechanism behind that."""
    higher, lower = (SDR, MMR) if ours["overall"][SDR] <= ours["overall"][MMR] else (MMR, BS)
    six = ours[
        ["value_tapping", "participation", "equality", "energy_balance", "power_flatness", "self_sufficiency"]
    ]
    leads = six.loc[higher] - six.loc[lower]
    behind = leads[leads <= leads.min() / 4].nsmallest(2).index
    figures = " and ".join(
        f"{index.replace('_', ' ')} ({six[index][higher]:z.2f} against {six[index][lower]:z.2f})"
        for index in behind
    )
    cause = {
        SDR: "When PV is short, SDR's selling price swings so widely that cars buy energy only to sell it again, "
        "and lose some of it on the way.",
        MMR: "MMR's prices answer only weakly to a crowd, so cars gather in the hours that are a little cheaper.",
    }
    return f"{higher} trails {lower} most in {figures}. {cause[higher]}"


def _show(harness: Harness, name: str, overall: Mapping[str, pd.Series], title: str, caption: str) -> None:
    table = pd.DataFrame(overall).T
    harness.table(name, table.reset_index(names="scenario"))
    harness.figure(name, bars(table, "", "Overall index"), title, caption)
