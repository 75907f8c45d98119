"""Tables of each home's net power, as `powerflow --loads` and `settle` take them."""

from os import PathLike

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.io.tables import Table, read_table
from cosim.io.tabular.cells import name_key
from cosim.io.tabular.clocks import zone_named
from cosim.notices import Notice, Notices

_TIME = ("time", "timestamp", "datetime", "start", "date")
_HOUSEHOLD = ("household", "home", "load", "customer", "name")
_ACTIVE = ("net_kw", "p_kw", "kw", "power_kw")
_REACTIVE = ("net_kvar", "q_kvar", "kvar")
_MOST_KW = 100


def read_loads(path: str | PathLike[str], notices: Notices, timezone: str = "Europe/London") -> pd.DataFrame:
    """`time` (UTC), `household`, `net_kw` and `net_kvar`, with exactly one row for each time and home.

    Rows are in time order, and homes in the order in which the file first names them.
    """
    table = read_table(path, notices, expect=(*_TIME, *_HOUSEHOLD, *_ACTIVE))
    time_column = table.require(*_TIME)
    home, names = table.groups(table.require(*_HOUSEHOLD), required=True)
    clock = time_column if table.kind(time_column) == "clock" else None
    date_column = table.require("date", "day") if clock else time_column
    stated = zone_named(f"{date_column} {time_column}")
    read = table.times(date_column, stated or timezone, clock=clock, series=home)
    step, times = pd.factorize(read, sort=True)
    if not (stated or table.gives_offsets(time_column)):
        notices.add(
            Notice(
                "timezone-assumed",
                "assumption",
                "{file}: times with no offset were read as {timezone}.",
                file=table.path.name,
                timezone=timezone,
            )
        )
    net_kw = _power(table, table.require(*_ACTIVE), "kW")
    if reactive := table.find(*_REACTIVE):
        net_kvar = _power(table, reactive, "kvar")
    else:
        net_kvar = np.zeros(len(table))
        if unread := [name for name in table.columns if "var" in name_key(name)]:
            notices.add(
                Notice(
                    "columns-not-read",
                    "caution",
                    "{file}: {columns} was not read. Reactive power is headed 'net_kvar'.",
                    file=table.path.name,
                    columns=unread,
                )
            )

    slots, first, slot_of = np.unique(step * len(names) + home, return_index=True, return_inverse=True)
    if (differs := (net_kw != net_kw[first][slot_of]) | (net_kvar != net_kvar[first][slot_of])).any():
        at = int(differs.argmax())
        raise table.error(
            f"'{names[home[at]]}' has another value for this time in row {table.rows[first[slot_of[at]]]}.",
            at,
            fix="keep one row for each time and household",
        )
    if len(slots) < len(table):
        notices.add(
            Notice(
                "rows-left-out",
                "info",
                "{file}: left out repeated rows with the same values: {rows:,}.",
                file=table.path.name,
                rows=len(table) - len(slots),
            )
        )
    if missing := len(times) * len(names) - len(slots):
        slot = int(np.argmax(np.r_[slots, -1] != np.arange(len(slots) + 1)))
        raise table.error(
            f"'{names[slot % len(names)]}' has no row for {times[slot // len(names)].tz_convert(timezone).isoformat()} "
            f"(rows missing in all: {missing:,}).",
            fix="give every household a row at every time, with 0 where it draws nothing",
        )
    _name_oddities(table, times, [names[h] for h in np.unique(home[np.abs(net_kw) > _MOST_KW])], timezone)
    return pd.DataFrame(
        {
            "time": times[step[first]],
            "household": np.array(names, dtype=object)[home[first]],
            "net_kw": net_kw[first],
            "net_kvar": net_kvar[first],
        }
    )


def _power(table: Table, column: str, unit: str) -> Floats:
    if (table.unit(column) or unit).casefold() != unit.casefold():
        raise table.error(f"the values must be in {unit}.", column=column, fix=f"convert them to {unit}")
    return table.numbers(column, required=True)


def _name_oddities(table: Table, times: pd.DatetimeIndex, huge: list[str], timezone: str) -> None:
    if huge:
        table.notices.add(
            Notice(
                "huge-loads",
                "caution",
                "{file}: more than {most_kw} kW, which is not believable for a home: {homes}. Check that the "
                "values are kW and not W.",
                file=table.path.name,
                most_kw=_MOST_KW,
                homes=huge,
            )
        )
    steps = times[1:] - times[:-1]
    if len(steps) and (uneven := steps != steps.min()).any():
        table.notices.add(
            Notice(
                "uneven-times",
                "assumption",
                "{file}: the times are not evenly spaced. The first gap is after {time}, and nothing is "
                "counted for it.",
                file=table.path.name,
                time=times[int(uneven.argmax())].tz_convert(timezone).isoformat(),
            )
        )
