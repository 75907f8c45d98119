"""Zhou, Wu and Long (2018), section 5: ways of making bids converge, and three pricings compared."""

from studies.papers.harness import Harness
from studies.papers.zhou2018 import mechanisms, scenarios, techniques
from studies.papers.zhou2018.trials import QUICK_ROUNDS, Trials

TITLE = "Zhou 2018: three ways of sharing energy, and how bids converge"
CITATION = (
    "Y. Zhou, J. Wu and C. Long, Evaluation of peer-to-peer energy sharing mechanisms based on a multiagent "
    "simulation framework, Applied Energy 222 (2018)"
)


def reproduce(harness: Harness) -> None:
    harness.notice(
        "Demand, weather and trips are synthetic. The paper gives no device sizes, so these are lvcosim's defaults: "
        "3.68 kW of PV, and 60 kWh cars with 7.2 kW chargers that may export. Every home has wet appliances and "
        "one in five a water heater, on top of its demand.",
        "The paper's self-sufficiency of 0.98 needs PV that about covers the day's demand, so each day is the "
        "sunniest of its kind in its month. This favours SDR, so a July day of average sun is tested as well.",
        "Power flatness is measured against the peakiest case in each comparison, which so scores 0. The paper's "
        "reference is peakier than any case in its tables, and is not given. Weights are 1/3, not 0.33.",
        "Bidding has converged only once prices have held through a turn of every home. The paper stops at the "
        "first round in which they hold, though most homes were not asked in it.",
    )
    if harness.quick:
        harness.notice(f"Bidding stops after {QUICK_ROUNDS} rounds, where the paper allows 200.")
    trials = Trials(harness)
    mechanisms.base_case(harness, trials)
    techniques.four_ways(harness, trials)
    scenarios.tariffs(harness, trials)
    scenarios.duller_day(harness, trials)
    if not harness.quick:
        techniques.rates(harness, trials)
        techniques.first_prices(harness, trials)
        scenarios.days(harness, trials)
        scenarios.penetrations(harness, trials)
