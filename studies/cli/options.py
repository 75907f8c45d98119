"""Arguments and options that several commands share."""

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
