"""The claims about a year's savings, and who makes them (3.2)."""

import pandas as pd

from studies.papers.claims import Claims, Finding
from studies.papers.hutty2021.cases import SEASONS, Microgrid
from studies.papers.hutty2021.experiments import MORE_PV
from studies.papers.samples import RANKED, is_near, listed, pounds, ranking

_POUNDS = "£{:z.0f}"
_PUBLISHED = pd.Series({"P2P_V1G": 38, "P2P_V2H": 60, "P2P_V2G": 60, "P2P_CES_100": 51, "P2P_CES_500": 60})
claim = Claims[Microgrid]()


def _mean_home(microgrid: Microgrid, *systems: str) -> pd.Series:
    return microgrid.by_type("all", *systems).iloc[0]


@claim(
    "Trading with V2H saves notably more than either alone",
    published="a year: P2P_V2H £60, P2P_V1G £38; G_V2H £44, but only for homes with both PV and an EV",
    criterion="the mean home saves at least a quarter more than with the better of the two",
    experiments=[MORE_PV],
)
def _together(microgrid: Microgrid) -> Finding:
    saving = _mean_home(microgrid, "P2P_V2H", "P2P_V1G", "G_V2H")
    return Finding(
        f"the mean home: {listed(saving, form=_POUNDS)}", saving.iloc[0] >= 1.25 * saving.iloc[1:].max()
    )


@claim(
    "V2G adds little to V2H",
    published="a year: P2P_V2G £60, P2P_V2H £60",
    criterion="the mean home saves at most 10 % more",
    experiments=[MORE_PV],
)
def _v2g(microgrid: Microgrid) -> Finding:
    saving = _mean_home(microgrid, "P2P_V2G", "P2P_V2H")
    return Finding(listed(saving, form=_POUNDS), saving["P2P_V2G"] <= 1.1 * saving["P2P_V2H"])


@claim(
    "A large community battery saves about as much as V2H",
    published="a year: P2P_CES_500 £60, P2P_V2H £60",
    criterion="within a quarter of each other",
    experiments=[MORE_PV],
)
def _battery(microgrid: Microgrid) -> Finding:
    saving = _mean_home(microgrid, "P2P_CES_500", "P2P_V2H")
    return Finding(listed(saving, form=_POUNDS), is_near(saving["P2P_CES_500"], saving["P2P_V2H"]))


@claim(
    "The mean home's yearly savings are of the published size",
    published=listed(_PUBLISHED, form=_POUNDS),
    criterion="each system is within a quarter of the published saving",
    experiments=[MORE_PV],
    in_quick=False,
)
def _size(microgrid: Microgrid) -> Finding:
    saving = _mean_home(microgrid, *_PUBLISHED.index)
    return Finding(listed(saving, form=_POUNDS), is_near(saving, _PUBLISHED))


@claim(
    "Every type of home gains from trading",
    published="all four types gain, in all five trading systems",
    criterion="each type's mean saving is above 0 in each trading system",
    kind="by-construction",
    note="SDR's prices never pass the retailer's.",
)
def _every_type(microgrid: Microgrid) -> Finding:
    saving = microgrid.by_type("devices", *_PUBLISHED.index)
    ours = (
        f"P2P_V2H: {listed(saving['P2P_V2H'], form=_POUNDS)}; the least is {pounds(saving.min(axis=None), 0)}"
    )
    return Finding(ours, (saving > 0).all(axis=None))


@claim(
    "Without trading, V2H saves a home with both PV and an EV about £44 a year",
    published="£44",
    criterion="within a quarter",
    experiments=[MORE_PV],
    in_quick=False,
)
def _own_v2h(microgrid: Microgrid) -> Finding:
    saving = microgrid.by_type("devices", "G_V2H")["G_V2H"]["PV and EV"]
    return Finding(pounds(saving, 0), is_near(saving, 44))


@claim(
    "Even homes with both PV and an EV gain markedly from trading",
    published="markedly more under P2P_V2H than under G_V2H",
    criterion="they save at least a quarter more",
    experiments=[MORE_PV],
)
def _both_devices(microgrid: Microgrid) -> Finding:
    saving = microgrid.by_type("devices", "P2P_V2H", "G_V2H").loc["PV and EV"]
    return Finding(listed(saving, form=_POUNDS), saving["P2P_V2H"] >= 1.25 * saving["G_V2H"])


@claim(
    "The largest savings, of over £200 a year, go to homes with an EV and no PV where PV is common",
    published="over £200 a year",
    criterion="under P2P_V2H, the largest saving of any type is that type's, is over £200, and has PV in at least "
    "60 % of homes",
    note="Where PV is common, that type can be a single home.",
    experiments=[MORE_PV],
    in_quick=False,
)
def _largest(microgrid: Microgrid) -> Finding:
    savings = microgrid.years("devices", "P2P_V2H")
    penetration, kind = savings.idxmax()
    is_common = any(str(shares) == penetration and shares.pv >= 0.6 for shares in microgrid.penetrations)
    return Finding(
        f"{pounds(savings.max(), 0)} for the type '{kind}', at {penetration}",
        kind == "EV" and savings.max() > 200 and is_common,
    )


@claim(
    "Commuters gain less than other drivers",
    published="a year of P2P_V2H: non-commuter £77, commuter £60",
    criterion=RANKED,
    experiments=[MORE_PV],
    note="A commuter's car is away from 10:00 to 15:00 on at least four days of the week.",
)
def _commuters(microgrid: Microgrid) -> Finding:
    savings = microgrid.years("drivers", "P2P_V2H").unstack().dropna()
    return ranking(savings, ["non-commuter", "commuter"], _POUNDS)


@claim(
    "Savings are smaller in autumn, and all but vanish in winter",
    published="winter about a tenth of summer",
    criterion="they fall from season to season, to under a fifth of summer's",
)
def _seasons(microgrid: Microgrid) -> Finding:
    saving = pd.Series(
        {name: microgrid.across(name, "saving", "P2P_V2H")["P2P_V2H"].mean() for name in SEASONS}
    )
    return Finding(
        f"a week of P2P_V2H: {listed(saving, form='£{:z.2f}')}",
        saving.is_monotonic_decreasing and saving["winter"] < saving["summer"] / 5,
    )
