"""The command `plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from studies.cli.options import (
    Assignments,
    Feeders,
    OutFolder,
    Scheduler,
    StudyFile,
    Tolerance,
    Workers,
    naming_flags,
)
from studies.cli.terminal import (
    first_few,
    progress_bars,
    raise_failures,
    resumable,
    show_notices,
    show_table,
    without_cautions,
)

if TYPE_CHECKING:
    from studies.planning import PlanResults

_Uptake = Annotated[
    Path, Option("--uptake", metavar="FILE", help="The share of homes with each technology, by year.")
]
_Costs = Annotated[
    Path | None,
    Option(metavar="FILE", help="What works and energy cost. `lvcosim template` writes the default."),
]
_Catalogue = Annotated[
    Path | None, Option(metavar="FILE", help="The cables and transformers to choose from.")
]
_Samples = Annotated[
    int | None, Option(metavar="N", help="How many streets to search on, and to confirm on. By default 20.")
]
_Cases = Annotated[
    list[str] | None,
    Option(
        "--case", metavar="NAME", help="A case to plan for, such as retail. Repeatable; by default all four."
    ),
]
_Confidence = Annotated[
    float, Option(metavar="SHARE", help="The share of fresh samples in which the works must hold.")
]


def plan(
    study: StudyFile,
    uptake: _Uptake,
    out: OutFolder,
    costs: _Costs = None,
    catalogue: _Catalogue = None,
    samples: _Samples = None,
    feeders: Feeders = None,
    cases: _Cases = None,
    confidence: _Confidence = 0.95,
    tolerance: Tolerance = 0.05,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find when the feeder runs out, and the cheapest works. If it is stopped, the same command resumes."""
    from studies import planning
    from studies.config.study_file import parse_assignments
    from studies.simulation.cases import CASES

    with naming_flags(cases="--case"), resumable(), progress_bars() as progress:
        results = planning.plan(
            study,
            parse_assignments(assignments or ()),
            uptake=uptake,
            costs=costs,
            catalogue=catalogue,
            samples=samples,
            feeders=feeders[0] if feeders and len(feeders) == 1 else feeders or None,
            cases=cases or CASES,
            confidence=confidence,
            tolerance=tolerance,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    _show(results)
    typer.echo(f"Report: {out / 'report.html'}")
    raise_failures(results.failures)


def _show(results: "PlanResults") -> None:
    from studies.planning.report.document import glance
    from studies.planning.report.sentences import hangs_on
    from studies.report.wording import counted

    if results.resumed:
        show_notices([f"Resumed: {counted(results.resumed, 'task')} had already been done."])
    show_notices(first_few(without_cautions(results.notices), "plan.json"))
    typer.echo("\n".join(results.answer))
    if results.feeder is not None:
        table = glance(results)
        show_table([heading.lower() for heading in table.columns], table.to_numpy().tolist())
    typer.echo("\n".join(["The answer hangs on this:", *(f"- {each}" for each in hangs_on(results))]))
