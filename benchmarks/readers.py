"""Processor time to read a meter file, against pandas told its exact layout.

`python benchmarks/readers.py` makes files of 50 and 500 MB in a temporary folder; give other sizes in MB as
arguments. Reading should take seconds, and grow in proportion to the size.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.seeds import random_stream
from households.inputs.meters import read_meters

YEAR = pd.date_range("2013-01-01", "2013-12-31 23:30", freq="30min").strftime("%Y-%m-%d %H:%M:%S")


def write_long(path: Path, megabytes: float) -> None:
    """Low Carbon London's layout: a year of half hours for one home after another."""
    stream, home = random_stream(1, "readings"), 0
    with path.open("w", encoding="utf-8") as file:
        file.write("LCLid,stdorToU,DateTime,KWH/hh (per half hour)\n")
        while file.tell() < megabytes * 1e6:
            home += 1
            readings = zip(YEAR, stream.gamma(1.5, 0.15, len(YEAR)), strict=True)
            file.writelines(f"MAC{home:06},Std,{stamp},{kwh:.3f}\n" for stamp, kwh in readings)


def write_wide(path: Path, megabytes: float) -> None:
    """A year of half hours with a column for each home."""
    stream, homes = random_stream(1, "readings"), round(megabytes * 1e6 / len(YEAR) / len("0.000,"))
    with path.open("w", encoding="utf-8") as file:
        file.write(",".join(["DateTime (UTC)", *(f"H{home} (kWh)" for home in range(homes))]) + "\n")
        row = "%s" + ",%.3f" * homes + "\n"
        file.writelines(row % (stamp, *stream.gamma(1.5, 0.15, homes)) for stamp in YEAR)


def plain_kwh(path: Path) -> float:
    table = pd.read_csv(path)
    pd.to_datetime(table.filter(like="DateTime").iloc[:, 0], format="ISO8601")
    return float(table.select_dtypes("number").to_numpy().sum())


def our_kwh(path: Path) -> float:
    return float(read_meters(path)["value"].sum() / 2)


def timed(read: Callable[[Path], float], path: Path) -> tuple[float, float]:
    start = time.process_time()
    kwh = read(path)
    return time.process_time() - start, kwh


def main(sizes_mb: list[float]) -> None:
    for layout, write in (("long", write_long), ("wide", write_wide)):
        for size_mb in sizes_mb:
            with tempfile.TemporaryDirectory() as folder:
                write(path := Path(folder) / "meters.csv", size_mb)
                (seconds, kwh), (peer_seconds, peer_kwh) = timed(our_kwh, path), timed(plain_kwh, path)
            np.testing.assert_allclose(kwh, peer_kwh)
            print(
                f"{layout}, {size_mb:g} MB: {seconds:.1f} s, {1000 * seconds / size_mb:.0f} ms a MB, "
                f"{seconds / peer_seconds:.1f} times as long as pandas"
            )


if __name__ == "__main__":
    main([float(size) for size in sys.argv[1:]] or [50, 500])
