"""Dates and times as people write them. Day and month order is settled from the whole column."""

import datetime as dt
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cosim.arrays import Bools, Floats
from cosim.io.tabular.cells import Cells, is_null

DAY_S = 86_400
YEARS = range(1950, 2150)

_EPOCH = dt.date(1970, 1, 1)
_EXCEL_EPOCH_DAYS = 25_569
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "aest": 10, "aedt": 11}
_FLAGS = re.IGNORECASE | re.ASCII
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:.h](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?|(?= ?[ap]))\s*(?:([ap])\.?m\.?)?"
    rf"\s*({'|'.join(_ZONE_HOURS)})?\s*(?:([-+])(\d\d?):?(\d\d)?)?",
    _FLAGS,
)
_DATE_THEN_CLOCK = re.compile(r"(.{6,40}?)(?:,?\s+(?:at |- )?|[T_])(\d{1,2}(?:[:.h]\d\d| ?[ap]m).*)", _FLAGS)
_DATED_SPAN = re.compile(
    r"([\d./-]{8,10}[ T][\d:]{4,8})(?: \((\w+)\))? [-–] [\d./-]{8,10}[ T][\d:]{4,8}(?: \(\w+\))?", _FLAGS
)
"""A period given by both its ends, as ENTSO-E writes it. It is read as its start."""
_COMPACT = re.compile(r"((?:19|20)\d{6})[T: _]?(\d\d)(\d\d)(\d\d)?(Z|[-+]\d{4})?", _FLAGS)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", _FLAGS)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)|((?:19|20)\d\d)(\d\d)(\d\d)", _FLAGS)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", _FLAGS)
_DAY_MONTH_NAME = re.compile(r"(\d\d?)(?:st|nd|rd|th)?[-/. ]*([a-z]{3,9})[-/., ]*(\d{4}|\d\d)", _FLAGS)
_MONTH_NAME_DAY = re.compile(r"([a-z]{3,9})[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4}|\d\d)", _FLAGS)
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?|\d{10}(?:\d{3})?(?:\.0+)?", _FLAGS)


@dataclass(frozen=True, eq=False)
class Stamps:
    """Times as written, in seconds since 1970 on the file's own clock. NaN stands for an empty cell."""

    wall_s: Floats
    offset_s: Floats
    """How far that clock is ahead of UTC, or NaN where the cell does not say."""

    def __getitem__(self, rows: Bools) -> "Stamps":
        return Stamps(self.wall_s[rows], self.offset_s[rows])


@dataclass(frozen=True)
class _Date:
    """Days since 1970 under each order of day and month, or None where that order gives no date."""

    day_first: int | None
    month_first: int | None
    is_numeric: bool = False
    """Written like 01/02/2024, so that the order matters."""


def looks_like_clock(text: str) -> bool:
    return ":" in text and parse_clock(text) is not None


def looks_like_date(text: str) -> bool:
    """Bare numbers do not count, though a column known to hold times may use them."""
    return len(text) >= 6 and not text.isdigit() and _parse_date(_split(text)[0]) is not None


def has_offset(text: str) -> bool:
    parsed = _parse_serial(text) or parse_clock(text) or parse_clock(_split(text)[1])
    return parsed is not None and not np.isnan(parsed[1])


def is_past_midnight(text: str) -> bool:
    """Whether a date comes with a time other than 00:00."""
    parsed = _parse_serial(text) or parse_clock(_split(text)[1])
    return parsed is not None and parsed[0] % DAY_S != 0


@lru_cache(maxsize=8192)
def parse_clock(text: str) -> tuple[float, float] | None:
    """Seconds after midnight (24:00 is allowed) and the offset from UTC, which may be NaN."""
    match = _CLOCK.fullmatch(text.replace("\u202f", " ").replace("\xa0", " "))
    if match is None:
        return None
    hour, minute, second = int(match[1]), int(match[2] or 0), float((match[3] or "0").replace(",", "."))
    if match[4]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match[4].lower() == "p")
    seconds = round(hour * 3600 + minute * 60 + second)
    offset_s = _ZONE_HOURS[match[5].lower()] * 3600.0 if match[5] else np.nan
    if match[6]:
        offset_s = (int(match[7]) * 3600 + int(match[8] or 0) * 60) * (-1 if match[6] == "-" else 1)
    if minute > 59 or second >= 61 or seconds > DAY_S or abs(offset_s) > 14 * 3600:
        return None
    return seconds, offset_s


def parse_clocks(cells: Cells) -> Stamps:
    """A column of times of day. For `11:30-12:00` it is the start."""
    parsed = np.full((len(cells.spellings), 2), np.nan)
    for index, text in enumerate(cells.spellings):
        if not is_null(text):
            clock = parse_clock(start_of_span(text) or text)
            if clock is None:
                raise cells.error(index, "is not a time of day.", "write it like 17:30")
            parsed[index] = clock
    return Stamps(parsed[cells.codes, 0], parsed[cells.codes, 1])


def start_of_span(text: str) -> str | None:
    span = re.fullmatch(r"(\d\d?:\d\d) ?(?:-|–|to) ?\d\d?:\d\d", text)
    return span[1] if span else None


