"""Alfaverh, Denai and Sun (2023), section IV: home managers and alpha-beta prices, with and without limits."""

from studies.papers.alfaverh2023 import feeder, managers, prices
from studies.papers.alfaverh2023.scenarios import run_scenario
from studies.papers.harness import Harness

TITLE = "Alfaverh 2023: home managers and alpha-beta prices"
CITATION = (
    "Alfaverh, Denai and Sun (2023), A Dynamic Peer-to-Peer Electricity Market Model for a Community Microgrid "
    "with Price-Based Demand Response"
)


def reproduce(harness: Harness) -> None:
    seeds = range(1, 4 if harness.quick else 26)
    harness.notice(
        f"There are {len(seeds)} scenarios of two June days, where the paper has 1,000 of one day. Each draws "
        "the homes' types, demand, trips and weather afresh.",
        "Devices have one size each, near the paper's mean, since it gives most of its distributions only as charts.",
        "The paper gives its tariff only as a chart. Import costs 8p, 16p or 22p here, and export earns 5p.",
    )
    scenarios = [run_scenario(harness, seed) for seed in harness.each("Scenarios", seeds)]
    prices.compare(harness, scenarios)
    managers.compare(harness, scenarios)
    feeder.compare(harness)
