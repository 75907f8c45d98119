"""What the commands show: progress and notices on stderr, and tables on stdout."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import typer

_MOST_LINES = 20


def show_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        typer.echo(f"Notice: {notice}", err=True)


def first_few(lines: Sequence[str], file: str) -> list[str]:
    """As many lines as are worth reading in a terminal, and where the rest are."""
    more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], *[f"{more:,} more are in {file}."] * (more > 0)]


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
    """Yields a callback that keeps a bar for each label. Off a terminal, it prints a line as each one ends."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    tasks: dict[str, TaskID] = {}
    with Progress(*columns, console=console, disable=not console.is_terminal, refresh_per_second=4) as bars:

        def tell(label: str, done: int, total: int) -> None:
            if label not in tasks:
                tasks[label] = bars.add_task(label)
            bars.update(tasks[label], completed=done, total=total)
            if not console.is_terminal and done == total:
                typer.echo(f"{label}: {done}/{total}", err=True)

        yield tell


@contextmanager
def resumable() -> Iterator[None]:
    """Say, on Ctrl-C, that the work so far is not lost."""
    try:
        yield
    except KeyboardInterrupt:
        typer.echo("Stopped. Run the same command again to resume.", err=True)
        raise
