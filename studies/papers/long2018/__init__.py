"""Long, Wu, Zhou and Jenkins (2018), section 4: a community of 100 homes that shares its batteries."""

from studies.papers.harness import Harness
from studies.papers.long2018 import community, customers
from studies.papers.long2018.cases import Cases

TITLE = "Long 2018: two-stage control of shared batteries"
CITATION = (
    "Long, Wu, Zhou and Jenkins (2018), Peer-to-peer energy sharing through a two-stage aggregated battery "
    "control in a community Microgrid, Applied Energy 226, 261-276"
)


def reproduce(harness: Harness) -> None:
    harness.notice(
        "A year is four spring days."
        if harness.quick
        else "A year is a week each of summer, spring and winter, weighted 1, 2 and 1. The paper has 100 days of each.",
        "Steps are of 15 minutes, where the paper's are of one. The control cycles are compared in one-minute steps.",
        "Every array is of 3 kW, the middle of the paper's range. Battery sizes are nominal, and 60 % is usable.",
        "Costs are less the worth of energy left in the batteries at the end.",
    )
    cases = Cases(harness)
    community.battery_sizes(harness, cases)
    community.control_cycles(harness, cases)
    community.participation(harness, cases)
    customers.compensation(harness, cases)
    customers.bills(harness, cases)
