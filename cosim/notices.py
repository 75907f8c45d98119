"""Assumptions made along the way, kept as data so that they reach the report and scripts can act on them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, Self

Severity = Literal["info", "assumption", "caution"]
"""What was read or done; a choice made for the user; or something that could change the verdict."""


class Notice(str):
    """A sentence, with the code, severity and values that it was made from.

    Parameters
    ----------
    code : str
        Names the kind of notice, such as ``"estimated-ratings"``. It stays when the wording changes.
    severity : {"info", "assumption", "caution"}
        A caution could change the verdict, and is shown beside it.
    template : str
        The text, with a `str.format` field for each value. A list is written as its first few items.
    **values
        Numbers, text or lists of them, named with their units.

    Examples
    --------
    >>> notice = Notice("tap", "info", "The tap gives {no_load_v:.0f} V.", no_load_v=246.2)
    >>> notice, notice.code, notice.values
    ('The tap gives 246 V.', 'tap', {'no_load_v': 246.2})
    """

    code: str
    severity: Severity
    values: dict[str, Any]

    def __new__(cls, code: str, severity: Severity, template: str, /, **values: Any) -> Self:
        shown = {
            name: name_some(value) if isinstance(value, list | tuple) else value
            for name, value in values.items()
        }
        notice = super().__new__(cls, template.format(**shown))
        notice.code, notice.severity = code, severity
        notice.values = {name: _plain(value) for name, value in values.items()}
        return notice

    def details(self) -> dict[str, Any]:
        """The `code`, `severity`, `text` and `values`, as JSON can hold them."""
        return {"code": self.code, "severity": self.severity, "text": str(self), "values": self.values}

    @classmethod
    def from_details(cls, details: Mapping[str, Any]) -> Self:
        """The notice that `details` came from."""
        notice = cls(details["code"], details["severity"], "{text}", text=details["text"])
        notice.values = dict(details["values"])
        return notice

    def about(self, subject: str) -> Self:
        """The same notice, said of one feeder or combination among several."""
        values = self.values | {"about": subject}
        return self.from_details(self.details() | {"text": f"{subject}: {self}", "values": values})

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_details, (self.details(),)


def as_notice(text: str) -> Notice:
    """Bare text, as in a user's own `Feeder` or in results saved without details, has the code `note`."""
    return text if isinstance(text, Notice) else Notice("note", "assumption", "{text}", text=text)


class Notices:
    """Notices in the order they arose, each kept once."""

    def __init__(self, notices: Iterable[str] = ()) -> None:
        self._notices = dict.fromkeys(map(as_notice, notices))

    def add(self, *notices: str) -> None:
        self._notices.update(dict.fromkeys(map(as_notice, notices)))

    def __iter__(self) -> Iterator[Notice]:
        return iter(self._notices)


def notices_as_json(notices: Iterable[str]) -> dict[str, Any]:
    """The two keys under which every JSON file holds notices."""
    kept = list(Notices(notices))
    return {"notices": list(map(str, kept)), "notice_details": [notice.details() for notice in kept]}


def notices_from_json(content: Mapping[str, Any]) -> tuple[Notice, ...]:
    if "notice_details" in content:
        return tuple(map(Notice.from_details, content["notice_details"]))
    return tuple(map(as_notice, content["notices"]))


def name_some(names: Sequence[object], most: int = 5) -> str:
    """The first few names and a count of the rest, for a notice or an error."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else str(value)
