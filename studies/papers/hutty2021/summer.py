"""The claims about the summer week (3.1)."""

from studies.papers.claims import Claims, Finding
from studies.papers.hutty2021.cases import BASELINE, HIGHEST, MIDDLING, SHOWN, Microgrid, Shares
from studies.papers.hutty2021.experiments import MORE_PV
from studies.papers.samples import RANKED, is_near, listed, pounds, ranking

claim = Claims[Microgrid]()


def _week(microgrid: Microgrid, shares: Shares, system: str, sufficiency: float, saving: float) -> Finding:
    before, after = microgrid.summers(shares, "self_sufficiency", BASELINE, system).mean()
    saved = microgrid.summers(shares, "saving", system)[system].mean()
    return Finding(
        f"self-sufficiency from {before:.0%} to {after:.0%}; {pounds(saved)} a home saved",
        abs(after - sufficiency) <= 0.1 and is_near(saved, saving),
    )


@claim(
    f"At {SHOWN}, P2P_V2G makes the homes largely self-sufficient in summer",
    published="self-sufficiency from 55% to 86%; £3.19 a home saved",
    criterion="self-sufficiency is within 10 points of the published figure, and the saving within a quarter",
    experiments=[MORE_PV],
)
def _shown(microgrid: Microgrid) -> Finding:
    return _week(microgrid, SHOWN, "P2P_V2G", 0.86, 3.19)


@claim(
    f"At {MIDDLING}, trading with V2H takes about a third off summer bills",
    published="self-sufficiency from 41% to 60%; £2.42 a home saved",
    criterion="self-sufficiency is within 10 points of the published figure, and the saving within a quarter",
    experiments=[MORE_PV],
    in_quick=False,
)
def _middling(microgrid: Microgrid) -> Finding:
    return _week(microgrid, MIDDLING, "P2P_V2H", 0.6, 2.42)


@claim(
    "Trading makes V1G cars charge from their neighbours' PV",
    published="shared energy in summer typically up by 20% or more",
    criterion="the median rise over the penetrations is at least 20%",
    experiments=[MORE_PV],
)
def _sharing(microgrid: Microgrid) -> Finding:
    shared_kwh = microgrid.across("summer", "shared_kwh", BASELINE, "P2P_V1G")
    rise = (shared_kwh["P2P_V1G"] / shared_kwh[BASELINE] - 1).median()
    return Finding(f"up by {rise:.0%}", rise >= 0.2)


@claim(
    "A community battery cuts the transformer's summer peak more than V2H does",
    published=f"at {HIGHEST}: P2P_V2H 58 kW, P2P_CES_500 39 kW",
    criterion=f"over all penetrations, {RANKED}",
    kind="by-construction",
    note="Only the battery is scheduled to shave peaks, at a price that the paper does not give.",
)
def _battery_peak(microgrid: Microgrid) -> Finding:
    systems = ["P2P_V2H", "P2P_CES_500"]
    return ranking(microgrid.across("summer", "peak_kw", *systems), systems, "{:.0f} kW")


@claim(
    f"At {HIGHEST}, trading with V2H cuts the summer peak by about a third",
    published="P2P_V2H 58 kW, G_V1G 90 kW",
    criterion="the mean peak is at least a fifth lower",
    experiments=[MORE_PV],
    in_quick=False,
)
def _v2h_peak(microgrid: Microgrid) -> Finding:
    peak_kw = microgrid.summers(HIGHEST, "peak_kw", "P2P_V2H", BASELINE).mean()
    return Finding(listed(peak_kw, form="{:.0f} kW"), peak_kw["P2P_V2H"] <= 0.8 * peak_kw[BASELINE])


@claim(
    f"At {HIGHEST}, trading with V2H saves more than the two apart",
    published="the summer week: P2P_V2H £3.23, P2P_V1G £1.52, G_V2H £1.02",
    criterion="on average, P2P_V2H saves more than P2P_V1G and G_V2H added together",
    experiments=[MORE_PV],
    in_quick=False,
)
def _highest(microgrid: Microgrid) -> Finding:
    saving = microgrid.summers(HIGHEST, "saving", "P2P_V2H", "P2P_V1G", "G_V2H").mean()
    return Finding(listed(saving, form="£{:z.2f}"), saving.iloc[0] > saving.iloc[1:].sum())
