"""Finding the table within a sheet: its header and its rows, among titles, blank rows and footers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Bools, Ints
from cosim.io.tabular.cells import Cells, bare_key, is_null, name_key
from cosim.io.tabular.stamps import looks_like_clock, looks_like_date, start_of_span

NUMBER, DATE, CLOCK, TEXT, EMPTY = "number", "date", "clock", "text", "empty"

_TOP_ROWS = 120
_FOOTER_ROWS = 40
_NUMBER = re.compile(r"[-+−]?[\d.,][\d.,' \xa0\u202f]*(?:[eE][-+]?\d+)?")
_UNIT = re.compile(
    r"[(\[]?(?:[kmM]?(?:wh?|va?r?h?|a|m)(?:/\w+)?|(?:p|£|€|\$|gbp|eur|ohms?|Ω|w)/[\w²^]+"
    r"|[%£€$-]|°c?|deg ?c|utc|gmt|[dmy/.-]{8,10}(?: hh:mm(?::ss)?)?|hh:mm)[)\]]?",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"(?:grand |sub ?)?(?:totals?|sum|summe|gesamt|average|mean|m(?:in|ax)(?:imum)?|count)\b[^\d]*",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Outline:
    """Positions within the sheet."""

    header: int | None
    names: list[str]
    body: Ints
    titles: Ints
    notes: Ints
    """Rows below the header that are not data: footers, totals and comments."""


def cell_kind(text: str) -> str:
    if is_null(text):
        return EMPTY
    if looks_like_clock(start_of_span(text) or text):
        return CLOCK
    if looks_like_date(text):
        return DATE
    return NUMBER if _NUMBER.fullmatch(text) else TEXT


def column_kind(texts: Sequence[str]) -> str:
    """The commonest kind among the filled cells."""
    kinds = Counter(kind for kind in map(cell_kind, texts) if kind != EMPTY)
    return kinds.most_common(1)[0][0] if kinds else EMPTY


def find_outline(columns: list[Cells], expect: Sequence[str], header: bool | None) -> Outline:
    filled = np.zeros(len(columns[0]), dtype=np.int32)
    for cells in columns:
        filled += cells.filled()
    rows = np.flatnonzero(filled)
    top = _texts(columns, rows[:_TOP_ROWS])
    later = rows[min(len(rows) // 2, _TOP_ROWS) :]
    sample = _texts(columns, later[:: max(len(later) // 24, 1)])
    kinds = [column_kind(texts) for texts in zip(*sample, strict=True)] or [EMPTY] * len(columns)
    usual = int(np.median(filled[later])) if len(later) else 0

    at = None if header is False else _find_header(top, kinds, usual, expect, required=bool(header))
    if at is None:
        first = next((i for i, row in enumerate(top) if _is_data(row, kinds, usual)), 0)
        names, titles = [""] * len(columns), rows[:first]
    else:
        first, names, titles = at + 1, top[at], rows[:at]
        if first < len(top) and _is_units(top[first], kinds):
            units = [unit.strip("()[]-") for unit in top[first]]
            names = [
                f"{name} ({unit})" if unit and f"({unit})" not in name else name
                for name, unit in zip(names, units, strict=True)
            ]
            first += 1
    body = rows[first:]
    if at is not None:
        body = body[~_repeats_of(columns, body, top[at])]
    is_note = _find_notes(columns, body, filled, kinds, usual)
    return Outline(None if at is None else int(rows[at]), names, body[~is_note], titles, body[is_note])


def _texts(columns: list[Cells], rows: Ints) -> list[list[str]]:
    return [list(row) for row in zip(*(cells.spellings[cells.codes[rows]] for cells in columns), strict=True)]


def _count(row: list[str]) -> int:
    return sum(map(bool, row))


def _typed(row: list[str], kinds: list[str]) -> list[tuple[str, str]]:
    """The kind found and the kind expected, in each column of numbers, dates or times."""
    return [
        (cell_kind(text), kind) for text, kind in zip(row, kinds, strict=True) if kind not in (TEXT, EMPTY)
    ]


def _is_data(row: list[str], kinds: list[str], usual: int) -> bool:
    typed = _typed(row, kinds)
    if DATE in kinds:
        return (DATE, DATE) in typed and _count(row) >= min(usual / 2, 3) - (cell_kind(row[0]) == DATE) * 3
    agree = sum(found == kind for found, kind in typed)
    disagree = sum(found not in (kind, EMPTY) for found, kind in typed)
    return agree > disagree and _count(row) > usual / 2 and (CLOCK not in kinds or (CLOCK, CLOCK) in typed)


def _is_units(row: list[str], kinds: list[str]) -> bool:
    under_numbers = any(text for text, kind in zip(row, kinds, strict=True) if kind == NUMBER)
    return under_numbers and all(_UNIT.fullmatch(text) for text in row if text)


def _find_header(
    top: list[list[str]], kinds: list[str], usual: int, expect: Sequence[str], *, required: bool
) -> int | None:
    wanted = {name_key(name) for name in expect} - {""}
    if wanted:
        hits = [len(wanted & {key(text) for text in row for key in (name_key, bare_key)}) for row in top]
        full = [i for i, row in enumerate(top) if hits[i] >= 2 and _count(row) >= usual]
        if full:
            return max(full, key=hits.__getitem__)
    first_data = next((i for i, row in enumerate(top) if _is_data(row, kinds, usual)), None)
    above = [
        i for i, row in enumerate(top[:first_data]) if _count(row) > usual / 2 or _count(row) >= usual - 1 > 0
    ]
    above = [i for i in above if usual == 1 or _count(top[i]) > 1 or not top[i][0]]
    above = [i for i in above if not (i - 1 in above and _is_units(top[i], kinds))]
    if not above:
        return 0 if required and top else None
    fullest = [i for i in above if _count(top[i]) >= min(usual, max(_count(top[j]) for j in above))]
    if first_data is None:
        return fullest[0]
    # Data rows with blank or mistyped numbers may lie between the header and the first clean row.
    return max(reversed(fullest), key=lambda i: sum(a not in (b, EMPTY) for a, b in _typed(top[i], kinds)))


def _repeats_of(columns: list[Cells], body: Ints, header: list[str]) -> Bools:
    """Copies of the header, as left by joining files end to end."""
    same = np.ones(len(body), dtype=bool)
    for cells, name in zip(columns, header, strict=True):
        same &= (cells.spellings == name)[cells.codes[body]]
        if not same.any():
            break
    return same


def _find_notes(columns: list[Cells], body: Ints, filled: Ints, kinds: list[str], usual: int) -> Bools:
    """Comment lines anywhere, and the run of totals and prose that ends the table."""
    is_note = np.zeros(len(body), dtype=bool)
    lead = next((i for i, kind in enumerate(kinds) if kind != EMPTY), 0)
    is_comment = columns[lead].where(lambda text: text.startswith(("# ", "//", "```")))
    is_note |= is_comment[body] & ((filled[body] < usual) | (kinds[lead] != TEXT))
    names_have_spaces = any(" " in columns[lead][row] for row in body[: len(body) // 2][:50])
    start = max(len(body) - _FOOTER_ROWS, 1)
    for position, row in reversed(list(enumerate(_texts(columns, body[start:]), start))):
        first = next(text for text in row if text)
        typed = _typed(row, kinds)
        has_values = any(found == kind for found, kind in typed)
        is_apart = body[position] - body[start - 1] > position - start + 1
        # A series whose rows begin far above is no footer, even if it is called "Total Fitness".
        if (DATE, DATE) in typed and (cell_kind(first) != TEXT or first == columns[lead][body[start - 1]]):
            break
        is_summary = _SUMMARY.fullmatch(first) and (
            first.lower() not in ("max", "min") or kinds[lead] != TEXT
        )
        is_words = cell_kind(first) == TEXT and re.search(r"[^\W\d]{3}|^[-=*_]{3}", first)
        if kinds[lead] in (DATE, CLOCK):
            is_prose = is_words and (is_apart or not has_values)
        else:
            unlike_a_name = kinds[lead] == NUMBER or (" " in first and (is_apart or not names_have_spaces))
            is_short = _count(row) < usual or _count(row) == 1
            is_prose = is_words and unlike_a_name and is_short and (not has_values or first.endswith(":"))
        if not (is_summary or is_prose or is_note[position]):
            break
        is_note[position] = True
    return is_note
