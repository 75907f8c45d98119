"""Python's search for reference cycles, which took a tenth of a run: libraries and tables are many small objects."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

_NEW_OBJECTS = 200_000
_LOCK = Lock()
_before: list[tuple[int, ...]] = []
"""The thresholds, once for each call under way."""


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Search less often until the last such call ends, on any thread. A threshold of 0 means never, and stays."""
    with _LOCK:
        _before.append(thresholds := _before[0] if _before else gc.get_threshold())
        gc.set_threshold(thresholds[0] and max(thresholds[0], _NEW_OBJECTS), *thresholds[1:])
    try:
        yield
    finally:
        with _LOCK:
            _before.pop()
            if not _before:
                gc.set_threshold(*thresholds)
