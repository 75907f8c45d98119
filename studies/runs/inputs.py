"""Show an input file as it is understood."""

from collections.abc import Callable
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError, suggest
from cosim.io.text_files import system_path
from cosim.notices import Notice, Notices
from cosim.settings import Settings
from households.inputs.meters import MeterSettings, read_charging_sessions, read_meters
from households.inputs.meters.layouts import FeederTotalError
from households.inputs.totals import FeederTotalSettings, read_feeder_total
from households.inputs.weather import WeatherFileSettings, read_weather
from markets.price_files import PriceFileSettings, read_prices
from studies.config.validation import from_options

_READERS: dict[str, tuple[Callable[..., pd.DataFrame], type[Settings]]] = {
    "meter": (read_meters, MeterSettings),
    "prices": (read_prices, PriceFileSettings),
    "weather": (read_weather, WeatherFileSettings),
    "sessions": (read_charging_sessions, MeterSettings),
    "total": (read_feeder_total, FeederTotalSettings),
}


def read_input(kind: str, path: str | PathLike[str], **options: Any) -> pd.DataFrame:
    """Read an input file as a study would understand it.

    Parameters
    ----------
    kind : {"meter", "prices", "weather", "sessions", "total"}
        A "total" is a feeder's aggregated smart meters or substation monitor. "meter" also recognises those.
    path : str or path
        The file. Meters and totals may be a folder of files.
    **options
        The keys of the study file's table for that kind of file. So where a message asks for
        ``households.meters.unit``, give ``unit="kWh"``.

    Returns
    -------
    pandas.DataFrame
        `time` (UTC, the start of each period), `series` and `value`, with NaN in the gaps. Meters are in kW,
        prices per kWh, and weather in W/m², °C and m/s; a total's series name their units. Sessions have a row
        each: `charger`, `plugged_in`, `unplugged` and `energy_kwh`. What was assumed is in ``attrs["notices"]``.

    Raises
    ------
    InputError
        If the file cannot be read or could mean more than one thing, or an option does not apply to it.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("flat.csv").write_text("start,kWh\\n2024-06-21T12:00Z,0.25\\n2024-06-21T12:30Z,0.1\\n")
    >>> read_input("meter", "flat.csv")["value"].tolist()
    [0.5, 0.2]
    """
    if kind not in _READERS:
        raise InputError(f"there is no kind of input named '{kind}'.", fix=suggest(kind, _READERS))
    options = {key: value for key, value in options.items() if value is not None}
    if kind == "meter":
        with suppress(FeederTotalError):
            if "feeder" not in options:
                return _read(kind, system_path(path), options, Notices())
        template = "{file} is of a whole feeder, and no home's. A study takes it as households.feeder_total."
        said = Notices([Notice("feeder-total", "info", template, file=Path(path).name)])
        return _read("total", system_path(path), options, said)
    return _read(kind, system_path(path), options, Notices())


def _read(kind: str, path: Path, options: dict[str, Any], notices: Notices) -> pd.DataFrame:
    reader, settings = _READERS[kind]
    for key in options:
        if key not in settings.model_fields and any(
            key in other.model_fields for _, other in _READERS.values()
        ):
            raise InputError(f"the option '{key}' does not apply to {kind} files.", fix="leave it out")
    table = reader(path, from_options(settings, **options), notices)
    table.attrs["notices"] = tuple(notices)
    return table
