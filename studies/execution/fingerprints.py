"""Digests of content, which are the same in every process."""

import dataclasses
import datetime as dt
import hashlib
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

_PLAIN = (str, bytes, int, float, complex, np.generic, dt.date, dt.time, dt.timedelta, PurePath)


def fingerprint(*values: Any) -> str:
    digest = hashlib.sha256()
    for text in _described(values):
        digest.update(f"{len(text)}:{text}".encode(errors="backslashreplace"))
    return digest.hexdigest()


def _described(value: Any) -> Iterator[str]:
    yield type(value).__name__
    if value is None or isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, pd.DataFrame | pd.Series):
        yield value.to_csv() if len(value) else ""
    elif isinstance(value, np.ndarray):
        yield repr(value.tolist())
    elif isinstance(value, BaseModel):
        yield from _described((dict(value), sorted(value.model_fields_set)))
    elif dataclasses.is_dataclass(value):
        yield from _described([getattr(value, field.name) for field in dataclasses.fields(value)])
    elif isinstance(value, Mapping):
        yield from _described(list(value.items()))
    elif isinstance(value, set | frozenset):
        yield from sorted(fingerprint(item) for item in value)
    elif isinstance(value, list | tuple | range):
        yield str(len(value))
        for item in value:
            yield from _described(item)
    else:
        raise TypeError(f"the content of a {type(value).__name__} cannot be fingerprinted")
