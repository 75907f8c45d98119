"""What a worker process does first. It is kept apart so that nothing slow is imported before it."""

import os
import signal
import threading
from contextlib import suppress

import psutil


def serve_only(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it: loky would wait for ever if the parent were killed."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                threading.Event().wait(0.5)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
