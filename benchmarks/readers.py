"""Processor time to read a meter file, against pandas told its exact layout.

`python benchmarks/readers.py` makes files of 50 and 500 MB in a temporary folder; give other sizes in MB as
arguments. Reading should take seconds, and grow in proportion to the size.

`python benchmarks/readers.py total` picks one feeder from 1,000 MB of aggregated smart meters, or from the size
that follows. That should take under a minute and 1 GB of memory.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.seeds import random_stream
from households.inputs.meters import read_meters
from households.inputs.totals import FeederTotalSettings, read_feeder_total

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


def write_aggregated(path: Path, megabytes: float) -> int:
    """SSEN's layout: four weeks of half hours for one feeder after another. Returns how many feeders."""
    ends = pd.date_range("2024-02-01 00:30", periods=28 * 48, freq="30min").strftime("%Y-%m-%dT%H:%M:%S.000Z")
    readings = zip(ends, random_stream(1, "readings").integers(4000, 16_000, len(ends)), strict=True)
    rows = "".join(
        f"@,Example Networks,SSEN,003,MILL LANE,02,35,{wh},,{wh},35,219,{end},{end},{end}\n"
        for end, wh in readings
    )
    feeders = 0
    with path.open("w", encoding="utf-8") as file:
        file.write(
            "dataset_id,dno_name,dno_alias,secondary_substation_id,secondary_substation_name,lv_feeder_id,"
            "aggregated_device_count_active,primary_consumption_active_import,secondary_consumption_active_import,"
            "total_consumption_active_import,aggregated_device_count_reactive,total_consumption_reactive_import,"
            "data_collection_log_timestamp,insert_time,last_modified_time\n"
        )
        while file.tell() < megabytes * 1e6:
            feeders += 1
            file.write(rows.replace("@", f"{feeders:012}"))
    return feeders


def our_feeder_kwh(path: Path, feeder: str) -> float:
    table = read_feeder_total(path, FeederTotalSettings(feeder=feeder))
    return float(table["value"][table["series"] == f"{feeder} (total kW)"].sum() / 2)


def plain_feeder_kwh(path: Path, feeder: str) -> float:
    column = "total_consumption_active_import"
    blocks = pd.read_csv(path, usecols=["dataset_id", column], dtype={"dataset_id": str}, chunksize=200_000)
    return sum(block[column][block["dataset_id"] == feeder].sum() for block in blocks) / 1000


def pick_one_feeder(size_mb: float) -> None:
    import resource

    with tempfile.TemporaryDirectory() as folder:
        feeders = write_aggregated(path := Path(folder) / "aggregated.csv", size_mb)
        feeder, started = f"{feeders // 2 + 1:012}", time.perf_counter()
        seconds, kwh = timed(partial(our_feeder_kwh, feeder=feeder), path)
        wall_s = time.perf_counter() - started
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
            1e6 if sys.platform == "darwin" else 1e3
        )
        peer_seconds, peer_kwh = timed(partial(plain_feeder_kwh, feeder=feeder), path)
    np.testing.assert_allclose(kwh, peer_kwh)
    print(
        f"One of {feeders:,} feeders in {size_mb:g} MB, {feeders * 28 * 48:,} rows: {seconds:.1f} s ({wall_s:.1f} s by "
        f"the clock), {peak_mb:.0f} MB at most, {seconds / peer_seconds:.2f} times as long as pandas in blocks"
    )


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
    if sys.argv[1:2] == ["total"]:
        pick_one_feeder(float(sys.argv[2]) if sys.argv[2:] else 1000)
    else:
        main([float(size) for size in sys.argv[1:]] or [50, 500])
