"""The results of a run, as pandas tables that can be saved to a folder and loaded back."""

from __future__ import annotations

import platform
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cosim.csv_output import write_csv
from networks.feeder import Feeder
from studies.result_files import json_heading, read_json, read_result_table, write_json
from studies.result_folder import results_folder
from studies.study import Study
from studies.study_file import input_paths, load_saved_study, write_study

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

ENGINES_AGREE_V = 0.05
"""The most by which the engines may differ in a `cross_check` that confirms the results."""

_LIBRARIES = (
    "lvcosim",
    "pandapower",
    "pyomo",
    "highspy",
    "numpy",
    "scipy",
    "pandas",
    "pvlib",
    "opendssdirect.py",
)
_FEEDER_TABLES = ("households", "buses", "cables")


def library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


@dataclass(frozen=True, eq=False)
class CaseResults:
    """One case. Each table is also an attribute, such as `case.schedules`."""

    summary: dict[str, Any]
    """As under `cases.NAME` in summary.json."""
    tables: dict[str, pd.DataFrame]
    """By the name of each file in the case's folder."""

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in vars(self).get("tables", {}):
            raise AttributeError(f"this case has no table '{name}'")
        return self.tables[name]


@dataclass(frozen=True, eq=False)
class Results:
    """What `run` found. `results["trading"]` is that case."""

    study: Study
    households: pd.DataFrame
    buses: pd.DataFrame
    cables: pd.DataFrame
    cases: Mapping[str, CaseResults]
    notices: tuple[str, ...]
    versions: Mapping[str, str]
    own_feeder: Feeder | None = None
    """A feeder that came as an object, which is saved with the results so that they can be run again."""

    def __getitem__(self, case: str) -> CaseResults:
        return self.cases[case]

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each case, and a column for each figure and index."""
        rows = {name: flat_summary(case.summary) for name, case in self.cases.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")

    def figures(self) -> dict[str, Figure]:
        """The report's charts by name, as Plotly figures."""
        from studies.report.run_report import run_figures

        return run_figures(self)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write every table and the report. The folder appears whole or not at all."""
        from studies.report.run_report import run_report

        with results_folder(folder, keep=input_paths(self.study)) as staging:
            write_study(self.study, staging, self.own_feeder)
            cases = {name: case.summary for name, case in self.cases.items()}
            heading = json_heading(self.study.name, self.versions, self.notices)
            write_json(heading | {"cases": cases}, staging / "summary.json")
            for name in _FEEDER_TABLES:
                write_csv(getattr(self, name), staging / f"{name}.csv")
            for case_name, case in self.cases.items():
                (staging / case_name).mkdir()
                for name, table in case.tables.items():
                    write_csv(table, staging / case_name / f"{name}.csv")
            (staging / "report.html").write_text(run_report(self), encoding="utf-8")
        return Path(folder)


def flat_summary(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A case's summary with one level: indices go by their own names, and other tables gain a prefix."""
    flat: dict[str, Any] = {}
    for key, value in summary.items():
        if isinstance(value, Mapping):
            flat |= {name if key == "indices" else f"{key}_{name}": item for name, item in value.items()}
        else:
            flat[key] = value
    return flat


def load_results(folder: str | PathLike[str]) -> Results:
    """The results that `run` or `Results.save` wrote. The study's input files need not exist any more."""
    folder = Path(folder)
    summary = read_json(folder / "summary.json")
    study = load_saved_study(folder / "study.toml")

    def tables_in(case: str) -> dict[str, pd.DataFrame]:
        paths = sorted((folder / case).glob("*.csv"))
        return {path.stem: read_result_table(path, study.time.timezone) for path in paths}

    households, buses, cables = (
        read_result_table(folder / f"{name}.csv", study.time.timezone) for name in _FEEDER_TABLES
    )
    cases = {name: CaseResults(figures, tables_in(name)) for name, figures in summary["cases"].items()}
    return Results(study, households, buses, cables, cases, tuple(summary["notices"]), summary["versions"])
