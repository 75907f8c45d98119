"""A table as plain columns. Making a data frame for each day of a run took longer than its power flows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

Columns = Mapping[str, Any]
"""By name: arrays, categoricals or times of one length. A data frame serves too."""


def stacked(parts: Sequence[Columns]) -> dict[str, Any]:
    """One under another. Parts with no rows have no say in the types."""
    filled = [part for part in parts if any(len(part[name]) for name in part)] or parts[:1]
    if isinstance(filled[0], pd.DataFrame):  # These may be a user's own, and need not have the same columns.
        return dict(pd.concat(filled, ignore_index=True))
    return {name: _one_column([part[name] for part in filled]) for name in filled[0]}


def _one_column(parts: list[Any]) -> Any:
    first = parts[0]
    if isinstance(first, pd.Index):
        return first.append(parts[1:])
    if isinstance(first, pd.Categorical):
        return pd.Categorical.from_codes(np.concatenate([part.codes for part in parts]), dtype=first.dtype)
    return np.concatenate(parts)
