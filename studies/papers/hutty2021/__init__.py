"""Hutty et al. (2021), section 3: seven systems of trading and storage for fifty homes with PV and EVs."""

from studies.papers.harness import Harness
from studies.papers.hutty2021 import charts, savings, summer
from studies.papers.hutty2021.cases import QUICK_HOMES, SHOWN, run_cases

TITLE = "Hutty 2021: trading with PV, EVs and a community battery"
CITATION = (
    "Hutty, Pena Bello, Dong, Brown, Parra and Rothman (2021), Peer-to-peer electricity trading as an enabler "
    "of increased PV and EV ownership, Energy Conversion and Management 245, 114634"
)


def reproduce(harness: Harness) -> None:
    harness.notice(
        "In a system's name, G is the retail tariff and P2P is trading. V1G cars charge when it is cheapest, V2H "
        "cars also supply the home, and V2G cars also export. CES is a community battery of 100 or 500 kWh for "
        "fifty homes, beside V1G cars. Savings are against G_V1G.",
        f"There are {QUICK_HOMES} homes, with community batteries in proportion, and one of the paper's 36 "
        f"penetrations: {SHOWN}. The paper's yearly figures are means over all 36."
        if harness.quick
        else "Yearly figures are means over six of the paper's 36 penetrations, which have each share of PV and of "
        f"EVs once. A seventh, {SHOWN}, runs in summer only.",
        "Demand, weather and trips are synthetic. Each week's demand is scaled to Table 3, and the seed is the "
        "first whose three weeks are within 5 % of its irradiance.",
        "Cars keep 13.5 kWh in reserve, and recharge to it at once after a trip. The paper only forbids "
        "discharging below its reserve.",
        "Costs are bills and rapid charging, less the worth of what is left in store at the end of a week.",
    )
    found = run_cases(harness)
    savings.claims(harness, found)
    summer.claims(harness, found)
    charts.show(harness, found)
