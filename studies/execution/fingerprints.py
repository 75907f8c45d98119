"""Digests of content, which are the same in every process."""

import dataclasses
import datetime as dt
import hashlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

_PLAIN = (str, bytes, int, float, complex, np.generic, dt.date, dt.time, dt.timedelta, PurePath)


def fingerprint(*values: Any, parts: Callable[[Any], Any] | None = None) -> str:
    """`parts` takes apart any object that is not plain data."""
    digest = hashlib.sha256()
    for text in described(values, parts):
        digest.update(f"{len(text)}:{text}".encode(errors="backslashreplace"))
    return digest.hexdigest()


def described(value: Any, parts: Callable[[Any], Any] | None) -> Iterator[str]:
    """Texts that together tell the value from any other."""
    yield type(value).__name__
    if value is None or isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, pd.DataFrame | pd.Series):
        yield value.to_csv() if len(value) else ""
    elif isinstance(value, np.ndarray):
        yield repr(value.tolist())
    elif type(value) in (set, frozenset):
        yield from sorted(fingerprint(item, parts=parts) for item in value)
    elif type(value) is dict:
        yield from described(list(value.items()), parts)
    elif type(value) in (list, tuple, range):
        yield str(len(value))
        for item in value:
            yield from described(item, parts)
    else:
        yield from described((parts or _fields)(value), parts)


def _fields(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return dict(value), sorted(value.model_fields_set)
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, Mapping | list | tuple):
        return dict(value) if isinstance(value, Mapping) else list(value)
    raise TypeError(f"the content of a {type(value).__name__} cannot be fingerprinted")
