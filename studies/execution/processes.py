"""Workers as processes on this machine. Unlike `multiprocessing`, loky does not run the user's script again."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from cosim.worker_start import serve_only
from studies.execution.jobs import WORKER_DIED, Job, Reply, run_pickled_job
from studies.execution.user_code import pickled

_ATTEMPTS = 2
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e12"}
"""loky would take a task that needs 300 MB more than the first for a leak, and start its worker again."""


class LocalProcesses:
    """A death breaks a whole loky pool, so each worker is a pool of its own, fed by a thread here."""

    def __init__(self, workers: int) -> None:
        # A spare job for each worker keeps it busy while this process reads the next feeder.
        self.slots = 2 * workers
        self._threads, self._lock, self._closed = ThreadPoolExecutor(workers), threading.Lock(), False
        self._pools: dict[int, Any] = {}
        self._unanswered = 0
        self._replies: SimpleQueue[tuple[int, Reply]] = SimpleQueue()

    def start(self, number: int, job: Job) -> None:
        payload = pickled(job, job.args)
        self._unanswered += 1
        self._threads.submit(lambda: self._replies.put((number, self._run(payload))))

    def next_reply(self) -> tuple[int, Reply]:
        while True:
            # On Windows, Ctrl-C cannot end a wait that has no timeout.
            with suppress(Empty):
                reply = self._replies.get(timeout=0.5)
                self._unanswered -= 1
                return reply

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for pool in self._pools.values():
                # A killed worker leaves its libraries' semaphores behind, which Python then warns of.
                pool.shutdown(kill_workers=self._unanswered > 0)
        self._threads.shutdown(cancel_futures=True)

    def _run(self, job: bytes) -> Reply:
        from loky import BrokenProcessPool

        thread = threading.get_ident()
        for _ in range(_ATTEMPTS):
            try:
                with self._lock:
                    if self._closed:
                        break
                    self._pools[thread] = self._pools.get(thread) or _one_worker()
                    future = self._pools[thread].submit(run_pickled_job, job)
                return future.result()
            except BrokenProcessPool:
                with self._lock:
                    self._pools.pop(thread, None)
            except BaseException as error:
                return Reply.of_failure(error)
        return WORKER_DIED


def _one_worker() -> Any:
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        1, env=_ONE_THREAD | _NO_RESTARTS, initializer=serve_only, initargs=(os.getpid(),)
    )
