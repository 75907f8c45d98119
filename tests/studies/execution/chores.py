"""Tasks for tests. Workers import them from here."""

import os
import time
from pathlib import Path

from threadpoolctl import threadpool_info

_KEPT = []


def misbehave(study, feeder, how, marks):
    """`marks` is a folder, through which the tasks see each other."""
    marks = Path(marks)
    if how == "raise":
        raise ValueError("no good")
    if how == "die" or (how == "die once" and not (marks / "died").exists()):
        (marks / how.replace("die once", "died")).touch()
        os._exit(9)
    if how == "last":
        (marks / "last").touch()
    deadline = time.monotonic() + 240
    while how == "wait for the last" and not (marks / "last").exists():
        assert time.monotonic() < deadline, "the last task never ran"
        time.sleep(0.02)
    print("a library's chatter", flush=True)
    return {"how": how, "threads": max(pool["num_threads"] for pool in threadpool_info())}


def count_homes(study, feeder, *_):
    return len(feeder.customers)


def edit_the_meters(study, feeder):
    (study.households.demand / "new.csv").write_text("1")


def keep_memory(study, feeder, megabytes):
    """As loading a library does. loky looks at a worker's memory once a second."""
    _KEPT.append(b"x" * (megabytes * 10**6))
    time.sleep(1.1 * bool(megabytes))
    return os.getpid()
