"""The command `hosting`."""

from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from studies.cli.options import (
    Assignments,
    Confidence,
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
    from studies.capacity import HostingResults

_Technology = Annotated[
    list[str] | None, Option(metavar="pv|ev|heat-pump", help="What homes adopt: one of these, by default pv.")
]
_Samples = Annotated[
    int | None,
    Option(metavar="N", help="How many deployments. By default 100."),
]
_Cases = Annotated[
    list[str] | None,
    Option(
        "--case", metavar="NAME", help="A case to assess, such as retail. Repeatable; by default all four."
    ),
]
_Step = Annotated[
    int | None,
    Option(
        metavar="HOMES",
        help="Homes added at each level. By default as few as give 60 levels.",
    ),
]
_SizeSpread = Annotated[
    float,
    Option(metavar="SHARE", help="How much new devices differ in size around the study's, such as 0.3."),
]
_KeepExisting = Annotated[
    bool, Option("--keep-existing", help="Start from the study's own share of the technology.")
]
_Stop = Annotated[
    bool | None,
    Option(
        "--stop-at-failure/--all-levels",
        help="Whether to skip the levels past a sample's first failure. By default, only for a fleet.",
    ),
]


def hosting(
    study: StudyFile,
    out: OutFolder,
    technology: _Technology = None,
    samples: _Samples = None,
    feeders: Feeders = None,
    cases: _Cases = None,
    tolerance: Tolerance = 0.05,
    step: _Step = None,
    size_spread: _SizeSpread = 0.0,
    keep_existing: _KeepExisting = False,
    stop_at_failure: _Stop = None,
    confidence: Confidence = 0.95,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find how many homes can have PV, an EV or a heat pump. If it is stopped, the same command resumes."""
    from cosim.errors import InputError
    from studies import capacity
    from studies.config.study_file import parse_assignments
    from studies.simulation.cases import CASES

    technologies = list(dict.fromkeys(technology or ["pv"]))
    if len(technologies) > 1:
        raise InputError(
            f"one study adds one technology, but {' and '.join(technologies)} are given.",
            place="--technology",
            fix="run it once for each, and give homes the others with, say, --set households.ev.share=0.5",
        )
    with naming_flags(cases="--case"), resumable(), progress_bars() as progress:
        results = capacity.hosting(
            study,
            parse_assignments(assignments or ()),
            technology=technologies[0],
            samples=samples,
            feeders=feeders[0] if feeders and len(feeders) == 1 else feeders or None,
            cases=cases or CASES,
            tolerance=tolerance,
            step=step,
            size_spread=size_spread,
            keep_existing=keep_existing,
            stop_at_failure=stop_at_failure,
            confidence=confidence,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    _show(results)
    typer.echo(f"Report: {out / 'report.html'}")
    raise_failures(results.failures)


def _show(results: "HostingResults") -> None:
    from studies.capacity.sentences import findings, hangs_on
    from studies.report.wording import counted

    if results.resumed:
        show_notices([f"Resumed: {counted(results.resumed, 'task')} had already been done."])
    show_notices(first_few(without_cautions(results.notices), "hosting.json"))
    typer.echo("\n".join(findings(results)))
    if results.feeder is not None:
        show_table(
            ("case", "min", "median", "max", "median homes", "median kW", "binds first"),
            (
                (
                    case.case,
                    *(f"{share:.0%}" for share in (case.min_share, case.median_share, case.max_share)),
                    f"{case.median_homes:g}",
                    f"{case.median_kw:.0f}",
                    case.binding or "-",
                )
                for case in results.summary.itertuples()
            ),
        )
    typer.echo("\n".join(hangs_on(results)))
