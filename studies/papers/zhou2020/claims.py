"""The paper's findings, judged against our runs."""

from typing import Any

import numpy as np
import pandas as pd

from studies.papers.claims import Claims, Experiment, Finding
from studies.papers.samples import RANKED, is_near, listed, pounds, ranking
from studies.papers.zhou2020.cases import (
    AUCTION,
    LIMIT_KW,
    LIMITED,
    RETAIL,
    SERVICE,
    TURN_DOWN,
    TURN_UP,
    Community,
    mean_totals,
)

_TIE = 1e-4
"""A hundredth of a penny, which is about how closely a home's day is solved."""
_TIE_KW = 1e-3
_GAINS = pd.Series({TURN_UP: 1.44, TURN_DOWN: 0.85, AUCTION: 0.5})
claim = Claims[Community]()


def _pv_to_cover_demand(cases: Community) -> dict[str, Any]:
    runs = [trial.without for trial in cases.trials(TURN_UP)]
    totals = sum(run.summary.loc["retail", ["pv_available_kwh", "import_kwh", "export_kwh"]] for run in runs)
    pv_kwh, import_kwh, export_kwh = np.asarray(totals, dtype=float)
    scale = 1 + (import_kwh - export_kwh) / pv_kwh
    return {"households.pv.kw": round(float(runs[0].study.households.pv.kw * scale), 2)}


MORE_PV = Experiment("PV large enough to cover the demand, as Zhou 2018's results imply", _pv_to_cover_demand)


def _losers(cases: Community, before: str, after: str) -> Finding:
    revenues = pd.concat(
        trial.revenues for case in (TURN_UP, TURN_DOWN, LIMITED) for trial in cases.trials(case)
    )
    loses = revenues[after] < revenues[before] - _TIE
    return Finding(f"{loses.sum()} of {len(loses)} homes, over cases 1 to 3", not loses.any())


@claim(
    "No home is worse off with the auction than at retail",
    published="none of 20 homes, in cases 1 and 2",
    criterion="no home loses more than 0.01p",
    kind="by-construction",
    note="Homes keep their retail schedules, and trade only between the retailer's two prices.",
)
def _auction_pays(cases: Community) -> Finding:
    return _losers(cases, RETAIL, AUCTION)


@claim(
    "No home is worse off with a service than with the auction alone",
    published="none of 20 homes, in cases 1 and 2",
    criterion="no home loses more than 0.01p",
    kind="by-construction",
    note="A home bids only where it gains, and compensates those whose trades it breaks.",
)
def _service_pays(cases: Community) -> Finding:
    return _losers(cases, AUCTION, SERVICE)


def _gains(cases: Community) -> pd.DataFrame:
    """By sample, as shares of the mean retail bill, since one day's net bill can be near zero."""
    up, down = (pd.DataFrame(trial.totals for trial in cases.trials(case)) for case in (TURN_UP, TURN_DOWN))
    gains = {
        TURN_UP: up[SERVICE] - up[AUCTION],
        TURN_DOWN: down[SERVICE] - down[AUCTION],
        AUCTION: up[AUCTION] - up[RETAIL],
    }
    return pd.DataFrame(gains) / abs(mean_totals(cases.trials(TURN_UP))[RETAIL])


@claim(
    "Turn-up adds most to the community's revenue, then turn-down, then the auction",
    published=f"{listed(_GAINS, form='{:.0%}')} of the retail bill",
    criterion=RANKED,
    experiments=[MORE_PV],
    note="The paper prints 98% for the auction, which fits its other figures only as a share of the bill after "
    "trading. Its totals of 194% and 135% both leave 50% of the retail bill.",
)
def _order(cases: Community) -> Finding:
    return ranking(_gains(cases), list(_GAINS.index), "{:.0%}")


@claim(
    "The gains are as large as published",
    published=f"{listed(_GAINS, form='{:.0%}')} of the retail bill",
    criterion="each mean is within a quarter of the published share",
    experiments=[MORE_PV],
)
def _size(cases: Community) -> Finding:
    means = _gains(cases).mean()
    return Finding(listed(means, form="{:.0%}"), is_near(means, _GAINS))


@claim(
    "Quotas hold provision to the amount wanted",
    published=f"at most {LIMIT_KW:g} kW in each hour",
    criterion="the limit is kept, and is passed when it is not set",
    kind="by-construction",
)
def _quotas(cases: Community) -> Finding:
    most_kw, free_kw = (
        max(trial.provision_kw.sum(axis=1).max() for trial in cases.trials(case))
        for case in (LIMITED, TURN_UP)
    )
    ours = f"at most {most_kw:.1f} kW, against {free_kw:.1f} kW with no limit"
    return Finding(ours, most_kw <= LIMIT_KW + _TIE_KW < free_kw)


