"""The command `reproduce`."""

from typing import Annotated

import typer

from studies.cli.options import OutFolder
from studies.cli.terminal import progress_bars, show_notices
from studies.papers import PAPERS

_Paper = Annotated[
    str, typer.Argument(metavar="PAPER", help=f"One of {', '.join(PAPERS)}.", show_default=False)
]
_Quick = Annotated[bool, typer.Option("--quick", help="Run fewer or smaller cases, in under a minute.")]


def reproduce(paper: _Paper, out: OutFolder, quick: _Quick = False) -> None:
    """Run a paper's case studies, beside its published figures."""
    from studies.papers import reproduction
    from studies.papers.tables import headline, substantive
    from studies.results.folder import check_results_folder

    check_results_folder(out)
    with progress_bars() as progress:
        found = reproduction.reproduce(paper, quick=quick, progress=progress)
    found.save(out)
    show_notices(found.notices)
    for row in substantive(found.comparison).itertuples():
        typer.echo(f"{'Holds' if row.holds else 'DOES NOT HOLD'}: {row.claim}")
        typer.echo(f"  published: {row.published}\n  ours:      {row.ours}")
        if not row.holds:
            typer.echo(f"  {row.explanation}")
    typer.echo(f"{headline(found.comparison)} Repeats, and claims true by construction, are in the report.")
    typer.echo(f"Report: {out / 'report.html'}")
