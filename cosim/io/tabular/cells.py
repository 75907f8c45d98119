"""One column of text, held so that each distinct spelling is parsed only once."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.arrays import Bools, Ints

Texts = NDArray[np.object_]

_NULLS = frozenset(
    {"", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "missing", "no data"}
    | {"#n/a", "<na>", "\\n", "(null)", "(blank)", "unavailable"}
)
_PADDING = " \t\n\xa0\u202f\u2007\u2009\u3000\u200b\u200e\u200f"


class CellError(Exception):
    """A cell that cannot be read. The table that holds it adds the file, row and column."""

    def __init__(self, position: int, problem: str, fix: str) -> None:
        super().__init__(problem)
        self.position, self.problem, self.fix = position, problem, fix


@dataclass(frozen=True, eq=False)
class Cells:
    """Cell `i` reads `spellings[codes[i]]`, without padding."""

    codes: Ints
    spellings: Texts

    @classmethod
    def of(cls, texts: Any) -> "Cells":
        codes, spellings = pd.factorize(np.asarray(texts, dtype=object))
        return cls(
            codes.astype(np.int32), np.array([text.strip(_PADDING) for text in spellings], dtype=object)
        )

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, position: int) -> str:
        return str(self.spellings[self.codes[position]])

    def take(self, rows: Ints | Bools | slice) -> "Cells":
        """These rows, with only the spellings that they use, in order of first use."""
        codes, used = pd.factorize(self.codes[rows])
        return Cells(codes.astype(np.int32), self.spellings[used])

    def filled(self) -> Bools:
        return np.asarray((self.spellings != "")[self.codes])

    def where(self, test: Callable[[str], object]) -> Bools:
        return np.array([bool(test(text)) for text in self.spellings], dtype=bool)[self.codes]

    def error(self, spelling: int, problem: str, fix: str) -> CellError:
        """An error at the first cell with this spelling, which `problem` goes on to describe."""
        text = self.spellings[spelling]
        shown = text if len(text) <= 60 else text[:57] + "..."
        return CellError(int(np.argmax(self.codes == spelling)), f"'{shown}' {problem}", fix)


def is_null(text: str) -> bool:
    """Whether a cell is one of the usual ways of writing 'no value'."""
    return text.lower() in _NULLS


def match_names(wanted: Iterable[str], known: Sequence[str]) -> list[int | None]:
    """Where each name is among those known: exactly, or else but for case, spacing and a number's `.0`."""

    def loose(name: str) -> str:
        return re.sub(r"^(\d+)\.0+$", r"\1", " ".join(unicodedata.normalize("NFC", name).casefold().split()))

    exactly = {name: position for position, name in enumerate(known)}
    loosely = {loose(name): position for position, name in enumerate(known)}
    return [exactly.get(name, loosely.get(loose(name))) for name in wanted]


@lru_cache(maxsize=32_768)
def name_key(name: str) -> str:
    """A column name without its letter case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


@lru_cache(maxsize=32_768)
def bare_key(name: str) -> str:
    """The same, also without anything in brackets, which is usually a unit."""
    return name_key(re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", name))
