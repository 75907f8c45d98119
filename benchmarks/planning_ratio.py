"""The cost of `plan` as a ratio to the usual rule of upsizing, on real feeders.

    python benchmarks/planning_ratio.py ENWL_FOLDER [--feeders 20] [--samples 20] [--years 25] [--most-homes N]

Uptake grows as in the template's table, squeezed into `--years`, with no trading or control; `--years 0` is its
last year alone. Feeders are taken in order of name until enough have a ratio.
The rule has none where no works are needed, or where it cannot pass.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

import studies
from networks import load_feeder
from studies.planning.inputs.sources import shipped

SOURCE_V = [240, 248]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for name, default in (("feeders", 20), ("samples", 20), ("years", 25), ("most-homes", 1000)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--fewest-homes", type=int, default=1)
    parser.add_argument("--confidence", type=float, default=0.95)
    asked = parser.parse_args()

    uptake = pd.read_csv(shipped("uptake.csv"))
    uptake["year"] = (2025 + (uptake["year"] - 2025) * asked.years / 25).round().astype(int)
    uptake = uptake.drop_duplicates("year", keep="last")
    # With no cost marked as assumed, no time goes on halving and doubling them.
    costs = pd.read_csv(shipped("costs.csv")).assign(assumed="no")
    ratios = []
    print("feeder homes fails plan usual ratio works_ratio searched fresh remedies processor_s")
    for master in sorted(asked.folder.rglob("Master.dss")):
        started_s, feeder = time.process_time(), load_feeder(master)
        if not asked.fewest_homes <= len(feeder.customers) <= asked.most_homes:
            continue
        results = studies.plan(
            {"feeder": {"no_load_v": SOURCE_V}},
            feeder=feeder,
            uptake=uptake,
            costs=costs,
            cases=["retail"],
            samples=asked.samples,
            confidence=asked.confidence,
            workers=1,
        )
        row = results.summary.iloc[0]
        ratio = works_ratio = np.nan
        if row.usual_rule_works_cost > 0:
            ratio, works_ratio = (
                row.present_cost / row.usual_rule_cost,
                row.works_cost / row.usual_rule_works_cost,
            )
            ratios.append((ratio, works_ratio, row.present_cost, row.usual_rule_cost))
        print(
            f"{'/'.join(master.parts[-3:-1])} {len(feeder.customers)} {row.first_failure_year} "
            f"{row.present_cost:.0f} {row.usual_rule_cost:.0f} {ratio:.2f} {works_ratio:.2f} "
            f"{row.samples_searched} {row.share_within_limits:.2f} {results.works['remedy'].value_counts().to_dict()} "
            f"{time.process_time() - started_s:.0f}",
            flush=True,
        )
        if len(ratios) == asked.feeders:
            break
    whole, works, own, usual = np.array(ratios).T
    print(
        f"{len(ratios)} feeders. Present cost: median {np.median(whole):.2f}, from {whole.min():.2f} to "
        f"{whole.max():.2f}, all together {own.sum() / usual.sum():.2f}. Works alone: median {np.median(works):.2f}."
    )


if __name__ == "__main__":
    main()
