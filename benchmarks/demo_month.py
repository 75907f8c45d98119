"""Processor time for a month of the demo, report included, against a checkout of an earlier commit.

    git clone . ../earlier && git -C ../earlier checkout 3b7f929
    python benchmarks/demo_month.py ../earlier [--repeats N]

Each runs at its own defaults, from the command line and from a script, start-up and exit included. A day's run
first fills the caches of compiled code. The two take turns, and the median of each counts.
"""

import argparse
import os
import resource
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

TARGET_RATIO = 5
SCRIPT = "import studies, sys; studies.run(studies.example_path(), {'time.days': int(sys.argv[1])}).save(sys.argv[2])"
WAYS = {
    "lvcosim demo": lambda days, out: [
        "-m",
        "studies.cli",
        "demo",
        "--set",
        f"time.days={days}",
        "--out",
        out,
    ],
    "studies.run": lambda days, out: ["-c", SCRIPT, str(days), out],
}


def processor_s(checkout: Path, way: str, days: int) -> float:
    def used_s() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before_s = used_s()
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its byte code.
    with TemporaryDirectory() as folder:
        command = [sys.executable, *WAYS[way](days, str(Path(folder) / "results"))]
        subprocess.run(command, cwd=checkout, env=environment, capture_output=True, check=True)
    return used_s() - before_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    checkouts = Path(__file__).resolve().parents[1], given.checkout.resolve()
    for way in WAYS:
        for checkout in checkouts:
            processor_s(checkout, way, 1)
        turns = [[processor_s(checkout, way, 30) for checkout in checkouts] for _ in range(given.repeats)]
        now_s, earlier_s = map(median, zip(*turns, strict=True))
        each = ", ".join(f"{earlier / now:.1f}" for now, earlier in turns)
        print(
            f"{way}: {now_s:.1f} s against {earlier_s:.1f} s, {earlier_s / now_s:.1f} times as fast "
            f"(turns {each}; target {TARGET_RATIO})",
            flush=True,
        )


if __name__ == "__main__":
    main()
