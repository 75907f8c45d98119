"""Processor time to plan a home with one store, here and in a checkout of an earlier release.

Both plan the same homes against the same prices, as a market does: all homes answer one offer after another,
from a warm start. Run it with `python benchmarks/home_planning.py RELEASE_FOLDER`.
"""

import json
import os
import subprocess
import sys
import time
from dataclasses import fields, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

TARGET_RATIO = 50
STEPS, HOURS, HOMES, OFFERS = 48, 0.5, 40, 20
CASES = ("battery", "v1g", "v2h", "v2g", "battery, negative prices")


def street(case: str) -> list:
    from households import Home
    from households.devices.battery import BatterySettings
    from households.devices.ev import EvSettings

    rng, steps, homes = np.random.default_rng(1), np.arange(STEPS), []
    sun = np.maximum(np.sin(steps / 30 * np.pi), 0)
    for number in range(HOMES):
        is_away = (steps >= rng.integers(3, 10)) & (steps < rng.integers(14, 28))
        travel = SimpleNamespace(
            at_home=1.0 * ~is_away, drive_kwh=is_away * rng.uniform(2, 15) / is_away.sum()
        )
        if case.startswith("battery"):
            stores = {"battery": BatterySettings(initial_share=0.2).store(STEPS)}
        else:
            stores = {"ev": EvSettings(mode=case).store(travel, HOURS)}
        home = Home(str(number), rng.gamma(2, 0.2, STEPS), sun * rng.uniform(0, 3.7), stores)
        # The release knows only this timing.
        has_timing = any(field.name == "timing" for field in fields(Home))
        homes.append(replace(home, timing="spread") if has_timing else home)
    return homes


def measure(case: str) -> tuple[float, list[float]]:
    """Seconds for each home's day, and what each such day costs."""
    from households import HomePlanner
    from markets import Tariff, TradingDay
    from markets.pricing.retail import Retail

    rng, is_negative = np.random.default_rng(2), "negative" in case
    valuation = SimpleNamespace(rapid_price=0.6, stored_value=0.06)
    planners = tuple(HomePlanner(home, HOURS, valuation, 1) for home in street(case))
    usual_buy = 0.15 + 0.05 * np.sin(np.arange(STEPS) / 7)
    usual_buy[12:20] -= 0.25 * is_negative
    day = TradingDay(planners, Tariff(usual_buy, usual_buy / 3, valuation), Retail(), HOURS, 1)
    day.answers(usual_buy, usual_buy / 3)
    seconds, costs = 0.0, []
    for _ in range(2 if is_negative else OFFERS):
        buy = usual_buy + rng.uniform(-0.02, 0.02, STEPS)
        sell = np.maximum(buy, 0) * rng.uniform(0.3, 0.5, STEPS)
        start = time.process_time()
        plans = day.answers(buy, sell)
        seconds += time.process_time() - start
        costs += [HOURS * p.net_kw @ np.where(p.net_kw > 0, buy, sell) + p.private_cost for p in plans]
    return seconds / len(costs), costs


def measured_in(checkout: Path) -> dict:
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--measure"]
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def main(release: Path) -> None:
    before, now = measured_in(release), measured_in(Path(__file__).resolve().parents[1])
    print(
        f"{'home':26}{'release us':>11}{'now us':>8}{'ratio':>7}  cost differs by (target ratio {TARGET_RATIO})"
    )
    for case in CASES:
        (old_s, old_costs), (new_s, new_costs) = before[case], now[case]
        gap = np.abs(np.subtract(old_costs, new_costs)).max()
        print(f"{case:26}{old_s * 1e6:11.0f}{new_s * 1e6:8.1f}{old_s / new_s:7.0f}  {gap:.0e}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if sys.argv[1] == "--measure":
        print(json.dumps({case: measure(case) for case in CASES}))
    else:
        main(Path(sys.argv[1]).resolve())
