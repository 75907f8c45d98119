"""The results of a run, as pandas tables that can be saved to a folder and loaded back."""

from __future__ import annotations

import math
import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError
from cosim.io.csv_output import write_csv
from cosim.notices import notices_from_json
from networks.feeder import Feeder
from studies.config.study import Study
from studies.config.study_file import load_saved_study, write_study
from studies.results.files import json_heading, read_json, read_result_table, write_json
from studies.results.table_parts import TablesOnDisk, parts_of, write_parts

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
_CASE_TABLES = (
    *("delivery", "schedules", "feeder", "violations", "prices"),
    *("signals", "rounds", "extremes", "bills", "outcomes"),
)
_FEEDER_TABLES = ("households", "buses", "cables")


def library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


@dataclass(frozen=True, eq=False)
class CaseResults:
    """One case. Each table is also an attribute, such as `case.schedules`.

    Examples
    --------
    >>> import studies
    >>> study = {"time": {"days": 1}, "feeder": {"source": "street-4", "no_load_v": 240}}
    >>> case = studies.run(study, constrained=False)["retail"]
    >>> len(case.feeder), list(case.delivery)
    (48, ['time', 'household', 'net_kw', 'net_kvar'])
    """

    summary: dict[str, Any]
    """As under `cases.NAME` in summary.json."""
    tables: Mapping[str, pd.DataFrame]
    """By the name of each file in the case's folder."""

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in vars(self).get("tables", {}):
            raise AttributeError(f"this case has no table '{name}'")
        return self.tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]


@dataclass(frozen=True, eq=False)
class RunTables:
    """Everything that a run found, which is all that its report is made from."""

    study: Study
    households: pd.DataFrame
    buses: pd.DataFrame
    cables: pd.DataFrame
    cases: Mapping[str, CaseResults]
    notices: tuple[str, ...]
    versions: Mapping[str, str]
    own_feeder: Feeder | None = None
    """A feeder that came as an object, which is saved with the results so that they can be run again."""
    no_load_v: tuple[float, ...] = ()
    """The lowest and highest source voltage used. Results saved without it have none."""
    feeder_total: pd.DataFrame | None = None
    """Modelled against measured power, where the study has `households.feeder_total`."""

    def __getitem__(self, case: str) -> CaseResults:
        return self.cases[case]

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each case, and a column for each figure and index."""
        rows = {name: flat_summary(case.summary) for name, case in self.cases.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")


def flat_summary(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A case's summary with one level: indices go by their own names, and other tables gain a prefix."""
    flat: dict[str, Any] = {}
    for key, value in summary.items():
        if isinstance(value, Mapping):
            flat |= {name if key == "indices" else f"{key}_{name}": item for name, item in value.items()}
        elif key == "holds_for_no_load_v":
            flat["holds_from_no_load_v"], flat["holds_to_no_load_v"] = value or (math.nan, math.nan)
        else:
            flat[key] = value
    return flat


def write_run(run: RunTables, folder: Path) -> None:
    write_study(run.study, folder, run.own_feeder)
    cases = {name: case.summary for name, case in run.cases.items()}
    heading = json_heading(run.study.name, run.versions, run.notices)
    write_json(heading | {"no_load_v": run.no_load_v or None, "cases": cases}, folder / "summary.json")
    for name in _FEEDER_TABLES:
        write_csv(getattr(run, name), folder / f"{name}.csv")
    if run.feeder_total is not None:
        write_csv(run.feeder_total, folder / "feeder_total.csv")
    for case_name, case in run.cases.items():
        (folder / case_name).mkdir()
        for name in case.tables:
            write_parts(parts_of(case.tables, name), folder / case_name / f"{name}.csv")


def files_of_a_run(cases: Iterable[str]) -> list[str]:
    """Those that every run writes, as paths within its folder."""
    by_case = (f"{case}/{table}.csv" for case in cases for table in _CASE_TABLES)
    return [
        "study.toml",
        "summary.json",
        "report.html",
        *(f"{name}.csv" for name in _FEEDER_TABLES),
        *by_case,
    ]


def saved_tables(folder: Path, timezone: str) -> TablesOnDisk:
    """One case's tables, each read when it is first asked for."""
    return TablesOnDisk(
        {
            path.stem: partial(_read_unchanged, path, path.stat().st_mtime_ns, timezone)
            for path in sorted(folder.resolve().glob("*.csv"))
        },
        {},
        folder.resolve(),
    )


def _read_unchanged(path: Path, written_ns: int, timezone: str) -> list[pd.DataFrame]:
    if not path.is_file() or path.stat().st_mtime_ns != written_ns:
        raise InputError(
            "this table was changed or removed after the run that wrote it.",
            file=path,
            fix="read the folder as it now is with load_results, or give each run its own folder",
        )
    return [read_result_table(path, timezone)]


def read_run(folder: Path) -> RunTables:
    summary = read_json(folder / "summary.json")
    study = load_saved_study(folder / "study.toml")

    households, buses, cables = (
        read_result_table(folder / f"{name}.csv", study.time.timezone) for name in _FEEDER_TABLES
    )
    total = folder / "feeder_total.csv"
    no_load_v = tuple(summary["no_load_v"]) if isinstance(summary.get("no_load_v"), list) else ()
    for figures in summary["cases"].values():
        if not isinstance(figures.get("holds_for_no_load_v", []), list):
            figures["holds_for_no_load_v"] = None
    cases = {
        name: CaseResults(figures, dict(saved_tables(folder / name, study.time.timezone)))
        for name, figures in summary["cases"].items()
    }
    return RunTables(
        study,
        households,
        buses,
        cables,
        cases,
        notices_from_json(summary),
        summary["versions"],
        no_load_v=no_load_v,
        feeder_total=read_result_table(total, study.time.timezone) if total.is_file() else None,
    )
