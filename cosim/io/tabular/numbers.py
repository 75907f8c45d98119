"""Numbers as people write them. The decimal mark is settled from the whole column, never cell by cell."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from cosim.arrays import Floats
from cosim.io.tabular.cells import Cells, is_null

_TIDY = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": " ", "'": " "}
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""1,234 and 1.234 are a thousand times apart in different countries."""
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_LARGEST = 1e30


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks = set()
    for text in texts:
        fits = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(fits) == 1:
            marks.add(fits[0])
    return marks


def parse_numbers(cells: Cells, table_mark: Callable[[], str | None], in_thousands: bool = False) -> Floats:
    """Each cell's value, NaN where it is null. `table_mark` is asked when the column alone cannot tell.

    `in_thousands` says that values of that size are likely, as with watts.
    """
    values = _plain_numbers(cells)
    if values is not None and _may_be_thousands(cells) and table_mark() != ".":
        is_dotted = np.array(["." in text for text in cells.spellings])
        # 850 among 1.749 and 2.300 is likelier a column of hundreds and thousands than one outlier.
        if in_thousands or (
            (np.abs(values[~is_dotted]) >= 100).sum() >= 2
            and is_dotted.sum() >= 3
            and np.abs(values[is_dotted]).max() < 100
        ):
            raise _ambiguous(cells, int(is_dotted.argmax()))
        values = None if table_mark() == "," else values
    if values is not None:
        return values[cells.codes]
    texts = ["" if is_null(text) else text.translate(_TIDY).strip() for text in cells.spellings]
    mark = _column_mark(cells, texts, table_mark)
    group = "," if mark == "." else "."
    is_grouped = mark == "." or any(group in text and not _EITHER.fullmatch(text) for text in texts)
    values = np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        if not text:
            continue
        if not _FORMS[mark].fullmatch(text):
            if _FORMS[group].fullmatch(text):
                raise cells.error(index, "has another decimal mark than the rest.", "use one decimal mark")
            raise cells.error(index, "is not a number.", "write a plain number, with any unit in the heading")
        if group in text and not is_grouped:
            raise _ambiguous(cells, index)
        values[index] = float(text.replace(group, "").replace(" ", "").replace(mark, "."))
        if abs(values[index]) > _LARGEST:
            raise cells.error(index, "is too large to be a real value.", "correct it")
    return values[cells.codes]


def _plain_numbers(cells: Cells) -> Floats | None:
    """The quick way, for a column in which every cell is null or as Python would write it."""
    try:
        values = cells.spellings.astype(float)
    except ValueError:
        try:
            values = np.array([np.nan if is_null(text) else float(text) for text in cells.spellings])
        except ValueError:
            return None
    return None if (np.abs(values) > _LARGEST).any() or "_" in "".join(cells.spellings) else values


def _may_be_thousands(cells: Cells) -> bool:
    return all(_EITHER.fullmatch(text) for text in cells.spellings if "." in text) and any(
        "." in text for text in cells.spellings
    )


def _column_mark(cells: Cells, texts: list[str], table_mark: Callable[[], str | None]) -> str:
    proven = (marks for text in texts if (marks := decimal_marks([text])))
    if first := next(proven, None):
        return first.pop()
    with_comma = next(
        (index for index, text in enumerate(texts) if "," in text and _EITHER.fullmatch(text)), None
    )
    mark = table_mark()
    if mark is None and with_comma is not None:
        raise _ambiguous(cells, with_comma)
    return mark or "."


def _ambiguous(cells: Cells, spelling: int) -> Exception:
    return cells.error(
        spelling,
        "could have a decimal mark or a thousands separator.",
        "save the numbers with one decimal mark throughout and no thousands separator",
    )
