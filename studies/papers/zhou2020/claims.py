"""The paper's findings, judged against our runs."""

import pandas as pd

from studies.papers.harness import Harness
from studies.papers.zhou2020.cases import AUCTION, LIMIT_KW, RETAIL, SERVICE, Cases

_TIE = 1e-4
"""A hundredth of a penny, which is about how closely a home's day is solved."""
_TIE_KW = 1e-3
_SCENARIOS = [RETAIL, AUCTION, SERVICE]


def judge(harness: Harness, cases: Cases) -> None:
    _nobody_loses(harness, cases)
    _gains(harness, cases)
    _limited_service(harness, cases)
    _price(harness, cases.sweep("price"))
    _cars(harness, cases.sweep("ev"))
    _pv(harness, cases.sweep("pv"))


def _nobody_loses(harness: Harness, cases: Cases) -> None:
    revenues = pd.concat([trial.revenues for trial in dict.fromkeys(cases.trials.values())])
    for claim, gains in (
        ("No home is worse off with the auction than at retail", revenues[AUCTION] - revenues[RETAIL]),
        (
            "No home is worse off with a service than with the auction alone",
            revenues[SERVICE] - revenues[AUCTION],
        ),
    ):
        harness.claim(
            claim,
            published="none of 20 homes, in cases 1 and 2",
            ours=f"{(gains < -_TIE).sum()} of {len(gains)} homes, over all cases",
            holds=gains.min() >= -_TIE,
            criterion="no home loses more than 0.01p",
            why_not="A home's day with appliances is searched for a limited time, so a bid can fall short of optimal.",
        )


def _gains(harness: Harness, cases: Cases) -> None:
    up, down = cases.turn_up.totals, cases.turn_down.totals
    bill = abs(up[RETAIL])
    auction = (up[AUCTION] - up[RETAIL]) / bill
    turn_up, turn_down = ((totals[SERVICE] - totals[AUCTION]) / bill for totals in (up, down))
    ours = f"auction {auction:.0%}, turn-down {turn_down:.0%}, turn-up {turn_up:.0%} of the retail bill"
    published = "auction 50%, turn-down 85%, turn-up 144% of the retail bill"
    harness.claim(
        "Turn-up adds most to the community's revenue, then turn-down, then the auction",
        published=published,
        ours=ours,
        holds=turn_up > turn_down > auction > 0,
        criterion="the same order, and all three positive",
        why_not="The services depend on the cars at home that afternoon, and the auction on that day's sun.",
        note="The paper prints 98% for the auction, which fits its other figures only as a share of the bill after "
        "trading. Its totals of 194% and 135% both leave 50% of the retail bill.",
    )
    harness.claim(
        "The gains are as large as published",
        published=published,
        ours=ours,
        holds=all(
            abs(share / target - 1) <= 0.25
            for share, target in ((auction, 0.5), (turn_down, 0.85), (turn_up, 1.44))
        ),
        criterion="each within a quarter of the published share",
        why_not=f"Each share is of a net bill, here {bill:.2f}, which is the difference between imports and PV income "
        "and so moves a great deal with the sun, the driving and the device sizes. The paper gives none of these.",
    )


def _limited_service(harness: Harness, cases: Cases) -> None:
    free_kw, limited_kw = cases.turn_up.provision_kw.align(cases.limited.provision_kw, fill_value=0.0)
    most_kw, most_free_kw = limited_kw.sum(axis=1).max(), free_kw.sum(axis=1).max()
    harness.claim(
        "Quotas hold provision to the amount wanted",
        published=f"at most {LIMIT_KW:g} kW in each hour",
        ours=f"at most {most_kw:.1f} kW, against {most_free_kw:.1f} kW with no limit",
        holds=most_kw <= LIMIT_KW + _TIE_KW < most_free_kw,
        criterion="the limit is kept, and is passed when it is not set",
        why_not="These homes offer less than the limit, so it is not put to the test.",
    )
    bids = cases.limited.selling["trading"].services
    is_cut = bids["quota_kw"] < bids["bid_kw"] - _TIE_KW
    least_cut_kw = bids[is_cut].groupby("time")["bid_kw"].min()
    harness.claim(
        "The limit falls on the homes that offer most",
        published="only the largest providers are reduced (Fig. 12)",
        ours=f"{is_cut.sum()} of {len(bids)} bids cut, the smallest of them {least_cut_kw.min():.1f} kW",
        holds=is_cut.any() and not (bids["bid_kw"] > bids["time"].map(least_cut_kw))[~is_cut].any(),
        criterion="in each hour, every bid that is cut is larger than every bid that is not",
        why_not="These homes offer less than the limit, so no bid is cut.",
    )


