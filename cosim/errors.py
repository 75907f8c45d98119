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

    Parameters
    ----------
    problem : str
        What is wrong.
    file : path, optional
        The file that holds it.
    place : str, optional
        A row, column, key, element or argument.
    fix : str, optional
        What to change.

    Examples
    --------
    >>> print(InputError("this is negative.", file="homes.csv", place="row 3", fix="give 0 or more"))
    homes.csv, row 3: this is negative.
    Fix: give 0 or more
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
