"""Zhou 2020, section 6: six cases, each at retail, with the auction, and with the auction and a service."""

from cosim.notices import Notice
from studies.papers.harness import Harness
from studies.papers.zhou2020.cases import Community
from studies.papers.zhou2020.charts import add_charts
from studies.papers.zhou2020.claims import claim

TITLE = "Zhou 2020: ancillary services from a community that trades in a double auction"
CITATION = (
    "Zhou, Wu, Song and Long (2020), Framework design and optimal bidding strategy for ancillary service "
    "provision from a peer-to-peer energy trading community, Applied Energy 278, 115671"
)


def reproduce(harness: Harness) -> None:
    cases = Community(harness)
    harness.notices.add(
        Notice(
            "service-price-unit",
            "assumption",
            "The paper prints its service price as £154.82 per kW per hour. It is read here as per MWh, "
            "the only unit in which provision can jump between 60 and 70 % of it.",
        ),
        Notice(
            "paper-inputs",
            "assumption",
            "The paper gives no date, tariff or device sizes. Figures are means over {samples} July weekend days, each "
            "with its own homes and weather. The days, seeds, devices and prices of 14.57p and 5.03p are those "
            "used for Zhou, Wu and Long (2018).",
            samples=len(cases.samples),
        ),
        Notice(
            "revenue-sign",
            "info",
            "Revenue is what a home is paid less what it pays, so it is negative for a home with a bill.",
        ),
    )
    harness.judge(claim, cases)
    add_charts(harness, cases)
    caption = "Revenue is in £ a day."
    harness.table("cases", cases.table(), "The community's revenue and provision in every case", caption)
