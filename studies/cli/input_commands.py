"""The commands `read` and `settle`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from cosim.errors import InputError
from cosim.notices import Notice
from studies.cli.options import Assignments, OutFolder, Timezone
from studies.cli.terminal import show_notices

_Text = str | None
_STUDY_KEY = re.compile(r"(?:households\.(?:meters|weather_file|feeder_total_file)|tariff\.file)\.(\w+)")


def read(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="meter, prices, weather, sessions or total.")],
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
    roles: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LABEL=ROLE,...", help="Meters: home, demand, import, export, generation or ignore."
        ),
    ] = None,
    feeder: Annotated[_Text, typer.Option(help="Totals: the feeder to take.")] = None,
) -> None:
    """Print a meter, price, weather, charging-session or feeder-total file as it is understood, as CSV."""
    options = {name: value for name, value in locals().items() if name not in ("kind", "file")}
    import sys

    from cosim.io.csv_output import write_csv
    from studies.runs.inputs import read_input

    try:
        table = read_input(kind, file, **options | {"roles": ",".join(roles) if roles else None})
    except InputError as error:
        error.problem, error.fix = _with_flags(error.problem), error.fix and _with_flags(error.fix)
        raise
    show_notices(
        [Notice.from_details(said.details() | {"text": _with_flags(said)}) for said in table.attrs["notices"]]
    )
    write_csv(table, sys.stdout)


def _with_flags(text: str) -> str:
    """Readers ask for a study key, which here is an option."""
    return _STUDY_KEY.sub(lambda key: f"{key[0]} (--{key[1].replace('_', '-')} for lvcosim read)", text)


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
