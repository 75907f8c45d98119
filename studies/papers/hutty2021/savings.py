"""The claims about a year's savings, and who makes them (3.2)."""

from collections.abc import Iterable

import pandas as pd

from studies.papers.harness import Harness
from studies.papers.hutty2021.cases import BASELINE, SHOWN, Findings

OTHER_INPUTS = "The homes, weather and trips are not the paper's, and a season is one week."
WHY_V2G = (
    "Here a V2H car gives nothing while its home exports, so it covers one home's evening and night and has "
    "storage to spare, which V2G sells to neighbours. The paper expected as much, and puts its result down to the "
    "market. Its printed model bars V2G only by barring all export (eq. 30), which cannot suit a home with PV, so "
    "its V2H cars may have exported too."
)
_PUBLISHED = pd.Series({"P2P_V1G": 38, "P2P_V2H": 60, "P2P_V2G": 60, "P2P_CES_100": 51, "P2P_CES_500": 60})


def pounds(amounts: pd.Series, names: Iterable[str] | None = None, decimals: int = 0) -> str:
    names = amounts.index if names is None else names
    return ", ".join(f"{name} £{amounts[name]:z.{decimals}f}" for name in names)


def less_surplus(found: Findings) -> str:
    """The likeliest reason for smaller figures. The paper's output follows from its imports, exports and eq. 13."""
    week = found.weeks.loc[str(SHOWN), "summer", BASELINE]
    pv_kwh = week.import_kwh / (1 - week.self_sufficiency) - week.import_kwh + week.export_kwh
    return (
        f"There is less PV to spare. In the summer week at {SHOWN}, G_V1G generates {pv_kwh:,.0f} kWh and exports "
        f"{week.export_kwh:,.0f}, where the paper's generates about 4,100 and exports 2,012."
    )


def claims(harness: Harness, found: Findings) -> None:
    _systems(harness, found)
    _types(harness, found)
    _seasons(harness, found.by_season("saving")["P2P_V2H"])


def _systems(harness: Harness, found: Findings) -> None:
    saving = found.by_type("all").iloc[0]
    harness.claim(
        "Trading with V2H saves more than either alone",
        published="a year: P2P_V2H £60, P2P_V1G £38, G_V2H £44 and only for homes with PV and an EV",
        ours=f"a year: {pounds(saving, ('P2P_V2H', 'P2P_V1G', 'G_V2H'))}",
        holds=saving["P2P_V2H"] > 1.1 * max(saving["P2P_V1G"], saving["G_V2H"]),
        criterion="the mean home saves at least 10 % more than with the better of the two",
        why_not=OTHER_INPUTS,
    )
    harness.claim(
        "V2G adds little to V2H",
        published=f"a year: {pounds(_PUBLISHED, ('P2P_V2G', 'P2P_V2H'))}",
        ours=f"a year: {pounds(saving, ('P2P_V2G', 'P2P_V2H'))}",
        holds=saving["P2P_V2G"] <= 1.1 * saving["P2P_V2H"],
        criterion="the mean home saves at most 10 % more",
        why_not=WHY_V2G,
    )
    storage = ("P2P_CES_100", "P2P_CES_500", "P2P_V2H")
    harness.claim(
        "A large community battery saves about as much as V2H",
        published=f"a year: {pounds(_PUBLISHED, storage)}",
        ours=f"a year: {pounds(saving, storage)}",
        holds=abs(saving["P2P_CES_500"] / saving["P2P_V2H"] - 1) <= 0.25,
        criterion="P2P_CES_500 is within 25 % of P2P_V2H",
        why_not="The battery serves every home, and a V2H car only its own.",
    )
    if not harness.quick:
        harness.claim(
            "The mean home's yearly savings are of the published size",
            published=pounds(_PUBLISHED),
            ours=pounds(saving, _PUBLISHED.index),
            holds=(saving[_PUBLISHED.index] / _PUBLISHED).between(0.75, 1.25).all(),
            criterion="each system is within 25 % of the published saving",
            why_not=f"{less_surplus(found)} V1G cars take much of that, which leaves less for storage to earn.",
        )


def _types(harness: Harness, found: Findings) -> None:
    by_devices = found.by_type("devices")
    traded, own_v2h = by_devices["P2P_V2H"], by_devices["G_V2H"]
    harness.claim(
        "Every type of home gains from trading",
        published="all four types gain, in all five trading systems",
        ours=f"a year of P2P_V2H: {pounds(traded)}; the least in any system is "
        f"£{by_devices[_PUBLISHED.index].min(axis=None):z.0f}",
        holds=(by_devices[_PUBLISHED.index] > 0).all(axis=None),
        criterion="each type's mean saving is above 0 in each trading system",
        why_not=OTHER_INPUTS,
    )
    both = by_devices.loc["PV and EV"]
    harness.claim(
        "Without trading, V2H helps only homes with PV and an EV, and they gain more with it",
        published="a year: G_V2H £44 for those homes and nothing for others; P2P_V2H markedly more",
        ours=f"a year: {pounds(both, ('G_V2H', 'P2P_V2H'))} for those homes; "
        f"G_V2H at most £{own_v2h.drop('PV and EV').max():z.0f} for others",
        holds=own_v2h.drop("PV and EV").max() < 1 < both["G_V2H"] < both["P2P_V2H"],
        criterion="under G_V2H only they save over £1, and under P2P_V2H they save more",
        why_not=OTHER_INPUTS,
    )
    by_penetration = found.years["saving"].xs(("P2P_V2H", "devices"), level=("system", "grouping"))
    penetration, kind = by_penetration.idxmax()
    harness.claim(
        "The largest savings go to homes with an EV and no PV, where PV is common",
        published="over £200 a year",
        ours=f"P2P_V2H: £{by_penetration.max():.0f} a year for the type '{kind}', at {penetration}",
        holds=kind == "EV",
        criterion="that type has the largest saving of any type at any penetration",
        why_not=OTHER_INPUTS,
    )
    drivers = found.by_type("drivers")["P2P_V2H"]
    harness.claim(
        "Commuters gain less than other drivers",
        published="a year of P2P_V2H: commuter £60, non-commuter £77",
        ours=f"a year of P2P_V2H: {pounds(drivers)}",
        holds=drivers["commuter"] < drivers["non-commuter"],
        criterion="their mean saving is lower",
        why_not=OTHER_INPUTS,
        note="A commuter's car is away from 10:00 to 15:00 on at least four days of the winter week.",
    )


def _seasons(harness: Harness, saving: pd.Series) -> None:
    harness.claim(
        "Savings are smaller in autumn, and all but vanish in winter",
        published="winter about a tenth of summer",
        ours=f"a week of P2P_V2H: {pounds(saving, decimals=2)}",
        holds=saving.is_monotonic_decreasing and saving["winter"] < saving["summer"] / 5,
        criterion="they fall from season to season, to under a fifth of summer's",
        why_not=OTHER_INPUTS,
    )
