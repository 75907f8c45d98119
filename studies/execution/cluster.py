"""Workers on any machines, through a Dask scheduler."""

import threading
import time
import warnings
from importlib.metadata import version
from pathlib import Path
from secrets import token_hex
from typing import Any

from cosim.errors import InputError, LvcosimError
from studies.execution.input_files import Contents, InputFile, unpack
from studies.execution.jobs import WORKER_DIED, Job, Reply, run_pickled_job
from studies.execution.user_code import pickled

CONNECT_S = 10
WAIT_FOR_WORKERS_S = 120

_POLL_S, _COUNT_WORKERS_S = 0.02, 1
_RESUME = "then run the same command again to resume"
# Pyomo and the warm solvers are not safe to share between a Dask worker's threads.
_ONE_AT_A_TIME = threading.Lock()


class DaskCluster:
    def __init__(self, address: str) -> None:
        self._address, self._client = address, _connect(address)
        self._running: dict[Any, int] = {}
        self._shipped: dict[InputFile, Any] = {}
        self._failed: list[tuple[int, Reply]] = []
        self._run = token_hex(8)
        self.slots, self._counted_s = 2 * max(1, self._count_workers()), time.monotonic()

    def start(self, number: int, job: Job) -> None:
        try:
            contents = {file.path: self._ship(file) for file in job.files}
        except LvcosimError as error:
            self._failed.append((number, Reply.of_failure(error)))
            return
        work = _work, pickled(job, job.args), job.files, contents, version("lvcosim")
        self._running[self._submit(f"task-{number}", *work)] = number

    def next_reply(self) -> tuple[int, Reply]:
        from distributed import KilledWorker

        if self._failed:
            return self._failed.pop()
        future = self._first_done()
        number = self._running.pop(future)
        try:
            return number, future.result()
        except KilledWorker:
            return number, WORKER_DIED
        except Exception as error:
            if future.cancelled():
                raise self._lost() from error
            return number, Reply.of_failure(error)

    def close(self) -> None:
        self._client.close()

    def _submit(self, name: str, function: Any, *args: Any) -> Any:
        with warnings.catch_warnings():
            # Dask advises scattering large data, but scattered data are lost with the worker that holds them.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *args, key=f"lvcosim-{name}-{self._run}")

    def _ship(self, file: InputFile) -> Any:
        if file not in self._shipped:
            self._shipped[file] = self._submit(f"input-{file.digest}", dict, file.contents())
        return self._shipped[file]

    def _first_done(self) -> Any:
        last_worker_s = time.monotonic()
        while not (done := [future for future in self._running if future.done()]):
            time.sleep(_POLL_S)
            if time.monotonic() - self._counted_s < _COUNT_WORKERS_S:
                continue
            self._counted_s = time.monotonic()
            if workers := self._count_workers():
                self.slots, last_worker_s = 2 * workers, time.monotonic()
            elif time.monotonic() - last_worker_s > WAIT_FOR_WORKERS_S:
                raise LvcosimError(
                    f"the Dask scheduler at {self._address} has had no workers for {WAIT_FOR_WORKERS_S} s.\n"
                    f"Fix: start some with 'dask worker {self._address} --nthreads 1', {_RESUME}"
                )
        return done[0]

    def _count_workers(self) -> int:
        try:
            return len(self._client.nthreads())
        except Exception as error:
            raise self._lost() from error

    def _lost(self) -> LvcosimError:
        return LvcosimError(f"the Dask scheduler at {self._address} was lost.\nFix: start it, {_RESUME}")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "Dask is not installed.",
            place="scheduler",
            fix="install lvcosim with its cluster extra, or use local workers",
        ) from None
    fix = "start one with 'dask scheduler' and give the address that it prints, such as tcp://127.0.0.1:8786"
    if not address.strip():
        raise InputError("the address is empty.", place="scheduler", fix=fix)
    try:
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except Exception as error:
        raise InputError(f"no Dask scheduler answers at {address}.", place="scheduler", fix=fix) from error


def _work(
    job: bytes, files: tuple[InputFile, ...], contents: dict[str, Contents], wanted_version: str
) -> Reply:
    """Runs on a worker, which keeps its copies of the input in its own scratch folder."""
    from distributed import get_worker

    if (found := version("lvcosim")) != wanted_version:
        return Reply(error=f"a worker has lvcosim {found}. Fix: install {wanted_version} on every worker")
    scratch = Path(get_worker().local_directory) / "lvcosim"
    with _ONE_AT_A_TIME:
        return run_pickled_job(
            job, {file.path: unpack(contents[file.path], scratch / file.digest) for file in files}
        )
