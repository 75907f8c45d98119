"""Workers as processes on this machine.

They are started as plain programs, not by `multiprocessing`, which would run the user's script again in each.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue

from studies.execution.jobs import WORKER_DIED, Job, Reply

_ATTEMPTS = 2
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Ctrl-C is left to the parent, and the parent's import path is taken over, before anything slow is imported.
_PROGRAM = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from studies.execution.worker import serve; serve()"
)


class LocalProcesses:
    """Each worker has a thread here, which starts it when first needed, feeds it, and replaces it if it dies."""

    def __init__(self, workers: int) -> None:
        # A spare job for each worker keeps it busy while this process reads the next feeder.
        self.slots = 2 * workers
        self._jobs: SimpleQueue[tuple[int, Job] | None] = SimpleQueue()
        self._replies: SimpleQueue[tuple[int, Reply]] = SimpleQueue()
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock, self._closed = threading.Lock(), False
        self._threads = [threading.Thread(target=self._feed, args=(n,), daemon=True) for n in range(workers)]
        for thread in self._threads:
            thread.start()

    def start(self, number: int, job: Job) -> None:
        self._jobs.put((number, job))

    def next_reply(self) -> tuple[int, Reply]:
        while True:
            # On Windows, Ctrl-C cannot end a wait that has no timeout.
            with suppress(Empty):
                return self._replies.get(timeout=0.5)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            thread.join()

    def _feed(self, worker: int) -> None:
        while (item := self._jobs.get()) is not None:
            number, job = item
            try:
                reply = self._run(worker, pickle.dumps(job))
            except Exception as error:
                reply = Reply.of_failure(error)
            self._replies.put((number, reply))
        self._bury(worker)

    def _run(self, worker: int, job: bytes) -> Reply:
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._closed:
                    break
                if worker not in self._processes:
                    self._processes[worker] = _spawn()
                process = self._processes[worker]
            assert process.stdin and process.stdout
            try:
                pickle.dump(job, process.stdin)
                process.stdin.flush()
                return pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                self._bury(worker)
        return WORKER_DIED

    def _bury(self, worker: int) -> None:
        with self._lock:
            process = self._processes.pop(worker, None)
        if process is not None:
            # Leaving the block closes the pipes and waits for the end.
            with suppress(OSError), process:
                process.kill()


def _spawn() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD,
    )
