"""Alfaverh, Denai and Sun (2023), section IV: home managers and alpha-beta prices, with and without limits."""

from cosim.notices import Notice
from studies.papers.alfaverh2023 import feeder, managers, prices
from studies.papers.alfaverh2023.scenarios import Scenarios
from studies.papers.harness import Harness

TITLE = "Alfaverh 2023: home managers and alpha-beta prices"
CITATION = (
    "Alfaverh, Denai and Sun (2023), A Dynamic Peer-to-Peer Electricity Market Model for a Community Microgrid "
    "with Price-Based Demand Response"
)


def reproduce(harness: Harness) -> None:
    scenarios, eleven_bus = Scenarios(harness), feeder.ElevenBus(harness)
    harness.notices.add(
        Notice(
            "paper-samples",
            "info",
            "There are {scenarios} scenarios of two June days, where the paper has 1,000 of one day. Each draws "
            "the homes' types, sizes, demand, trips and weather afresh.",
            scenarios=len(scenarios.seeds),
        ),
        Notice(
            "paper-inputs",
            "assumption",
            "Daily distance, target charge and the spread of PV are drawn as the paper states. It gives its other "
            "distributions only as charts, so cars have 40 to 60 kWh and batteries 2.4 to 6 kWh, evenly. It gives no "
            "rate of self-discharge, so stores lose 0.1 % a day.",
        ),
        Notice(
            "paper-tariff",
            "assumption",
            "The paper gives its tariff only as a chart. Import costs 8p, 16p or 22p here, and export earns 5p.",
        ),
    )
    harness.judge([*prices.claim, *managers.claim], scenarios)
    harness.judge(feeder.claim, eleven_bus)
    prices.show(harness, scenarios)
    managers.show(harness, scenarios)
    feeder.show(harness, eleven_bus)
