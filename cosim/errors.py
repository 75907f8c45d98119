"""The errors that lvcosim raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class LvcosimError(Exception):
    """Any failure that lvcosim can explain. The command line exits with 1."""


class SolverError(LvcosimError):
    """An optimisation ended without an answer."""


class InputError(LvcosimError):
    """Input that cannot be used. The command line exits with 2.

    `place` is a row, column, key or element within `file`, and `fix` says what to change.
    """

    def __init__(
        self,
        problem: str,
        *,
        file: str | PathLike[str] | None = None,
        place: str | None = None,
        fix: str | None = None,
    ) -> None:
        super().__init__(problem)
        self.problem, self.file, self.place, self.fix = problem, file, place, fix

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        text = f"{where}: {self.problem}" if where else self.problem
        return f"{text}\nFix: {self.fix}" if self.fix else text


def suggest(word: str, known: Iterable[str]) -> str:
    """A fix for an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    nearest = get_close_matches(word, names, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"use one of: {', '.join(names)}"
