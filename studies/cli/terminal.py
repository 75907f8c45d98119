"""What the commands show: progress and notices on stderr, and tables on stdout."""

import logging
import time
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINES = 20
_SECONDS_BETWEEN_LINES = 5


def show_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        is_caution = getattr(notice, "severity", None) == "caution"
        typer.echo(f"{'Caution' if is_caution else 'Notice'}: {notice}", err=True)


def without_cautions(notices: Sequence[str]) -> list[str]:
    """For a command that shows the cautions beside its verdict."""
    return [notice for notice in notices if getattr(notice, "severity", None) != "caution"]


def first_few(lines: Sequence[str], file: str) -> list[str]:
    """As many lines as are worth reading in a terminal, and where the rest are."""
    more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], *[f"{more:,} more are in {file}."] * (more > 0)]


def raise_failures(failures: "pd.DataFrame") -> None:
    """End a command whose other results are saved, if any feeder or task gave none."""
    from cosim.errors import LvcosimError

    if len(failures):
        reasons = [f"{row.feeder} ({row.task}): {row.error}" for row in failures.itertuples()]
        raise LvcosimError("\n  ".join(["some work gave no result.", *first_few(reasons, "failures.csv")]))


def show_table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Plain aligned text, which survives a pipe and a narrow window. The first column is on the left."""
    lines = [heading, *rows]
    widths = [max(len(line[column]) for line in lines) for column in range(len(heading))]
    for line in lines:
        cells = [cell.rjust(width) for cell, width in zip(line, widths, strict=True)]
        typer.echo("  ".join([line[0].ljust(widths[0]), *cells[1:]]).rstrip())


def figure(value: float, form: str) -> str:
    return "-" if value != value else format(value, form)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Yields a callback that keeps a bar for each label, or off a terminal prints a line now and then.

    Meanwhile, what is logged to "lvcosim", such as the estimate of time and memory, is shown too.
    """
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[left]}"),
    )
    tasks: dict[str, tuple[TaskID, list[tuple[float, int]]]] = {}
    started_s = said_s = time.monotonic()
    bars = Progress(*columns, console=console, disable=not console.is_terminal, refresh_per_second=4)

    def tell(label: str, done: int, total: int) -> None:
        nonlocal said_s
        if label not in tasks:
            tasks[label] = bars.add_task(label, left=""), []
        (bar, history), now_s = tasks[label], time.monotonic()
        history.append((now_s, done))
        left = _time_left(history, total)
        bars.update(bar, completed=done, total=total, left=left)
        # Lines come less often as the work goes on, so that a night's run does not fill a log.
        is_due = now_s - said_s >= max(_SECONDS_BETWEEN_LINES, (now_s - started_s) / 20)
        if not console.is_terminal and (done == total or is_due):
            said_s = now_s
            line = f"{label}: {done}/{total} after {_clock(now_s - started_s)}"
            typer.echo(f"{line}, {left}" if left else line, err=True)

    with bars, _showing_log():
        yield tell


def _time_left(history: list[tuple[float, int]], total: int) -> str:
    """At the pace of the later half of the time so far, since work that is resumed from disk comes at once."""
    now_s, done = history[-1]
    then_s, before = history[bisect(history, ((history[0][0] + now_s) / 2, total)) - 1]
    if not before < done < total:
        return ""
    return f"about {_clock((now_s - then_s) * (total - done) / (done - before))} left"


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


@contextmanager
def _showing_log() -> Iterator[None]:
    log, handler = logging.getLogger("lvcosim"), logging.StreamHandler()
    level, propagates = log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagates


@contextmanager
def resumable() -> Iterator[None]:
    """Say, on Ctrl-C, that the work so far is not lost."""
    try:
        yield
    except KeyboardInterrupt:
        typer.echo("Stopped. Run the same command again to resume.", err=True)
        raise
