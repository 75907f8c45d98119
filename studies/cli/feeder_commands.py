"""The commands `powerflow`, `inspect` and `template`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from studies.cli.options import FeederSource, OutFolder, Timezone, new_file
from studies.cli.terminal import progress_bars, show_notices, show_table

if TYPE_CHECKING:
    import pandas as pd

    from networks.analysis.power_flow import PowerFlowResults

_STEPS_AT_ONCE = 24

_NoLoadV = Annotated[float | None, typer.Option(help="The phase voltage at the transformer with no load.")]
_TapPosition = Annotated[int | None, typer.Option(help="The transformer's tap.")]
_Ratings = Annotated[Path | None, typer.Option(metavar="FILE", help="A table of cable ratings.")]
_Transformer = Annotated[str | None, typer.Option(help="The transformer to take, where there are several.")]
_AddReturnConductor = Annotated[
    bool,
    typer.Option("--add-return-conductor", help="Give a return conductor to cables whose data has none."),
]


def powerflow(
    feeder: FeederSource,
    loads: Annotated[Path, typer.Option(metavar="FILE", help="A table of time,household,net_kw[,net_kvar].")],
    out: OutFolder,
    engine: Annotated[str, typer.Option(help="distflow, pandapower or opendss.")] = "distflow",
    model: Annotated[str, typer.Option(help="three-phase or balanced.")] = "three-phase",
    no_load_v: _NoLoadV = None,
    tap_position: _TapPosition = None,
    min_v: Annotated[float | None, typer.Option(help="The lowest voltage allowed; 216.2 by default.")] = None,
    max_v: Annotated[float | None, typer.Option(help="The highest voltage allowed; 253 by default.")] = None,
    ratings: _Ratings = None,
    transformer: _Transformer = None,
    battery_bus: Annotated[
        str | None,
        typer.Option(help="The bus of a community battery in the loads; by default, the transformer's."),
    ] = None,
    timezone: Timezone = "Europe/London",
    add_return_conductor: _AddReturnConductor = False,
) -> None:
    """Solve the power flow alone, for a table of loads."""
    from cosim.errors import InputError
    from cosim.notices import Notice, Notices, notices_as_json
    from households.home import COMMUNITY_BATTERY
    from networks.analysis.power_flow import solve_power_flow
    from networks.limits import LimitSettings
    from networks.loading import load_feeder, with_connection
    from studies.config.study import TimeSettings
    from studies.config.validation import from_options
    from studies.results.folder import check_results_folder, save_tables
    from studies.runs.load_files import read_loads

    check_results_folder(out)
    limits = from_options(LimitSettings, min_v=min_v, max_v=max_v)
    from_options(TimeSettings, timezone=timezone)
    notices = Notices()
    table = read_loads(loads, notices, timezone)
    table["time"] = table["time"].dt.tz_convert(timezone)
    loaded = load_feeder(
        feeder,
        no_load_v=no_load_v,
        tap_position=tap_position,
        ratings=ratings,
        transformer=transformer,
        add_return_conductor=add_return_conductor,
    )
    if COMMUNITY_BATTERY in {*table["household"]} - {customer.name for customer in loaded.customers}:
        loaded = with_connection(loaded, COMMUNITY_BATTERY, battery_bus)
        if battery_bus is None:
            text = "The community battery is taken to be at the transformer. --battery-bus moves it."
            notices.add(Notice("battery-at-busbar", "assumption", text))
    try:
        solve = partial(solve_power_flow, loaded, engine=engine, model=model, limits=limits)
        result = _with_progress(solve, table) if engine == "pandapower" else solve(table)
    except InputError as error:
        error.file = error.file or (loads if "household" in error.problem else None)
        raise
    notices.add(*result.notices)
    tables = {"voltages": result.voltages, "feeder": result.feeder, "violations": result.violations}
    save_tables(
        out, tables, {"within_limits": result.within_limits, **notices_as_json(notices)}, keep=[loads]
    )
    show_notices(notices)
    typer.echo(f"{_verdict(result)} Results: {out}")


def _with_progress(
    solve: Callable[["pd.DataFrame"], "PowerFlowResults"], loads: "pd.DataFrame"
) -> "PowerFlowResults":
    """pandapower takes minutes over a long table, so it gets a few steps at a time."""
    import pandas as pd

    from networks.analysis.power_flow import PowerFlowResults
    from studies.results.table_parts import joined

    step, times = pd.factorize(loads["time"], sort=True)
    parts = []
    with progress_bars() as progress:
        progress("steps", 0, len(times))
        for _, part in loads.groupby(step // _STEPS_AT_ONCE):
            parts.append(solve(part))
            progress("steps", min(_STEPS_AT_ONCE * len(parts), len(times)), len(times))

    notices = tuple(dict.fromkeys(notice for part in parts for notice in part.notices))
    voltages, feeder, violations = (
        joined([getattr(part, name) for part in parts]) for name in ("voltages", "feeder", "violations")
    )
    return PowerFlowResults(voltages, feeder, violations, notices)


def _verdict(result: "PowerFlowResults") -> str:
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
        f"{solved['cable_loading'].max():.0%}, neutrals up to {solved['neutral_loading'].max():.0%}, "
        f"transformer up to {solved['transformer_loading'].max():.0%}."
    )


def inspect(
    feeder: FeederSource,
    homes: Annotated[bool, typer.Option("--homes", help="List the homes as CSV.")] = False,
    cables: Annotated[bool, typer.Option("--cables", help="List the cables as CSV.")] = False,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also save it as pandapower JSON, in a .json file.")
    ] = None,
    no_load_v: _NoLoadV = None,
    tap_position: _TapPosition = None,
    ratings: _Ratings = None,
    transformer: _Transformer = None,
    add_return_conductor: _AddReturnConductor = False,
) -> None:
    """Show what was read from a feeder, and what was assumed."""
    import sys

    from cosim.errors import InputError
    from cosim.io.csv_output import write_csv
    from networks.analysis.inspection import inspect_feeder
    from networks.loading import load_feeder
    from networks.writers import write_pandapower_json

    if homes and cables:
        raise InputError("--homes and --cables are two different tables.", fix="ask for one at a time")
    loaded = load_feeder(
        feeder,
        no_load_v=no_load_v,
        tap_position=tap_position,
        ratings=ratings,
        transformer=transformer,
        add_return_conductor=add_return_conductor,
    )
    inspection = inspect_feeder(loaded)
    if export:
        with new_file(export):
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
    """Write a small feeder, and the costs, catalogue and uptake of a plan, as plain tables to fill in."""
    from networks.writers import write_feeder_template
    from studies.planning.inputs.sources import check_template_folder, write_planning_template

    check_template_folder(folder)
    names = ", ".join(path.name for path in write_feeder_template(folder))
    typer.echo(f"Wrote {names} in {folder}. Check them with: lvcosim inspect {folder}")
    typer.echo(f"Wrote {', '.join(path.name for path in write_planning_template(folder))} for lvcosim plan.")
