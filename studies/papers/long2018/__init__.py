"""Long, Wu, Zhou and Jenkins (2018), section 4: a community of 100 homes that shares its batteries."""

from cosim.notices import Notice
from studies.papers.harness import Harness
from studies.papers.long2018 import batteries, charts, community, customers
from studies.papers.long2018.cases import Community

TITLE = "Long 2018: two-stage control of shared batteries"
CITATION = (
    "Long, Wu, Zhou and Jenkins (2018), Peer-to-peer energy sharing through a two-stage aggregated battery "
    "control in a community Microgrid, Applied Energy 226, 261-276"
)


def reproduce(harness: Harness) -> None:
    cases = Community(harness)
    if harness.quick:
        samples = Notice("paper-samples", "info", "A year is four spring days.")
    else:
        template = (
            "A year is a week each of summer, spring and winter, weighted 1, 2 and 1, and figures are means over "
            "{seeds} seeds. The paper has 100 days of each season."
        )
        samples = Notice("paper-samples", "info", template, seeds=len(cases.seeds))
    harness.notices.add(
        samples,
        Notice(
            "paper-steps",
            "assumption",
            "Steps are of 15 minutes, where the paper's are of one. The three homes and the control cycles run in "
            "one-minute steps.",
        ),
        Notice(
            "paper-inputs",
            "assumption",
            "Every array is of 3 kW, the middle of the paper's range. Battery sizes are nominal, and 60 % is usable.",
        ),
        Notice("paper-costs", "info", "Costs are less the worth of energy left in the batteries at the end."),
    )
    harness.judge([*community.claim, *batteries.claim, *customers.claim], cases)
    charts.show(harness, cases)
