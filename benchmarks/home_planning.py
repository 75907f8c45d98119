"""Processor time for a home's re-solve: warm in HiGHS, against rebuilding the same Pyomo model.

Every flexible home of the demo answers the offers that it met in one day's bidding. Run it with
`python benchmarks/home_planning.py`.
"""

import time
from unittest.mock import patch

from rebuilt_home import solve_rebuilt
from threadpoolctl import threadpool_limits

import studies
from households.scheduling.planner import HomePlanner
from households.scheduling.terms import HomePlan, Offer

TARGET_RATIO = 30


def demo_offers() -> list[tuple[HomePlanner, Offer]]:
    offers = []
    plan = HomePlanner.plan

    def recorded(planner: HomePlanner, offer: Offer) -> HomePlan:
        if planner.is_flexible:
            offers.append((planner, offer))
        return plan(planner, offer)

    with patch.object(HomePlanner, "plan", recorded):
        studies.run(studies.example_path(), {"time.days": 1, "indices.yardstick": False}, constrained=False)
    return offers


def cost(planner: HomePlanner, offer: Offer, plan: HomePlan) -> float:
    bill = offer.buy @ plan.net_kw.clip(min=0) + offer.sell @ plan.net_kw.clip(max=0)
    return float(bill * planner.step_hours + plan.private_cost)


def main() -> None:
    offers = demo_offers()
    start = time.process_time()
    warm = [planner.plan(offer) for planner, offer in offers]
    warm_seconds = time.process_time() - start
    rebuilt = [planner.read_plan(solve_rebuilt(planner, offer)) for planner, offer in offers]
    rebuilt_seconds = time.process_time() - start - warm_seconds

    gap = max(
        abs(cost(*asked, ours) - cost(*asked, theirs))
        for asked, ours, theirs in zip(offers, warm, rebuilt, strict=True)
    )
    print(f"{len(offers)} re-solves, whose costs differ by at most {gap:.1e}")
    print(f"warm     {1000 * warm_seconds / len(offers):6.2f} ms each")
    print(f"rebuilt  {1000 * rebuilt_seconds / len(offers):6.2f} ms each")
    print(f"The warm re-solve is {rebuilt_seconds / warm_seconds:.0f} times as fast (target {TARGET_RATIO})")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
