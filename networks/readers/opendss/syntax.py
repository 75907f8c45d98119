"""Splitting OpenDSS scripts into commands and their parameters."""

import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

_CLOSERS = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_BARE = r"(?:[^\s,=!/]++|/(?!/))++"
_QUOTED = r""""[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?"""
_PARAMETER = re.compile(rf"(?:!|//).*|(?:(?![\"'(\[{{])({_BARE})\s*=\s*)?(?:({_QUOTED})|({_BARE}))")
# OpenDSS's arithmetic is in reverse Polish notation, as in (315 1.1 *).
_BINARY = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_UNARY: dict[str, Callable[[float], float]] = {
    "sqrt": math.sqrt,
    "sqr": lambda x: x * x,
    "inv": lambda x: 1 / x,
}


class Parameter(NamedTuple):
    name: str
    """In lower case, and empty where the value is given by position."""
    value: str
    opener: str = ""
    """The quote or bracket that the value was written in."""

    @property
    def written(self) -> str:
        """The value as one token, whatever it holds."""
        return f"{self.opener}{self.value}{_CLOSERS[self.opener]}" if self.opener else self.value


def split_parameters(line: str) -> list[Parameter]:
    return [
        Parameter(name.lower(), quoted[1:].removesuffix(_CLOSERS[quoted[0]]), quoted[0])
        if quoted
        else Parameter(name.lower(), bare)
        for name, quoted, bare in _PARAMETER.findall(line)
        if quoted or bare
    ]


def split_commands(text: str) -> Iterator[tuple[int, list[Parameter]]]:
    """Each command with its line number, without comments."""
    in_block_comment = False
    for number, line in enumerate(text.split("\n"), start=1):
        line = line.strip()
        if in_block_comment or line.startswith("/*"):
            in_block_comment = "*/" not in line
        elif parameters := split_parameters(f"~ {line[1:]}" if line.startswith("~") else line):
            yield number, parameters


def expand(word: str, names: Sequence[str]) -> str | None:
    """The name that OpenDSS takes a word for: itself, or else the first name that starts with it."""
    if word in names:
        return word
    return next((name for name in names if word and name.startswith(word)), None)


def as_list(value: str) -> list[str]:
    """The items of an array. OpenDSS itself saves one with a comma after the last."""
    return re.findall(r"""[^\s,"']+""", value)


def as_numbers(value: str) -> list[float]:
    """A number or an array, with any arithmetic worked out. Empty unless every item is a finite number."""
    stack: list[float] = []
    try:
        for word in re.findall(r"""[^\s,|()"']+""", value.lower()):
            if word in _BINARY:
                stack[-2:] = [_BINARY[word](stack[-2], stack[-1])]
            else:
                stack.append(_UNARY[word](stack.pop()) if word in _UNARY else float(word))
    except (ValueError, IndexError, ArithmeticError):
        return []
    return stack if all(map(math.isfinite, stack)) else []


def is_yes(value: str) -> bool:
    return value.strip().lower().startswith(("y", "t"))
