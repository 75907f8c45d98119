"""Processor time for a month of the demo, report included, against a checkout of an earlier commit.

    git clone . ../earlier && git -C ../earlier checkout 3b7f929
    python benchmarks/demo_month.py ../earlier

Each runs at its own defaults, in one process, after a day's run that fills the caches of compiled code.
"""

import os
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

SCRIPT = "import studies, sys; studies.run(studies.example_path(), {'time.days': int(sys.argv[1])}).save(sys.argv[2])"
TARGET_RATIO = 5


def processor_s(checkout: Path, days: int) -> float:
    def used_s() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before_s = used_s()
    with TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
        subprocess.run(
            [sys.executable, "-c", SCRIPT, str(days), folder], cwd=checkout, env=environment, check=True
        )
    return used_s() - before_s


def main() -> None:
    seconds = []
    for checkout in (Path(__file__).resolve().parents[1], Path(sys.argv[1]).resolve()):
        processor_s(checkout, 1)
        seconds.append(processor_s(checkout, 30))
    now_s, earlier_s = seconds
    print(
        f"{now_s:.1f} s against {earlier_s:.1f} s: {earlier_s / now_s:.1f} times as fast (target {TARGET_RATIO})"
    )


if __name__ == "__main__":
    main()