@claim(
    "The limit falls on the homes that offer most",
    published="only the largest providers are reduced (Fig. 12)",
    criterion="in each hour, every bid that is cut is larger than every bid that is not",
    kind="by-construction",
)
def _largest_cut(cases: Community) -> Finding:
    bids = pd.concat(
        (trial.selling["trading"].services for trial in cases.trials(LIMITED)), ignore_index=True
    )
    is_cut = bids["quota_kw"] < bids["bid_kw"] - _TIE_KW
    least_cut_kw = bids["bid_kw"].where(is_cut).groupby(bids["time"]).transform("min")
    holds = is_cut.any() and not (bids["bid_kw"] > least_cut_kw)[~is_cut].any()
    return Finding(f"{is_cut.sum()} of {len(bids)} bids cut", holds)


@claim(
    "Provision jumps once the price passes a threshold",
    published="between 60% and 70% of the base price",
    criterion="that step is the largest, and more than half of the whole rise",
    kind="by-construction",
    note="The price's unit was read so as to put the threshold there. Above 10.3p, which is 67%, a car gains by "
    "charging at the import price and exporting later.",
)
def _threshold(cases: Community) -> Finding:
    kwh = cases.sweep("price")["provided_kwh"]
    after = kwh.diff().idxmax()
    before = kwh.index[kwh.index.get_loc(after) - 1]
    return Finding(
        f"from {kwh[before]:.0f} to {kwh[after]:.0f} kWh between {before}% and {after}%",
        (before, after) == (60, 70) and kwh[after] - kwh[before] > np.ptp(kwh) / 2,
    )


@claim(
    "The community's revenue rises with the service price",
    published="at every step from 10% to 150%",
    criterion="the mean rises at every step",
    kind="by-construction",
)
def _price(cases: Community) -> Finding:
    revenue = cases.sweep("price")[SERVICE]
    return Finding(_span(revenue), _always_rises(revenue))


@claim(
    "More EVs provide more service",
    published="rising from a share of 10% to 100%",
    criterion="the mean rises at every step",
)
def _cars_provide(cases: Community) -> Finding:
    kwh = cases.sweep("ev")["provided_kwh"]
    return Finding(f"{', '.join(map('{:.0f}'.format, kwh))} kWh", _always_rises(kwh))


@claim(
    "Without a service, more EVs lower the community's revenue",
    published="falling, at retail and with the auction",
    criterion="the mean falls at every step, in both",
    experiments=[Experiment("cars that never discharge", {"households.ev.mode": "v1g"})],
)
def _cars_cost(cases: Community) -> Finding:
    revenues = cases.sweep("ev")[[RETAIL, AUCTION]]
    ours = "; ".join(f"{name} {_span(revenues[name])}" for name in revenues)
    rises = (np.diff(revenues, axis=0) >= 0).sum()
    return Finding(
        f"{ours}; it fails to fall at {rises} of {np.diff(revenues, axis=0).size} steps", not rises
    )


@claim(
    "More PV raises the community's revenue",
    published="rising in all three scenarios",
    criterion="the mean rises at every step, in all three",
    kind="by-construction",
    note="PV costs nothing here, and can always be exported.",
)
def _pv_pays(cases: Community) -> Finding:
    revenues = cases.sweep("pv")[[RETAIL, AUCTION, SERVICE]]
    return Finding("; ".join(f"{name} {_span(revenues[name])}" for name in revenues), _always_rises(revenues))


@claim(
    "More PV brings no more flexibility",
    published="no steady rise in provision from a share of 10% to 100%",
    criterion="at no share is mean provision over 10% above that at the lowest share",
)
def _pv_provides(cases: Community) -> Finding:
    kwh = cases.sweep("pv")["provided_kwh"]
    return Finding(f"{', '.join(map('{:.0f}'.format, kwh))} kWh", kwh.max() <= 1.1 * kwh.iloc[0])


def _always_rises(values: pd.Series | pd.DataFrame) -> bool:
    return bool((np.diff(values, axis=0) > 0).all())


def _span(revenue: pd.Series) -> str:
    return f"from {pounds(revenue.iloc[0])} to {pounds(revenue.iloc[-1])}"
