"""Run a study's cases with their tables on disk: in this process, or one to each worker."""

import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

from cosim.errors import LvcosimError
from networks.feeder import Feeder
from studies.config.study import Study
from studies.execution import Task, run_tasks
from studies.execution.jobs import Job, Packer
from studies.results.folder import saved_tasks_folder
from studies.runs.case_run import CaseRun
from studies.runs.checkpoints import Checkpoints
from studies.runs.gathering import gather, with_optima
from studies.runs.results import Results
from studies.simulation.cases import Case
from studies.simulation.rules import OwnRules
from studies.simulation.scenario import Scenario, prepare

Progress = Callable[[str, int, int], None]
"""Told what is being worked on, how much of it is done, and how much there is."""

_SECONDS_BETWEEN_LOOKS = 1.0


@contextmanager
def work_folder(
    out: str | PathLike[str] | None, study: Study, feeder: Feeder, own: OwnRules
) -> Iterator[Path]:
    """Where finished days are kept. Beside `out`, it outlives a failure, and only the same study finds it again."""
    # This task never runs. It is packed only for its fingerprint.
    job = None if out is None else Packer().pack(Task(_finish_case, study, (own,), feeder))
    if out is None or not isinstance(job, Job):
        with TemporaryDirectory() as folder:
            yield Path(folder)
        return
    saved = saved_tasks_folder(out)
    for stale in saved.glob("run-*"):
        if stale.name != f"run-{job.fingerprint}":
            shutil.rmtree(stale, ignore_errors=True)
    yield saved / f"run-{job.fingerprint}"
    shutil.rmtree(saved / f"run-{job.fingerprint}", ignore_errors=True)
    with suppress(OSError):
        saved.rmdir()


def run_on_disk(
    scenario: Scenario,
    feeder: Feeder,
    cases: tuple[Case, ...],
    folder: Path,
    workers: int,
    progress: Progress,
) -> Results:
    """The results read their larger tables from `folder`."""
    runs, days = (
        [CaseRun(scenario, case) for case in with_optima(scenario, cases)],
        len(scenario.timeline.days),
    )
    saved = [Checkpoints(folder / run.case.name) for run in runs]
    if workers > 1:
        # The slowest cases come last in the list, and should start first.
        tasks = [
            Task(_finish_case, scenario.study, (run.case, each), feeder)
            for run, each in zip(runs, saved, strict=True)
        ]
        with _showing_progress(saved, days, progress):
            for outcome in run_tasks(reversed(tasks), total=len(tasks), workers=workers):
                if outcome.error:
                    raise LvcosimError(outcome.error)
    for run, each in zip(runs, saved, strict=True):
        each.finish(run, partial(_tell, progress, run.case.name, days))
    return gather(scenario, runs, [each.parts() for each in saved])


def _finish_case(study: Study, feeder: Feeder, case: Case, saved: Checkpoints) -> None:
    saved.finish(CaseRun(prepare(study, feeder), case), lambda _: None)


def _tell(progress: Progress, case: str, days: int, done: int) -> None:
    progress(case, done, days)


@contextmanager
def _showing_progress(saved: list[Checkpoints], days: int, progress: Progress) -> Iterator[None]:
    def watch() -> None:
        while not is_over.wait(_SECONDS_BETWEEN_LOOKS):
            for each in saved:
                if 0 < (done := each.days_done()) < days:
                    progress(each.folder.name, done, days)

    is_over = Event()
    with ThreadPoolExecutor(1) as thread:
        thread.submit(watch)
        try:
            yield
        finally:
            is_over.set()
