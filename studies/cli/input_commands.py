"""The commands `read` and `settle`."""

from pathlib import Path
from typing import Annotated

import typer

from studies.cli.options import Assignments, OutFolder, Timezone
from studies.cli.terminal import show_notices

_Text = str | None


def read(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="meter, prices, weather or sessions.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file, or a folder of meter files.")],
    unit: Annotated[
        _Text, typer.Option(help="Meters: W, kW, Wh, kWh. Prices: p/kWh, per-kWh, per-MWh.")
    ] = None,
    timezone: Annotated[_Text, typer.Option(help="The clock of times that have no offset.")] = None,
    stamps: Annotated[
        _Text, typer.Option(help="Whether times mark the start or the end of a period.")
    ] = None,
    day_first: Annotated[
        _Text, typer.Option(metavar="true|false", help="Whether 01/02 is 1 February.")
    ] = None,
    sheet: Annotated[_Text, typer.Option(help="The sheet of an Excel workbook.")] = None,
    time_column: Annotated[_Text, typer.Option(help="The heading of the times.")] = None,
    value_column: Annotated[_Text, typer.Option(help="The heading of the values.")] = None,
    series_column: Annotated[_Text, typer.Option(help="The heading of the meter or series names.")] = None,
    series: Annotated[_Text, typer.Option(help="Prices: the series to take.")] = None,
    cumulative: Annotated[
        _Text, typer.Option(metavar="true|false", help="Meters: readings are a running total.")
    ] = None,
    max_kw: Annotated[float | None, typer.Option(help="Meters: the highest believable reading.")] = None,
    tilt_deg: Annotated[float | None, typer.Option(help="Weather: the tilt of in-plane irradiance.")] = None,
    azimuth_deg: Annotated[
        float | None, typer.Option(help="Weather: its direction, 180 being south.")
    ] = None,
) -> None:
    """Print a meter, price, weather or charging-session file as it is understood, as CSV."""
    options = {name: value for name, value in locals().items() if name not in ("kind", "file")}
    import sys

    from cosim.io.csv_output import write_csv
    from studies.runs.inputs import read_input

    table = read_input(kind, file, **options)
    show_notices(table.attrs["notices"])
    write_csv(table, sys.stdout)


def settle(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of time,household,net_kw.")],
    out: OutFolder,
    pricing: Annotated[
        str, typer.Option(help="retail, sdr, mmr, bill-sharing, alpha-beta, double-auction or marginal.")
    ] = "sdr",
    import_price: Annotated[
        str, typer.Option(help="Per kWh: a number, economy-7, economy-10 or a file.")
    ] = "0.15",
    export_price: Annotated[str, typer.Option(help="Per kWh, in the same forms.")] = "0.05",
    timezone: Timezone = "Europe/London",
    assignments: Assignments = None,
) -> None:
    """Price metered power alone, with no feeder and no devices."""
    from studies.config.study_file import parse_assignments, parse_value
    from studies.results.folder import check_results_folder
    from studies.runs.settling import settle as settle_loads

    check_results_folder(out)
    overrides = {"time.timezone": timezone} | parse_assignments(assignments or ())
    result = settle_loads(file, pricing, parse_value(import_price), parse_value(export_price), overrides)
    result.save(out, keep=[file])
    show_notices(result.notices)
    typer.echo(
        f"Homes pay {result.bill_total:z.2f}: {result.retailer_bill:z.2f} to the retailer "
        f"and {result.coordinator_surplus:z.2f} to the coordinator. Results: {out}"
    )
