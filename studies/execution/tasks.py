"""A piece of work, and what became of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cosim.errors import LvcosimError
from networks.feeder import Feeder
from studies.config.study import Study


@dataclass(frozen=True, eq=False)
class Task:
    """One call of `function(study, feeder, *args)`, whose answer must depend on nothing else."""

    function: Callable[..., Any]
    """At the top level of a module. It returns what JSON can hold; NumPy arrays come back as lists."""
    study: Study
    args: tuple[Any, ...] = ()
    """Anything that can be pickled, with a user's own rules. Files must be named in the study, not here."""
    feeder: Feeder | None = None
    """The study's feeder, if it is loaded already. Tasks that share a feeder should follow each other."""
    label: Any = None
    """The caller's own note, which comes back with the outcome and is never sent or saved."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A task's answer, or else the reason that it has none."""

    label: Any
    value: Any = None
    error: str | None = None
    resumed: bool = False
    """Whether the answer was saved by an earlier run."""
    is_bad_input: bool = False
    """Whether the error is an `InputError`."""


def failure_reason(error: BaseException) -> str:
    """An error on one line, for a table's row."""
    text = str(error) if isinstance(error, LvcosimError) else f"{type(error).__name__}: {error}"
    return " ".join(line.strip() for line in text.splitlines())
