"""Processor time of a day's run at negative prices, against an ordinary day of the same season.

The days are those of Agile's 2023 with most negative half hours, each against the nearest with none. Start-up is
left out. Run it with `python benchmarks/negative_prices.py`. It needs the public data (LVCOSIM_DATA).
"""

import os
import time
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

import studies

DATA = Path(os.environ.get("LVCOSIM_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
PRICES = str(DATA / "prices" / "agile-2023.csv")
TARGET_RATIO, DAYS = 2, 6
BOTH = {"tariff.export_price": PRICES}
STREETS = {
    "the demo, export at 5p": {},
    "the demo, Agile export": BOTH,
    "half with batteries, no cars": BOTH | {"households.battery.share": 0.5, "households.ev.share": 0},
    "half with batteries, V2H cars": BOTH | {"households.battery.share": 0.5},
    "the same, export at 5p": {"households.battery.share": 0.5},
    "the demo, coordinated with prices": BOTH
    | {"market.dispatch": "coordinated", "control.method": "prices"},
}


def pairs_of_days() -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """Market days, which start at 05:30."""
    table = pd.read_csv(PRICES)
    days = (pd.to_datetime(table.iloc[:, 0], dayfirst=True) - pd.Timedelta("5.5h")).dt.normalize()
    negative = (table.iloc[:, 2] < 0).groupby(days).sum().iloc[8:-1]
    # The settled start trades on the day before as well.
    ordinary = negative.index[(negative == 0) & (negative.shift() == 0)]
    return [(day, ordinary[abs(ordinary - day).argmin()]) for day in negative.nlargest(DAYS).index]


def processor_s(day: pd.Timestamp, changes: dict[str, Any]) -> float:
    start = time.process_time()
    keys = {"tariff.import_price": PRICES, "time.start": day.date(), "time.days": 1}
    studies.run(studies.example_path(), keys | changes)
    return time.process_time() - start


def main() -> None:
    pairs = pairs_of_days()
    print(f"Times as long (target {TARGET_RATIO}) on", ", ".join(f"{day:%d %b}" for day, _ in pairs))
    for name, changes in STREETS.items():
        processor_s(pairs[0][1], changes)
        seconds = [[processor_s(day, changes) for day in pair] for pair in pairs]
        ratios = [negative / ordinary for negative, ordinary in seconds]
        print(
            f"{name:35}{' '.join(f'{ratio:4.1f}' for ratio in ratios)}   median {median(ratios):.1f}, "
            f"of {median(ordinary for _, ordinary in seconds):.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
