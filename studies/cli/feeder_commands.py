"""The commands `powerflow`, `inspect` and `template`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from studies.cli.options import FeederSource, OutFolder, Timezone
from studies.cli.terminal import show_notices, show_table

if TYPE_CHECKING:
    from networks.power_flow import PowerFlowResult

_NoLoadV = Annotated[float | None, typer.Option(help="The phase voltage at the transformer with no load.")]
_TapPosition = Annotated[int | None, typer.Option(help="The transformer's tap.")]
_Ratings = Annotated[Path | None, typer.Option(metavar="FILE", help="A table of cable ratings.")]
_Transformer = Annotated[str | None, typer.Option(help="The transformer to take, where there are several.")]


def powerflow(
    feeder: FeederSource,
    loads: Annotated[Path, typer.Option(metavar="FILE", help="A table of time,household,net_kw[,net_kvar].")],
    out: OutFolder,
    engine: Annotated[str, typer.Option(help="distflow or pandapower.")] = "distflow",
    model: Annotated[str, typer.Option(help="three-phase or balanced.")] = "three-phase",
    no_load_v: _NoLoadV = None,
    tap_position: _TapPosition = None,
    min_v: Annotated[float | None, typer.Option(help="The lowest voltage allowed; 216.2 by default.")] = None,
    max_v: Annotated[float | None, typer.Option(help="The highest voltage allowed; 253 by default.")] = None,
    ratings: _Ratings = None,
    transformer: _Transformer = None,
    timezone: Timezone = "Europe/London",
) -> None:
    """Solve the power flow alone, for a table of loads."""
    from cosim.errors import InputError
    from cosim.notices import Notices
    from networks.limits import LimitSettings
    from networks.loading import load_feeder
    from networks.power_flow import solve_power_flow
    from studies.load_files import read_loads
    from studies.result_folder import check_results_folder, save_tables
    from studies.study import TimeSettings
    from studies.validation import from_options

    check_results_folder(out)
    limits = from_options(LimitSettings, min_v=min_v, max_v=max_v)
    from_options(TimeSettings, timezone=timezone)
    notices = Notices()
    table = read_loads(loads, notices, timezone)
    table["time"] = table["time"].dt.tz_convert(timezone)
    loaded = load_feeder(
        feeder, no_load_v=no_load_v, tap_position=tap_position, ratings=ratings, transformer=transformer
    )
    try:
        result = solve_power_flow(loaded, table, engine=engine, model=model, limits=limits)
    except InputError as error:
        error.file = error.file or (loads if "household" in error.problem else None)
        raise
    notices.add(*result.notices)
    tables = {"voltages": result.voltages, "feeder": result.feeder, "violations": result.violations}
    save_tables(out, tables, {"within_limits": result.within_limits, "notices": list(notices)}, keep=[loads])
    show_notices(notices)
    typer.echo(f"{_verdict(result)} Results: {out}")


def _verdict(result: "PowerFlowResult") -> str:
    solved = result.feeder.dropna(subset="min_v")
    steps, failed = len(result.feeder), result.violations["time"].nunique()
    text = (
        f"Not within limits in {failed} of {steps} steps" if failed else f"Within limits in all {steps} steps"
    )
    if len(solved) < steps:
        text += f" (no solution in {steps - len(solved)})"
    if solved.empty:
        return f"{text}."
    return (
        f"{text}: {solved['min_v'].min():.1f} to {solved['max_v'].max():.1f} V, cables up to "
        f"{solved['cable_loading'].max():.0%}, transformer up to {solved['transformer_loading'].max():.0%}."
    )


def inspect(
    feeder: FeederSource,
    homes: Annotated[bool, typer.Option("--homes", help="List the homes as CSV.")] = False,
    cables: Annotated[bool, typer.Option("--cables", help="List the cables as CSV.")] = False,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also save it as pandapower JSON.")
    ] = None,
    no_load_v: _NoLoadV = None,
    tap_position: _TapPosition = None,
    ratings: _Ratings = None,
    transformer: _Transformer = None,
) -> None:
    """Show what was read from a feeder, and what was assumed."""
    import sys

    from cosim.csv_output import write_csv
    from cosim.errors import InputError
    from networks.inspection import inspect_feeder, write_pandapower_json
    from networks.loading import load_feeder

    if homes and cables:
        raise InputError("--homes and --cables are two different tables.", fix="ask for one at a time")
    if export and export.exists():
        raise InputError(
            "this file already exists.", file=export, fix="choose another name, or remove it first"
        )
    loaded = load_feeder(
        feeder, no_load_v=no_load_v, tap_position=tap_position, ratings=ratings, transformer=transformer
    )
    inspection = inspect_feeder(loaded)
    if export:
        write_pandapower_json(loaded, export)
    if homes or cables:
        write_csv(inspection.homes if homes else inspection.cables, sys.stdout)
    else:
        (_, name), *facts = inspection.summary.items()
        show_table(
            ("feeder", str(name)), ((key, "-" if value is None else str(value)) for key, value in facts)
        )
    show_notices(inspection.notices)


def template(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the tables.")],
) -> None:
    """Write a small feeder as plain tables, to fill in with your own."""
    from networks.readers.template import write_feeder_template

    names = ", ".join(path.name for path in write_feeder_template(folder))
    typer.echo(f"Wrote {names} in {folder}. Check them with: lvcosim inspect {folder}")
