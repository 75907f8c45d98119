"""Run one case day after day, carrying stored energy from each day to the next."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.grid_state import GridState
from cosim.loop import DayOutcome, run_day
from cosim.notices import Notice
from cosim.protocols import Operator, signals_of
from cosim.schedule import Schedule
from households.home import Home
from households.scheduling.delivery import StreetDelivery
from households.scheduling.forecast import expected_home
from households.scheduling.street import Operation
from markets.market import Clearing, Market, MarketDesign
from markets.services.payments import Provision
from markets.settlement import Settlement
from studies.simulation.history import FORECAST_DAYS, day_seed, homes_during, same_time_before
from studies.simulation.scenario import Scenario
from studies.simulation.settled_start import settled_start_kwh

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
    starts_as: MarketDesign | None = None
    """The design whose settled start it takes, if not its own, so that an optimum bounds that design's cost."""


def four_cases(design: MarketDesign, operator: Operator) -> tuple[Case, ...]:
    designs = (design.without_trading(),) * 2 + (design,) * 2
    return tuple(map(Case, CASES, designs, (None, operator) * 2, (False, False, True, True)))


@dataclass(frozen=True, eq=False)
class Day:
    """One market day of a case, as delivered. Per-home figures are [homes]."""

    steps: slice
    market: Market
    outcome: DayOutcome[Clearing, StreetDelivery]

    @property
    def state(self) -> GridState:
        """The verdict on each step: in three phases, on its worst period, at every source voltage."""
        return self.outcome.verdict.state

    @cached_property
    def periods(self) -> Schedule:
        """Every checked period, with what inverter curves did already in it."""
        return self.outcome.delivery.schedule

    @cached_property
    def schedule(self) -> Schedule:
        """Each step's mean, which is what is billed."""
        return self.periods.step_means(self.outcome.delivery.periods)

    @cached_property
    def operation(self) -> Operation:
        return self.outcome.delivery.operation

    @cached_property
    def settlement(self) -> Settlement:
        return self.market.settle(self.outcome.plans[-1], self.schedule)

    @cached_property
    def provisions(self) -> dict[str, Provision]:
        """Of "services" to the utility and "flexibility" to the operator, where either was called for."""
        return self.market.provisions(self.outcome.plans[-1], self.schedule)

    @property
    def top_up_kwh(self) -> Floats:
        """What each car had to get elsewhere."""
        return self.operation.top_up_kwh.sum(axis=0)

    @property
    def stored_kwh(self) -> Floats:
        """[kinds, homes] at the day's end."""
        return np.minimum(self.outcome.delivery.stored_kwh[-1], self.outcome.delivery.street.max_kwh)

    @property
    def stored_gain_kwh(self) -> Floats:
        return (self.stored_kwh - self.outcome.delivery.street.initial_kwh).sum(axis=0)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Where a search behind the last signal or plan was cut short."""
        return (*self.outcome.signals[-1].notices, *self.outcome.plans[-1].notices)


def with_times(table: pd.DataFrame, times: pd.DatetimeIndex) -> pd.DataFrame:
    """One of a settlement's tables, with the time first in place of its `step` column."""
    timed = table.drop(columns="step")
    timed.insert(0, "time", times[table["step"].to_numpy(dtype=int)])
    return timed


def simulate(
    scenario: Scenario,
    case: Case,
    *,
    twin: Day | None = None,
    first_day: int = 0,
    stored_kwh: Floats | None = None,
) -> Iterator[Day]:
    """The days of a case. To carry on from a later `first_day`, give the `stored_kwh` of the day before it.

    `twin` is the first day of the same market with no operator. Its first round is not cleared again, and its
    market is taken over, so it serves once.
    """
    timeline, study = scenario.timeline, scenario.study
    if first_day == 0:
        stored_kwh = settled_start_kwh(scenario, case.starts_as or case.design)
    if case.operator is None or signals_of(case.operator) in ("envelopes", "other"):
        twin = None
    for number, steps in enumerate(timeline.days[first_day:], start=first_day):
        market = twin.market if twin else _open_market(scenario, case, number, stored_kwh)
        outcome = run_day(
            market,
            scenario.grids(number),
            case.operator,
            study.control.max_rounds,
            twin.outcome if twin else None,
        )
        day, twin = Day(steps, market, outcome), None
        stored_kwh = day.stored_kwh
        yield day


def _open_market(scenario: Scenario, case: Case, number: int, stored_kwh: Floats | None) -> Market:
    timeline, study, steps = scenario.timeline, scenario.study, scenario.timeline.days[number]
    actual = homes_during(scenario.customers, steps, stored_kwh)
    trades = np.array([home.trades for home in actual])
    expected = _forecast(scenario, actual, steps)
    return Market(
        expected or actual,
        scenario.tariff.during(steps),
        case.design,
        timeline.step_hours,
        day_seed(study.seed, timeline, steps),
        _yesterday_kw(scenario, number),
        study.services.tender(timeline.clock_hours[steps], trades) if case.sells_services else None,
        study.community_battery,
        actual_homes=actual if expected else None,
        periods=timeline.periods,
    )


def _forecast(scenario: Scenario, actual: list[Home], steps: slice) -> list[Home] | None:
    days = FORECAST_DAYS[scenario.study.forecast.method]
    if days == 0 or scenario.history is None:
        return None
    then = same_time_before(scenario.timeline, scenario.history.timeline, steps, days)
    each = zip(actual, scenario.earlier_customers, scenario.customers, strict=True)
    return [expected_home(today, earlier, whole, then) for today, earlier, whole in each]


def _yesterday_kw(scenario: Scenario, number: int) -> Floats | None:
    if number:
        homes, steps = scenario.customers, scenario.timeline.days[number - 1]
    elif scenario.history:
        homes, steps = scenario.earlier_customers, scenario.history.timeline.days[-1]
    else:
        return None
    return np.column_stack(
        [
            sum(
                (store.base_kw[steps] for store in home.stores.values()),
                home.demand_kw[steps] - home.pv_kw[steps],
            )
            for home in homes
        ]
    )
