"""What a local worker runs: jobs come in on stdin, and replies go out on stdout."""

import os
import pickle
import threading
from queue import SimpleQueue
from typing import BinaryIO

from studies.execution.jobs import Reply, run_job


def serve() -> None:
    from_parent, to_parent = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Nothing that a library reads or prints may touch the pipes.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    jobs: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(from_parent, jobs), daemon=True).start()
    while True:
        try:
            reply = run_job(pickle.loads(jobs.get()))
        except Exception as error:
            reply = Reply.of_failure(error)
        pickle.dump(reply, to_parent)
        to_parent.flush()


def _listen(from_parent: BinaryIO, jobs: SimpleQueue[bytes]) -> None:
    """The pipe closes however the parent ends, and then so does this process, even in the middle of a job."""
    try:
        while True:
            jobs.put(pickle.load(from_parent))
    finally:
        os._exit(0)
