"""From readings in the file's unit to mean power in kW."""

from dataclasses import replace

import numpy as np

from cosim.io.series import DAY_S, HOUR_S, Intervals
from cosim.io.tables import Table
from cosim.io.timed.columns import words
from cosim.io.timed.ordering import Series
from households.inputs.meters.headings import hinted_unit, is_own_output, units_in
from households.inputs.meters.settings import MeterSettings

_KILO = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "wh": 1e-3, "kwh": 1.0, "mwh": 1e3}
_SHOWN = {unit: unit.replace("w", "W").replace("m", "M") for unit in _KILO}


def find_unit(table: Table, heading: str, settings: MeterSettings, usual: str | None = None) -> str:
    """A column's unit, in lower case. `usual` is what the layout suggests if the file does not say."""
    stated = units_in(heading) or _unit_column(table) or units_in(" ".join(table.titles))
    if settings.unit:
        if len(stated) == 1 and stated != {settings.unit.lower()}:
            table.notices.add(
                f"{table.path.name}: the file says {_SHOWN[stated.pop()]}, but it was read as {settings.unit} "
                f"because {settings.study_key}.unit says so."
            )
        return settings.unit.lower()
    if len(stated) == 1:
        return stated.pop()
    if stated:
        problem = f"the file names more than one unit: {', '.join(sorted(_SHOWN[unit] for unit in stated))}."
        raise table.error(problem, fix=f"use one unit throughout, or {settings.ask_unit()}")
    if is_own_output(table):
        usual = "kw"
    in_name = units_in(table.path.stem) - {"w", "mw"}
    assumed = (in_name.pop() if len(in_name) == 1 else None) or hinted_unit(heading) or usual
    if assumed is None:
        raise table.error(
            "nothing says whether the readings are energy (kWh) or power (kW).",
            fix=f"put the unit in the heading, or {settings.ask_unit()}",
        )
    table.notices.add(
        f"{table.path.name}: the file gives no unit, so the readings were taken as {_SHOWN[assumed.lower()]}. "
        f"If that is wrong, {settings.ask('unit')}."
    )
    return assumed.lower()


def _unit_column(table: Table) -> set[str]:
    column = table.find("unit", "units", "uom", "unit of measure")
    if column is None or table.kind(column) != "text":
        return set()
    spellings = [text for text in table.cells[column].spellings if text]
    if other := next((text for text in spellings if not units_in(text)), None):
        position = int(np.argmax(table.text(column) == other))
        raise table.error(f"'{other}' is not W, kW, Wh or kWh.", position, column, fix="remove such rows")
    return set().union(*map(units_in, spellings))


def to_kw(
    series: Series,
    unit: str,
    name: str,
    table: Table,
    heading: str,
    settings: MeterSettings,
    *,
    is_end: bool = False,
) -> Intervals:
    """Mean power over each period. A reading that no home could give is an error."""
    data, column = series.data, heading if heading in table.cells else None
    hours = (data.end_s - data.start_s) / HOUR_S
    if hours.max() > 1:
        raise table.error(
            f"meter '{name}' has readings {hours.max():g} hours long, which hide the peaks that set voltage.",
            fix="use readings of an hour or less",
        )
    values = data.values * _KILO[unit]
    if unit.endswith("h"):
        if _is_register(values, hours, heading, table, settings):
            values = np.diff(values, prepend=np.nan) if is_end else np.diff(values, append=np.nan)
        values = values / hours
    if (too_high := np.abs(values) > settings.max_kw).any():
        at = too_high.argmax()
        raise table.error(
            f"meter '{name}' reads {values[at]:,.0f} kW (taking the file's unit as {_SHOWN[unit]}), which is "
            f"not believable for a home.",
            int(series.row[at]),
            column,
            fix=f"correct or empty the reading, {settings.ask('unit')}, or {settings.ask('max_kw')} above it",
        )
    return replace(data, values=values)


def _is_register(
    kwh: np.ndarray, hours: np.ndarray, heading: str, table: Table, settings: MeterSettings
) -> bool:
    if settings.cumulative is not None:
        return settings.cumulative
    known = kwh[~np.isnan(kwh)]
    rises = np.diff(known)
    if len(known) < 3 or (rises < 0).mean() > 0.002 or (rises > 0).mean() < 0.2:
        return False
    is_named = words(heading) & {"cumulative", "register", "index"}
    if not (is_named or known[-1] > settings.max_kw * hours[-1] or hours.sum() * HOUR_S > 2 * DAY_S):
        return False
    if not is_named and known[-1] < 20 * rises.max() and hours.sum() * HOUR_S <= 2 * DAY_S:
        return False
    table.notices.add(
        f"{table.path.name}: the readings only ever rise, so they were taken as a running total. "
        f"If that is wrong, {settings.ask('cumulative', 'false')}."
    )
    return True
