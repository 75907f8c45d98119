"""How far each engine is from OpenDSS on 63 public feeders, under random unbalanced import and export.

OpenDSS solves each feeder's own files. Run it from the project's root with
`python -m benchmarks.opendss_agreement`; it needs the public data (LVCOSIM_DATA).
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from cosim import Schedule
from cosim.seeds import random_stream
from networks import load_feeder
from networks.grid import FeederGrid
from tests.networks.opendss_replay import replay

DATA = Path(os.environ.get("LVCOSIM_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
ENGINES = ("distflow", "pandapower", "opendss")
TARGET_V, TARGET_LOADING = 0.01, 0.001
RANGES_KW = np.array([[-6.0, 6.0], [-1.0, 3.0], [-4.0, 1.0]])
"""What each home's power is drawn from, in a mixed step, an importing one and an exporting one."""


def compare(master: Path) -> dict[str, float]:
    start = time.process_time()
    feeder = load_feeder(master)
    load_s = time.process_time() - start
    names = [customer.name for customer in feeder.customers]
    random = random_stream(1, "OpenDSS agreement")
    net_kw = random.uniform(RANGES_KW[:, :1], RANGES_KW[:, 1:], (len(RANGES_KW), len(names)))
    net_kvar = net_kw * random.uniform(-0.3, 0.3, net_kw.shape)
    theirs, grid = replay(master, names, net_kw, net_kvar), FeederGrid(feeder)
    row = {"load_s": load_s, "min_v": theirs.min_v.min(), "max_v": theirs.max_v.max()}
    for engine in ENGINES:
        ours = grid.with_engine(engine).check(Schedule.of_net_power(net_kw, net_kvar))
        row[f"{engine} V"] = np.abs(ours.voltage_v - theirs.voltage_v).max()
        row[f"{engine} loading"] = np.abs(
            [
                ours.cable_loading - theirs.cable_loading(feeder),
                ours.neutral_loading - theirs.neutral_loading(feeder),
            ]
        ).max()
    return row


def main() -> None:
    masters = sorted(DATA.glob("enwl/*/*/Master.dss"))
    if not masters:
        sys.exit("This needs the public data sets: set LVCOSIM_DATA to their folder.")
    masters += [DATA / folder / "Master.dss" for folder in ("four-wire/network N", "csiro/O", "csiro/T")]
    load_feeder(masters[0])  # So that importing the libraries is not timed.
    table = pd.DataFrame({"/".join(master.parts[-3:-1]): compare(master) for master in masters}).T
    print(table.to_string(float_format="{:.5f}".format))
    print(f"\n{len(table)} feeders, with voltages from {table.min_v.min():.0f} to {table.max_v.max():.0f} V")
    worst = table.max(skipna=False)
    for engine in ENGINES:
        print(
            f"{engine:11} within {worst[f'{engine} V']:.5f} V and {worst[f'{engine} loading']:.5f} of a rating"
        )
    load_s = table.load_s
    print(f"Loading: median {load_s.median():.2f} s, longest {load_s.max():.1f} s, all {load_s.sum():.0f} s")
    if not all(
        worst[f"{engine} V"] <= TARGET_V and worst[f"{engine} loading"] <= TARGET_LOADING
        for engine in ENGINES
    ):
        sys.exit(f"Not within the target of {TARGET_V} V and {TARGET_LOADING:.1%} of a rating.")


if __name__ == "__main__":
    main()
