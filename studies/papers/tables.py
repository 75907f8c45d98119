"""What a paper's case studies found, which is all that their report is made from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from studies.config.study import Study
from studies.papers.harness import Caption

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False)
class PaperTables:
    paper: str
    title: str
    citation: str
    quick: bool
    comparison: pd.DataFrame
    """A row for each claim: `claim, published, ours, holds, explanation, criterion, kind, explained`."""
    tables: Mapping[str, pd.DataFrame]
    """The figures behind the claims and charts, by the name of each file."""
    studies: Mapping[str, Study]
    """The main cases as they were run."""
    notices: tuple[str, ...]
    _figures: Mapping[str, tuple[Figure, Caption]]
    _table_captions: Mapping[str, Caption]


def substantive(comparison: pd.DataFrame) -> pd.DataFrame:
    return comparison[comparison["kind"] == "substantive"]


def headline(comparison: pd.DataFrame) -> str:
    holds = substantive(comparison)["holds"]
    return f"{holds.sum()} of {len(holds)} substantive claims hold."
