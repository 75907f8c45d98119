"""One table of settings may serve two files, such as demand and PV, though it was written for one of them."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from cosim.errors import InputError
from cosim.io.timed.settings import TimedFileSettings
from cosim.notices import as_notice

SettingsT = TypeVar("SettingsT", bound=TimedFileSettings)

_NAMES = ("time_column", "value_column", "series_column", "series", "sheet")


def settings_for(
    path: Path, other: Path, settings: SettingsT, read: Callable[[Path, SettingsT], Iterable[str]]
) -> SettingsT:
    """The settings without those that only the other file needs. `read` returns a file's notices.

    Those are the names of columns, series and sheets that this file lacks, and a unit where it states its own.
    """

    def codes(file: Path, tried: SettingsT) -> set[str]:
        try:
            return {as_notice(each).code for each in read(file, tried)}
        except InputError:
            return {"refused"}

    def without(tried: SettingsT, *keys: str) -> SettingsT:
        return tried.model_copy(update=dict.fromkeys(keys))

    names = [key for key in _NAMES if getattr(settings, key, None)]
    unit = ["unit"] if getattr(settings, "unit", None) else []
    if path == other or not (names or unit) or not codes(path, settings) & {"refused", "unit-overridden"}:
        return settings
    if "refused" in codes(other, settings):
        return settings
    if unit and not codes(other, without(settings, "unit")) & {"refused", "unit-assumed"}:
        unit = []
    for keys in (unit, *([key, *unit] for key in names), [*names, *unit], *([key] for key in names), names):
        if keys and not codes(path, without(settings, *keys)) & {
            "refused",
            *["unit-assumed"] * ("unit" in keys),
        }:
            return without(settings, *keys)
    return settings
