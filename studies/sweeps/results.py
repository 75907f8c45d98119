"""The results of a sweep, which can be saved to a folder and loaded back."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cosim.csv_output import write_csv
from cosim.errors import InputError
from networks.feeder import Feeder
from studies.result_files import json_heading, read_json, read_result_table, write_json
from studies.result_folder import results_folder
from studies.study import Study
from studies.study_file import input_paths, load_saved_study, write_study
from studies.sweeps.gathering import tidy
from studies.sweeps.values import label

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False)
class SweepResults:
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

    def figures(self) -> dict[str, Figure]:
        """The report's charts by the name of the column that each shows, as Plotly figures."""
        from studies.sweeps.charts import sweep_charts

        return {name: chart.figure for name, chart in sweep_charts(self).items()}

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the table and the report. The folder appears whole or not at all."""
        from studies.sweeps.report import sweep_report

        varied = {
            key: [value.isoformat() if isinstance(value, dt.date) else value for value in values]
            for key, values in self.varied.items()
        }
        heading = json_heading(self.study.name, self.versions, self.notices)
        with results_folder(folder, keep=input_paths(self.study)) as staging:
            write_study(self.study, staging, self.own_feeder)
            write_json(heading | {"varied": varied}, staging / "sweep.json")
            write_csv(self.table, staging / "sweep.csv")
            (staging / "report.html").write_text(sweep_report(self), encoding="utf-8")
        return Path(folder)

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> SweepResults:
        """The results that `sweep` or `save` wrote. The study's input files need not exist any more."""
        folder = Path(folder)
        summary, study = read_json(folder / "sweep.json"), load_saved_study(folder / "study.toml")
        rows = read_result_table(folder / "sweep.csv", study.time.timezone)
        try:
            varied = {
                key: [label(key, value) for value in values] for key, values in summary["varied"].items()
            }
            return cls(study, varied, tidy(rows, varied), tuple(summary["notices"]), summary["versions"])
        except (KeyError, TypeError, ValueError):
            raise InputError(
                "sweep.csv and sweep.json are not as lvcosim wrote them.",
                file=folder,
                fix="run the sweep again",
            ) from None
