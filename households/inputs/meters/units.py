"""From readings in the file's unit to mean power in kW."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Floats
from cosim.io.series import DAY_S, HOUR_S, Intervals
from cosim.io.tables import Table
from cosim.io.timed.columns import words
from cosim.io.timed.ordering import Series
from cosim.notices import Notice
from households.inputs.meters.headings import hinted_unit, units_in
from households.inputs.meters.settings import MeterSettings

_KILO = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "wh": 1e-3, "kwh": 1.0, "mwh": 1e3}
_SHOWN = {unit: unit.replace("w", "W").replace("m", "M") for unit in _KILO}


def to_kw(
    series: Series,
    table: Table,
    heading: str,
    settings: MeterSettings,
    usual: str | None,
    *,
    is_unit: bool = False,
    is_end: bool = False,
    among_registers: bool = False,
) -> tuple[Intervals, str]:
    """Mean power over each period, and the file's unit.

    `heading` is the text that may state the unit, and must if `is_unit`. `usual` is what the layout suggests.
    """
    data = series.data
    if is_unit and not units_in(heading) and not settings.unit:
        fix = f"remove such rows, or {settings.ask('roles', repr(f'{heading}=ignore'))}"
        raise table.error(f"'{heading}' is not W, kW, Wh or kWh.", int(series.row[0]), fix=fix)
    hours = (data.end_s - data.start_s) / HOUR_S
    if hours.max() > 1:
        raise table.error(
            f"the readings are {hours.max():g} hours long, which hides the peaks that set voltage.",
            int(series.row[hours.argmax()]),
            fix="use readings of an hour or less",
        )
    unit = _find_unit(table, heading, settings, usual)
    values = data.values * _KILO[unit]
    if unit.endswith("h"):
        if _is_register(values, hours, heading, table, settings, among_registers):
            values = np.diff(values, prepend=np.nan) if is_end else np.diff(values, append=np.nan)
        values = values / hours
    return replace(data, values=values), unit


def refuse_unbelievable(
    kw: Intervals, unit: str, series: Series, name: str, table: Table, column: str, settings: MeterSettings
) -> None:
    if (too_high := np.abs(kw.values) > settings.max_kw).any():
        at, as_total = too_high.argmax(), settings.ask("cumulative", "true")
        as_total += "" if unit.endswith("h") else f" and {settings.ask('unit', repr('kWh'))}"
        raise table.error(
            f"meter '{name}' reads {kw.values[at]:,.0f} kW (taking the file's unit as {_SHOWN[unit]}), which is "
            f"not believable for a home.",
            int(series.row[at]),
            column or None,
            fix=f"correct or empty the reading, or {settings.ask('unit')}. For a running total, "
            f"{as_total}. For a large customer, "
            f"{settings.ask('max_kw')} above it. A feeder's total goes in households.feeder_total",
        )


def _find_unit(table: Table, heading: str, settings: MeterSettings, usual: str | None) -> str:
    """In lower case."""
    stated = units_in(heading) or units_in(" ".join(table.titles))
    if settings.unit:
        if len(stated) == 1 and stated != {settings.unit.lower()}:
            table.notices.add(settings.unit_overridden(table.path.name, _SHOWN[stated.pop()], settings.unit))
        return settings.unit.lower()
    if len(stated) == 1:
        return stated.pop()
    if stated:
        problem = f"the file names more than one unit: {', '.join(sorted(_SHOWN[unit] for unit in stated))}."
        raise table.error(problem, fix=f"use one unit throughout, or {settings.ask_unit()}")
    in_name = units_in(table.path.stem) - {"w", "mw"}
    assumed = (in_name.pop() if len(in_name) == 1 else None) or hinted_unit(heading) or usual
    if assumed is None:
        raise table.error(
            "nothing says whether the readings are energy (kWh) or power (kW).",
            fix=f"put the unit in the heading, or {settings.ask_unit()}",
        )
    template = (
        "{file}: the file gives no unit, so the readings were taken as {unit}. If that is wrong, {fix}."
    )
    table.notices.add(
        Notice(
            "unit-assumed",
            "assumption",
            template,
            file=table.path.name,
            unit=_SHOWN[assumed.lower()],
            fix=settings.ask("unit"),
        )
    )
    return assumed.lower()


def _looks_like_a_register(kwh: Floats, hours: Floats, heading: str, settings: MeterSettings) -> bool:
    known = kwh[~np.isnan(kwh)]
    rises = np.diff(known)
    if len(known) < 3 or (rises < 0).mean() > 0.002 or (rises > 0).mean() < 0.2:
        return False
    if words(heading) & {"cumulative", "register", "index"} or hours.sum() * HOUR_S > 2 * DAY_S:
        return True
    return bool(known[-1] > settings.max_kw * hours[-1] and known[-1] >= 20 * rises.max())


def _is_register(
    kwh: Floats, hours: Floats, heading: str, table: Table, settings: MeterSettings, among_registers: bool
) -> bool:
    if settings.cumulative is not None:
        return settings.cumulative
    if not (among_registers or _looks_like_a_register(kwh, hours, heading, settings)):
        return False
    template = (
        "{file}: the readings only ever rise, so they were taken as a running total. If that is wrong, {fix}."
    )
    table.notices.add(
        Notice(
            "running-total",
            "assumption",
            template,
            file=table.path.name,
            fix=settings.ask("cumulative", "false"),
        )
    )
    return True
