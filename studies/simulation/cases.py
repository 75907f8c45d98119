"""Run one case day after day, carrying stored energy from each day to the next."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.loop import DayOutcome, run_day
from cosim.protocols import Operator
from cosim.schedule import Schedule
from cosim.seeds import random_stream
from cosim.timeline import Timeline
from households.scheduling.delivery import StreetDelivery
from markets.market import Clearing, Market, MarketDesign
from markets.services.payments import Provision
from markets.settlement import Settlement
from studies.simulation.scenario import Scenario

CASES = ("retail", "retail-constrained", "trading", "trading-constrained")
CONSTRAINED = "-constrained"
"""Ends the name of every case that has an operator."""


@dataclass(frozen=True)
class Case:
    name: str
    design: MarketDesign
    operator: Operator | None
    """None where the network is measured but sends no signal."""
    sells_services: bool = False
    """Whether the homes that trade may bid for the study's ancillary services."""


def four_cases(design: MarketDesign, operator: Operator) -> tuple[Case, ...]:
    designs = (design.without_trading(),) * 2 + (design,) * 2
    return tuple(map(Case, CASES, designs, (None, operator) * 2, (False, False, True, True)))


@dataclass(frozen=True, eq=False)
class Day:
    """One market day of a case, delivered and settled. Per-home figures are [homes]."""

    steps: slice
    outcome: DayOutcome[Clearing, StreetDelivery]
    schedule: Schedule
    """As delivered, with what inverter curves did already in it."""
    settlement: Settlement
    unmet_kwh: Floats
    stored_gain_kwh: Floats
    """What each home's stores hold at the day's end, less what they held at its start."""
    provisions: dict[str, Provision]
    """Of "services" to the utility and "flexibility" to the operator, where either was called for."""


def day_seed(seed: int, timeline: Timeline, steps: slice) -> int:
    """Keyed by date, so that a day's ties break alike in every case and in a study of any length."""
    return int(random_stream(seed, "day", str(timeline.local_times[steps.start].date())).integers(2**62))


def with_times(table: pd.DataFrame, times: pd.DatetimeIndex) -> pd.DataFrame:
    """One of a settlement's tables, with the time first in place of its `step` column."""
    timed = table.drop(columns="step")
    timed.insert(0, "time", times[table["step"].to_numpy(dtype=int)])
    return timed


def simulate(scenario: Scenario, case: Case) -> Iterator[Day]:
    timeline, study = scenario.timeline, scenario.study
    stored_kwh: Floats | None = None
    yesterday_kw: Floats | None = None
    customers = scenario.customers
    trades = np.array([home.trades for home in customers])
    for steps in timeline.days:
        homes = [
            home.during(steps, None if stored_kwh is None else stored_kwh[:, column])
            for column, home in enumerate(customers)
        ]
        seed = day_seed(study.seed, timeline, steps)
        services = study.services.tender(timeline.clock_hours[steps], trades) if case.sells_services else None
        market = Market(
            homes,
            scenario.tariff.during(steps),
            case.design,
            timeline.step_hours,
            seed,
            yesterday_kw,
            services,
            study.community_battery,
        )
        outcome = run_day(market, scenario.grid, case.operator, study.control.max_rounds)
        street, delivered, schedule = market.street, outcome.delivery.operation, outcome.delivery.schedule
        stored_kwh = np.minimum(street.stored_kwh(delivered)[-1], street.max_kwh)
        yesterday_kw = street.demand_kw + street.base_kw.sum(axis=1) - street.pv_kw
        yield Day(
            steps,
            outcome,
            schedule,
            market.settle(outcome.plans[-1], schedule),
            unmet_kwh=delivered.top_up_kwh.sum(axis=0),
            stored_gain_kwh=(stored_kwh - street.initial_kwh).sum(axis=0),
            provisions=market.provisions(outcome.plans[-1], schedule),
        )
