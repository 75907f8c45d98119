"""The results of a run as users hold them: its tables, with their charts and their report."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from cosim.garbage import seldom_collecting
from studies.config.study_file import input_paths
from studies.results.folder import results_folder
from studies.results.table_parts import TablesOnDisk
from studies.results.tables import RunTables, read_run, write_run

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False)
class Results(RunTables):
    """What `run` found. `results["trading"]` is that case.

    Attributes
    ----------
    study : Study
        With every default filled in.
    households, buses, cables : pandas.DataFrame
        The feeder and its devices, with distances in m and ratings in kW, kWh and A.
    cases : mapping of str to CaseResults
    summary : pandas.DataFrame
        A row for each case.
    notices : tuple of Notice
        Strings, each with a `code`, a `severity` and `values`.
    no_load_v : tuple of float
        The lowest and highest source voltage used, in V.

    Examples
    --------
    >>> import studies
    >>> study = {"time": {"days": 1}, "feeder": {"source": "street-4", "no_load_v": 240}}
    >>> studies.run(study, constrained=False).summary["within_limits"].to_dict()
    {'retail': True, 'trading': True}
    """

    def figures(self) -> dict[str, Figure]:
        """The report's charts by name, as Plotly figures."""
        from studies.report.run_report import run_figures

        return run_figures(self)

    @seldom_collecting()
    def save(self, folder: str | PathLike[str]) -> Path:
        """Write every table and the report. The folder appears whole or not at all."""
        from studies.report.run_report import run_report

        for case in self.cases.values():
            if isinstance(case.tables, TablesOnDisk):
                case.tables.hold_any_in(Path(folder))
        with results_folder(folder, keep=input_paths(self.study)) as staging:
            write_run(self, staging)
            (staging / "report.html").write_text(run_report(self), encoding="utf-8")
        return Path(folder)


def load_results(folder: str | PathLike[str]) -> Results:
    """Read back what `run` or `Results.save` wrote, in any release. The study's input files need not exist.

    Parameters
    ----------
    folder : path

    Returns
    -------
    Results

    Raises
    ------
    InputError
        If the folder holds no run, or one from a newer release.

    Examples
    --------
    >>> import studies
    >>> study = {"time": {"days": 1}, "feeder": {"source": "street-4", "no_load_v": 240}}
    >>> folder = studies.run(study, constrained=False).save("results")
    >>> list(load_results(folder).cases)
    ['retail', 'trading']
    """
    return Results(**vars(read_run(Path(folder))))
