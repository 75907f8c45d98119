"""How time and memory grow with workers, days, homes, samples and combinations.

Run it with `python benchmarks/scaling.py [--quick] [NAME ...]` on a quiet Linux or macOS machine with at least two
cores. Each figure comes from a fresh process. `--quick` only shows that it runs: its sizes are too small to judge.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import studies

TARGET_SPEED_UP = 1.6
TARGET_YEAR_MB = 2000
MOST_TIME_RATIO = 13
"""For ten times the work: "about ten times"."""
MOST_MEMORY_RATIO = 1.2

DEMO = studies.example_path("demo")
TINY = {
    "feeder.source": "11-bus",
    "time.days": 1,
    "market.dispatch": "individual",
    "indices.yardstick": False,
}

Work = Callable[[int, dict[str, Any]], None]
"""Takes a size, and changes to the demo study."""


class Cost(NamedTuple):
    wall_s: float
    processor_s: float
    peak_mb: float


def days(count: int, changes: dict[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        studies.run(DEMO, changes | {"time.days": count}, out=Path(folder) / "out")


def homes(count: int, changes: dict[str, Any]) -> None:
    studies.run(DEMO, changes | {"feeder.source": f"street-{count}", "time.days": 1})


def samples(count: int, changes: dict[str, Any]) -> None:
    passive = {"households.ev.share": 0, "households.battery.share": 0}
    studies.hosting(DEMO, changes | passive, samples=count, cases=["retail"], workers=1)


def combinations(count: int, changes: dict[str, Any]) -> None:
    studies.sweep(DEMO, {"seed": range(count)}, changes | TINY, constrained=False, workers=1)


def workers(count: int, changes: dict[str, Any]) -> None:
    seeds = range(2 if changes else 24)
    studies.sweep(DEMO, {"seed": seeds}, changes | {"time.days": 1}, workers=count)


GROWTH: dict[Work, tuple[int, int]] = {days: (3, 1), homes: (30, 3), samples: (30, 2), combinations: (20, 1)}
"""The smaller of the two sizes: in full, and with `--quick`."""


def measure(work: Work, size: int, changes: dict[str, Any], warm_up: bool = False) -> Cost:
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(_measured, work, size, changes, warm_up).result()


def _measured(work: Work, size: int, changes: dict[str, Any], warm_up: bool) -> Cost:
    if warm_up:
        work(1, TINY)  # Imports cost the same at any size, and would flatter the ratio.
    wall_s, processor_s = time.perf_counter(), time.process_time()
    work(size, changes)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6
    return Cost(time.perf_counter() - wall_s, time.process_time() - processor_s, peak_mb)


def report(text: str, is_met: bool) -> bool:
    print(f"{text}: {'met' if is_met else 'MISSED'}", flush=True)
    return is_met


def speed_up(changes: dict[str, Any]) -> bool:
    one, two = (measure(workers, count, changes).wall_s for count in (1, 2))
    return report(
        f"workers 1 and 2: {one:.1f} s and {two:.1f} s with start-up, {one / two:.2f} times as fast "
        f"(target {TARGET_SPEED_UP})",
        one / two >= TARGET_SPEED_UP,
    )


def growth(work: Work, size: int, changes: dict[str, Any]) -> bool:
    small, large = (measure(work, count, changes, warm_up=True) for count in (size, 10 * size))
    time_ratio, memory_ratio = large.processor_s / small.processor_s, large.peak_mb / small.peak_mb
    must_stay_flat = work is not homes
    return report(
        f"{work.__name__} {size} and {10 * size}: {small.processor_s:.1f} s and {large.processor_s:.1f} s, "
        f"{time_ratio:.1f} times (at most {MOST_TIME_RATIO}); {small.peak_mb:.0f} MB and {large.peak_mb:.0f} MB"
        + f" (at most {MOST_MEMORY_RATIO} times)"
        * must_stay_flat,
        time_ratio <= MOST_TIME_RATIO and not (must_stay_flat and memory_ratio > MOST_MEMORY_RATIO),
    )


def year(count: int, changes: dict[str, Any]) -> bool:
    cost = measure(days, count, changes)
    return report(
        f"{count} days of the demo, saved: {cost.processor_s:.0f} s, {cost.peak_mb:.0f} MB (target {TARGET_YEAR_MB})",
        cost.peak_mb <= TARGET_YEAR_MB,
    )


def main() -> None:
    names = ["workers", *(work.__name__ for work in GROWTH), "year"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.names) - set(names):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    wanted, changes = options.names or names, TINY if options.quick else {}
    met = [speed_up(changes)] if "workers" in wanted else []
    met += [
        growth(work, sizes[options.quick], changes)
        for work, sizes in GROWTH.items()
        if work.__name__ in wanted
    ]
    met += [year(2 if options.quick else 365, changes)] if "year" in wanted else []
    sys.exit(not (options.quick or all(met)))


if __name__ == "__main__":
    main()
