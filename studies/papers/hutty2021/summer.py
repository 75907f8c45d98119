"""The claims about the summer week (3.1)."""

import pandas as pd

from studies.papers.harness import Harness
from studies.papers.hutty2021.cases import BASELINE, HIGHEST, MIDDLING, SHOWN, Findings
from studies.papers.hutty2021.savings import OTHER_INPUTS, WHY_V2G, less_surplus, pounds


def claims(harness: Harness, found: Findings) -> None:
    _shown_week(harness, found.weeks.loc[str(SHOWN)].loc["summer"])
    _sharing(harness, found.summer("shared_kwh"))
    _peaks(harness, found, str(SHOWN if harness.quick else HIGHEST))
    if not harness.quick:
        _penetrations(harness, found)


def _shown_week(harness: Harness, week: pd.DataFrame) -> None:
    before, after = week.loc[BASELINE], week.loc["P2P_V2G"]
    cut = 1 - after[["import_kwh", "export_kwh"]] / before[["import_kwh", "export_kwh"]]
    harness.claim(
        f"At {SHOWN}, P2P_V2G makes the homes largely self-sufficient in summer",
        published="self-sufficiency from 55 % to 86 %; imports down 59 %, exports 55 %; £3.19 a home saved",
        ours=f"self-sufficiency from {100 * before.self_sufficiency:.0f} % to {100 * after.self_sufficiency:.0f} %; "
        f"imports down {100 * cut.import_kwh:.0f} %, exports {100 * cut.export_kwh:.0f} %; "
        f"£{after.saving:.2f} a home saved",
        holds=abs(after.self_sufficiency - 0.86) <= 0.1 and abs(after.saving / 3.19 - 1) <= 0.25,
        criterion="self-sufficiency within 10 points of the published figure, and the saving within 25 %",
        why_not=OTHER_INPUTS,
    )


def _sharing(harness: Harness, shared_kwh: pd.DataFrame) -> None:
    rise = 100 * (shared_kwh["P2P_V1G"] / shared_kwh[BASELINE] - 1).median()
    harness.claim(
        "Trading makes V1G cars charge from their neighbours' PV",
        published="shared energy in summer typically up by 20 % or more",
        ours=f"shared energy in summer up by {rise:.0f} %",
        holds=rise >= 20,
        criterion="the median rise over the penetrations is at least 20 %",
        why_not=OTHER_INPUTS,
    )


def _peaks(harness: Harness, found: Findings, penetration: str) -> None:
    peaks_kw = found.summer("peak_kw")
    peak_kw = peaks_kw.loc[penetration]

    def listed(*systems: str) -> str:
        return f"at {penetration}: " + ", ".join(f"{system} {peak_kw[system]:.0f} kW" for system in systems)

    harness.claim(
        "A community battery cuts the transformer's summer peak more than V2H does",
        published=f"at {HIGHEST}: P2P_CES_500 39 kW, P2P_V2H 58 kW, G_V1G 90 kW",
        ours=listed("P2P_CES_500", "P2P_V2H", BASELINE),
        holds=(peaks_kw["P2P_CES_500"] < peaks_kw[["P2P_V2H", BASELINE]].min(axis=1)).all(),
        criterion="P2P_CES_500 has the lowest peak of the three, at every penetration",
        why_not="The paper does not give its price of capacity, which sets how hard the battery shaves peaks.",
    )
    if not harness.quick:
        harness.claim(
            "Where most homes have PV and an EV, trading with V2H cuts the summer peak by about a third",
            published=f"at {HIGHEST}: P2P_V2H 58 kW, G_V1G 90 kW",
            ours=listed("P2P_V2H", BASELINE),
            holds=peak_kw["P2P_V2H"] <= 0.8 * peak_kw[BASELINE],
            criterion="it is at least 20 % lower",
            why_not=f"{less_surplus(found)} So there is no great peak of export to cut, and no home has a reason "
            "to shave a peak of import.",
        )


def _penetrations(harness: Harness, found: Findings) -> None:
    savings, sufficiency = found.summer("saving"), 100 * found.summer("self_sufficiency")
    highest, systems = savings.loc[str(HIGHEST)], ("P2P_V2H", "P2P_V1G", "G_V2H")
    harness.claim(
        f"Trading still pays at {HIGHEST}, where with V2H it saves more than the two apart",
        published="the summer week: P2P_V2H £3.23, P2P_V1G £1.52, G_V2H £1.02",
        ours=f"the summer week: {pounds(highest, systems, 2)}",
        holds=highest["P2P_V2H"] > highest["P2P_V1G"] + highest["G_V2H"],
        criterion="P2P_V2H saves more than P2P_V1G and G_V2H added together",
        why_not=WHY_V2G,
    )
    saving = savings["P2P_V2H"][str(MIDDLING)]
    before, after = sufficiency.loc[str(MIDDLING), [BASELINE, "P2P_V2H"]]
    left_kwh = found.summer("export_kwh")["P2P_V1G"][str(MIDDLING)]
    harness.claim(
        f"At {MIDDLING}, trading with V2H takes about a third off summer bills",
        published="£2.42 a home saved; self-sufficiency from 41 % to 60 %",
        ours=f"£{saving:.2f} a home saved; self-sufficiency from {before:.0f} % to {after:.0f} %",
        holds=abs(saving / 2.42 - 1) <= 0.25,
        criterion="the saving is within 25 % of the published one",
        why_not=f"{less_surplus(found)} At {MIDDLING}, P2P_V1G leaves {left_kwh:.0f} kWh of exports for V2H to store.",
    )
