"""The command `sweep`."""

from typing import Annotated

import typer

from studies.cli.options import Assignments, OutFolder, Scheduler, StudyFile, Workers
from studies.cli.terminal import figure, first_few, progress_bars, resumable, show_notices, show_table

_Variations = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY=A,B,C",
        help="A study key and its values, such as households.pv.share=0.2,0.5 or seed=1..10. "
        "feeder.source also takes a folder or a glob. Repeatable, up to 10,000 combinations.",
    ),
]
_Constrained = Annotated[
    bool, typer.Option("--constrained/--no-constrained", help="Whether to run the two constrained cases too.")
]


def sweep(
    study: StudyFile,
    out: OutFolder,
    variations: _Variations = None,
    assignments: Assignments = None,
    constrained: _Constrained = True,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a study for every combination of some keys. If it is stopped, the same command resumes."""
    from cosim.errors import LvcosimError
    from studies import sweeps
    from studies.config.study_file import parse_assignments
    from studies.sweeps.values import describe, parse_variations

    vary, overrides = parse_variations(variations or ()), parse_assignments(assignments or ())
    with resumable(), progress_bars() as progress:
        results = sweeps.sweep(
            study,
            vary,
            overrides,
            constrained=constrained,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    total, failures = results.table["combination"].nunique(), results.failures
    if results.resumed:
        show_notices([f"Resumed: {results.resumed:,} of {total:,} combinations were already done."])
    show_notices(first_few(results.notices, "sweep.json"))
    show_table(
        ("case", "within limits", "min V", "max V", "mean curtailed kWh", "mean total cost"),
        (
            (
                str(case.Index),
                f"{case.within_limits} of {case.combinations}",
                *(figure(value, "z.1f") for value in (case.min_v, case.max_v, case.curtailed_kwh)),
                figure(case.total_cost, "z.2f"),
            )
            for case in results.summary.itertuples()
        ),
    )
    typer.echo(f"Report: {out / 'report.html'}")
    if len(failures):
        reasons = [f"{describe(row[:-1].to_dict())}: {row['error']}" for _, row in failures.iterrows()]
        heading = f"{len(failures):,} of {total:,} combinations gave no results."
        raise LvcosimError("\n  ".join([heading, *first_few(reasons, "sweep.csv")]))
