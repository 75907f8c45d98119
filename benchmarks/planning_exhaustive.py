"""The cost of `plan` as a ratio to an exhaustive search, on random three-home feeders.

Run it as `python -m benchmarks.planning_exhaustive [FEEDERS]`.
"""

import sys
from importlib import import_module


def main() -> None:
    streets = import_module("tests.studies.planning.streets")
    for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 20):
        found = streets.planned_lane(seed, samples=1)["retail"]
        own, best = (
            found.timing.present_cost(found.programme, found.search.costs),
            streets.exhaustive_cost(found),
        )
        print(
            f"feeder {seed}: plan {own:.0f}, exhaustive {best:.0f}, ratio {own / best if best else 1:.3f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
