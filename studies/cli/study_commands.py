"""The commands `demo`, `init` and `run`."""

from pathlib import Path
from typing import Annotated

import typer

from studies.cli.options import Assignments, OutFolder, StudyFile, new_file
from studies.cli.terminal import figure, progress_bars, show_notices, show_table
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


def run(study: StudyFile, out: OutFolder, assignments: Assignments = None) -> None:
    """Run a study: retail and trading, each with and without the feeder's limits."""
    from studies.config.study_file import parse_assignments
    from studies.report.wording import counted
    from studies.results.folder import check_results_folder
    from studies.runs.runner import run as run_study

    check_results_folder(out)
    with progress_bars() as progress:
        results = run_study(study, parse_assignments(assignments or ()), progress=progress)
    results.save(out)
    show_notices(results.notices)
    show_table(
        (
            "case",
            "within limits",
            "min V",
            "max V",
            "loading",
            "curtailed kWh",
            "unmet kWh",
            "bills",
            "total cost",
        ),
        (
            (
                name,
                "yes"
                if case.summary["within_limits"]
                else f"NO ({counted(case.summary['violation_steps'], 'step')})",
                figure(case.summary["min_v"], ".1f"),
                figure(case.summary["max_v"], ".1f"),
                figure(
                    max(case.summary["max_cable_loading"], case.summary["max_transformer_loading"]), ".0%"
                ),
                figure(case.summary["curtailed_kwh"], "z.1f"),
                figure(case.summary["unmet_kwh"], "z.1f"),
                figure(case.summary["bill_total"], "z.2f"),
                figure(case.summary["total_cost"], "z.2f"),
            )
            for name, case in results.cases.items()
        ),
    )
    typer.echo(f"Report: {out / 'report.html'}")
