"""Processor time to plan a home with one store, here and in a checkout of an earlier release.

Both plan the same homes against the same prices, as a market does: all homes answer one offer after another.
Each breaks ties in its default way, so costs differ by tie-breaks.
Run it with `python benchmarks/home_planning.py RELEASE_FOLDER`.
"""

import json
import os
import subprocess
import sys
import time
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
            unplugged_kwh=0.0, at_home=1.0 * ~is_away, drive_kwh=is_away * rng.uniform(2, 15) / is_away.sum()
        )
        if case.startswith("battery"):
            stores = {"battery": BatterySettings(initial_share=0.2).store(STEPS)}
        else:
            stores = {"ev": EvSettings(mode=case).store(travel, HOURS)}
        homes.append(Home(str(number), rng.gamma(2, 0.2, STEPS), sun * rng.uniform(0, 3.7), stores))
    return homes


def measure(case: str) -> tuple[float, float, list[float]]:
    """Seconds for a home's first plan of a day, set-up included; for each later one; and what those cost."""
    from households import HomePlanner
    from markets import Tariff, TradingDay
    from markets.pricing.retail import Retail

    rng, is_negative = np.random.default_rng(2), "negative" in case
    valuation = SimpleNamespace(rapid_price=0.6, stored_value=0.06)
    homes = street(case)
    usual_buy = 0.15 + 0.05 * np.sin(np.arange(STEPS) / 7)
    usual_buy[12:20] -= 0.25 * is_negative
    tariff = Tariff(usual_buy, np.maximum(usual_buy, 0) / 3, valuation)
    for some in (homes[:1], homes):  # The first pass only loads libraries and compiles.
        start = time.process_time()
        day = TradingDay(
            tuple(HomePlanner(home, HOURS, valuation, 1) for home in some), tariff, Retail(), HOURS, 1
        )
        day.answers(tariff.import_price, tariff.export_price)
        first_seconds = (time.process_time() - start) / HOMES
    seconds, costs = 0.0, []
    for _ in range(1 if is_negative else OFFERS):
        buy = usual_buy + rng.uniform(-0.02, 0.02, STEPS)
        sell = np.maximum(buy, 0) * rng.uniform(0.3, 0.5, STEPS)
        start = time.process_time()
        plans = day.answers(buy, sell)
        seconds += time.process_time() - start
        costs += [HOURS * p.net_kw @ np.where(p.net_kw > 0, buy, sell) + p.private_cost for p in plans]
    return first_seconds, seconds / len(costs), costs


def measured_in(checkout: Path) -> dict:
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--measure"]
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def main(release: Path) -> None:
    before, now = measured_in(release), measured_in(Path(__file__).resolve().parents[1])
    print(f"Microseconds in the release and now, and their ratio (target {TARGET_RATIO})")
    print(f"{'home':26}{'first plan':>19}{'each later plan':>19}  cost differs by")
    for case in CASES:
        (*old, old_costs), (*new, new_costs) = before[case], now[case]
        times = "".join(f"{a * 1e6:7.0f}{b * 1e6:7.1f}{a / b:5.0f}" for a, b in zip(old, new, strict=True))
        print(f"{case:26}{times}  {np.abs(np.subtract(old_costs, new_costs)).max():.0e}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if sys.argv[1] == "--measure":
        print(json.dumps({case: measure(case) for case in CASES}))
    else:
        main(Path(sys.argv[1]).resolve())
