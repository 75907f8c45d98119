"""The table of a sweep, which is all that its report is made from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from networks.feeder import Feeder
from studies.config.study import Study


@dataclass(frozen=True, eq=False)
class SweepTables:
    """What `sweep` found."""

    study: Study
    """The first combination that makes sense."""
    varied: Mapping[str, Sequence[Any]]
    """Each key's values, as the table shows them."""
    table: pd.DataFrame
    """As sweep.csv: a row for each combination and case, or one with an `error` for a combination that failed."""
    notices: tuple[str, ...]
    versions: Mapping[str, str]
    resumed: int = 0
    """How many combinations an earlier, stopped run had finished."""
    own_feeder: Feeder | None = None
    """A feeder that came as an object, which is saved with the results."""

    @property
    def failures(self) -> pd.DataFrame:
        """The varied keys and the `error` of each combination that has no results."""
        return self.table.loc[self.table["error"] != "", [*self.varied, "error"]]

    @property
    def summary(self) -> pd.DataFrame:
        """For each case: how many combinations ran and stayed within limits, the network's worst, and mean costs."""
        how = {"combination": "size", "within_limits": "sum", "min_v": "min"}
        how |= dict.fromkeys(("max_v", "max_cable_loading", "max_transformer_loading"), "max")
        how |= dict.fromkeys(("curtailed_kwh", "unmet_kwh", "total_cost"), "mean")
        rows = self.table[self.table["error"] == ""].reindex(columns=["case", *how])
        return rows.groupby("case", sort=False).agg(how).rename(columns={"combination": "combinations"})
