"""How near `coordinated` comes to the optimum, and at what cost in processor time.

`python benchmarks/coordination.py [value] [speed] [curtailment] [large]` runs the parts named,
or all. Each uses the demo's homes or feeder. `value` and `large` need the public data (LVCOSIM_DATA).
"""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import studies.examples
from cosim.protocols import Operator
from cosim.schedule import Schedule
from markets.dispatch.central import Central
from markets.dispatch.coordinated import Coordinated
from markets.dispatch.individual import Individual
from markets.dispatch.iterative import Iterative
from markets.market import MarketDesign
from markets.pricing.retail import Retail
from markets.pricing.sdr import SupplyDemandRatio
from markets.trading_day import Dispatch
from networks.control.least_curtailment import LeastCurtailment
from networks.control.lifo import LastInFirstOut
from networks.control.prices import Prices
from networks.control.pro_rata import ProRata
from studies.config.study_file import load_study
from studies.simulation.accounts import Accounts
from studies.simulation.cases import Case, simulate
from studies.simulation.indices import value_tapping
from studies.simulation.scenario import Scenario, prepare

DATA = Path(os.environ.get("LVCOSIM_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
DEMO = Path(studies.examples.__file__).with_name("demo.toml")
SUNNY_DAY = {"time.start": "2013-06-05", "time.days": 1}
FEEDERS = ((1, 2), (1, 3), (1, 4), (2, 5), (3, 2), (3, 4), (3, 6), (4, 1), (5, 4), (5, 5))
"""Network and feeder."""
HIGH_NO_LOAD_V = 250.0
"""Short feeders reach a limit only from a high start."""
TARGET_TAPPING, TARGET_RATIO, TARGET_GB = 0.98, 3, 4


def demo_with(overrides: dict[str, Any]) -> Scenario:
    return prepare(load_study(DEMO, overrides))


def measured(scenario: Scenario, dispatch: Dispatch, control: Operator | None) -> tuple[float, float, str]:
    """The community's cost, the seconds a day, and how the loop went."""
    pricing = SupplyDemandRatio() if dispatch.needs_market else Retail()
    start = time.process_time()
    days = list(simulate(scenario, Case(dispatch.name, MarketDesign(dispatch, pricing), control)))
    seconds = (time.process_time() - start) / len(days)
    accounts = Accounts(scenario)
    for day in days:
        accounts.add(day)
    rounds = sum(len(day.outcome.plans) for day in days) / len(days)
    broken = sum(int((~scenario.grid.check(day.schedule).within_limits).sum()) for day in days)
    return accounts.community_cost, seconds, f"{rounds:.1f} rounds, {broken} steps past a limit"


def value() -> None:
    print(f"Value tapping of coordinated on one day (target {TARGET_TAPPING}): no limits, then with prices")
    feeders: dict[str, dict[str, Any]] = {"demo": {}}
    for network, feeder in FEEDERS:
        source = DATA / "enwl" / f"network_{network}" / f"Feeder_{feeder}" / "Master.dss"
        feeders[f"ENWL {network}/{feeder}"] = {
            "feeder.source": str(source),
            "feeder.no_load_v": HIGH_NO_LOAD_V,
        }
    for name, overrides in feeders.items():
        scenario = demo_with(SUNNY_DAY | overrides)
        line = f"{name:10}{len(scenario.homes):4} homes"
        for control in (None, Prices()):
            retail, optimum, ours = (
                measured(scenario, dispatch, control) for dispatch in (Individual(), Central(), Coordinated())
            )
            line += f"{value_tapping(ours[0], retail[0], optimum[0]):8.3f}"
        print(f"{line}  {ours[2]}", flush=True)


def speed() -> None:
    scenario = demo_with({})
    # The homes' models are compiled once in a process.
    measured(demo_with(SUNNY_DAY), Coordinated(), ProRata())
    seconds = {}
    for name, dispatch, control in (
        ("iterative, pro-rata", Iterative(), ProRata()),
        ("coordinated, prices", Coordinated(), Prices()),
        ("central, no limits", Central(), None),
        ("central, prices", Central(), Prices()),
    ):
        cost, seconds[name], loop = measured(scenario, dispatch, control)
        print(f"{name:22}{seconds[name]:6.2f} s a day; the week costs {cost:.2f}; {loop}", flush=True)
    ratio = seconds["coordinated, prices"] / seconds["iterative, pro-rata"]
    print(f"coordinated with prices takes {ratio:.1f} times as long as iterative (target {TARGET_RATIO})")


def curtailment() -> None:
    print("Real-time curtailment of 100 over-voltage periods, in power flows of one period for each")
    grid, random = demo_with(SUNNY_DAY | {"feeder.no_load_v": 247.0}).grid, np.random.default_rng(0)
    pv_kw = 3.5 * (random.random((100, 55)) < 0.85) * random.uniform(0.7, 1, (100, 1))
    periods, order = Schedule.of_net_power(random.exponential(0.4, pv_kw.shape) - pv_kw), np.arange(55)

    def ms_each(size: int, work: Callable[..., object], *more: object) -> float:
        work(periods[:1], *more)
        start = time.process_time()
        for first in range(0, len(periods), size):
            work(periods[first : first + size], *more)
        return 1000 * (time.process_time() - start) / len(periods)

    check_ms = ms_each(1, grid.check)
    for control in (ProRata(), LastInFirstOut(), LeastCurtailment()):
        alone, together = (ms_each(size, partial(control.curtail, grid), order) for size in (1, 100))
        print(
            f"{control.name:18}{alone / check_ms:5.1f} one at a time ({alone:.2f} ms), "
            f"{together / check_ms:.1f} in one batch ({together:.2f} ms)"
        )


def large() -> None:
    """A whole run, as a user would start it. Unconstrained, this network is 37 V over its limit."""
    overrides = SUNNY_DAY | {
        "feeder.source": str(DATA / "enwl-whole" / "network_17" / "Master.dss"),
        "market.dispatch": "coordinated",
        "control.method": "prices",
    }
    print("One day on a whole substation, coordinated with prices")
    start, began = time.process_time(), {}

    def progress(case: str, done: int, _: int) -> None:
        began.setdefault(case, time.process_time())
        if done:
            print(f"{case:22}{time.process_time() - began[case]:5.0f} s", flush=True)

    results = studies.run(DEMO, overrides, progress=progress)
    print(f"{len(results.households)} homes, {time.process_time() - start:.0f} s in all")
    for name in ("retail-constrained", "trading-constrained"):
        summary = results[name].summary
        print(
            f"{name:22}costs {summary['community_cost']:.2f}, against {summary['optimal_cost']:.2f} for the "
            f"optimum; real-time curtailment cut {summary['last_defence_kwh']:.0f} of "
            f"{summary['curtailed_kwh']:.0f} kWh; within limits: {summary['within_limits']}"
        )
    if sys.platform == "linux":
        import resource

        print(
            f"Peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB (target {TARGET_GB})"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (value, speed, curtailment, large)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
