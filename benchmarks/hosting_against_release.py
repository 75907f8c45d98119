"""Processor time of hosting capacity under trading, against an earlier checkout of lvcosim.

Both assess PV on the demo's homes on a June day, in four cases, with the same samples and levels and otherwise at
their own defaults. Each runs in a fresh process, after a small study that pays for imports and compiling.
Run it with `python benchmarks/hosting_against_release.py CHECKOUT [--samples N] [--step HOMES]`.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

TARGET_RATIO = 15
STUDY = {
    "time": {"start": "2013-06-19", "days": 1},
    "feeder": {"source": "ieee-european-lv", "no_load_v": 245.0},
    "households": {
        "pv": {"kw": 3.68},
        "battery": {"share": 0.1, "kwh": 5.0, "kw": 2.5},
        "ev": {"share": 0.4, "kwh": 60.0, "kw": 7.2, "mode": "v2h"},
    },
    "market": {"dispatch": "iterative", "pricing": "sdr"},
    "control": {"method": "pro-rata"},
}
PROGRAM = """
import json, sys, time, studies
study, options = json.loads(sys.argv[1])
small = {"feeder.source": "street-6", "feeder.no_load_v": 252.6, "households.battery.share": 0.5}
studies.hosting(study, small, samples=1, step=6, workers=1)
start = time.process_time()
results = studies.hosting(study, workers=1, **options)
print(json.dumps([time.process_time() - start, len(results.samples), results.summary.median_homes.tolist()]))
"""


def measure(checkout: Path, options: dict[str, int]) -> tuple[float, int]:
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", PROGRAM, json.dumps([STUDY, options])]
    said = subprocess.run(command, cwd=checkout, env=environment, stdout=subprocess.PIPE, check=True).stdout
    seconds, verdicts, medians = json.loads(said.splitlines()[-1])
    print(f"{checkout}: {seconds:.1f} s for {verdicts:,} verdicts; median homes {medians}", flush=True)
    return seconds, verdicts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--samples", type=int, default=2)
    parser.add_argument("--step", type=int, default=1)
    given = parser.parse_args()
    options = {"samples": given.samples, "step": given.step}
    ours_s, ours = measure(Path(__file__).resolve().parents[1], options)
    theirs_s, theirs = measure(given.checkout.resolve(), options)
    print(f"{theirs_s / ours_s:.1f} times as fast (target {TARGET_RATIO})")
    sys.exit(ours != theirs or theirs_s < TARGET_RATIO * ours_s)


if __name__ == "__main__":
    main()