def _price(harness: Harness, sweep: pd.DataFrame) -> None:
    kwh = sweep["provided_kwh"]
    rises = kwh.diff()
    after = rises.idxmax()
    before = kwh.index[kwh.index.get_loc(after) - 1]
    harness.claim(
        "Provision jumps once the price passes a threshold",
        published="between 60% and 70% of the base price",
        ours=f"from {kwh[before]:.0f} to {kwh[after]:.0f} kWh between {before}% and {after}%",
        holds=(before, after) == (60, 70) and rises[after] > (kwh.max() - kwh.min()) / 2,
        criterion="that step is the largest, and more than half of the whole rise",
        why_not="The threshold moves with the tariff and with the cars' losses.",
        note="Above 10.3p, which is 67%, a car gains by charging at the import price and exporting later, "
        "after losing 15% on the round trip.",
    )
    harness.claim(
        "The community's revenue rises with the service price",
        published="at every step from 10% to 150%",
        ours=_span(sweep[SERVICE]),
        holds=_always_rises(sweep[SERVICE]),
        criterion="it rises at every step",
        why_not="At the lowest prices no home bids, so revenue stays level.",
    )


def _cars(harness: Harness, sweep: pd.DataFrame) -> None:
    kwh = sweep["provided_kwh"]
    harness.claim(
        "More EVs provide more service",
        published="rising from a share of 10% to 100%",
        ours=f"from {kwh.iloc[0]:.0f} to {kwh.iloc[-1]:.0f} kWh",
        holds=_always_rises(kwh),
        criterion="it rises at every step",
        why_not="A car that is away or already full in the afternoon adds nothing.",
    )
    harness.claim(
        "Without a service, more EVs lower the community's revenue",
        published="falling, at retail and with the auction",
        ours=f"retail {_span(sweep[RETAIL])}; auction {_span(sweep[AUCTION])}",
        holds=(sweep.iloc[-1] < sweep.iloc[0])[[RETAIL, AUCTION]].all(),
        criterion="lower at a share of 100% than at 10% in both",
        why_not="Cars that stay at home store their owners' PV, which can save more than the others' driving costs.",
    )


def _pv(harness: Harness, sweep: pd.DataFrame) -> None:
    harness.claim(
        "More PV raises the community's revenue",
        published="rising in all three scenarios",
        ours="; ".join(f"{name} {_span(sweep[name])}" for name in _SCENARIOS),
        holds=all(_always_rises(sweep[name]) for name in _SCENARIOS),
        criterion="it rises at every step in all three",
        why_not="A car that already charges from its own PV has less turn-up to sell.",
    )
    kwh = sweep["provided_kwh"]
    harness.claim(
        "More PV need not provide more service",
        published="no steady rise from a share of 10% to 100%",
        ours=f"from {kwh.iloc[0]:.0f} to {kwh.iloc[-1]:.0f} kWh",
        holds=not _always_rises(kwh),
        criterion="it does not rise at every step",
        why_not="PV moves the homes' own plans, and with them the baseline from which the service is measured.",
    )


def _always_rises(values: pd.Series) -> bool:
    return bool((values.diff().dropna() > 0).all())


def _span(revenue: pd.Series) -> str:
    return f"from {revenue.iloc[0]:.2f} to {revenue.iloc[-1]:.2f}"
