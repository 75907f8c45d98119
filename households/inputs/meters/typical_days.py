"""Profiles of one day with no date, such as those of Electricity North West and the IEEE test feeder."""

import re
from functools import partial

import numpy as np

from cosim.arrays import Floats
from cosim.io.series import DAY_S, Intervals
from cosim.io.tables import Table
from cosim.io.tabular.stamps import parse_clocks
from cosim.io.timed.columns import STEPS_IN_A_DAY, chosen_column, edge_named, find_day_columns
from cosim.io.timed.ordering import Series
from cosim.notices import Notice
from households.inputs.meters import headings
from households.inputs.meters.assembly import meters_from
from households.inputs.meters.candidates import Candidate
from households.inputs.meters.meter import TYPICAL_DAY_S, Meter
from households.inputs.meters.settings import MeterSettings
from households.inputs.meters.units import to_kw


def typical_day_meters(table: Table, settings: MeterSettings) -> list[Meter]:
    """A profile in each column, or in each row under a header of times."""
    day = find_day_columns(table, settings)
    candidates = []
    if day is not None and (day.clock_s is not None or len(table) not in STEPS_IN_A_DAY):
        column = next((name for name in table.columns if name not in day.headings), None)
        names = table.text(column, required=True) if column else [str(row + 1) for row in range(len(table))]
        if len(set(names)) < len(names):
            raise table.error(
                "the profiles do not all have different names.", column=column, fix="rename them"
            )
        values = np.column_stack([table.numbers(name) for name in day.headings[: DAY_S // day.step_s]])
        for row, name in enumerate(names):
            series = Series(_day_of(values[row]), np.full(values.shape[1], row))
            convert = partial(to_kw, series, table, day.headings[0], settings, "kw")
            candidates.append(Candidate(name, "", "", series, convert, has_unit=True))
    else:
        rows, columns = _rows_and_columns(table, settings)
        for column, name in columns.items():
            series = Series(_day_of(table.numbers(column)[rows]), rows)
            convert = partial(to_kw, series, table, column, settings, "kw")
            what = column if table.has_header and not name else ""
            candidates.append(Candidate(name, what, column, series, convert, bool(headings.units_in(column))))
    meters = meters_from(candidates, Meter(table.path.stem, "demand", is_typical_day=True), table, settings)
    template = (
        "{file}: there are no dates, so each profile was read as one typical day of {minutes:g}-minute periods "
        "from midnight, which repeats every day by the local clock."
    )
    minutes = DAY_S / 60 / len(meters[0].kw.values)
    table.notices.add(Notice("typical-days", "assumption", template, file=table.path.name, minutes=minutes))
    return meters


def _day_of(values: Floats) -> Intervals:
    edges_s = TYPICAL_DAY_S + np.linspace(0, DAY_S, len(values) + 1)
    return Intervals(edges_s[:-1], edges_s[1:], values)


def _rows_and_columns(table: Table, settings: MeterSettings) -> tuple[np.ndarray, dict[str, str]]:
    """The table's rows in time order, and the name of the profile in each column."""
    _refuse_unread_dates(table, settings)
    chosen = chosen_column(table, settings, "value_column")
    columns = [name for name in table.columns if table.holds_figures(name) and headings.is_reading(name)]
    top = [table.cells[name][0] for name in columns]
    has_numbered_header = (
        not table.has_header
        and len(table) - 1 in STEPS_IN_A_DAY
        and len(set(top)) == len(top) > 1
        and all(text.isdigit() for text in top)
    )
    rows = np.arange(int(has_numbered_header), len(table))
    if len(rows) not in STEPS_IN_A_DAY or not columns:
        raise table.error(
            f"no column holds dates, and {len(table):,} rows of numbers are not one typical day "
            f"({', '.join(map(str, STEPS_IN_A_DAY))} rows)."
            if columns
            else "no column holds dates, and none holds numbers.",
            fix=f"add a column of times like 2024-06-21 17:30, or {settings.ask('time_column')}",
        )
    names = dict(zip(columns, top, strict=True)) if has_numbered_header else {}
    if len(columns) > 1 and _counts_the_steps(table.numbers(columns[0])[rows]):
        columns = columns[1:]
    columns = [chosen] if chosen else columns
    for column in columns:
        names.setdefault(column, "" if len(columns) == 1 else column.removeprefix("column "))
    if clock := next((name for name in table.columns if table.kind(name) == "clock"), None):
        rows = _in_clock_order(table, clock, settings)
    return rows, {column: names[column] for column in columns}


def _refuse_unread_dates(table: Table, settings: MeterSettings) -> None:
    """Thirty days of half hours have as many rows as one day of minutes."""
    for name in table.columns[:10]:
        texts = table.cells[name].spellings[:50]
        has_years = all(re.search(r"(?<![\d.,])20[0-4]\d(?:\D\D*\d|$|\d{8})", text) for text in texts)
        if len(texts) > 1 and (has_years or name.casefold() in ("date", "day", "month")):
            raise table.error(
                f"'{texts[0]}' seems to be part of a date, which cannot be read.",
                column=name,
                fix=f"give one column of times like 2024-06-21 17:30, or if this is one, {settings.ask('time_column')}",
            )


def _counts_the_steps(values: Floats) -> bool:
    rises = np.diff(values)
    return bool(rises[0] > 0 and np.allclose(rises, rises[0], rtol=0.05) and values[-1] >= 23)


def _in_clock_order(table: Table, clock: str, settings: MeterSettings) -> np.ndarray:
    with table.naming_cells(clock):
        clock_s = parse_clocks(table.cells[clock]).wall_s
    step_s = DAY_S / len(table)
    edge = settings.stamps or edge_named(clock) or ("end" if clock_s[0] == step_s else "start")
    start_s = (clock_s - step_s * (edge == "end")) % DAY_S
    if not np.array_equal(np.sort(start_s), step_s * np.arange(len(table))):
        raise table.error(
            "there are no dates, and these times are not the even steps of one day.",
            column=clock,
            fix="add the dates, or give each period of one day once",
        )
    return np.argsort(start_s)
