"""Borrowing process-wide state, such as the warnings filters, so that overlapping calls put it back."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

ONE_AT_A_TIME = RLock()
"""Held while any such state is changed. Otherwise one thread could save, and later restore, another's change."""


@contextmanager
def quietly() -> Iterator[None]:
    with ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        yield
