"""Arguments and options that several commands share, and their checks."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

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
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Use the workers of this Dask scheduler, such as tcp://127.0.0.1:8786."
    ),
]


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
