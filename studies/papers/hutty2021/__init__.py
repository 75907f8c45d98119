"""Hutty et al. (2021), section 3: seven systems of trading and storage for fifty homes with PV and EVs."""

from itertools import product

from cosim.notices import Notice
from studies.papers.harness import Harness
from studies.papers.hutty2021 import charts, savings, summer
from studies.papers.hutty2021.cases import (
    QUICK_HOMES,
    SEASONS,
    SHOWN,
    SIX,
    SUMMER_SAMPLES,
    SYSTEMS,
    Microgrid,
)

TITLE = "Hutty 2021: trading with PV, EVs and a community battery"
CITATION = (
    "Hutty, Pena Bello, Dong, Brown, Parra and Rothman (2021), Peer-to-peer electricity trading as an enabler "
    "of increased PV and EV ownership, Energy Conversion and Management 245, 114634"
)


def reproduce(harness: Harness) -> None:
    if harness.quick:
        template = (
            "There are {homes} homes, with community batteries in proportion, and one of the paper's 36 "
            "penetrations: {shares}. The paper's yearly figures are means over all 36."
        )
        samples = Notice("paper-samples", "info", template, homes=QUICK_HOMES, shares=str(SHOWN))
    else:
        template = (
            "Yearly figures are means over all 36 penetrations, each with its own seeds, and in an experiment over "
            "{six} of them. A claim about one penetration is judged on {weeks} summer weeks."
        )
        samples = Notice("paper-samples", "info", template, six=len(SIX), weeks=SUMMER_SAMPLES)
    harness.notices.add(
        Notice(
            "system-names",
            "info",
            "In a system's name, G is the retail tariff and P2P is trading. V1G cars charge when it is cheapest, V2H "
            "cars also supply the home, and V2G cars also export. CES is a community battery of 100 or 500 kWh for "
            "fifty homes, beside V1G cars. Savings are against G_V1G.",
        ),
        samples,
        Notice(
            "paper-inputs",
            "assumption",
            "Demand, weather and trips are synthetic. Each week's demand is scaled to Table 3, and the seeds are the "
            "first whose weeks are within 5 % of its irradiance.",
        ),
        Notice(
            "reserve-floor",
            "assumption",
            "Cars keep 13.5 kWh in reserve, and recharge to it at once after a trip. The paper only forbids "
            "discharging below its reserve.",
        ),
        Notice(
            "paper-costs",
            "info",
            "Costs are bills and rapid charging, less the worth of what is left in store at the end of a week.",
        ),
    )
    microgrid = Microgrid(harness)
    for shares in harness.each("Penetrations", microgrid.penetrations):
        for season, system in product(SEASONS, SYSTEMS):
            microgrid.week(shares, season, system)
    harness.judge([*savings.claim, *summer.claim], microgrid)
    charts.show(harness, microgrid)
