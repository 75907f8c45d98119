"""The hardest day of the load shapes that an OpenDSS load or generator follows."""

import math
import re

import numpy as np

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.io.text_files import read_text
from cosim.notices import Notice, Notices
from networks.readers.files import MAX_FEEDER_BYTES, find_file
from networks.readers.opendss.script import Element, Script
from networks.readers.opendss.syntax import as_list, is_yes, split_parameters

_MOST_POINTS_A_DAY = 1440
_PER_HOUR = {"interval": 1, "minterval": 60, "sinterval": 3600}


class Shapes:
    def __init__(self, script: Script) -> None:
        self._script = script
        self._days: dict[str, Floats | None] = {}
        self._unread: dict[str, bool] = {}

    def day_kw(self, element: Element, kw: float) -> tuple[Floats, Element | None]:
        """Its power at equal intervals, by the higher of its daily and yearly shapes, and that shape."""
        days: list[tuple[Floats, Element | None]] = []
        is_fixed = element.given.get("status", "").lower().startswith("f")
        for name in () if is_fixed else (element.given.get(each, "").lower() for each in ("daily", "yearly")):
            if name in ("", "none"):
                continue
            shape = self._script.elements.get(("loadshape", name))
            if name not in self._days:
                self._days[name] = _peak_day(shape) if shape else None
            if (day := self._days[name]) is None:
                self._unread[element.name] = is_in_kw(shape)
            else:
                days.append((day * (1 if is_in_kw(shape) else kw), shape))
        return max(days, key=lambda each: np.abs(each[0]).max(), default=(np.array([kw]), None))

    def report(self, notices: Notices) -> None:
        if self._unread:
            text = "The load shapes of {names} could not be read, so the size of each is its kW alone."
            is_size_lost = any(self._unread.values())
            notices.add(
                Notice(
                    "unread-load-shapes",
                    "caution" if is_size_lost else "assumption",
                    text,
                    names=list(self._unread),
                )
            )


def is_in_kw(shape: Element | None) -> bool:
    return shape is not None and is_yes(shape.given.get("useactual", ""))


def _peak_day(shape: Element) -> Floats | None:
    """The multipliers of the day with the highest one. None where they cannot be read."""
    given = shape.given
    written = given.get("mult") or given.get("pmult") or f"file={given.get('csvfile', '')}"
    is_file = "=" in written
    try:
        values = np.array(_column(shape, written) if is_file else as_list(written), float)
        hours = next(
            (float(given[name]) / _PER_HOUR[name] for name in reversed(given) if name in _PER_HOUR), 1.0
        )
        values = values[: int(given.get("npts", len(values)))]
    except (ValueError, IndexError, OSError, InputError):
        return None
    if not (len(values) and np.isfinite(values).all() and 0 <= hours < math.inf) or (is_file and not hours):
        return None
    if given.get("action", "").lower().startswith("n") and values.any():
        values = values / np.abs(values).max()
    points = round(24 / hours) if hours else 0
    is_two_way = values.min() < 0 < values.max()
    if not 1 <= points <= _MOST_POINTS_A_DAY:  # Times of its own, or too fine: the peak all day.
        return np.array([values.max(), values.min()]) if is_two_way else values[[np.abs(values).argmax()]]

    def day_of(point: np.intp) -> Floats:
        return np.resize(np.roll(values, -(point // points * points)), points)

    if not is_two_way:
        return day_of(np.abs(values).argmax())
    # The peaks of import and export may be months apart, and the one day must hold both.
    high, low = day_of(values.argmax()), day_of(values.argmin())
    day = np.where(low < 0, low, high)
    day[(high.argmax() + (high.argmax() == low.argmin())) % points] = high.max()
    return day


def _column(shape: Element, written: str) -> list[str]:
    """The cells that `file=NAME col=2 header=yes` points to."""
    source = re.fullmatch(r"\s*file\s*=\s*(.+?)((?:[\s,]+\w+\s*=.*)?)", written, re.IGNORECASE)
    path = source and find_file(shape.file.parent, source[1].strip("\"' "))
    if not (source and path and path.is_file()):
        return []
    options = {each.name[:1]: each.value for each in split_parameters(source[2])}
    rows = [row for row in read_text(path, Notices(), MAX_FEEDER_BYTES).split("\n") if row.strip()]
    column = int(options.get("c", 1)) - 1
    return [row.split(",")[column] for row in rows[is_yes(options.get("h", "")) :]]
