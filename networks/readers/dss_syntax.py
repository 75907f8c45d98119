"""Splitting OpenDSS scripts into commands and their parameters."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_CLOSERS = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_TOKEN = re.compile(
    r"""(?P<comment>!|//)|(?P<equals>=)
    |(?P<quoted>"[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?)
    |(?P<bare>(?:[^\s,=!/]|/(?!/))+)""",
    re.VERBOSE,
)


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
    parameters: list[Parameter] = []
    name = ""
    for token in _TOKEN.finditer(line):
        text = token.group()
        if token.lastgroup == "comment":
            break
        if token.lastgroup == "equals":
            if parameters and not parameters[-1].name and not name:
                name = parameters.pop().value.lower()
        elif token.lastgroup == "quoted":
            parameters.append(Parameter(name, text[1:].removesuffix(_CLOSERS[text[0]]), text[0]))
            name = ""
        else:
            parameters.append(Parameter(name, text))
            name = ""
    return parameters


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


def is_yes(value: str) -> bool:
    return value.strip().lower().startswith(("y", "t"))
