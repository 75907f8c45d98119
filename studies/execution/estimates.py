"""Say before a long study roughly what it will need."""

import logging

import psutil

from studies.execution.executors import local_workers

_IDLE_PROCESS_MB = 350


def announce(
    processor_s: float, task_mb: float, tasks: int, workers: int | None, scheduler: str | None
) -> None:
    """Log the estimate, which the commands show. `task_mb` is what one task holds."""
    log, each_mb = logging.getLogger("lvcosim"), _IDLE_PROCESS_MB + task_mb
    if scheduler is not None:
        log.info(
            "This needs roughly %s of processor time, and %.1f GB a worker.",
            _span(processor_s),
            each_mb / 1e3,
        )
        return
    count = local_workers(workers, tasks)
    needed_gb = (count * each_mb + _IDLE_PROCESS_MB * (count > 1)) / 1e3
    on = f"{count} workers" if count > 1 else "1 worker"
    wall_s = processor_s / min(count, local_workers(None, tasks))
    log.info(
        "From the start, this takes roughly %s and %.1f GB of memory on %s.", _span(wall_s), needed_gb, on
    )
    if needed_gb > (free_gb := psutil.virtual_memory().available / 1e9):
        log.warning("Only %.1f GB of memory is free. Use fewer workers or fewer days.", free_gb)


def _span(seconds: float) -> str:
    for unit, length_s in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length_s:
            return f"{seconds / length_s:.0f} {unit}"
    return f"{max(round(seconds, -1), 10):.0f} seconds"
