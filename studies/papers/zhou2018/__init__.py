"""Zhou, Wu and Long (2018), section 5: ways of making bids converge, and three pricings compared."""

from cosim.notices import Notice
from studies.papers.harness import Harness
from studies.papers.zhou2018 import mechanisms, scenarios, techniques
from studies.papers.zhou2018.trials import FEWER, QUICK_ROUNDS, Trials

TITLE = "Zhou 2018: three ways of sharing energy, and how bids converge"
CITATION = (
    "Y. Zhou, J. Wu and C. Long, Evaluation of peer-to-peer energy sharing mechanisms based on a multiagent "
    "simulation framework, Applied Energy 222 (2018)"
)


def reproduce(harness: Harness) -> None:
    trials = Trials(harness)
    harness.notices.add(
        Notice(
            "paper-inputs",
            "assumption",
            "The paper gives no device sizes. Homes have 3.68 kW of PV, or a 60 kWh car with a 7.2 kW charger that "
            "may export. Every home has wet appliances and one in five a water heater, on top of its demand.",
        ),
        Notice(
            "paper-samples",
            "info",
            "The paper runs one July weekend day. Figures here are means over {samples} of them, each with its own "
            "homes and weather, and over the first {fewer} where a setting is varied.",
            samples=len(trials.samples()),
            fewer=min(FEWER, len(trials.samples())),
        ),
        Notice(
            "flatness-reference",
            "assumption",
            "Power flatness is measured against the peakiest case in each comparison, which so scores 0. The "
            "paper's reference is peakier than any case in its tables, and is not given. Weights are 1/3, not 0.33.",
        ),
        Notice(
            "convergence-test",
            "assumption",
            "Bidding goes on until prices have held through a turn of every home. Claims about convergence use the "
            "paper's looser test: the first round in which no price moves by 0.1p.",
        ),
    )
    if harness.quick:
        template = "Bidding stops after {rounds} rounds, where the paper allows 200."
        harness.notices.add(Notice("fewer-rounds", "assumption", template, rounds=QUICK_ROUNDS))
    harness.judge([*mechanisms.claim, *techniques.claim, *scenarios.claim], trials)
    for part in (mechanisms, techniques, scenarios):
        part.show(harness, trials)
