"""What the stores hold as a study starts: as on any day of that season, unless the user says otherwise."""

import numpy as np

from cosim.arrays import Floats
from households.home import STORE_KINDS
from markets.market import Market, MarketDesign
from studies.simulation.history import SETTLING_DAYS, day_seed, homes_during, planned_end_kwh
from studies.simulation.scenario import Scenario


def settled_start_kwh(scenario: Scenario, design: MarketDesign) -> Floats | None:
    """[kinds, customers], or None where the stores start as given.

    Each home lives the week before at retail. A market leaves stores at other levels, so the last of those days
    is run under the market itself. The network sends no signal on any of them.
    """
    history, study = scenario.history, scenario.study
    if study.time.initial_state != "settled" or history is None or len(history.timeline.days) < SETTLING_DAYS:
        return None
    for known, kwh in scenario.settled_starts:
        if known == design:
            return kwh
    shared = len(scenario.customers) - len(scenario.homes)
    alone_kwh = history.stored_alone_kwh(design.without_trading(), study.seed)
    before_kwh, stored_kwh = np.pad(alone_kwh, ((0, 0), (0, 0), (0, shared)))
    if design.dispatch.needs_market or (shared and design.pricing.pools):
        timeline, steps = history.timeline, history.timeline.days[-1]
        market = Market(
            homes_during(scenario.earlier_customers, steps, before_kwh),
            history.tariff.during(steps),
            design,
            timeline.step_hours,
            day_seed(study.seed, timeline, steps),
            community_battery=study.community_battery,
        )
        stored_kwh = planned_end_kwh(market)
    for column, home in enumerate(scenario.customers):
        for kind, store in home.stores.items():
            row = STORE_KINDS.index(kind)
            if store.is_initial_given:
                stored_kwh[row, column] = store.initial_kwh
            elif kind == "ev":
                # The week before cannot see a long trip on the study's first day, which its driver charges for.
                first_day_kwh = store.min_kwh[0] + store.draw_kwh[scenario.timeline.days[0]].sum()
                stored_kwh[row, column] = max(stored_kwh[row, column], min(first_day_kwh, store.initial_kwh))
    scenario.settled_starts.append((design, stored_kwh))
    return stored_kwh
