"""The commands `demo`, `init` and `run`."""

from pathlib import Path
from typing import Annotated

import typer

from studies.cli.options import Assignments, OutFolder, StudyFile, Workers, naming_flags, new_file
from studies.cli.terminal import progress_bars, resumable, show_notices, show_table, without_cautions
from studies.examples import example_path

_ExampleName = Annotated[
    str, typer.Option("--example", help="A bundled example, such as winter-ev or 11-bus.")
]


def demo(
    out: OutFolder = Path("lvcosim-demo"), example: _ExampleName = "demo", assignments: Assignments = None
) -> None:
    """Run a bundled example, with no input files."""
    run(example_path(example), out, assignments)


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The study file to write.")],
    example: _ExampleName = "template",
) -> None:
    """Write a commented study file to start from."""
    text = example_path(example).read_text(encoding="utf-8")
    with new_file(file):
        file.write_text(text, encoding="utf-8")
    typer.echo(f"Wrote {file}. Run it with: lvcosim run {file} --out results")


def run(study: StudyFile, out: OutFolder, assignments: Assignments = None, workers: Workers = None) -> None:
    """Run a study: retail and trading, each with and without the feeder's limits. A stopped run resumes."""
    from studies.config.study_file import parse_assignments
    from studies.results.folder import check_results_folder

    check_results_folder(out)
    overrides = parse_assignments(assignments or ())

    from studies.report.answer import hangs_on, headline
    from studies.report.case_tables import glance_table
    from studies.runs.runner import run as run_study

    with progress_bars() as progress, resumable(), naming_flags():
        results = run_study(study, overrides, progress=progress, workers=workers, out=out)
    show_notices(without_cautions(results.notices))
    glance = glance_table(results).frame.assign(Case=list(results.cases)).replace("\u00a0", " ", regex=True)
    show_table(
        [heading.lower().replace("pv", "PV") for heading in glance.columns], glance.to_numpy().tolist()
    )
    for line in (headline(results), *hangs_on(results)):
        typer.echo(line.replace("\u00a0", " "))
    typer.echo(f"Report: {out / 'report.html'}")
