"""The table of a sweep, which is all that its report is made from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from networks.feeder import Feeder
from studies.config.study import Study
from studies.report.assumptions import cautions, source_voltage_sentence, what_control_presumes
from studies.simulation.cases import CONSTRAINED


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
    def currency(self) -> str:
        return ", ".join(self.varied.get("tariff.currency", [self.study.tariff.currency]))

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


def hangs_on(results: SweepTables) -> list[str]:
    """What every verdict of a sweep rests on. Of a key that is varied, the first combination cannot speak."""
    study, varied = results.study, set(results.varied)
    sentences = list(cautions(study, results.notices, results.varied))
    if not varied & {"feeder", "feeder.no_load_v"}:
        sentences.insert(0, source_voltage_sentence(study))
    if results.table["case"].str.endswith(CONSTRAINED).any():
        is_varied = varied & {"forecast", "forecast.method", "control", "control.real_time"}
        each = "A constrained pass presumes its own combination's forecasts and real-time control."
        sentences.append(each if is_varied else what_control_presumes(study))
    return sentences
