"""How long a 25-year plan of the IEEE feeder takes, for all four cases, with the template's tables.

    python benchmarks/planning.py [--workers 2] [--samples 20] [--out DIR] [--cases NAME ...]

Retail and trading are one task each, so on two free cores the plan takes as long as the slower.
"""

import argparse
import os
import time

import studies
from studies.planning.inputs.sources import shipped
from studies.simulation.cases import CASES

STUDY = {
    "name": "IEEE European test feeder",
    "feeder": {"source": "ieee-european-lv", "no_load_v": [240, 248]},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--samples", type=int)
    parser.add_argument("--out")
    parser.add_argument("--cases", nargs="+", default=CASES)
    asked = parser.parse_args()
    started_s = time.perf_counter()

    def tell(_: str, done: int, total: int) -> None:
        wall_s, processor_s = time.perf_counter() - started_s, sum(os.times()[:4])
        print(f"{done} of {total} tasks: {wall_s:.0f} s, {processor_s:.0f} processor-seconds", flush=True)

    results = studies.plan(STUDY, uptake=shipped("uptake.csv"), progress=tell, **vars(asked))
    print(*results.answer, sep="\n")
    print(results.summary[["case", "first_failure_year", "present_cost", "samples_searched", "confirmed"]])
    print(f"In all: {time.perf_counter() - started_s:.0f} s, {sum(os.times()[:4]):.0f} processor-seconds")


if __name__ == "__main__":
    main()
