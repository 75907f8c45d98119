"""Zhou 2020, section 6: six cases, each at retail, with the auction, and with the auction and a service."""

from studies.papers.harness import Harness
from studies.papers.zhou2020.cases import run_cases
from studies.papers.zhou2020.charts import add_charts
from studies.papers.zhou2020.claims import judge

TITLE = "Ancillary services from a community that trades in a double auction"
CITATION = (
    "Zhou, Wu, Song and Long (2020), Framework design and optimal bidding strategy for ancillary service "
    "provision from a peer-to-peer energy trading community, Applied Energy 278, 115671"
)


def reproduce(harness: Harness) -> None:
    harness.notice(
        "The paper prints its service price as 154.82 per kW per hour. It is read here as per MWh, "
        "the only unit in which provision can jump between 60 and 70 % of it.",
        "The paper gives no date, tariff or device sizes. The July day and the prices of 14.57p and 5.03p "
        "follow Zhou, Wu and Long (2018), and the devices have their default sizes.",
        "Revenue is what a home is paid less what it pays, so it is negative for a home with a bill.",
    )
    cases = run_cases(harness)
    judge(harness, cases)
    add_charts(harness, cases)
    harness.table("cases", cases.table(), "The community's revenue and provision in every case")
