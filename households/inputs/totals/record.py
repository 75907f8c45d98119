"""One feeder's measurements on the file's own periods, and the outliers among them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cosim.arrays import Bools, Floats
from cosim.io.series import Intervals
from cosim.io.tabular.clocks import to_times
from cosim.notices import Notice, Notices
from households.inputs.quantities import Quantity

Key = tuple[Quantity | str, int | None]
"""A quantity or "meters", and its phase, which is None for the whole feeder."""

METERS: Key = ("meters", None)
TOTAL_KW: Key = ("kw", None)

_SUSPECT, _ABSURD = 4, 10
"""Times the level that nine tenths of the readings stay within."""
_MOST_KW_A_METER = 100
_MOST = {"kw": 5000, "kvar": 5000, "a": 10_000}
_SUPPLY_V = 150, 300
UNIT_LABELS = {"kw": "kW", "kvar": "kvar", "a": "A", "v": "V"}


@dataclass(frozen=True, eq=False)
class FeederRecord:
    name: str
    series: dict[Key, Intervals]
    """In kW, kvar, amperes and volts phase to neutral. NaN in the gaps."""


def without_outliers(record: FeederRecord, path: Path, notices: Notices) -> FeederRecord:
    """Readings that cannot be true become gaps. Those that are merely high stay, since they may be the peak."""
    series = dict(record.series)
    for key, data in record.series.items():
        if key == METERS or np.isnan(data.values).all():
            continue
        is_absurd, is_suspect = _outliers(key, data.values, record.series.get(METERS))
        series[key] = replace(data, values=np.where(is_absurd, np.nan, data.values))
        if is_absurd.any():
            template = "{file}: readings of {feeder} that cannot be true were taken as gaps: {readings}."
            named = _named(data, is_absurd, key)
            notices.add(
                Notice(
                    "outliers-left-out",
                    "caution",
                    template,
                    file=path.name,
                    feeder=record.name,
                    readings=named,
                )
            )
        if is_suspect.any():
            template = (
                "{file}: very high readings of {feeder} were kept: {readings}. Empty any that are false."
            )
            named = _named(data, is_suspect, key)
            notices.add(
                Notice(
                    "outliers-kept", "caution", template, file=path.name, feeder=record.name, readings=named
                )
            )
    return replace(record, series=series)


def _outliers(key: Key, values: Floats, meters: Intervals | None) -> tuple[Bools, Bools]:
    if key[0] == "v":
        return (values < _SUPPLY_V[0]) | (values > _SUPPLY_V[1]), np.zeros(len(values), dtype=bool)
    size = np.abs(values)
    is_absurd = size > _MOST[key[0]]
    floor: float | Floats = 5.0  # a few appliances, on a feeder that is nearly idle
    if meters is not None:
        count = np.maximum(meters.values, 1)
        size, floor = size / count, floor / count
        is_absurd |= (values < 0) | (size > _MOST_KW_A_METER)
    believed = size[~is_absurd & ~np.isnan(size)]
    usual = np.maximum(np.quantile(believed, 0.9, method="lower") if len(believed) else np.inf, floor)
    is_absurd |= size > _ABSURD * usual
    return is_absurd, (size > _SUSPECT * usual) & ~is_absurd & (key[0] == "kw")


def _named(data: Intervals, which: Bools, key: Key) -> list[str]:
    phase = "" if key[1] is None else f" on L{key[1] + 1}"
    return [
        f"{value:,.0f} {UNIT_LABELS[key[0]]}{phase} at {time:%Y-%m-%d %H:%M} UTC"
        for time, value in zip(to_times(data.start_s[which]), data.values[which], strict=True)
    ]
