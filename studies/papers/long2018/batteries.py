"""The three homes of case 1 (4.2), and whether a battery pays for itself (4.6)."""

import numpy as np
import pandas as pd

from households.charging import stored_change_kwh
from studies.papers.claims import Claims, Finding
from studies.papers.long2018.cases import BASE_PROSUMERS, USABLE_SHARE, Community, Variant
from studies.papers.long2018.experiments import MORE_PV, UNPAID_EXPORTS
from studies.papers.samples import is_near, listed
from studies.runs.results import Results

_PAYBACK_KWH, _LIFE_YEARS, _PRICE_PER_KWH, _CONTROLLER_PRICE = 14, 10, 500, 400
_EMPTY_SHARE = 0.2
_PUBLISHED = pd.Series({"alone": 182, "sharing": 430})
claim = Claims[Community]()


def charge(results: Results, case: str) -> pd.DataFrame:
    """By time and household: the state of charge, as a share of the nominal capacity."""
    battery, hours = results.study.households.battery, results.study.time.step_minutes / 60
    power_kw = results[case].schedules.pivot(index="time", columns="household", values="battery_kw")
    each_way = np.sqrt(battery.round_trip)
    stored_kwh = stored_change_kwh(power_kw.to_numpy(), each_way, each_way, hours).cumsum(axis=0)
    return pd.DataFrame(
        _EMPTY_SHARE + USABLE_SHARE * stored_kwh / battery.kwh, power_kw.index, power_kw.columns
    )


def exchanges(cases: Community) -> pd.DataFrame:
    """By sample and case: the three homes' `import_kwh` and `export_kwh` at their common connection."""
    days = {
        seed: run.summary[["import_kwh", "export_kwh"]] for seed, run in enumerate(cases.three_homes(), 1)
    }
    return pd.concat(days, names=["seed", "case"]).astype(float)


def break_even_prices(cases: Community) -> pd.Series:
    """Per kWh, by the paper's sums: ten years' saving against no batteries and no sharing, less any controller.

    "like for like" credits a shared battery only with what it adds to sharing.
    """
    bare, fitted = (cases.metrics(Variant(kwh))["cost_per_home"] for kwh in (0, _PAYBACK_KWH))
    saved = pd.Series(
        {
            "alone": bare["retail"] - fitted["retail"],
            "sharing": bare["retail"] - fitted["trading"],
            "like for like": bare["trading"] - fitted["trading"],
        }
    )
    return (_LIFE_YEARS * saved / BASE_PROSUMERS - [0, _CONTROLLER_PRICE, _CONTROLLER_PRICE]) / _PAYBACK_KWH


@claim(
    "Sharing their batteries cuts what three prosumers take from the grid, and what they feed in",
    published="both lower (Fig. 8)",
    criterion="both are lower on average, and in more than half of the samples",
    experiments=[MORE_PV],
)
def _three_homes(cases: Community) -> Finding:
    table = exchanges(cases)
    alone, sharing = (table.xs(case, level="case") for case in ("retail", "trading"))
    is_lower = (sharing < alone - 1e-6).all(axis=1)
    ours = ", ".join(
        f"{side}s from {alone[f'{side}_kwh'].mean():.1f} to {sharing[f'{side}_kwh'].mean():.1f} kWh"
        for side in ("import", "export")
    )
    return Finding(
        f"{ours}; both lower in {is_lower.sum()} of {len(is_lower)}",
        (sharing.mean() < alone.mean()).all() and is_lower.mean() > 0.5,
    )


@claim(
    "With sharing, the three batteries have the same state of charge",
    published="the same all day",
    criterion="they are never more than a point apart",
    kind="by-construction",
    note="They are of one size and obey one signal.",
)
def _same_charge(cases: Community) -> Finding:
    gap = max(np.ptp(charge(run, "trading"), axis=1).max() for run in cases.three_homes())
    return Finding(f"at most {100 * gap:.1f} points apart", gap <= 0.01)


@claim(
    "At £500 per kWh, a 14 kWh battery does not pay in ten years, alone or shared",
    published=f"it breaks even at: {listed(_PUBLISHED, form='£{}')} per kWh",
    criterion="both break-even prices are below £500",
    kind="repeat",
)
def _does_not_pay(cases: Community) -> Finding:
    prices = break_even_prices(cases)[_PUBLISHED.index]
    return Finding(listed(prices, form="£{:.0f}"), (prices < _PRICE_PER_KWH).all())


@claim(
    "A 14 kWh battery breaks even at about £180 per kWh alone, and £430 when shared",
    published=listed(_PUBLISHED, form="£{}"),
    criterion="each is within a quarter",
    experiments=[MORE_PV, UNPAID_EXPORTS],
    note="The paper credits shared batteries with the whole saving from sharing, and so does this test. Like for "
    "like, its Table 1 gives £165, which is less than alone.",
)
def _break_even(cases: Community) -> Finding:
    prices = break_even_prices(cases)
    ours = listed(prices, form="£{:.0f}").replace("£-", "-£")
    return Finding(ours, is_near(prices[_PUBLISHED.index], _PUBLISHED))
