"""The commands `powerflow`, `inspect` and `template`."""

from pathlib import Path
from typing import Annotated

import typer

from studies.cli.options import FeederSource, OutFolder, Timezone
from studies.cli.terminal import figure, show_notices, show_table

_NoLoadV = Annotated[float | None, typer.Option(help="The phase voltage at the transformer with no load.")]
_Ratings = Annotated[Path | None, typer.Option(metavar="FILE", help="A table of cable ratings.")]
_Transformer = Annotated[str | None, typer.Option(help="The transformer to take, where there are several.")]


def powerflow(
    feeder: FeederSource,
    loads: Annotated[Path, typer.Option(metavar="FILE", help="A table of time,household,net_kw[,net_kvar].")],
    out: OutFolder,
    engine: Annotated[str, typer.Option(help="distflow or pandapower.")] = "distflow",
    model: Annotated[str, typer.Option(help="three-phase or balanced.")] = "three-phase",
    no_load_v: _NoLoadV = None,
    tap_position: Annotated[int | None, typer.Option(help="The transformer's tap.")] = None,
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
    steps = result.feeder
    verdict = (
        "Within limits" if result.within_limits else f"Limits broken in {result.violations['time'].nunique()}"
    )
    typer.echo(
        f"{verdict} {'in all' if result.within_limits else 'of'} {len(steps)} steps: "
        f"{figure(steps['min_v'].min(), '.1f')} to {figure(steps['max_v'].max(), '.1f')} V, "
        f"cables up to {figure(steps['cable_loading'].max(), '.0%')}. Results: {out}"
    )


def inspect(
    feeder: FeederSource,
    homes: Annotated[bool, typer.Option("--homes", help="List the homes as CSV.")] = False,
    cables: Annotated[bool, typer.Option("--cables", help="List the cables as CSV.")] = False,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also save it as pandapower JSON.")
    ] = None,
    no_load_v: _NoLoadV = None,
    ratings: _Ratings = None,
    transformer: _Transformer = None,
) -> None:
    """Show what was read from a feeder, and what was assumed."""
    import sys

    from cosim.csv_output import write_csv
    from cosim.errors import InputError
    from networks.inspection import inspect_feeder, write_pandapower_json
    from networks.loading import load_feeder

    if export and export.exists():
        raise InputError(
            "this file already exists.", file=export, fix="choose another name, or remove it first"
        )
    loaded = load_feeder(feeder, no_load_v=no_load_v, ratings=ratings, transformer=transformer)
    inspection = inspect_feeder(loaded)
    if export:
        write_pandapower_json(loaded, export)
    for wanted, table in ((homes, inspection.homes), (cables, inspection.cables)):
        if wanted:
            write_csv(table, sys.stdout)
    if not (homes or cables):
        (_, name), *facts = inspection.summary.items()
        show_table(
            ("feeder", str(name)), ((key, "-" if value is None else str(value)) for key, value in facts)
        )
    show_notices(inspection.notices)


def template(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the tables.")],
) -> None:
    """Write a small feeder as plain tables, to fill in with your own."""
    from networks.readers import write_feeder_template

    names = ", ".join(path.name for path in write_feeder_template(folder))
    typer.echo(f"Wrote {names} in {folder}. Check them with: lvcosim inspect {folder}")
