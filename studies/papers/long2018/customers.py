"""What sharing does for each home: the compensating price and the bills (4.7)."""

import numpy as np
import pandas as pd

from studies.papers.harness import Harness
from studies.papers.long2018.cases import BASE_PROSUMERS, Cases, Variant
from studies.report.theme import CASE_COLOURS, new_figure

_LOWEST_PENCE = {0.2: 4.0, 0.4: 3.5, 0.6: 6.0, 0.8: 8.5, 1.0: 7.5}
"""Fig. 12, by the share of homes with PV and a battery."""
_BILLED_PRICE = 0.04


def compensation(harness: Harness, cases: Cases) -> None:
    shares = (BASE_PROSUMERS, 0.8) if harness.quick else tuple(_LOWEST_PENCE)
    willing = pd.DataFrame(
        {
            share: cases.year(Variant(prosumers=share)).willingness
            for share in harness.each("Compensation", shares)
        }
    )
    lowest_pence = (100 * (willing == 1).idxmax()).where((willing == 1).any())
    setting = f"with PV in {', '.join(f'{100 * share:.0f}' for share in shares)} % of homes"
    harness.claim(
        "With no compensating price, some prosumers lose by sharing",
        published="at every share of homes with PV",
        ours=f"{100 * (1 - willing.iloc[0].max()):.0f} to {100 * (1 - willing.iloc[0].min()):.0f} % of them lose",
        holds=(willing.iloc[0] < 1).all(),
        criterion="at least one loses at every share",
        why_not="Where PV is scarce, SDR pays sellers well without compensation.",
    )
    harness.claim(
        "A compensating price can leave every prosumer better off",
        published=f"from {', '.join(f'{_LOWEST_PENCE[share]:g}p' for share in shares)} {setting}",
        ours=", ".join("none" if np.isnan(pence) else f"{pence:g}p" for pence in lowest_pence),
        holds=lowest_pence.notna().all(),
        criterion="some price up to 10p does so at every share",
        why_not="A battery that follows the community's signal buys and sells at local prices, and bears its own "
        "losses. Raising the price helps the homes that mostly sell and hurts those that mostly buy, so where "
        "the saving per prosumer is thin, no one price suits them all.",
    )
    low, high = lowest_pence[BASE_PROSUMERS], lowest_pence[0.8]
    harness.claim(
        "More compensation is needed with PV in 80 % of homes than in 40 %",
        published="8.5p against 3.5p",
        ours=f"{high:g}p against {low:g}p".replace("nanp", "none"),
        holds=high > low,
        criterion="the same order",
        why_not="The lowest price is set by the one least favoured home, so it varies widely between populations.",
    )
    figure = new_figure("Compensating price (p/kWh)", "Prosumers better off (%)")
    for share in shares:
        figure.add_scatter(
            x=100 * willing.index, y=100 * willing[share], name=f"PV in {100 * share:.0f} % of homes"
        )
    harness.figure("willingness", figure, "The compensating price", "Like the paper's Fig. 12.")
    tidy = willing.rename_axis(columns="prosumer_share").stack().rename("willingness").reset_index()
    harness.table("willingness", tidy)


def bills(harness: Harness, cases: Cases) -> None:
    year = cases.year(Variant())
    homes = year.homes.assign(saving=year.savings.loc[_BILLED_PRICE]).drop(columns="export_kwh")
    homes = homes.sort_values(["is_prosumer", "retail_cost"], ascending=[False, True])
    prosumers, consumers = homes[homes["is_prosumer"]], homes[~homes["is_prosumer"]]
    cuts = 100 * consumers["saving"] / consumers["retail_cost"]
    why_not = "The community's whole saving is not the paper's, and the homes' shares follow it."
    harness.claim(
        "At a compensating price of 4p, consumers' bills fall by about an eighth",
        published="12.4 % (3.7 to 33 %)",
        ours=f"{cuts.mean():.1f} % ({cuts.min():.1f} to {cuts.max():.1f} %)",
        holds=abs(cuts.mean() - 12.4) <= 5,
        criterion="within 5 points",
        why_not=why_not,
    )
    gains = prosumers["saving"]
    harness.claim(
        "At a compensating price of 4p, prosumers gain about £57 a year",
        published="£57 (£17 to £182)",
        ours=f"£{gains.mean():.0f} (£{gains.min():.0f} to £{gains.max():.0f})".replace("£-", "-£"),
        holds=abs(gains.mean() / 57 - 1) <= 1 / 3,
        criterion="within a third",
        why_not=why_not,
    )
    figure, numbers = new_figure("Home, prosumers first", "Cost (£ a year)"), np.arange(1, len(homes) + 1)
    for case, costs in (
        ("retail", homes["retail_cost"]),
        ("trading", homes["retail_cost"] - homes["saving"]),
    ):
        figure.add_scatter(x=numbers, y=costs, name=case, mode="markers", marker_color=CASE_COLOURS[case])
    harness.figure(
        "bills", figure, "Each home's cost", "At a compensating price of 4p, like the paper's Fig. 13."
    )
    harness.table("bills", homes.reset_index())
