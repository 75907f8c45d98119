"""The command `connect`."""

from typing import Annotated

import typer
from typer import Option

from studies.cli.options import Assignments, OutFolder, Scheduler, StudyFile, Workers, naming_flags
from studies.cli.terminal import first_few, progress_bars, resumable, show_notices, without_cautions

_ARGUMENTS = ("household", "pv_kw", "battery_kw", "ev_kw", "heat_pump_kw")


def connect(
    study: StudyFile,
    household: Annotated[str, Option(metavar="NAME", help="The applicant, as the feeder names it.")],
    out: OutFolder,
    pv_kw: Annotated[float, Option(metavar="KW", help="The rating of a new PV inverter.")] = 0.0,
    battery_kw: Annotated[float, Option(metavar="KW", help="Of a new battery or two-way charger.")] = 0.0,
    ev_kw: Annotated[float, Option(metavar="KW", help="Of a new car charger.")] = 0.0,
    heat_pump_kw: Annotated[float, Option(metavar="KW", help="The most that a new heat pump draws.")] = 0.0,
    samples: Annotated[
        int | None, Option(metavar="N", help="How many samples of the neighbours. By default 300 to 1,200.")
    ] = None,
    confidence: Annotated[
        float, Option(metavar="SHARE", help="The share of samples in which the verdict must hold.")
    ] = 0.95,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Decide whether one home can connect new devices. If it is stopped, the same command resumes."""
    from studies import connection
    from studies.config.study_file import parse_assignments
    from studies.connection.sentences import hangs_on
    from studies.report.wording import counted

    flags = {argument: f"--{argument.replace('_', '-')}" for argument in _ARGUMENTS}
    with naming_flags(**flags), resumable(), progress_bars() as progress:
        results = connection.connect(
            study,
            parse_assignments(assignments or ()),
            household=household,
            pv_kw=pv_kw,
            battery_kw=battery_kw,
            ev_kw=ev_kw,
            heat_pump_kw=heat_pump_kw,
            samples=samples,
            confidence=confidence,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if results.resumed:
        show_notices([f"Resumed: {counted(results.resumed, 'task')} had already been done."])
    show_notices(first_few(without_cautions(results.notices), "connection.json"))
    verdict, *reasons = results.answer
    typer.echo(
        "\n".join([verdict, "This hangs on:", *(f"  {point}" for point in hangs_on(results)), *reasons])
    )
    typer.echo(f"Report: {out / 'report.html'}")
