"""A task packed with all that it needs, and how any worker runs it."""

import json
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cache, lru_cache
from pathlib import Path
from secrets import token_hex
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from cosim.errors import InputError
from cosim.garbage import seldom_collecting
from networks.feeder import Feeder
from studies.config.study import FeederSettings, Study
from studies.config.study_file import input_paths
from studies.execution.fingerprints import fingerprint
from studies.execution.input_files import InputFile, with_paths
from studies.execution.tasks import Task, failure_reason
from studies.execution.user_code import UserCode
from studies.results.tables import library_versions
from studies.simulation.scenario import study_feeder

_FEEDERS_KEPT = 8


class Reply(NamedTuple):
    """An answer as JSON, so that a fresh one and a saved one cannot differ; or the reason for none."""

    answer: str | None = None
    error: str | None = None
    is_bad_input: bool = False

    @classmethod
    def of_failure(cls, error: BaseException) -> "Reply":
        return cls(None, failure_reason(error), isinstance(error, InputError))


WORKER_DIED = Reply(
    error="the worker stopped each time that it ran this task, perhaps for want of memory. "
    "Fix: use fewer workers or fewer days"
)


@dataclass(frozen=True, eq=False)
class Job:
    function: Callable[..., Any]
    study: Study
    args: tuple[Any, ...]
    feeder: bytes
    """Pickled, so that every task starts from an untouched copy."""
    files: tuple[InputFile, ...]
    fingerprint: str


class Packer:
    """Packs the tasks of one run, reading each feeder and file as seldom as memory allows."""

    def __init__(self) -> None:
        self._versions = library_versions()
        self._input_file = cache(InputFile.at)
        self._packed = lru_cache(_FEEDERS_KEPT)(_pack_feeder)
        self._loaded: dict[FeederSettings, Feeder | Reply] = {}

    def pack(self, task: Task) -> Job | Reply:
        """The job, or the reason that the task's input cannot be read."""
        feeder = task.feeder or self._feeder(task.study)
        if isinstance(feeder, Reply):
            return feeder
        # The feeder goes as it was loaded, which covers every file that its own files refer to.
        without_feeder = task.study.model_copy(update={"feeder": None})
        try:
            files = tuple(self._input_file(path) for path in dict.fromkeys(input_paths(without_feeder)))
        except Exception as error:
            return Reply.of_failure(error)
        pickled, feeder_digest = self._packed(feeder)
        name = f"{task.function.__module__}.{task.function.__qualname__}"
        digests = [feeder_digest, *(file.digest for file in files)]
        digest = fingerprint(self._versions, name, task.study, _arguments_digest(task.args), digests)
        return Job(task.function, task.study, task.args, pickled, files, digest)

    def _feeder(self, study: Study) -> Feeder | Reply:
        if study.feeder not in self._loaded:
            if len(self._loaded) >= _FEEDERS_KEPT:
                del self._loaded[next(iter(self._loaded))]
            try:
                self._loaded[study.feeder] = study_feeder(study)
            except Exception as error:
                self._loaded[study.feeder] = Reply.of_failure(error)
        return self._loaded[study.feeder]


def run_pickled_job(job: bytes, copies: Mapping[str, Path] | None = None) -> Reply:
    try:
        return run_job(pickle.loads(job), copies)
    except Exception as error:
        return Reply.of_failure(error)


def run_job(job: Job, copies: Mapping[str, Path] | None = None) -> Reply:
    """Run a job on the user's own files, or on `copies` of them, by the user's path."""
    try:
        # One thread gives the same sums everywhere.
        with threadpool_limits(limits=1), seldom_collecting():
            value = job.function(with_paths(job.study, copies or {}), pickle.loads(job.feeder), *job.args)
        if copies is None:
            for file in job.files:
                file.check_unchanged()
        reply = Reply(answer=json.dumps(value, default=_listed))
    except Exception as error:
        reply = Reply.of_failure(error)
    for original, copy in (copies or {}).items():
        reply = Reply(
            reply.answer and reply.answer.replace(json.dumps(str(copy))[1:-1], json.dumps(original)[1:-1]),
            reply.error and reply.error.replace(str(copy), original),
            reply.is_bad_input,
        )
    return reply


def _arguments_digest(args: tuple[Any, ...]) -> str:
    try:
        return fingerprint(args, parts=UserCode().parts)
    except Exception:
        return token_hex(32)  # What cannot be told from another must never be resumed.


def _pack_feeder(feeder: Feeder) -> tuple[bytes, str]:
    # pandapower keeps a solver's leavings in the net, and they are no part of the feeder.
    tables = {key: feeder.net[key] for key in sorted(feeder.net) if not key.startswith(("_", "res_"))}
    others = [getattr(feeder, field.name) for field in fields(feeder) if field.name != "net"]
    return pickle.dumps(feeder), fingerprint(tables, others)


def _listed(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"a task cannot return a {type(value).__name__}")
