"""Arguments and options that several commands share, and their checks."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

_SHARED_ARGUMENTS = (
    *("workers", "scheduler", "samples", "confidence", "tolerance", "technology", "feeders", "step"),
    *("size_spread", "vary"),
)

StudyFile = Annotated[
    Path, typer.Argument(metavar="STUDY", help="The study file (TOML).", show_default=False)
]
FeederSource = Annotated[
    str,
    typer.Argument(
        metavar="FEEDER", help="A built-in feeder's name, or a feeder file or folder.", show_default=False
    ),
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a study key, such as households.pv.share=0.5. Repeatable."
    ),
]
Timezone = Annotated[str, typer.Option(help="The clock of times that have no offset, and of the results.")]
Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="How many processes to use. By default, one for each core.", show_default=False
    ),
]
Confidence = Annotated[
    float, typer.Option(metavar="SHARE", help="The share of samples in which a home's limit must hold.")
]
Feeders = Annotated[
    list[str] | None,
    typer.Option(
        "--feeders", metavar="PATH", help="A folder or a quoted glob of feeders to rank. Repeatable."
    ),
]
Tolerance = Annotated[
    float,
    typer.Option(metavar="SHARE", help="The share of PV or car energy that a constrained case may lose."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Use the workers of this Dask scheduler, such as tcp://127.0.0.1:8786."
    ),
]


@contextmanager
def naming_flags(**flags: str) -> Iterator[None]:
    """Within this, an error about a Python argument names the flag for it.

    `flags` gives those that are not simply the argument's name with hyphens.
    """
    from cosim.errors import InputError

    try:
        yield
    except InputError as error:
        if error.file is None and error.place in (*flags, *_SHARED_ARGUMENTS):
            error.place = flags.get(error.place) or f"--{error.place.replace('_', '-')}"
        raise


@contextmanager
def new_file(file: Path) -> Iterator[None]:
    """Write one file within this. Nothing is replaced, and a failure is bad input."""
    from cosim.errors import InputError

    if file.exists():
        raise InputError("this already exists.", file=file, fix="choose another name, or remove it first")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"the file cannot be written ({error.strerror}).", file=file, fix="choose another place"
        ) from None
