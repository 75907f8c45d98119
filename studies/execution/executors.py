"""The one interface that every place to run jobs has, and the choice between them."""

import os
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from numbers import Integral
from typing import Protocol

from cosim.errors import InputError
from studies.execution.jobs import Job, Reply, run_job
from studies.execution.processes import LocalProcesses


class Executor(Protocol):
    @property
    def slots(self) -> int:
        """How many jobs to have started at once."""

    def start(self, number: int, job: Job) -> None: ...

    def next_reply(self) -> tuple[int, Reply]:
        """Wait for any started job to end, and give its number and reply."""

    def close(self) -> None:
        """Drop whatever is unfinished."""


class InProcess:
    """One job at a time, in this process."""

    slots = 1

    def __init__(self) -> None:
        self._waiting: dict[int, Job] = {}

    def start(self, number: int, job: Job) -> None:
        self._waiting[number] = job

    def next_reply(self) -> tuple[int, Reply]:
        number, job = self._waiting.popitem()
        # As on a worker, a rule that keeps state starts each task afresh, if it can be copied.
        with suppress(Exception):
            job = replace(job, args=deepcopy(job.args))
        return number, run_job(job)

    def close(self) -> None:
        self._waiting.clear()


def check_workers(workers: int | None, scheduler: str | None) -> None:
    """Refuse a choice of workers that cannot be met. `run_tasks` does so too."""
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"{workers!r} workers can do no work.", place="workers", fix="give 1 or more")
    if scheduler is not None and not isinstance(scheduler, str):
        raise InputError(
            "this is not an address.", place="scheduler", fix="give one like tcp://127.0.0.1:8786"
        )
    if workers is not None and scheduler is not None:
        raise InputError(
            "a Dask scheduler has its own workers.", place="workers", fix="give either workers or a scheduler"
        )


def local_workers(workers: int | None, tasks: int) -> int:
    """How many processes will share the tasks."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # More processes than this would only use up the memory.
    return max(1, min(workers or cores, tasks, 2 * cores))


def open_executor(workers: int | None, scheduler: str | None, tasks: int) -> Executor:
    check_workers(workers, scheduler)
    if scheduler is not None:
        from studies.execution.cluster import DaskCluster

        return DaskCluster(scheduler)
    count = local_workers(workers, tasks)
    return LocalProcesses(count) if count > 1 else InProcess()
