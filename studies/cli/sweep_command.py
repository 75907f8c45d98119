"""The command `sweep`."""

from typing import TYPE_CHECKING, Annotated

import typer

from studies.cli.options import Assignments, OutFolder, Scheduler, StudyFile, Workers, naming_flags
from studies.cli.terminal import (
    figure,
    first_few,
    progress_bars,
    resumable,
    show_notices,
    show_table,
    without_cautions,
)

if TYPE_CHECKING:
    from studies.sweeps import SweepResults

_MOST_COMBINATIONS_SHOWN = 40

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
    from studies.sweeps.tables import hangs_on
    from studies.sweeps.values import describe, parse_variations

    with naming_flags(), resumable(), progress_bars() as progress:
        vary, overrides = parse_variations(variations or ()), parse_assignments(assignments or ())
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
    show_notices(first_few(without_cautions(results.notices), "sweep.json"))
    _show_verdicts(results)
    show_table(
        (
            "case",
            "within limits",
            "min V",
            "max V",
            "mean curtailed kWh",
            f"mean total cost ({results.currency})",
        ),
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
    typer.echo("\n".join(hangs_on(results)))
    typer.echo(f"Report: {out / 'report.html'}")
    if len(failures):
        reasons = [f"{describe(row[:-1].to_dict())}: {row['error']}" for _, row in failures.iterrows()]
        heading = f"{len(failures):,} of {total:,} combinations gave no results."
        raise LvcosimError("\n  ".join([heading, *first_few(reasons, "sweep.csv")]))


def _show_verdicts(results: "SweepResults") -> None:
    """Whether each combination is within limits in each case; of many, how often each value is."""
    rows, keys = results.table[results.table["error"] == ""], list(results.varied)
    cases = list(rows["case"].unique())
    if not cases:
        return
    if rows["combination"].nunique() <= _MOST_COMBINATIONS_SHOWN:
        heading = [*keys, *cases]
        lines = [
            [*map(str, each[keys].iloc[0]), *("yes" if passed else "NO" for passed in each["within_limits"])]
            for _, each in rows.groupby("combination")
        ]
    else:
        heading = ["combinations with", *cases]
        lines = [
            [
                f"{key}={value}",
                *(
                    f"{case.sum()} of {len(case)}"
                    for _, case in each.groupby("case", sort=False)["within_limits"]
                ),
            ]
            for key in keys
            for value, each in rows.groupby(key, sort=False)
        ]
    typer.echo("Within limits:")
    show_table(heading, lines)
    typer.echo()
