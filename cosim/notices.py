"""Assumptions made along the way, kept so that they reach the report."""

from collections.abc import Iterable, Iterator, Sequence


class Notices:
    """Plain sentences in the order they arose, each kept once."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._texts = dict.fromkeys(texts)

    def add(self, *texts: str) -> None:
        self._texts.update(dict.fromkeys(texts))

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)


def name_some(names: Sequence[object], most: int = 5) -> str:
    """The first few names and a count of the rest, for a notice or an error."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
