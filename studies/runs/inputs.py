"""Show an input file as it is understood."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError, suggest
from cosim.notices import Notices
from cosim.settings import Settings
from households.inputs.meters import MeterSettings, read_charging_sessions, read_meters
from households.inputs.weather import WeatherFileSettings, read_weather
from markets.price_files import PriceFileSettings, read_prices
from studies.config.validation import from_options

_READERS: dict[str, tuple[Callable[..., pd.DataFrame], type[Settings]]] = {
    "meter": (read_meters, MeterSettings),
    "prices": (read_prices, PriceFileSettings),
    "weather": (read_weather, WeatherFileSettings),
    "sessions": (read_charging_sessions, MeterSettings),
}


def read_input(kind: str, path: str | PathLike[str], **options: Any) -> pd.DataFrame:
    """A "meter", "prices" or "weather" file as `time, series, value`, or charging "sessions" as a row each.

    `options` are those of the study file's table for that kind of file, such as `unit="kWh"`. Whatever was
    assumed is in the table's `attrs["notices"]`.
    """
    if kind not in _READERS:
        raise InputError(f"there is no kind of input named '{kind}'.", fix=suggest(kind, _READERS))
    reader, settings = _READERS[kind]
    for key, value in options.items():
        is_anothers = any(key in other.model_fields for _, other in _READERS.values())
        if value is not None and is_anothers and key not in settings.model_fields:
            raise InputError(f"--{key.replace('_', '-')} does not apply to {kind} files.", fix="leave it out")
    notices = Notices()
    table = reader(Path(path), from_options(settings, **options), notices)
    table.attrs["notices"] = tuple(notices)
    return table
