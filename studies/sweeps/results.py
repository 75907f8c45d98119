"""The results of a sweep, which can be saved to a folder and loaded back."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from cosim.errors import InputError
from cosim.io.csv_output import write_csv
from cosim.notices import notices_from_json
from studies.config.study_file import input_paths, load_saved_study, write_study
from studies.results.files import json_heading, read_json, read_result_table, write_json
from studies.results.folder import results_folder
from studies.sweeps.gathering import tidy
from studies.sweeps.tables import SweepTables
from studies.sweeps.values import label

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

RESULT_FILES = ("sweep.csv", "sweep.json", "report.html", "study.toml")


@dataclass(frozen=True, eq=False)
class SweepResults(SweepTables):
    """What `sweep` found.

    Attributes
    ----------
    table : DataFrame
        A row for each combination and case: the varied keys, every figure of a run's summary, and any `error`.
    summary : DataFrame
        A row for each case: how many combinations are within limits, the worst figures and the mean costs.
    failures : DataFrame
        The combinations that gave no results, with the reason.
    study, varied, notices, versions
        The first combination, each key's values, what was assumed, and the libraries used.

    Examples
    --------
    >>> from studies import sweep
    >>> study = {"feeder": {"source": "street-4"}, "time": {"days": 1}}
    >>> folder = sweep(study, {"seed": [1]}, constrained=False, workers=1).save("sweep")
    >>> SweepResults.load(folder).summary["combinations"].tolist()
    [1, 1]
    """

    def figures(self) -> dict[str, Figure]:
        """The report's charts by the name of the column that each shows, as Plotly figures.

        Returns
        -------
        dict of str to plotly.graph_objects.Figure
        """
        from studies.sweeps.charts import sweep_charts

        return {name: chart.figure for name, chart in sweep_charts(self).items()}

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the table and the report. The folder appears whole or not at all.

        Parameters
        ----------
        folder : path
            A new or empty folder, or one of earlier results.

        Returns
        -------
        Path
            The folder.

        Raises
        ------
        InputError
            If the folder holds files that lvcosim did not write.
        """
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
        """The results that `sweep` or `save` wrote. The study's input files need not exist any more.

        Parameters
        ----------
        folder : path

        Returns
        -------
        SweepResults

        Raises
        ------
        InputError
            If the folder does not hold a sweep's results.
        """
        folder = Path(folder)
        summary, study = read_json(folder / "sweep.json"), load_saved_study(folder / "study.toml")
        rows = read_result_table(folder / "sweep.csv", study.time.timezone)
        try:
            varied = {
                key: [label(key, value) for value in values] for key, values in summary["varied"].items()
            }
            return cls(study, varied, tidy(rows, varied), notices_from_json(summary), summary["versions"])
        except (KeyError, TypeError, ValueError):
            raise InputError(
                "sweep.csv and sweep.json are not as lvcosim wrote them.",
                file=folder,
                fix="run the sweep again",
            ) from None
