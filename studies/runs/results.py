"""The results of a run as users hold them: its tables, with their charts and their report."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from studies.config.study_file import input_paths
from studies.results.folder import results_folder
from studies.results.tables import RunTables, read_run, write_run

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False)
class Results(RunTables):
    """What `run` found. `results["trading"]` is that case."""

    def figures(self) -> dict[str, Figure]:
        """The report's charts by name, as Plotly figures."""
        from studies.report.run_report import run_figures

        return run_figures(self)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write every table and the report. The folder appears whole or not at all."""
        from studies.report.run_report import run_report

        with results_folder(folder, keep=input_paths(self.study)) as staging:
            write_run(self, staging)
            (staging / "report.html").write_text(run_report(self), encoding="utf-8")
        return Path(folder)


def load_results(folder: str | PathLike[str]) -> Results:
    """The results that `run` or `Results.save` wrote. The study's input files need not exist any more."""
    return Results(**vars(read_run(Path(folder))))