def parse_stamps(cells: Cells, day_first: bool | None, order_fix: str) -> tuple[Stamps, str | None]:
    """A column of dates, with or without times, and the day and month order if that had to be assumed."""
    parsed = np.full((len(cells.spellings), 2), np.nan)
    dated: dict[int, _Date] = {}
    for index, text in enumerate(cells.spellings):
        if is_null(text):
            continue
        date_text, clock_text = _split(text)
        date, clock = _parse_date(date_text), parse_clock(clock_text)
        if date is not None and clock is not None:
            dated[index], parsed[index] = date, clock
        elif (serial := _parse_serial(text)) is not None:
            parsed[index] = serial
        else:
            raise cells.error(index, "is not a date and time.", "write it like 2024-06-21 17:30")
    day_first, assumed = _settle_order(cells, dated, day_first, order_fix)
    days = [date.day_first if day_first else date.month_first for date in dated.values()]
    parsed[list(dated), 0] += np.array(days, dtype=float) * DAY_S
    return Stamps(parsed[cells.codes, 0], parsed[cells.codes, 1]), assumed


def _split(text: str) -> tuple[str, str]:
    if len(text) > 28 and (span := _DATED_SPAN.fullmatch(text)):
        text = f"{span[1]} {span[2] or ''}".strip()
    if len(text) > 15 and text[10] in "T " and text[4] == "-" and text[13] == ":":
        return text[:10], text[11:]
    text = " ".join(text.split()).removeprefix("'")
    if compact := _COMPACT.fullmatch(text):
        return compact[1], f"{compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5] or ''}"
    both = _DATE_THEN_CLOCK.fullmatch(text)
    return (both[1], both[2]) if both else (text, "0:00")


def _parse_serial(text: str) -> tuple[float, float] | None:
    """A spreadsheet's count of days, or Unix time in seconds or milliseconds."""
    if not _SERIAL.fullmatch(text):
        return None
    value = float(text.replace(",", "."))
    if value < 1e5:
        seconds, offset_s = round((value - _EXCEL_EPOCH_DAYS) * 1440) * 60, np.nan
    else:
        seconds, offset_s = round(value / (1000 if value >= 1e10 else 1)), 0.0
    return (seconds, offset_s) if 1980 <= 1970 + seconds / (365.25 * DAY_S) < 2100 else None


@lru_cache(maxsize=8192)
def _parse_date(text: str) -> _Date | None:
    text = _WEEKDAY.sub("", text)
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), match[4]
        day_first, month_first = _days(year, second, first), _days(year, first, second)
        if day_first is None and month_first is None:
            return None
        # Nobody writes the month first with dots.
        is_dotted = match[2] == "." and day_first is not None
        return _Date(day_first, day_first) if is_dotted else _Date(day_first, month_first, is_numeric=True)
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (part for part in match.groups() if part)
        days = _days(year, int(month), int(day))
    elif match := _DAY_MONTH_NAME.fullmatch(text):
        days = _days(match[3], _month(match[2]), int(match[1]))
    elif match := _MONTH_NAME_DAY.fullmatch(text):
        days = _days(match[3], _month(match[1]), int(match[2]))
    else:
        return None
    return None if days is None else _Date(days, days)


def _month(name: str) -> int:
    return _MONTHS.index(name[:3].lower()) + 1 if name[:3].lower() in _MONTHS else 0


def _days(year_text: str, month: int, day: int) -> int | None:
    year = int(year_text)
    if len(year_text) == 2:
        year += 2000 if year < 70 else 1900
    try:
        return (dt.date(year, month, day) - _EPOCH).days if year in YEARS else None
    except ValueError:
        return None


def _settle_order(
    cells: Cells, dated: dict[int, _Date], given: bool | None, fix: str
) -> tuple[bool, str | None]:
    numeric = {index: date for index, date in dated.items() if date.is_numeric}
    not_day_first = next((index for index, date in numeric.items() if date.day_first is None), None)
    not_month_first = next((index for index, date in numeric.items() if date.month_first is None), None)
    if given is not None:
        if (misfit := not_day_first if given else not_month_first) is not None:
            raise cells.error(misfit, f"is not a date with the {'day' if given else 'month'} first.", fix)
    elif not_day_first is not None and not_month_first is not None:
        earlier, later = sorted((not_day_first, not_month_first))
        problem = f"has its day and month in another order than '{cells.spellings[earlier]}'."
        raise cells.error(later, problem, "write every date the same way, such as 2024-06-21")
    _refuse_half_converted(cells, dated, numeric)
    if given is not None:
        return given, None
    differing = [index for index, date in numeric.items() if date.day_first != date.month_first]
    if not differing or not_day_first is not None or not_month_first is not None:
        return not_day_first is None, None
    by_day = _is_unbroken({date.day_first for date in dated.values()})
    if by_day == _is_unbroken({date.month_first for date in dated.values()}):
        raise cells.error(
            differing[0], "could have the day or the month first, and no other date tells.", fix
        )
    return by_day, "day/month/year" if by_day else "month/day/year"


def _is_unbroken(days: set[int | None]) -> bool:
    known = [day for day in days if day is not None]
    return max(known) - min(known) == len(known) - 1


def _refuse_half_converted(cells: Cells, dated: dict[int, _Date], numeric: dict[int, _Date]) -> None:
    """A spreadsheet set to the other order swaps the dates it can, and leaves days past the 12th as text."""
    converted = {date.day_first or 0: index for index, date in dated.items() if not date.is_numeric}
    if not numeric or not converted or any(d.day_first and d.month_first for d in numeric.values()):
        return
    left = {date.day_first or date.month_first for date in numeric.values()}
    if all((_EPOCH + dt.timedelta(days)).day <= 12 for days in converted) and not _is_unbroken(
        left | {*converted}
    ):
        raise cells.error(
            min(converted.values()),
            "may have had its day and month swapped by a spreadsheet, which left the dates after the 12th "
            "in another form.",
            "use the file as it was first exported",
        )
