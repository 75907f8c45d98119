"""EPW and TMY3 files, through pvlib. Both stamp the end of each hour, in local standard time."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.io.series import HOUR_S
from cosim.io.tabular.clocks import to_seconds
from cosim.io.tabular.sheets import Sheet
from cosim.notices import Notices
from households.inputs.weather.record import (
    DIFFUSE,
    DIRECT,
    GLOBAL,
    TEMPERATURE,
    WIND,
    WeatherRecord,
    checked_record,
    in_one_year,
)

# pvlib's name for each series, and the value from which EPW means "missing".
_SERIES = {
    GLOBAL: ("ghi", 9999),
    DIRECT: ("dni", 9999),
    DIFFUSE: ("dhi", 9999),
    TEMPERATURE: ("temp_air", 99.9),
    WIND: ("wind_speed", 999),
}
_TMY3_MISSING = -9900
_TMY3_DATE, _TMY3_TIME = "Date (MM/DD/YYYY)", "Time (HH:MM)"
_EPW_HEADER_ROWS, _EPW_COLUMNS = 8, 35


def station_format(sheet: Sheet) -> str | None:
    """Which of EPW and TMY3 it is, if either, by the first cells of the file."""
    top = [sheet.columns[0][row].casefold() for row in range(min(len(sheet.columns[0]), 20))]
    if "location" in top and "design conditions" in top:
        return "EPW"
    return "TMY3" if _TMY3_DATE.casefold() in top else None


def read_station_year(path: Path, sheet: Sheet, kind: str, notices: Notices) -> WeatherRecord:
    # pvlib is handed clean comma-separated text, however the file was saved.
    cells = [[text.replace(",", ".") for text in c.spellings[c.codes]] for c in sheet.columns]
    rows = {number: row for number, row in enumerate(zip(*cells, strict=True), start=1) if any(row)}
    try:
        data, about, start_s, is_instant = (_read_epw if kind == "EPW" else _read_tmy3)(list(rows.values()))
        columns = {name: data[column] for name, (column, _) in _SERIES.items()}
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(
            f"this {kind} file's header, dates or columns are damaged ({str(error).splitlines()[0][:80]}).",
            file=path,
            fix="use the file as it was published",
        ) from error

    def complain(problem: str, position: int, fix: str) -> InputError:
        return InputError(problem, file=path, place=f"row {list(rows)[position - len(data)]}", fix=fix)

    series = {}
    for name, column in columns.items():
        values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float)
        if (wrong := np.isnan(values) & column.notna().to_numpy()).any():
            raise complain(f"'{column[wrong].iloc[0]}' is not a number.", int(wrong.argmax()), "correct it")
        series[name] = np.where((values >= _SERIES[name][1]) | (values == _TMY3_MISSING), np.nan, values)
    return checked_record(
        in_one_year(start_s, path.name, notices) - round(about["TZ"] * HOUR_S),
        series,
        complain,
        is_instant=is_instant,
        site_deg=(about["latitude"], about["longitude"]),
    )


def _as_csv(rows: list[tuple[str, ...]]) -> io.StringIO:
    return io.StringIO("\n".join(",".join(row).replace('"', "") for row in rows))


def _read_epw(rows: list[tuple[str, ...]]) -> tuple[pd.DataFrame, dict, Floats, bool]:
    """The data, the header, each hour's start on the file's clock, and whether readings are of instants."""
    from pvlib.iotools import read_epw

    rows = rows[[row[0].casefold() for row in rows].index("location") :]
    if not rows[_EPW_HEADER_ROWS - 1][0].casefold().startswith("data periods"):
        raise ValueError("DATA PERIODS is not the eighth line")
    data, about = read_epw(_as_csv([row[:_EPW_COLUMNS] for row in rows]))
    start_s = to_seconds(data.index.tz_localize(None))
    comments = " ".join(" ".join(row) for row in rows[:_EPW_HEADER_ROWS])
    if offset := re.search(r"Irradiance Time Offset \(h\): *(-?[\d.]+)", comments):
        # PVGIS keeps UTC whatever its header says, and gives each instant relative to the hour's end.
        return data, about | {"TZ": 0}, start_s + round((1 + float(offset[1])) * HOUR_S), True
    return data, about, start_s, False


def _read_tmy3(rows: list[tuple[str, ...]]) -> tuple[pd.DataFrame, dict, Floats, bool]:
    from pvlib.iotools import read_tmy3

    header = [row[0].casefold() for row in rows].index(_TMY3_DATE.casefold())
    data, about = read_tmy3(_as_csv(rows[max(header - 1, 0) :]))
    # pvlib's own index moves the last hour of a leap year's 28 February into March.
    end_h = data[_TMY3_TIME].str.split(":").str[0].to_numpy(dtype=float)
    dates = pd.DatetimeIndex(pd.to_datetime(data[_TMY3_DATE], format="%m/%d/%Y"))
    return data, about, to_seconds(dates) + (end_h - 1) * HOUR_S, False
